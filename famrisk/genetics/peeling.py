"""Evaluate a plan: each family's likelihood in one pass, and everyone's genotype probabilities in a second.

The first pass works in logs, so no amount of evidence underflows. It leaves in each table the probability of the
eliminated genotype given the rest of its clique, so the second needs no division.
"""

import numpy as np

from famrisk.genetics.plan import Plan
from famrisk.genetics.transmission import TRANSMISSION, hardy_weinberg
from famrisk.numerics.arrays import Bools, Floats, Ints, compiled


def peel(plan: Plan, allele_freq: float, log_weight: Floats) -> tuple[Floats, Floats]:
    """Each family's log-likelihood, and each person's probabilities as (person, copies).

    ``log_weight`` is the log-probability of what is known of a person, given each genotype. A family for which that
    is impossible has a log-likelihood of minus infinity, and NaN probabilities.
    """
    weight = np.zeros((len(plan.is_founder), 3))
    for copies in range(3):
        weight[:, copies] = np.bincount(plan.step_of, log_weight[:, copies], len(weight))
    prob = np.empty_like(weight)
    loglik = _run(plan, allele_freq, weight, 0, len(plan.family_start) - 1, prob)
    return loglik, prob[plan.step_of]


def _run(plan: Plan, allele_freq: float, weight: Floats, first: int, stop: int, prob: Floats) -> Floats:
    """Evaluate some families. ``weight``, which this changes, and ``prob`` start at the first one's steps."""
    family_start = plan.family_start[first : stop + 1]
    with np.errstate(divide="ignore"):
        weight[plan.is_founder[family_start[0] : family_start[-1]]] += np.log(hardy_weinberg(allele_freq))
        log_transmission = np.log(TRANSMISSION).ravel(order="F")
    largest = int(np.diff(plan.table_start[family_start[0] : family_start[-1] + 1]).max(initial=3))
    loglik = np.zeros(stop - first)
    _peel_families(
        family_start,
        plan.clique_start,
        plan.clique,
        plan.trio_start,
        plan.trios,
        plan.table_start,
        log_transmission,
        weight,
        np.empty(int(np.diff(plan.table_start[family_start]).max(initial=0))),
        np.empty(largest // 3),
        np.empty(largest, dtype=np.int64),
        loglik,
        prob,
    )
    return loglik


def conflicting(plan: Plan, family: int, people: Ints, allowed: Bools) -> Ints:
    """Of a family's tested people, whose results are impossible, a set that is so with none to spare.

    ``allowed`` is (those people, copies). Each round finds the shortest run of them that completes the conflict.
    """
    start, stop = plan.family_start[family : family + 2]

    def impossible(chosen: list[int]) -> bool:
        weight = np.zeros((stop - start, 3))
        np.add.at(weight, plan.step_of[people[chosen]] - start, np.where(allowed[chosen], 0.0, -np.inf))
        return bool(np.isinf(_run(plan, 0.5, weight, family, family + 1, np.empty_like(weight))[0]))

    core: list[int] = []
    high = len(people)
    while high > 0 and not impossible(core):
        low = 0
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if impossible([*core, *range(middle)]) else (middle, high)
        high -= 1
        core.append(high)
    return people[sorted(core)]


@compiled
def _project(clique: Ints, low: int, high: int, part: Ints, first: int, stop: int, index: Ints) -> None:
    """For each entry of the table over ``clique[low:high]``, its entry in a table over ``part[first:stop]``.

    In both, the first member's genotype changes fastest.
    """
    index[0], filled = 0, 1
    for position in range(low, high):
        stride, power = 0, 1
        for other in range(first, stop):
            if part[other] == clique[position]:
                stride += power
            power *= 3
        for entry in range(2 * filled):
            index[filled + entry] = index[entry] + stride
        filled *= 3


@compiled
def _peel_families(
    family_start: Ints,
    clique_start: Ints,
    clique: Ints,
    trio_start: Ints,
    trios: Ints,
    table_start: Ints,
    log_transmission: Floats,
    weight: Floats,
    tables: Floats,
    message: Floats,
    index: Ints,
    loglik: Floats,
    prob: Floats,
) -> None:
    trio_members, offset = trios.ravel(), family_start[0]
    for family in range(len(loglik)):
        first, stop = family_start[family], family_start[family + 1]
        base = table_start[first]
        tables[: table_start[stop] - base] = 0.0

        for step in range(first, stop):
            low, high, at = clique_start[step], clique_start[step + 1], table_start[step] - base
            size = table_start[step + 1] - table_start[step]
            for trio in range(trio_start[step], trio_start[step + 1]):
                _project(clique, low, high, trio_members, 3 * trio, 3 * trio + 3, index)
                for entry in range(size):
                    tables[at + entry] += log_transmission[index[entry]]
            for rest in range(size // 3):
                top, total, cell = -np.inf, 0.0, at + 3 * rest
                for copies in range(3):
                    tables[cell + copies] += weight[step - offset, copies]
                    top = max(top, tables[cell + copies])
                for copies in range(3):
                    value = tables[cell + copies]
                    tables[cell + copies] = 0.0 if value == -np.inf else 1.0 if value == top else np.exp(value - top)
                    total += tables[cell + copies]
                message[rest] = top + np.log(total) if total > 1 else top
                for copies in range(3):
                    tables[cell + copies] /= max(total, 1.0)
            if size == 3:
                loglik[family] += message[0]
            else:
                later = clique[low + 1]
                _project(clique, clique_start[later], clique_start[later + 1], clique, low + 1, high, index)
                for entry in range(table_start[later + 1] - table_start[later]):
                    tables[table_start[later] - base + entry] += message[index[entry]]

        for step in range(stop - 1, first - 1, -1):
            low, high, at = clique_start[step], clique_start[step + 1], table_start[step] - base
            size = table_start[step + 1] - table_start[step]
            message[: size // 3] = 1.0 if size == 3 else 0.0
            if size > 3:
                later = clique[low + 1]
                _project(clique, clique_start[later], clique_start[later + 1], clique, low + 1, high, index)
                for entry in range(table_start[later + 1] - table_start[later]):
                    message[index[entry]] += tables[table_start[later] - base + entry]
            for copies in range(3):
                total = 0.0
                for rest in range(size // 3):
                    tables[at + 3 * rest + copies] *= message[rest]
                    total += tables[at + 3 * rest + copies]
                prob[step - offset, copies] = total if loglik[family] > -np.inf else np.nan
