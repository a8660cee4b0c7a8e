"""Bias and coverage with several diseases: ``python -m benchmarks.validate_segregation [PART ...]``."""

import sys
from functools import partial

import numpy as np
import pandas as pd

import famrisk as fr
from benchmarks.simulation import percent, publish, simulate
from tests.reference import segregation as designs

AGE, SD = 70, 1.5
AT_THE_MAXIMUM = "log-linear, at the maximum"
FITS = {
    "log-linear, as in the model file": {"dist": "log-linear", "polygenic": True, "reduce_bias_at": AGE},
    AT_THE_MAXIMUM: {"dist": "log-linear", "polygenic": True},
    "one constant ratio": {"bands": [], "polygenic": True},
    "log-linear, with no polygene": {"dist": "log-linear"},
}


class LogLinearCancer(designs.Cancer):
    """Its ratio has the same level and slope at 50, but is of the form that is fitted."""

    def ratio(self, ages):
        return self.ratio_at_50 * np.exp(self.ratio_power * (ages - 50) / 50)


def truths(cancers):
    found = {cell: float(cancer.risk(AGE, carrier=True)) for cell, cancer in cancers.items()}
    return found | {("any", "F"): designs.risk_of_any([risk for (_, sex), risk in found.items() if sex == "F"], SD)}


def one_study(cancers, fits, n_families, rng):
    """For each fit and each risk: the estimate and its limits."""
    study = fr.from_frame(designs.clinic_families(rng, n_families, cancers, SD), **designs.reading(cancers))
    study, found = fr.with_ascertainment(study, min_affected=3), []
    for options in fits:
        rates = designs.rates_table(cancers)
        results = fr.PedigreeLikelihood(
            study, allele_freq=designs.ALLELE_FREQ, incidence=rates, by="sex", **options
        ).fit()
        risk = results.risk([AGE]).sel(curve="carrier", age=AGE)
        each = (risk.sel(disease=name, sex=sex) for name, sex in truths(cancers))
        found.append([[own["estimate"], own["lower"], own["upper"]] for own in each])
    return np.array(found, dtype=float)


def genes_pvalue(rng):
    """Of the test that two genes' ratios are the same, as they are, with 100 families of each and no polygene."""
    first, second = (designs.clinic_families(rng, 100, sd=0) for _ in "AB")
    table = pd.concat([first.assign(gene="A"), second.assign(gene="B", family=second["family"] + 100)])
    study = fr.with_ascertainment(fr.from_frame(table, **designs.reading()), min_affected=3)
    options = {"allele_freq": dict.fromkeys("AB", designs.ALLELE_FREQ), "by": ["gene", "sex"], "dist": "log-linear"}
    results = fr.PedigreeLikelihood(study, incidence=designs.rates_table(), **options).fit()
    return results.test_equal(groups="gene", method="likelihood-ratio").pvalue


def rows(count, cancers=designs.LYNCH_LIKE, fits=FITS, seed=1, n_families=200):
    runs = simulate(partial(one_study, cancers, list(fits.values()), n_families), count, seed)
    for name, by_risk in zip(fits, runs.transpose(1, 2, 3, 0), strict=True):
        for ((cancer, sex), true), (estimate, lower, upper) in zip(truths(cancers).items(), by_risk, strict=True):
            yield {
                "Fit": name,
                "Cancer": f"{cancer}, sex {sex}",
                "True risk": f"{true:.3f}",
                "Bias": f"{estimate.mean() - true:+.3f}",
                "SD": f"{estimate.std(ddof=1):.3f}",
                "Coverage (%)": percent(np.mean((lower <= true) & (true <= upper))),
            }


def segregation():
    return rows(400)


def sources_of_bias():
    """The first has only the bias of a small study, and the second only that of a wrong form."""
    usual, true_form = FITS[AT_THE_MAXIMUM], {cell: LogLinearCancer(*own) for cell, own in designs.LYNCH_LIKE.items()}
    yield from rows(400, true_form, {"200 families, true form": usual}, seed=3)
    yield from rows(96, fits={"4,000 families, wrong form": usual}, seed=4, n_families=4000)


def two_genes():
    rejected = (simulate(genes_pvalue, 200, seed=2) <= 0.05).mean()
    return [{"Test": "Likelihood ratio, between the genes", "Rejections (%)": percent(rejected)}]


PARTS = {part.__name__: part for part in (segregation, sources_of_bias, two_genes)}

if __name__ == "__main__":
    for chosen in sys.argv[1:] or PARTS:
        publish(chosen, PARTS[chosen]())
