"""Coverage with few families: ``python -m benchmarks.validate_few_families [STUDIES]``."""

import sys
from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.simulation import AGES, labelled, percent, publish, risks_or_nan, simulate, summaries
from famrisk.simulate import preset

RESAMPLES = 200
# With under 100 families BQIF is the same as BLRE.
METHODS = {
    "WLS": (fr.WLS, 0),
    "EM-PAVA": (fr.EMPAVA, RESAMPLES),
    "Sieve": (fr.Sieve, RESAMPLES),
    "BLRE, BQIF": (fr.BLRE, 0),
    "CWLS": (fr.CWLS, 0),
    "GEE": (fr.GEE, 0),
    "Turnbull": (fr.Turnbull, RESAMPLES),
    "Parametric": (fr.Parametric, 0),
    "NPMLE, type I": (fr.NPMLE, 0),
    "Binomial MLE": (fr.BinomialMLE, 0),
}
LIKELIHOODS = {
    "Pedigree likelihood": (preset("pedigrees"), partial(fr.PedigreeLikelihood, allele_freq=0.01), AGES),
    "Two stages": (preset("two-stage"), fr.TwoStage, [40, 60]),
}


def fit(model, study, n_boot, seed, **how):
    return model(study).fit(n_boot=n_boot, seed=seed, progress=False, **how)


def coverage(design, methods, ages, count):
    def task(rng):
        study, seed = design.study(rng), int(rng.integers(2**31))
        return [risks_or_nan(partial(fit, model, study, n_boot, seed), ages) for model, n_boot in methods.values()]

    for name, runs in zip(methods, simulate(task, count, seed=22).swapaxes(0, 1), strict=True):
        truth = design.truth(ages).values
        for row, sides in zip(summaries(runs, truth, ages, design.labels), misses(runs, truth), strict=True):
            yield {"Method": name} | row | sides


def misses(runs, truth):
    """For each curve and age, how often the whole interval lay above the truth, and how often below."""
    lower, upper, count = runs[:, 2], runs[:, 3], (~np.isnan(runs[:, 2])).sum(axis=0)
    for above, below in zip(
        *((side.sum(axis=0) / count).ravel() for side in (lower > truth, upper < truth)), strict=True
    ):
        yield {"Too high (%)": percent(above), "Too low (%)": percent(below)}


def widths(count):
    """``cov_type="sandwich"`` leaves out every repair for few families."""

    def task(rng):
        study, seed = preset("clinic").study(rng), int(rng.integers(2**31))
        return [
            [
                fit(model, study, n_boot, seed, cov_type=kind).risk(AGES).to_dataarray().values
                for kind in ("family", "sandwich")
            ]
            for model, n_boot in METHODS.values()
        ]

    runs = simulate(task, count, seed=22)
    width = (runs[:, :, :, 3] - runs[:, :, :, 2]).mean(axis=0)
    wider = (width[:, 0] / width[:, 1] - 1).max(axis=(1, 2))
    return [
        {"Method": name, "Wider by at most (%)": f"{100 * own:.2f}"} for name, own in zip(METHODS, wider, strict=True)
    ]


def type_one(count):
    """A large study still has small groups, to which this estimator gives as much weight as to any."""
    fits = {"Corrected": "family", "Uncorrected": "sandwich"}

    def task(rng):
        model = fr.NPMLE(preset("clinic").study(rng))
        return [risks_or_nan(partial(model.fit, cov_type=kind), AGES) for kind in fits.values()]

    for name, runs in zip(fits, simulate(task, count, seed=22).swapaxes(0, 1), strict=True):
        yield from labelled(summaries(runs, preset("clinic").truth(AGES).values, AGES), Intervals=name)


def main(count):
    for size in (30, 15):
        rows = list(coverage(preset("clinic", n_families=size), METHODS, AGES, count))
        for name, (design, model, ages) in LIKELIHOODS.items():
            rows += coverage(design.with_changes(n_families=size), {name: (model, 0)}, ages, count)
        publish(f"families_{size}", rows)
    publish("families_400", widths(max(count // 25, 2)))
    publish("type_one", type_one(count))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
