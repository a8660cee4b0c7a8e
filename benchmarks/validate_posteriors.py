"""Credible intervals with ten families: ``python -m benchmarks.validate_posteriors [STUDIES] [SCENARIO]``."""

import sys

import numpy as np

import famrisk as fr
from benchmarks.simulation import simulate
from tests import designs


def main(count=200, scenario=3):
    design = fr.simulate.preset(f"jonker-{scenario}-large", n_families=10, count_before_selection=False)
    ages = designs.SCENARIO_AGES[scenario]
    truth = design.truth(ages)

    def task(rng):
        model = fr.TwoStage(design.study(rng))
        how = {"draws": 600, "tune": 150, "chains": 1, "seed": int(rng.integers(2**31)), "progress": False}
        posterior = fr.bayes.sample(model, **how)
        risk = posterior.risk(ages, alpha=0.1)
        covered = (risk["lower"] <= truth) & (truth <= risk["upper"])
        return [*covered.values.ravel(), posterior.idata.sample_stats["diverging"].mean().item()]

    runs = simulate(task, count, seed=1)
    print(f"Scenario {scenario}, {count} studies of 10 families, ages {ages}")
    print(f"  90% intervals cover {np.round(100 * runs[:, :-1].mean(axis=0), 1)}")
    print(f"  {np.mean(runs[:, -1] > 0):.1%} of studies had a divergence; {runs[:, -1].mean():.2%} of draws")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
