"""Bias, coverage and warnings with a background: ``python -m benchmarks.validate_backgrounds [STUDIES]``."""

import sys
from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.simulation import simulate
from tests.reference import background as designs

AGE = 70


def given_proband(rng, curve, sd):
    study = fr.from_frame(designs.clinic_pedigrees(rng, 200, curve, sd))
    return partial(pedigree_model, study), "polygenic"


def retrospective(rng, curve, sd):
    study = fr.from_frame(designs.clinic_pedigrees(rng, 200, curve, sd, min_affected=3))
    return partial(pedigree_model, fr.with_ascertainment(study, rule="retrospective")), "polygenic"


def sibships(rng, curve, sd):
    study = fr.with_ascertainment(fr.from_frame(designs.selected_sibships(rng, 300, curve, sd)), min_affected=2)
    return partial(fr.Parametric, study), "frailty"


def pedigree_model(study, **background):
    incidence = designs.incidence()
    return fr.PedigreeLikelihood(
        study, allele_freq=designs.ALLELE_FREQ, incidence=incidence, dist="weibull", **background
    )


def outcome(model, truth, **background):
    """The carriers' risk, whether its limits cover, the SD, and whether likeness was warned of."""
    results = model(**background).fit()
    estimate, _, lower, upper = results.risk([AGE]).sel(curve="carrier").to_dataarray().values.ravel()
    sd = results.params.iloc[-1] if background else np.nan
    warned = any("resemble each other more" in message.shown() for message in results._record.warnings)
    return [estimate, lower <= truth <= upper, sd, warned]


def one_study(design, curve, sd, rng):
    (model, option), truth = design(rng, curve, sd), designs.weibull_risk(AGE, curve)
    return [outcome(model, truth, **background) for background in ([{}, {option: True}] if sd else [{}])]


def report(design, name, sd, count, seed=1):
    curve = designs.CARRIERS[name]
    runs, truth = simulate(partial(one_study, design, curve, sd), count, seed), designs.weibull_risk(AGE, curve)
    print(f"\n{design.__name__}, {name} curve, SD {sd:g}: truth {truth:.3f}, {count} studies")
    for label, (estimate, covered, found, warned) in zip(["without", "with"], runs.transpose(1, 2, 0), strict=False):
        more = f"SD {found.mean():.2f} +- {found.std():.2f}" if label == "with" else f"warned {warned.mean():.3f}"
        errors = f"bias {estimate.mean() - truth:+.4f}, spread {estimate.std(ddof=1):.4f}"
        print(f"  {label:7} background: {errors}, coverage {covered.mean():.3f}, {more}", flush=True)


def main(count=500):
    for design, sd in ((given_proband, 1.5), (retrospective, 1.5), (sibships, 1.0)):
        for name in designs.CARRIERS:
            report(design, name, sd, count)
            report(design, name, 0.0, count)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
