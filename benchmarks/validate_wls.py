"""Bias, coverage and test level of WLS on simulated studies: ``python -m benchmarks.validate_wls [STUDIES]``."""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import famrisk as fr
from tests import designs

AGES = [60, 80]
PUBLISHED = {"min_group_size": 1, "drop_ended_groups": False}


def simulate(task, count, seed):
    """One row of numbers for each of ``count`` studies."""

    def run(child):
        with warnings.catch_warnings(action="ignore", category=fr.FamriskWarning):
            return task(np.random.default_rng(child))

    return np.array(Parallel(n_jobs=-1)(delayed(run)(child) for child in np.random.SeedSequence(seed).spawn(count)))


def risks(rng, design, ages, model, fit):
    risk = fr.WLS(fr.from_frame(design(rng)), **model).fit(**fit).risk(ages)
    return risk[["estimate", "se", "lower", "upper"]].to_array().values


def report_risks(name, count, design, truth, ages=AGES, model=None, fit=None):
    runs = simulate(partial(risks, design=design, ages=ages, model=model or {}, fit=fit or {}), count, seed=1)
    estimate, se, lower, upper = runs.transpose(1, 0, 2, 3)
    true = truth(ages)
    columns = {
        "bias": np.nanmean(estimate, axis=0) - true,
        "sd": np.nanstd(estimate, axis=0, ddof=1),
        "mean se": np.ma.masked_invalid(se).mean(axis=0).filled(np.nan),
        "coverage": np.ma.array((lower <= true) & (true <= upper), mask=np.isnan(se)).mean(axis=0).filled(np.nan),
        "no estimate": np.isnan(estimate).mean(axis=0),
    }
    index = pd.MultiIndex.from_product([["carrier", "noncarrier"], ages])
    print(f"\n{name}\n{pd.DataFrame({key: values.ravel() for key, values in columns.items()}, index).round(4)}")


def pvalues(rng, design, ages, by, permute):
    results = fr.WLS(fr.from_frame(design(rng)), by=by).fit(seed=int(rng.integers(2**31)))
    compared = {"curve": "carrier"} if by else {}
    if permute:
        return [results.test_equal(method="permutation", n_resamples=99, **compared).pvalue]
    return [results.test_equal(chosen, **compared).pvalue for chosen in (None, ages[:1], ages)]


def report_rejections(name, count, design, ages=AGES, by=None, permute=False):
    rejected = simulate(partial(pvalues, design=design, ages=ages, by=by, permute=permute), count, seed=2) <= 0.05
    tests = ["permutation"] if permute else ["whole curve", f"Wald at {ages[0]}", f"Wald at {ages}"]
    print(
        f"{name}: " + ", ".join(f"{test} {rate:.3f}" for test, rate in zip(tests, rejected.mean(axis=0), strict=True))
    )


def main(count):
    clinic, truth = designs.clinic, designs.clinic_truth
    paper = {"truth": designs.simulation_1_truth, "ages": designs.SIMULATION_1_TIMES}
    independent = {"cov_type": "independent"}
    report_risks("Simulation 1", count, designs.simulation_1, **paper, fit=independent)
    for name, model in [("IND", {"estimator": "ind"}), ("equal weights", {"weights": "equal"})]:
        report_risks(f"Simulation 1, {name}", count, designs.simulation_1, **paper, model=model, fit={"n_boot": 0})
    report_risks("Clinic", count, clinic, truth)
    report_risks("Clinic, relatives as independent", count, clinic, truth, fit=independent)
    report_risks("Clinic, 30 families", count, partial(clinic, n_families=30), truth)
    for name, design in [
        ("all probabilities distinct", partial(clinic, probabilities="distinct")),
        ("one young group", partial(clinic, young=True)),
    ]:
        report_risks(f"Clinic, {name}", count, design, truth)
        report_risks(f"Clinic, {name}, as published", count, design, truth, model=PUBLISHED)

    print("\nShare of studies in which a 5% test rejects")
    null = partial(clinic, null=True)
    report_rejections("Clinic, equal genotypes", count, null)
    report_rejections("Clinic, equal genotypes", count, null, permute=True)
    report_rejections("Clinic, equal genotypes, distinct probabilities", count, partial(null, probabilities="distinct"))
    report_rejections("Clinic, equal genotypes, one young group", count, partial(null, young=True))
    report_rejections("Clinic, equal genotypes, 30 families", count, partial(null, n_families=30), [50, 60])
    report_rejections("Clinic, equal sexes", count, clinic, by="sex")
    report_rejections("Simulation 1, equal", count, partial(designs.simulation_1, null=True), paper["ages"])
    report_rejections("Simulation 1, unequal", count, designs.simulation_1, paper["ages"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
