"""A likelihood of independent families: its totals, its scores, and its maximum."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from famrisk.inference.curves import Options
from famrisk.model.families import Cohort
from famrisk.model.penetrance import Onset, Scaling
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.numerics.logs import Dual
from famrisk.numerics.maximise import Maximum, at_bounds, maximise

Constraints = Sequence[dict[str, Any]]


class Part(NamedTuple):
    """A term of the log-likelihood. A person adds ``weight`` times their ``kind``'s slope to their family's score."""

    value: Floats  # (family,)
    family: Ints
    kind: Ints
    weight: Floats
    slope: Floats  # (kind, parameter)

    @classmethod
    def summing(cls, terms: Dual, kind: Ints, family: Ints, n_families: int) -> "Part":
        value: Any = np.bincount(family, terms.value[kind], n_families)
        return cls(value, family, kind, np.ones(len(kind)), terms.slope)

    def negated(self) -> "Part":
        return Part(-self.value, self.family, self.kind, -self.weight, self.slope)


Terms = Callable[[Floats], list[Part]]


def total(parts: list[Part], counts: Floats | None = None) -> tuple[float, Floats]:
    """The log-likelihood and its gradient, with each family counted that many times."""
    value, gradient = 0.0, np.zeros(parts[0].slope.shape[1])
    for part in parts:
        value += float(part.value.sum() if counts is None else part.value @ counts)
        weight = part.weight if counts is None else part.weight * counts[part.family]
        gradient += np.bincount(part.kind, weight, len(part.slope)) @ part.slope
    return value, gradient


def family_scores(parts: list[Part]) -> Floats:
    """As (family, parameter)."""
    scores = np.zeros((len(parts[0].value), parts[0].slope.shape[1]))
    for part in parts:
        for column, slope in zip(scores.T, part.slope.T, strict=True):
            column += np.bincount(part.family, part.weight * slope[part.kind], len(scores))
    return scores


@dataclass(frozen=True)
class Step:
    """Terms that are maximised over some parameters, with those of earlier steps held fixed."""

    terms: Terms
    free: Bools


class Likelihood(ABC):
    """It is made from what a saved fit holds, so a loaded fit can evaluate and maximise it again."""

    # Whether the curves are stages that the same people pass through, and not genotypes.
    has_stages: ClassVar[bool] = False

    def __init__(self, cohort: Cohort, options: Options, onset: Onset) -> None:
        self.cohort, self.options, self.onset = cohort, options, onset

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the prepared evaluators, which cannot be pickled."""
        return type(self), (self.cohort, self.options, self.onset)

    @classmethod
    @abstractmethod
    def make_onset(cls, cohort: Cohort, options: Options, labels: Sequence[str], scaling: Scaling) -> Onset: ...

    @abstractmethod
    def terms(self, parameters: Floats) -> list[Part]: ...

    def redrawn(self, parameters: Floats, rng: np.random.Generator) -> Self:
        """The likelihood of new outcomes for the same people, simulated under these parameters and their rules."""
        raise TypeError(f"{type(self).__name__} cannot simulate")

    @property
    def informative(self) -> Bools:
        """Those of the cohort who can inform a curve, since not everything about them is taken as given."""
        return np.ones(len(self.cohort), dtype=bool)

    def cases(self, curve: int) -> Bools:
        """Those of the cohort who may have had this curve's onset."""
        return self.cohort.affected

    def with_cohort(self, cohort: Cohort) -> Self:
        return type(self)(cohort, self.options, self.onset)

    def with_options(self, **changes: Any) -> Self:
        return type(self)(self.cohort, {**self.options, **changes}, self.onset)

    def by_family(self, parameters: Floats) -> Floats:
        return np.sum([part.value for part in self.terms(parameters)], axis=0)

    def signature(self) -> tuple[Any, ...]:
        """Equal for likelihoods of the same data given the same events, whose values can be compared."""
        return type(self).__name__, int(self.cohort.fingerprints().sum())

    @property
    def steps(self) -> list[Step]:
        return [Step(self.terms, np.ones(self.onset.size, dtype=bool))]

    def scores(self, parameters: Floats) -> Floats:
        """Each family's share of the equations that the estimate solves, as (family, parameter)."""
        return np.sum([family_scores(step.terms(parameters)) * step.free for step in self.steps], axis=0)

    def equations(self, parameters: Floats) -> Floats:
        return np.sum([total(step.terms(parameters))[1] * step.free for step in self.steps], axis=0)

    @cached_property
    def starts(self) -> list[Floats]:
        """Curves near the onsets that were seen, then later and flatter ones; genotypes equal, then in either order."""
        ages = self.cohort.age[self.cohort.affected] - self.options["min_age"]
        mean, variation = ages.mean() / self.onset.scaling.unit, float(np.clip(ages.std() / ages.mean(), 0.1, 1))
        order = np.linspace(0, 1, len(self.onset.curves))
        return [
            self.onset.near(mean * later * apart**order, variation * flatter)
            for later, apart, flatter in [(1.1, 1.0, 1.2), (1.3, 1.5, 1.5), (2.0, 0.7, 2.5)]
        ]

    def estimate(
        self, starts: Sequence[Floats], counts: Floats | None = None, constraints: Constraints = ()
    ) -> Maximum:
        """Its ``value`` is on no useful scale. ``counts`` says how often each family was drawn."""
        return self.climb(self.steps[0], starts, counts, constraints)

    def climb(self, step: Step, starts: Sequence[Floats], counts: Floats | None, constraints: Constraints) -> Maximum:
        """The starts must agree outside the step's parameters. Constraints are functions of all parameters."""
        free, fixed, size = np.flatnonzero(step.free), starts[0], len(self.cohort)

        def whole(own: Floats) -> Floats:
            parameters = fixed.copy()
            parameters[free] = own
            return parameters

        def objective(own: Floats) -> tuple[float, Floats]:
            value, gradient = total(step.terms(whole(own)), counts)
            return value / size, gradient[free] / size

        def within(given: dict[str, Any]) -> dict[str, Any]:
            return given | {"fun": lambda x: given["fun"](whole(x)), "jac": lambda x: given["jac"](whole(x))[:, free]}

        bounds, limits = self.onset.bounds[free], [within(given) for given in constraints]
        found = [maximise(objective, start[free], bounds, limits) for start in starts]
        # Like any mixture's, the likelihood is unbounded where one curve becomes a spike at one person's onset.
        smooth = self.onset.is_smooth[free]
        best = max(found, key=lambda x: (x.converged, not at_bounds(x.point, bounds)[smooth].any(), round(x.value, 10)))
        return best._replace(point=whole(best.point))
