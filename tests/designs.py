"""Simulated studies with a known truth, as tables. Tests, benchmarks and the examples all draw from here."""

import numpy as np
import pandas as pd
from scipy.special import gammainc

CARRIER, NONCARRIER = (3.5, 62.0), (4.5, 115.0)  # Weibull shape and scale
OTHER_CURVES = {
    "crossing": ((2.0, 80.0), (6.0, 75.0)),
    "protective": (NONCARRIER, CARRIER),
    "non-carriers never ill": (CARRIER, (4.5, 1e6)),
}
CURE = {"curves": ((6.0, 50.0), (6.0, 55.0)), "cured": (0.3, 0.8)}  # nobody falls ill after 90
SIMULATION_1_TIMES = [0.975, 1.95, 2.925]


def weibull_risk(ages, curve):
    shape, scale = curve
    return 1 - np.exp(-((np.asarray(ages) / scale) ** shape))


def clinic_truth(ages, curves=(CARRIER, NONCARRIER)):
    return np.array([weibull_risk(ages, curve) for curve in curves])


def clinic_odds_ratio(ages):
    """The carriers' odds of onset in the year up to each age, over the non-carriers'."""
    odds = (1 - clinic_truth(np.subtract(ages, 1))) / (1 - clinic_truth(ages)) - 1
    return odds[0] / odds[1]


def clinic(
    rng,
    n_families=400,
    *,
    null=False,
    probabilities="clinic",
    young=False,
    whole_years=True,
    curves=(CARRIER, NONCARRIER),
    cured=None,
):
    """Families of 1 to 8 with a Clayton copula (0.7), censored uniformly on 25..95.

    probabilities: "clinic" (0.01 or 0.505 a family, a tenth tested), "distinct" (uniform) or "known".
    null: everyone has the carriers' curve. young: the untested of half the 0.505 families form a group of
    their own, with probability 0.75, that is censored on 20..50. curves: the two Weibull curves.
    cured: the shares of carriers and non-carriers who never fall ill.
    """
    family = np.repeat(np.arange(n_families), rng.integers(1, 9, n_families))
    n = len(family)
    prob = rng.choice([0.01, 0.505], n_families)[family]
    is_young = young & (prob > 0.5) & (rng.random(n_families) < 0.5)[family]
    prob = rng.random(n) if probabilities == "distinct" else np.where(is_young, 0.75, prob)
    carrier = rng.random(n) < prob
    tested = rng.random(n) < {"clinic": 0.1, "distinct": 0, "known": 1}[probabilities]

    frailty = rng.gamma(1 / 0.7, size=n_families)[family]
    cumulative_hazard = np.log1p(rng.exponential(size=n) / frailty) / 0.7
    shape, scale = np.where((carrier | null)[:, None], *curves).T
    onset = scale * cumulative_hazard ** (1 / shape)
    if cured:
        onset[rng.random(n) < np.where(carrier, *cured)] = np.inf
    censoring = np.where(is_young & ~tested, rng.uniform(20, 50, n), rng.uniform(25, 95, n))
    if whole_years:
        # Rounding both up keeps the true risk at each whole age, with censoring still independent.
        onset, censoring = np.ceil(onset), np.ceil(censoring)
    return pd.DataFrame(
        {
            "family": family + 1,
            "sex": rng.choice(["F", "M"], n),
            "affected": (onset <= censoring).astype(int),
            "age": np.minimum(onset, censoring),
            "carrier_prob": np.where(tested, carrier, prob),
        }
    )


def simulation_1_truth(times):
    times = np.asarray(times)
    return np.array([np.expm1(-times / 4) / np.expm1(-10 / 4), np.expm1(-times / 2) / np.expm1(-5 / 2)])


def simulation_1(rng, n=1000, *, null=False):
    """The first simulation of Ma and Wang (2014): unrelated people, and truncated exponential onset."""
    prob = rng.choice([1, 0.6, 0.2], n, p=[0.4, 0.05, 0.55])
    scale = np.where((rng.random(n) < prob) & (not null), 4.0, 2.0)
    onset = -scale * np.log1p(rng.random(n) * np.expm1(-2.5))
    censoring = rng.uniform(0, 3.9, n)
    return pd.DataFrame({"age": np.minimum(onset, censoring), "affected": onset <= censoring, "carrier_prob": prob})


