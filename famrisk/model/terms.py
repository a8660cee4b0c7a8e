"""A log-probability for each family, with its gradient in a form that costs little to sum."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.logs import Dual


class Term(NamedTuple):
    """One part of it. People who are alike share a ``kind``, and each adds ``weight`` times its slope to the score."""

    value: Floats  # (family,)
    family: Ints  # each person's
    kind: Ints
    weight: Floats
    slope: Floats  # (kind, parameter)

    @classmethod
    def summing(cls, by_kind: Dual, kind: Ints, family: Ints, n_families: int, weight: Floats | None = None) -> "Term":
        own = by_kind.value[kind]
        value: Any = np.bincount(family, own if weight is None else own * weight, n_families)
        return cls(value, family, kind, np.ones(len(kind)) if weight is None else weight, by_kind.slope)

    def times(self, factor: float) -> "Term":
        return Term(factor * self.value, self.family, self.kind, factor * self.weight, self.slope)


# From the parameters to the terms. Making one does, once, all the work that does not depend on the parameters.
LogProbability = Callable[[Floats], list[Term]]


def multiplied(first: LogProbability, second: LogProbability) -> LogProbability:
    return lambda parameters: first(parameters) + second(parameters)


def divided(top: LogProbability, bottom: LogProbability) -> LogProbability:
    return lambda parameters: top(parameters) + [term.times(-1.0) for term in bottom(parameters)]


def weighted(own: LogProbability, weight: Floats | None) -> LogProbability:
    """With a weight for each family."""
    if weight is None:
        return own
    return lambda parameters: [
        term._replace(value=term.value * weight, weight=term.weight * weight[term.family]) for term in own(parameters)
    ]


def by_family(terms: list[Term]) -> Floats:
    return np.sum([term.value for term in terms], axis=0)


def total(terms: list[Term], counts: Floats | None = None) -> tuple[float, Floats]:
    """The sum over families and its gradient, with each family counted that many times."""
    value, gradient = 0.0, np.zeros(terms[0].slope.shape[1])
    for term in terms:
        value += float(term.value.sum() if counts is None else term.value @ counts)
        weight = term.weight if counts is None else term.weight * counts[term.family]
        gradient += np.bincount(term.kind, weight, len(term.slope)) @ term.slope
    return value, gradient


def family_scores(terms: list[Term]) -> Floats:
    """Each family's gradient, as (family, parameter)."""
    scores = np.zeros((len(terms[0].value), terms[0].slope.shape[1]))
    for term in terms:
        for column, slope in zip(scores.T, term.slope.T, strict=True):
            column += np.bincount(term.family, term.weight * slope[term.kind], len(scores))
    return scores
