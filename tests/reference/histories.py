"""Studies with deaths, visits, unknown ages or sampling, and literal estimators for them. Nothing is from famrisk."""

import numpy as np
import pandas as pd
from scipy import integrate

from tests.reference import background
from tests.reference.background import CARRIERS, weibull_risk

ONSETS, DEATHS = [(4, 92), (4.5, 190)], [(3.2, 68), (6, 92)]
HIGH = [CARRIERS["high"], background.NONCARRIER]


def _kin(rng, n_families):
    """Families of 1 to 8, who share a carrier probability of 0.01 or 0.505."""
    family = np.repeat(np.arange(n_families), rng.integers(1, 9, n_families))
    prob = rng.choice([0.01, 0.505], n_families)[family]
    return pd.DataFrame({"family": family, "carrier_prob": prob}), rng.random(len(family)) < prob


def _weibull_ages(rng, carrier, curves):
    shape, scale = np.where(carrier[:, None], *curves).T
    return scale * rng.weibull(shape)


def with_deaths(rng, n_families):
    people, carrier = _kin(rng, n_families)
    ages = [*(_weibull_ages(rng, carrier, own) for own in (ONSETS, DEATHS)), rng.uniform(30, 95, len(people))]
    first = np.argmin(ages, axis=0)
    return people.assign(age=np.min(ages, axis=0), affected=1 * (first == 0), dead=1 * (first == 1))


def crude_truth(age, onset=ONSETS[0], death=DEATHS[0]):
    def density(at):
        return (
            onset[0] / at * (at / onset[1]) ** onset[0] * (1 - weibull_risk(at, onset)) * (1 - weibull_risk(at, death))
        )

    return integrate.quad(density, 0, age, epsabs=1e-12)[0]


def with_unknown_ages(rng, n_families, curve):
    """Clinic pedigrees in which 35% of the well and 5% of the ill relatives have no age."""
    people = background.clinic_pedigrees(rng, n_families, curve, 0.0)
    lost = (rng.random(len(people)) < np.where(people["affected"], 0.05, 0.35)) & (people["proband"] == 0)
    return people.assign(age=people["age"].mask(lost), last_age=people["last_age"].mask(lost))


def between_visits(rng, n_families, tested):
    """Four visits, 4 to 16 years apart, from an age of 20 to 55."""
    people, carrier = _kin(rng, n_families)
    onset, rows = _weibull_ages(rng, carrier, HIGH), np.arange(len(people))
    visits = np.column_stack([0 * onset, rng.uniform(20, 55, len(onset)), rng.uniform(4, 16, (len(onset), 3))]).cumsum(
        1
    )
    passed = (visits < onset[:, None]).sum(axis=1)
    return people.assign(
        affected=1 * (passed < 5),
        age=visits[rows, passed.clip(max=4)],
        last_well_age=np.where(passed < 5, visits[rows, passed - 1], np.nan),
        carrier_prob=np.where(rng.random(len(onset)) < tested, carrier, people["carrier_prob"]),
    )


def followed_up(rng, n_families):
    people, carrier = _kin(rng, n_families)
    onset, last = _weibull_ages(rng, carrier, HIGH), rng.uniform(30, 95, len(people))
    return people.assign(age=np.minimum(onset, last), last_age=last, affected=1 * (onset <= last))


def sampled(rng, n_families):
    """Every family with a case is kept, and a third of the others."""
    people = followed_up(rng, n_families)
    has_case = people.groupby("family")["affected"].transform("any")
    is_kept = has_case | (rng.random(n_families) < 1 / 3)[people["family"]]
    return people.assign(weight=np.where(has_case, 1, 3))[is_kept]


