"""Short names for the presets of famrisk.simulate, as tables; and the truths that tests compare with."""

import numpy as np
import pandas as pd

from famrisk.simulate import preset

CARRIER, NONCARRIER = (3.5, 62.0), (4.5, 115.0)  # Weibull shape and scale
OTHER_CURVES = {
    "crossing": ((2.0, 80.0), (6.0, 75.0)),
    "protective": (NONCARRIER, CARRIER),
    "non-carriers never ill": (CARRIER, (4.5, 1e6)),
}
CURE = {"curves": ((6.0, 50.0), (6.0, 55.0)), "cured": (0.3, 0.8)}  # nobody falls ill after 90
SIMULATION_1_TIMES = [0.975, 1.95, 2.925]
CORRELATED_TIMES = {1: 2.5, 2: 1.5}
QUARTILES = np.array([0.25, 0.5, 0.75])
CASE_2_TIMES = np.array([-scale * np.log1p(QUARTILES * np.expm1(-10 / scale)) for scale in (1, 2.8)])
SCENARIO_AGES = {1: [50, 60, 65], 2: [45, 55, 65], 3: [25, 40, 60]}
_PROBABILITIES = {"clinic": {}, "distinct": {"carrier_probs": None, "tested": 0}, "known": {"tested": 1}}


def clinic_truth(ages, curves=(CARRIER, NONCARRIER)):
    return np.array([1 - np.exp(-((np.asarray(ages) / scale) ** shape)) for shape, scale in curves])


def clinic_odds_ratio(ages):
    """The carriers' odds of onset in the year up to each age, over the non-carriers'."""
    odds = (1 - clinic_truth(np.subtract(ages, 1))) / (1 - clinic_truth(ages)) - 1
    return odds[0] / odds[1]


def clinic(
    rng, n_families=400, *, null=False, probabilities="clinic", young=False, curves=(CARRIER, NONCARRIER), **more
):
    written = [f"weibull({shape}, {scale})" for shape, scale in ((curves[0],) * 2 if null else curves)]
    changes = {"n_families": n_families, "curves": written, "young": 0.5 * young, **_PROBABILITIES[probabilities]}
    return preset("clinic", **changes, **more).table(rng)


def simulation_1_truth(times):
    return preset("ma-wang").truth(times).values


def simulation_1(rng, n=1000, *, null=False):
    design = preset("ma-wang", n_families=n)
    return (design.with_changes(curves=design.curves[1:] * 2) if null else design).table(rng).drop(columns="family")


def correlated_truth(times, number):
    return preset(f"xu-{number}").truth(times).values


def correlated(rng, number):
    return preset(f"xu-{number}").table(rng)


def case_2(rng, n=300):
    return preset("wang-case-2", n_families=n).table(rng).drop(columns="family")


def pedigrees(rng, n_families, allele_freq=0.01, tested=0.25):
    """Each found through a carrier, affected or not, with ages in whole years."""
    changes = {"affected_proband": False, "whole_years": True, "with_last_age": False}
    return preset("pedigrees", n_families=n_families, allele_freq=allele_freq, tested=tested, **changes).table(rng)


def affected_probands(rng, n_families=100, with_last_age=False, **more):
    return preset("pedigrees", n_families=n_families, with_last_age=with_last_age, **more).table(rng)


def two_stage_truth(ages, scenario):
    return preset(f"jonker-{scenario}-small").truth(ages).values


def two_stage(rng, scenario=3, sizes="small", m=500, min_affected=1, absent=0.0):
    return preset(f"jonker-{scenario}-{sizes}", n_families=m, min_affected=min_affected, tested=(1 - absent, 1)).table(
        rng
    )


def population_incidence(width=1):
    """The clinic non-carriers' hazard, averaged over bands of ages."""
    edges = np.arange(0, 100 + width, width)
    shape, scale = NONCARRIER
    return pd.DataFrame(
        {"age_from": edges[:-1], "age_to": edges[1:], "rate": np.diff((edges / scale) ** shape) / width}
    )
