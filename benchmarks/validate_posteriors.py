"""Credible intervals with ten families: ``python -m benchmarks.validate_posteriors [STUDIES] [SCENARIO]``."""

import sys
from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.simulation import simulate
from tests import designs


def one_study(scenario, rng):
    """Whether each interval covers, then the share of draws that diverged."""
    design = fr.simulate.preset(f"jonker-{scenario}-large", n_families=10, count_before_selection=False)
    model, truth = fr.TwoStage(design.study(rng)), design.truth(designs.SCENARIO_AGES[scenario])
    posterior = fr.bayes.sample(model, draws=600, tune=150, chains=1, seed=int(rng.integers(2**31)), progress=False)
    risk = posterior.risk(truth["age"].values, alpha=0.1)
    covered = (risk["lower"] <= truth) & (truth <= risk["upper"])
    return [*covered.values.ravel(), posterior.idata.sample_stats["diverging"].mean().item()]


def main(count=300, scenario=3):
    runs, ages = simulate(partial(one_study, scenario), count, seed=1), designs.SCENARIO_AGES[scenario]
    print(f"Scenario {scenario}, {count} studies of 10 families, ages {ages}")
    print(f"  90% intervals cover {np.round(100 * runs[:, :-1].mean(axis=0), 1)}")
    print(f"  {np.mean(runs[:, -1] > 0):.1%} of studies had a divergence; {runs[:, -1].mean():.2%} of draws")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
