"""The maximum of equation 2 of Jonker et al. (2020), in two steps or one, with the stages in order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from famrisk.inference.likelihood import Constraints, Likelihood, Step
from famrisk.model.forms import Evaluator, Points
from famrisk.model.screening import ASYMPTOMATIC
from famrisk.model.stages import ORDER_TOLERANCE, StagedPenetrance, lead
from famrisk.model.terms import LogProbability
from famrisk.numerics import logs
from famrisk.numerics.arrays import Floats, distinct_rows
from famrisk.numerics.maximise import Maximum, at_bounds

_NEARLY_IN_ORDER = 0.003
_MOST_PROFILES, _ROUNDS = 20, 12


@dataclass(frozen=True, eq=False)
class StagedLikelihood(Likelihood):
    joint: bool = False

    @cached_property
    def _two_steps(self) -> list[Step]:
        """The symptomatic curve and any frailty from the onsets; then the other curve from the examinations."""
        onsets, exams = self.model.onset_likelihood(self.families), self.model.examination_likelihood(self.families)
        assert isinstance(self.penetrance, StagedPenetrance)
        later = self.penetrance.of_examinations
        return [Step(onsets, ~later), Step(exams, later)]

    @cached_property
    def terms(self) -> LogProbability:
        if self.model.background:
            return self.model.log_likelihood(self.families)
        onsets, exams = self._two_steps
        return lambda parameters: onsets.terms(parameters) + exams.terms(parameters)

    @property
    def steps(self) -> list[Step]:
        return super().steps if self.joint else self._two_steps

    def in_one_step(self) -> Self:
        return replace(self, joint=True)

    @cached_property
    def lead_when_examined(self) -> Evaluator:
        return lead(self.penetrance, self.examined_points)

    def admits(self, parameters: Floats) -> bool:
        return bool(self.lead_when_examined(parameters).value.min() >= -ORDER_TOLERANCE)

    def estimate(
        self, starts: Sequence[Floats], counts: Floats | None = None, constraints: Constraints = ()
    ) -> Maximum:
        symptoms, exams = self._two_steps
        first = self.climb(symptoms, starts, counts, ())
        if len(starts) == 1:
            candidates = [np.where(exams.free, starts[0], first.point)]
            if exams.terms(candidates[0])[0].value.sum() < logs.LOG_ZERO / 2:
                candidates = [self._earlier(first.point, 0.5)]
        else:
            # A start from the symptomatic curve is in order. The others can be near a maximum that is far from it.
            near_exams = [np.where(exams.free, start, first.point) for start in self._starts_from_exams()]
            candidates = [self._earlier(first.point, 0.2), self._earlier(first.point, 1.0), *near_exams]
            candidates = self._narrowed(candidates, counts)
        second = self._climb_in_order(exams, candidates, counts)
        if self.joint:
            return self._climb_in_order(self.steps[0], [second.point], counts)
        return second._replace(converged=first.converged and second.converged)

    def _narrowed(self, starts: list[Floats], counts: Floats | None) -> list[Floats]:
        """Repeated examinations are dear to evaluate, so their search starts from the fit of their summary."""
        if self.families.examinations is None:
            return starts
        in_brief = self.of(replace(self.families, examinations=None))
        found = in_brief._climb_in_order(in_brief._two_steps[1], starts, counts)
        is_sound = found.converged and not at_bounds(found.point, self.penetrance.bounds).any()
        is_apart = self.lead_when_examined(found.point).value.min() > 0
        return [found.point] if is_sound and is_apart else starts

    def _earlier(self, parameters: Floats, size: float) -> Floats:
        """The same, with an asymptomatic curve that is the symptomatic one moved to earlier ages."""
        moved, form = parameters.copy(), self.penetrance.curves[ASYMPTOMATIC].form
        shift = form.level * size * np.sign((form.near(1.0, 0.5) - form.near(2.0, 0.5)) @ form.level)
        for early, late in self.penetrance.matrices:
            own = late @ parameters
            own[: len(shift)] += shift
            moved += early.T @ (own - early @ parameters)
        return moved

    def _starts_from_exams(self) -> list[Floats]:
        families = self.families
        ages = families.age[~families.affected] - self.penetrance.min_age
        mean = max(ages.mean() / self.penetrance.scaling.unit, 0.1) if len(ages) else 1.0
        return [self.penetrance.near([mean, mean], 0.2), self.penetrance.near([mean / 2, mean], 0.8)]

    @cached_property
    def examined_points(self) -> Points:
        """Every examined age, for every set of covariates; or with many sets, each for its own."""
        families = self.families
        points = families.points._replace(age=np.fmax(families.last_age, families.age))
        profiles = distinct_rows([families.stratum, *families.covariates.T])[0]
        if len(profiles) > _MOST_PROFILES:
            return points
        ages = np.unique(points.age)
        return points.take(profiles.repeat(len(ages)))._replace(age=np.tile(ages, len(profiles)))

    def _climb_in_order(self, step: Step, starts: Sequence[Floats], counts: Floats | None) -> Maximum:
        """Few of the ages ever bind, so each round adds those at which the last maximum was out of order."""
        points, binding = self.examined_points, np.empty(0, dtype=np.int64)
        found = self.climb(step, starts, counts, ())
        for _ in range(_ROUNDS):
            ahead = self.lead_when_examined(found.point).value
            if not len(crossed := np.flatnonzero(ahead < -ORDER_TOLERANCE)):
                return found
            spread = crossed[np.linspace(0, len(crossed) - 1, 6).astype(np.int64)]
            binding = np.union1d(binding, [*spread, ahead.argmin()])
            limit = [_at_least(lead(self.penetrance, points.take(binding)), -ORDER_TOLERANCE * 0.999)]
            # Far out of order, a curve can be so flat at those ages that nothing points the way back.
            near = [found.point] if ahead.min() > -_NEARLY_IN_ORDER else []
            fresh = [self._earlier(found.point, 0.2)] if len(starts) > 1 or not near else []
            found = self.climb(step, near + fresh, counts, limit)
        return found._replace(converged=False)


def _at_least(evaluate: Evaluator, least: float) -> dict[str, Any]:
    return {"type": "ineq", "fun": lambda at: evaluate(at).value - least, "jac": lambda at: evaluate(at).slope}
