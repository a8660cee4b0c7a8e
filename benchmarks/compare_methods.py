"""Every method on the same simulated studies: ``python -m benchmarks.compare_methods [STUDIES]``."""

import sys
from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.simulation import simulate
from tests import designs


def compare(name, count, design, age, true, models):
    def fit_all(rng):
        study, seed = fr.from_frame(design(rng)), int(rng.integers(2**31))
        study = fr.with_genotype_probs(study, allele_freq=0.1) if "father" in study else study
        fits = (model(study).fit(ages=age, seed=seed, progress=False) for model in models.values())
        return [fit.risk().to_dataarray().values.reshape(4, -1) for fit in fits]

    estimate, _, lower, upper = simulate(fit_all, count, seed=3).transpose(2, 0, 1, 3)
    print(f"\n{name} ({count:,} studies); each cell is curve by curve, then age by age")
    print("| Method | Largest bias | Standard deviation | Coverage (%) |\n|---|---|---|---|")
    for index, method in enumerate(models):
        error, covered = (
            estimate[:, index] - true.ravel(),
            (lower[:, index] <= true.ravel()) & (true.ravel() <= upper[:, index]),
        )
        spread = " ".join(f"{value:.4f}" for value in np.nanstd(error, axis=0, ddof=1))
        coverage = " ".join(f"{100 * value:.1f}" for value in covered.sum(axis=0) / np.isfinite(error).sum(axis=0))
        method += f" (no estimate in {lacking:.0%})" if (lacking := np.isnan(error).mean()) >= 0.005 else ""
        print(f"| {method} | {abs(np.nanmean(error, axis=0)).max():.4f} | {spread} | {coverage} |", flush=True)


def main(count):
    models = {"WLS": fr.WLS, "BLRE": fr.BLRE, "BQIF": fr.BQIF, "CWLS": fr.CWLS, "GEE": fr.GEE}
    for number, draws in ((1, 6), (2, 15)):
        time, design = [designs.CORRELATED_TIMES[number]], partial(designs.correlated, number=number)
        papers = {
            f"{name}, {draws} independent draws": partial(models[name], draws=draws, balanced=False)
            for name in ("BLRE", "BQIF")
        }
        name = f"Simulation {number} of Xu, Ma and Wang (2017)"
        compare(name, count, design, time, designs.correlated_truth(time, number), models | papers)
    everyone = models | {"EM-PAVA": fr.EMPAVA, "Sieve": fr.Sieve}
    compare("Clinic", count, designs.clinic, [60, 80], designs.clinic_truth([60, 80]), everyone)
    pedigrees(count // 2, models)


def pedigrees(count, models):
    for n_families in (30, 120):
        design = partial(designs.pedigrees, n_families=n_families, allele_freq=0.1)
        compare(f"{n_families} pedigrees of 11", count, design, [60], designs.clinic_truth([60]), models)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