# Xu, Ma and Wang (2017): family sizes, exponential scales, the Clayton parameter, probabilities with their shares,
# and the time at which their tables are given.
CORRELATED = {
    1: {
        "sizes": [4] * 1000,
        "scales": [3, 5],
        "clayton": 10,
        "vectors": [(0.9, 0.1), (0.6, 0.4), (0.4, 0.6), (0.2, 0.8), (0.15, 0.85)],
        "shares": [0.3, 0.3, 0.2, 0.1, 0.1],
        "time": 2.5,
    },
    2: {
        "sizes": np.repeat([8, 10, 12, 14, 15, 16, 18], [50, 250, 150, 100, 150, 50, 50]),
        "scales": [5, 9, 11],
        "clayton": 20,
        "vectors": [(1, 0, 0), (0.6, 0.4, 0), (0, 0.2, 0.8), (0.2, 0, 0.8), (0.3, 0.7, 0)],
        "shares": [0.1592, 0.1592, 0.2637, 0.2090, 0.2090],
        "time": 1.5,
    },
}


def correlated_truth(times, number):
    scale = np.array(CORRELATED[number]["scales"])[:, None]
    return np.expm1(-np.asarray(times) / scale) / np.expm1(-10 / scale)


def correlated(rng, number):
    """Simulation 1 or 2 of Xu, Ma and Wang (2017), with each member drawing their own probabilities."""
    design = CORRELATED[number]
    family = np.repeat(np.arange(len(design["sizes"])), design["sizes"])
    n, shares, theta = len(family), np.array(design["shares"]), design["clayton"]
    prob = np.array(design["vectors"], dtype=float)[rng.choice(len(shares), n, p=shares / shares.sum())]
    scale = np.array(design["scales"])[(rng.random(n)[:, None] > prob.cumsum(axis=1)[:, :-1]).sum(axis=1)]
    uniform = (1 + rng.exponential(size=n) / rng.gamma(1 / theta, size=len(design["sizes"]))[family]) ** (-1 / theta)
    onset, censoring = -scale * np.log1p(uniform * np.expm1(-10 / scale)), rng.uniform(0, 5.4, n)
    outcome = {"family": family + 1, "age": np.minimum(onset, censoring), "affected": onset <= censoring}
    return pd.DataFrame(outcome | {f"prob_F{k + 1}": column for k, column in enumerate(prob.T)})


QUARTILES = np.array([0.25, 0.5, 0.75])
CASE_2_TIMES = np.array([-scale * np.log1p(QUARTILES * np.expm1(-10 / scale)) for scale in (1, 2.8)])


def case_2(rng, n=300):
    """Case II of Wang et al. (2015), 40% censored. CASE_2_TIMES are each curve's quartiles."""
    prob = rng.choice([0.75, 0.6, 0.5, 0.16], n)
    scale = np.where(rng.random(n) < prob, 1.0, 2.8)
    onset, censoring = -scale * np.log1p(rng.random(n) * np.expm1(-10 / scale)), rng.uniform(0, 3.77, n)
    return pd.DataFrame({"age": np.minimum(onset, censoring), "affected": onset <= censoring, "carrier_prob": prob})


# Each member's father and mother, as earlier members: grandparents, a parent, an aunt, the other parent, three
# siblings (the first is the proband), the proband's partner and two children.
_THREE_GENERATIONS = [(-1, -1), (-1, -1), (0, 1), (0, 1), (-1, -1), (2, 4), (2, 4), (2, 4), (-1, -1), (8, 5), (8, 5)]
_SEXES, _PROBAND = list("MFMFFFMFMFM"), 5


def pedigrees(rng, n_families, allele_freq=0.01, tested=(0.25, 0.25), whole_years=True, last_ages=False):
    """Families of 11, each found through a tested carrier, with the clinic's curves and censoring.

    tested: the shares of unaffected and of affected relatives who are tested.
    """
    batches = []
    while sum(map(len, batches)) < n_families:
        copies = np.zeros((min(int(n_families / allele_freq), 1_000_000), 11), dtype=np.int8)
        for member, parents in enumerate(_THREE_GENERATIONS):
            for parent in parents:
                copies[:, member] += rng.random(len(copies)) < (allele_freq if parent < 0 else copies[:, parent] / 2)
        batches.append(copies[copies[:, _PROBAND] > 0])
    carrier = np.concatenate(batches)[:n_families].ravel() > 0
    n, member = len(carrier), np.tile(np.arange(11), n_families)
    shape, scale = np.where(carrier[:, None], CARRIER, NONCARRIER).T
    onset, censoring = scale * rng.weibull(shape), rng.uniform(25, 95, n)
    if whole_years:
        onset, censoring = np.ceil(onset), np.ceil(censoring)
    affected = (onset <= censoring).astype(int)
    is_tested = (rng.random(n) < np.array(tested)[affected]) | (member == _PROBAND)
    father, mother = np.array(_THREE_GENERATIONS)[member].T + 1
    return pd.DataFrame(
        {
            "family": np.repeat(np.arange(n_families), 11) + 1,
            "id": member + 1,
            "father": father,
            "mother": mother,
            "sex": np.array(_SEXES, dtype=object)[member],
            "proband": (member == _PROBAND).astype(int),
            "affected": affected,
            "age": np.minimum(onset, censoring),
            "genotype": np.array(["", "noncarrier", "carrier"], dtype=object)[is_tested * (1 + carrier)],
        }
        | ({"last_age": censoring} if last_ages else {})
    )


