"""The likelihood of both stages, equation 2 of Jonker et al. (2020), and its maximum with the stages in order."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from famrisk.inference.likelihood import Constraints, Part, Step
from famrisk.model.ascertainment import AscertainedOnsets
from famrisk.model.forms import Evaluator, Points
from famrisk.model.redrawing import risks_at
from famrisk.numerics import logs
from famrisk.numerics.arrays import Bools, Floats, Ints, distinct_rows
from famrisk.numerics.maximise import Maximum

STAGES = ["asymptomatic", "symptomatic"]
ASYMPTOMATIC, SYMPTOMATIC = 0, 1
# How far the symptomatic risk may exceed the asymptomatic one. Two gamma curves often cross by less, far in a tail.
ORDER_TOLERANCE = 1e-3
_NEARLY_IN_ORDER = 0.003
_MOST_PROFILES, _ROUNDS = 20, 12


class TwoStages(AscertainedOnsets):
    """The first genotype passes through both stages, and a second never falls ill.

    Equation 2 is written as equation 1, times the chance of each examination's result given no symptoms.
    """

    has_stages = True

    @property
    def genotype_curves(self) -> list[int | None]:
        return [SYMPTOMATIC, None][: self.cohort.prob.shape[1]]

    def cases(self, curve: int) -> Bools:
        return self.cohort.affected | ((self.cohort.exam == 1) & (curve == ASYMPTOMATIC))

    def signature(self) -> tuple[Any, ...]:
        return *super().signature(), int(self.cohort.fingerprints(self.cohort.exam)[~self.cohort.affected].sum())

    @cached_property
    def _examined(self) -> tuple[Ints, Ints, Evaluator]:
        """The families and kinds of those examined without symptoms, and the log chance of each kind's result."""
        people = self.cohort.take(np.flatnonzero(~self.cohort.affected & ~np.isnan(self.cohort.exam)))
        first, kind = distinct_rows([people.exam, people.age, people.stratum, people.prob[:, 0], *people.covariates.T])
        points, positive, share = people.points.take(first), people.exam[first] == 1, people.prob[first, 0]
        early, late = (self.onset.log_cumulative_hazard(stage, points) for stage in (ASYMPTOMATIC, SYMPTOMATIC))
        n_negative, uncertain = int((~positive).sum()), bool((share < 1).any())
        log_share, never = logs.safe_log(share), logs.Dual(logs.safe_log(1 - share), np.zeros((1, 1)))

        def evaluate(parameters: Floats) -> logs.Dual:
            found, symptoms = early(parameters), late(parameters)
            negative, without = logs.log_survival(found), logs.log_survival(symptoms)
            result = logs.log_between(symptoms, found)
            if uncertain:
                negative, without = (logs.log_sum([free.shifted(log_share), never]) for free in (negative, without))
                result = result.shifted(log_share)
            for target, source in zip(result, negative, strict=True):
                target[:n_negative] = source[:n_negative]
            return result.minus(without)

        return people.family, kind, evaluate

    def exam_terms(self, parameters: Floats) -> list[Part]:
        family, kind, evaluate = self._examined
        return [Part.summing(evaluate(parameters), kind, family, self.cohort.n_families)]

    def terms(self, parameters: Floats) -> list[Part]:
        return self.onset_terms(parameters) + self.exam_terms(parameters)

    @property
    def _two_steps(self) -> list[Step]:
        used_by = self.onset.used_by
        return [Step(self.onset_terms, used_by(SYMPTOMATIC)), Step(self.exam_terms, used_by(ASYMPTOMATIC))]

    @property
    def steps(self) -> list[Step]:
        return super().steps if self.options["joint"] else self._two_steps

    def estimate(
        self, starts: Sequence[Floats], counts: Floats | None = None, constraints: Constraints = ()
    ) -> Maximum:
        symptoms, exams = self._two_steps
        first = self.climb(symptoms, starts, counts, ())
        if len(starts) == 1:
            candidates = [np.where(exams.free, starts[0], first.point)]
            if self.exam_terms(candidates[0])[0].value.sum() < logs.LOG_ZERO / 2:
                candidates = [self._earlier(first.point, 0.5)]
        else:
            # A start from the symptomatic curve is in order. The others can be near a maximum that is far from it.
            near_exams = [np.where(exams.free, start, first.point) for start in self._starts_from_exams()]
            candidates = [self._earlier(first.point, 0.2), self._earlier(first.point, 1.0), *near_exams]
        second = self._climb_in_order(exams, candidates, counts)
        if self.options["joint"]:
            return self._climb_in_order(self.steps[0], [second.point], counts)
        return second._replace(converged=first.converged and second.converged)

    def _earlier(self, parameters: Floats, size: float) -> Floats:
        """The same, with an asymptomatic curve that is the symptomatic one moved to earlier ages."""
        moved, form = parameters.copy(), self.onset.curves[ASYMPTOMATIC].form
        shift = form.level * size * np.sign((form.near(1.0, 0.5) - form.near(2.0, 0.5)) @ form.level)
        for early, late in self.onset.matrices:
            own = late @ parameters
            own[: len(shift)] += shift
            moved += early.T @ (own - early @ parameters)
        return moved

    def _starts_from_exams(self) -> list[Floats]:
        cohort = self.cohort
        ages = cohort.age[~cohort.affected] - self.options["min_age"]
        mean = max(ages.mean() / self.onset.scaling.unit, 0.1) if len(ages) else 1.0
        return [self.onset.near([mean, mean], 0.2), self.onset.near([mean / 2, mean], 0.8)]

    @cached_property
    def examined_points(self) -> Points:
        """Every examined age, for every set of covariates; or with many sets, each for its own."""
        cohort = self.cohort
        points = cohort.points._replace(age=np.fmax(cohort.last_age, cohort.age))
        profiles = distinct_rows([cohort.stratum, *cohort.covariates.T])[0]
        if len(profiles) > _MOST_PROFILES:
            return points
        ages = np.unique(points.age)
        return points.take(profiles.repeat(len(ages)))._replace(age=np.tile(ages, len(profiles)))

    def lead(self, points: Points) -> Evaluator:
        """The asymptomatic risk less the symptomatic one."""
        evaluators = [self.onset.log_cumulative_hazard(stage, points) for stage in (ASYMPTOMATIC, SYMPTOMATIC)]

        def evaluate(parameters: Floats) -> logs.Dual:
            early, late = (logs.log_survival(each(parameters)) for each in evaluators)
            early, late = (free.through(np.exp(free.value), np.exp(free.value)) for free in (early, late))
            return late.minus(early)

        return evaluate

    def _climb_in_order(self, step: Step, starts: Sequence[Floats], counts: Floats | None) -> Maximum:
        """Few of the ages ever bind, so each round adds those at which the last maximum was out of order."""
        points, binding = self.examined_points, np.empty(0, dtype=np.int64)
        everywhere, found = self.lead(points), self.climb(step, starts, counts, ())
        for _ in range(_ROUNDS):
            lead = everywhere(found.point).value
            if not len(crossed := np.flatnonzero(lead < -ORDER_TOLERANCE)):
                return found
            spread = crossed[np.linspace(0, len(crossed) - 1, 6).astype(np.int64)]
            binding = np.union1d(binding, [*spread, lead.argmin()])
            limit = [_at_least(self.lead(points.take(binding)), -ORDER_TOLERANCE * 0.999)]
            # Far out of order, a curve can be so flat at those ages that nothing points the way back.
            near = [found.point] if lead.min() > -_NEARLY_IN_ORDER else []
            fresh = [self._earlier(found.point, 0.2)] if len(starts) > 1 or not near else []
            found = self.climb(step, near + fresh, counts, limit)
        return found._replace(converged=False)

    def redrawn(self, parameters: Floats, rng: np.random.Generator) -> Self:
        old, new = self.cohort, super().redrawn(parameters, rng).cohort
        early, late = (
            risks_at(new, self.onset, [ASYMPTOMATIC, SYMPTOMATIC], parameters, new.last_age) * new.prob[:, :1]
        ).T
        positive = new.affected | (rng.random(len(new)) * (1 - late) < early - late)
        return self.with_cohort(replace(new, exam=np.where(np.isnan(old.exam) & ~old.affected, np.nan, positive)))


def _at_least(evaluate: Evaluator, least: float) -> dict[str, Any]:
    return {"type": "ineq", "fun": lambda at: evaluate(at).value - least, "jac": lambda at: evaluate(at).slope}
