"""Equations 1 to 4 of Jonker et al. (2020), person by person, with SciPy's distributions."""

import itertools

import numpy as np
from scipy import stats


def distribution(dist, log_shape, log_scale, effect=0.0):
    """Appendix 2: the effect multiplies a Weibull hazard, or a gamma mean with the scale fixed."""
    shape, scale = np.exp(log_shape), np.exp(log_scale)
    if dist == "weibull":
        return stats.weibull_min(shape, scale=scale * np.exp(-effect / shape))
    return stats.gamma(shape * np.exp(effect), scale=scale)


def at_least(k, chances):
    """By listing every set of members who could be the cases."""
    total = 0.0
    for cases in itertools.product([False, True], repeat=len(chances)):
        if sum(cases) >= k:
            total += np.prod(np.where(cases, chances, 1 - np.array(chances)))
    return total


def equation_3(free, n):
    return 1 - free**n


def equation_4(free, n):
    return 1 - free**n - n * free ** (n - 1) * (1 - free)


def one_stage(table, curves_of, k=0, before=np.inf, exam_ages=None, absent=0.0):
    """Equation 1. `curves_of(person)` gives (probability, distribution) for each genotype that can fall ill."""
    total = 0.0
    for _, family in table.groupby("family"):
        chances = []
        for person in family.itertuples():
            curves, entry = curves_of(person), getattr(person, "entry_age", 0)

            def risk(age, curves=curves, entry=entry):
                since = np.mean(sum(p * (each.cdf(np.maximum(age, entry)) - each.cdf(entry)) for p, each in curves))
                return since / (1 - sum(p * each.cdf(entry) for p, each in curves))

            if not person.affected:
                own = (1 - risk(person.last_age)) * (1 - absent)
            elif np.isnan(person.onset_age):
                own = risk(person.last_age)
            else:
                own = sum(p * each.pdf(person.onset_age) for p, each in curves)
                own /= 1 - sum(p * each.cdf(entry) for p, each in curves)
            exam = person.last_age if exam_ages is None else np.array(exam_ages)
            present = risk(exam) + (1 - absent) * (1 - risk(exam))
            total += np.log(own / present)
            chances.append(risk(np.minimum(exam, before)) / present)
        total -= np.log(at_least(k, chances))
    return total


def two_stages(table, stages_of, k, exam_ages=None):
    """Equation 2. `stages_of(person)` gives the distributions H and F. With G, equation 3 or 4 is the divisor."""
    total = 0.0
    for _, family in table.groupby("family"):
        chances = []
        for person in family.itertuples():
            (h, f), c, p = stages_of(person), person.last_age, getattr(person, "carrier_prob", 1)
            if person.affected:
                total += np.log(p * f.pdf(person.onset_age))
            else:
                total += np.log(p * (h.cdf(c) - f.cdf(c)) if person.exam_positive else 1 - p * h.cdf(c))
            chances.append(p * f.cdf(c))
        if exam_ages is None:
            total -= np.log(at_least(k, chances))
        else:
            total -= np.log({1: equation_3, 2: equation_4}[k](f.sf(exam_ages).mean(), len(family)))
    return total