# Jonker et al. (2020): the gamma shapes of the two stages' onset and their common scale, and ages to check risks at.
SCENARIOS = {1: (50, 55, 1.2), 2: (40, 60, 1.2), 3: (1, 3, 20.0)}
SCENARIO_AGES = {1: [50, 60, 65], 2: [45, 55, 65], 3: [25, 40, 60]}
SIZES = {"small": (1, 2, 3, 4), "large": (3, 6, 9, 12)}


def two_stage_truth(ages, scenario):
    *shapes, scale = SCENARIOS[scenario]
    return gammainc(np.array(shapes)[:, None], np.asarray(ages) / scale)


def two_stage(rng, scenario=3, sizes="small", m=500, min_affected=1, absent=0.0):
    """Section 4.1 of Jonker et al. (2020): of m families of carriers, those with enough symptomatic members."""
    early, late, scale = SCENARIOS[scenario]
    family = np.repeat(np.arange(m), rng.choice(SIZES[sizes], m))
    found = rng.gamma(early, scale, len(family))
    onset, exam = found + rng.gamma(late - early, scale, len(family)), rng.uniform(20, 70, len(family))
    affected = onset <= exam
    table = pd.DataFrame(
        {
            "family": family + 1,
            "genotype": "carrier",
            "affected": affected.astype(int),
            "onset_age": np.where(affected, onset, np.nan),
            "last_age": exam,
            "exam_positive": (found <= exam).astype(int),
        }
    )
    present = affected | (rng.random(len(family)) >= absent)
    return table[present & (np.bincount(family, affected) >= min_affected)[family]].reset_index(drop=True)


# Table 3 of Jonker et al. (2020): each family's repeat units, carriers, and symptomatic and asymptomatic carriers.
FSHD = [
    (4, 5, 5, 0),
    (5, 9, 9, 0),
    (5, 8, 7, 1),
    (6, 5, 5, 0),
    (6, 7, 2, 5),
    (6, 13, 3, 6),
    (7, 5, 3, 1),
    (7, 3, 2, 1),
    (9, 8, 2, 2),
    (9, 6, 2, 1),
]


def fshd(rng):
    """Invented ages for the counts of table 3, and 86 non-carriers. Each person is redrawn until their stage fits."""
    rows = []
    others = rng.multinomial(86, np.full(10, 0.1))
    for family, (units, carriers, symptomatic, asymptomatic) in enumerate(FSHD):
        early, late = (2.5, 4.0) if units < 7 else (4.0, 6.0)
        for person in range(carriers + others[family]):
            stage = 2 if person < symptomatic else int(person < symptomatic + asymptomatic)
            while True:
                found, exam = rng.gamma(early, 10), rng.integers(20, 76)
                onset = np.ceil(found + rng.gamma(late - early, 10))
                if person >= carriers or int(found <= exam) + int(onset <= exam) == stage:
                    break
            genotype = "carrier" if person < carriers else "noncarrier"
            outcome = int(stage == 2), onset if stage == 2 else np.nan, exam, int(stage > 0)
            rows.append((family + 1, person + 1, genotype, units, int(units >= 7), *outcome))
    names = ["family", "id", "genotype", "repeat_units", "long_repeat", "affected", "onset_age", "last_age"]
    return pd.DataFrame(rows, columns=[*names, "exam_positive"])


def population_incidence(width=1):
    """The clinic non-carriers' hazard, averaged over bands of ages."""
    edges = np.arange(0, 100 + width, width)
    shape, scale = NONCARRIER
    return pd.DataFrame(
        {"age_from": edges[:-1], "age_to": edges[1:], "rate": np.diff((edges / scale) ** shape) / width}
    )


def affected_probands(rng, n_families=100, allele_freq=0.01, tested=0.25, min_affected=1, last_ages=False):
    """Families of 11, each found through an affected carrier, and with at least that many cases. Ages are exact."""
    batches = []
    while sum(map(len, batches)) < 11 * n_families:
        table = pedigrees(rng, 4 * n_families, allele_freq, (tested, tested), False, last_ages)
        affected = table["affected"].values.reshape(-1, 11)
        batches.append(table[np.repeat((affected[:, _PROBAND] == 1) & (affected.sum(axis=1) >= min_affected), 11)])
    table = pd.concat(batches).head(11 * n_families).reset_index(drop=True)
    return table.assign(family=np.repeat(np.arange(n_families), 11) + 1)