def screened(rng, n_families, stages, sensitivity=0.8):
    """Sibships of carriers with a case. Each has up to four examinations, 2 to 8 years apart, until their last age.

    ``stages(rng, n)`` draws the ages at which the disease and its symptoms begin.
    """
    family = np.repeat(np.arange(20 * n_families), rng.integers(3, 9, 20 * n_families))
    (found, symptoms), last = stages(rng, len(family)), rng.uniform(25, 75, len(family))
    people = pd.DataFrame({"family": family, "id": np.arange(len(family)), "genotype": "carrier", "last_age": last})
    people = people.assign(affected=1 * (symptoms <= last), age=np.minimum(symptoms, last))
    people = people[np.isin(family, np.flatnonzero(np.bincount(family, people["affected"]))[:n_families])]
    person = people["id"].to_numpy().repeat(rng.integers(1, 5, len(people)))
    gaps = pd.Series(rng.uniform(2, 8, len(person))).groupby(person)
    age = last[person] - (gaps.cumsum() - gaps.transform("first")).to_numpy()
    positive = (symptoms[person] <= age) | ((found[person] <= age) & (rng.random(len(age)) < sensitivity))
    return people, pd.DataFrame({"id": person, "age": age, "exam_positive": 1 * positive})[age > 0]


def unmixed_risks(ages, people, weight):
    """The net and crude risks, each as (genotype, age), from a loop over every age with an event."""
    groups = [people["carrier_prob"].to_numpy() == prob for prob in sorted(set(people["carrier_prob"]))]
    shares = np.array([[prob, 1 - prob] for prob in sorted(set(people["carrier_prob"]))])
    sizes = np.diag([weight[own].sum() for own in groups])
    unmix = np.linalg.solve(shares.T @ sizes @ shares, shares.T @ sizes)
    age, ill, dead = (people[name].to_numpy() for name in ("age", "affected", "dead"))
    entry = people["entry_age"].to_numpy() if "entry_age" in people else 0 * age
    net, crude = np.zeros((2, 2, len(ages)))
    for column, until in enumerate(ages):
        free, well = np.ones(len(groups)), np.ones(2)
        for now in sorted(set(age[(ill + dead > 0) & (age <= until)])):
            at_risk = np.array([weight[own & (entry < now) & (age >= now)].sum() for own in groups])
            onsets, deaths = (np.array([(weight * d)[own & (age == now)].sum() for own in groups]) for d in (ill, dead))
            rise = unmix @ (free * onsets / at_risk)
            crude[:, column] += rise
            well *= 1 - rise / (unmix @ free)
            free *= 1 - (onsets + deaths) / at_risk
        net[:, column] = 1 - well
    return net, crude


def turnbull(ages, left, right, weight):
    """Plain EM, with a mass at every right end."""
    ends = np.unique(right)
    holds = ((left[:, None] < ends) | (left == right)[:, None]) & (left[:, None] <= ends) & (ends <= right[:, None])
    mass = np.full(len(ends), 1 / len(ends))
    for _ in range(20_000):
        mass = mass * ((weight / (holds @ mass)) @ holds) / weight.sum()
    return np.array([mass[ends <= age].sum() for age in ages])


def joint_onsets(early, late, queue, ages):
    """The chance of each step of age for the disease and for symptoms, as (disease, symptoms), by following a queue.

    ``early`` and ``late`` are the two risks at ``ages``. The last column is for those who never get symptoms.
    """
    waiting, joint = np.zeros(len(ages) - 1), np.zeros((len(ages) - 1, len(ages)))
    for step, (arriving, leaving) in enumerate(zip(np.diff(early), np.diff(late), strict=True)):
        waiting[step] += arriving / 2
        reach = -np.expm1(-queue * np.append(0, waiting.cumsum()))
        joint[:, step] = leaving * np.diff(reach) / reach[-1]
        waiting -= joint[:, step]
        waiting[step] += arriving / 2
    joint[:, -1] = waiting
    return joint


def chance_of_results(joint, ages, exams, results, sensitivity, age, has_symptoms):
    """Given symptoms at that age, or none by then. All ages are on the grid; symptoms are in the middle of a step."""
    step = np.searchsorted(ages, age)
    began = joint[:, step - 1] if has_symptoms else joint[:, step:].sum(axis=1)
    beyond = 0.0 if has_symptoms else 1 - joint.sum()
    chance = np.ones(len(began))
    for exam, positive in zip(exams, results, strict=True):
        is_there = ages[1:] <= exam + 1e-9
        chance *= np.where(is_there, sensitivity if positive else 1 - sensitivity, 1 - positive)
    return (began @ chance + beyond * (not any(results))) / (began.sum() + beyond)
