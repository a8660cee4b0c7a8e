"""Two stages that carriers pass through: disease that an examination can find, then symptoms (Jonker et al. 2020)."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from famrisk.model.families import Families
from famrisk.model.forms import Evaluator, Points
from famrisk.model.penetrance import OnsetCurves, Parameter, Penetrance
from famrisk.model.screening import ASYMPTOMATIC, SYMPTOMATIC, USUAL_LOG_QUEUE, Screening, screening_probability
from famrisk.model.terms import LogProbability, Term
from famrisk.numerics import logs
from famrisk.numerics.arrays import Bools, Floats, distinct_rows

STAGES = ["asymptomatic", "symptomatic"]
# How far the symptomatic risk may exceed the asymptomatic one. Two gamma curves often cross by less, far in a tail.
ORDER_TOLERANCE = 1e-3
SENSITIVITY, _QUEUE = Parameter("exam_sensitivity_log_odds", (-5.0, 7.0)), Parameter("log_queue", (-8.0, 6.4))


@dataclass(frozen=True)
class StagedPenetrance(Penetrance):
    """The first genotype passes through both stages, and a second never falls ill. Histories are of symptoms.

    The paper's equation 2 is its equation 1, times the chance of each examination's result given no symptoms.
    """

    sensitivity: float | None = 1.0  # of an examination; None where it is estimated

    stages = ASYMPTOMATIC, SYMPTOMATIC

    def with_screening(self, sensitivity: float | None, is_repeated: bool) -> "StagedPenetrance":
        more = [_QUEUE] * is_repeated + [SENSITIVITY] * (sensitivity is None)
        return replace(self.with_parameters(more), sensitivity=sensitivity)

    def marking(self, *wanted: Parameter) -> Bools:
        return self._in_every_stratum([each in wanted for each in self.parameters])

    @property
    def of_examinations(self) -> Bools:
        """The parameters that only examinations inform."""
        return self.used_by(ASYMPTOMATIC) | self.marking(_QUEUE, SENSITIVITY)

    def _screening(self, parameters: Floats) -> Screening:
        def estimated(wanted: Parameter, otherwise: float) -> logs.Dual:
            if len(own := np.flatnonzero(self.marking(wanted))):
                return logs.Dual(parameters[own], np.eye(len(parameters))[own])
            return logs.Dual(np.full(self.n_strata, otherwise), np.zeros((self.n_strata, len(parameters))))

        hit = estimated(SENSITIVITY, self.sensitivity or 0.0)
        if self.sensitivity is None:
            hit = hit.through(chance := expit(hit.value), chance * (1 - chance))
        return Screening(hit, estimated(_QUEUE, USUAL_LOG_QUEUE))

    def genotype_curves(self, n_genotypes: int) -> list[int | None]:
        return [SYMPTOMATIC, None][:n_genotypes]

    @property
    def curve_genotypes(self) -> list[int]:
        return [0, 0]

    def cases(self, families: Families, curve: int) -> Bools:
        return families.affected | ((families.exam == 1) & (curve == ASYMPTOMATIC))

    def examinations(self, families: Families, curves: OnsetCurves) -> LogProbability:
        """With no symptoms by c, a negative result has the chance S_a(c) / S_s(c), and a positive one the rest."""
        if families.examinations is not None:
            return screening_probability(families, curves, self._screening, self.min_age)
        people = families.take(
            np.flatnonzero(~families.affected & ~np.isnan(families.exam) & ~families.histories.unaged)
        )
        weight = None if families.own_weight is None else people.weight
        first, kind = distinct_rows([people.exam, people.age, people.stratum, people.prob[:, 0], *people.covariates.T])
        points, positive, share = people.points.take(first), people.exam[first] == 1, people.prob[first, 0]
        early, late = (curves.log_cumulative_hazard(stage, points) for stage in (ASYMPTOMATIC, SYMPTOMATIC))
        n_negative, uncertain = int((~positive).sum()), bool((share < 1).any())
        log_share, never = logs.safe_log(share), logs.Dual(logs.safe_log(1 - share), np.zeros((1, 1)))

        def evaluate(parameters: Floats) -> list[Term]:
            found, symptoms = early(parameters), late(parameters)
            negative, without = logs.log_survival(found), logs.log_survival(symptoms)
            result = logs.log_between(symptoms, found)
            if uncertain:
                negative, without = (logs.log_sum([free.shifted(log_share), never]) for free in (negative, without))
                result = result.shifted(log_share)
            for target, source in zip(result, negative, strict=True):
                target[:n_negative] = source[:n_negative]
            return [Term.summing(result.minus(without), kind, people.family, families.n_families, weight)]

        return evaluate

    def examined_anew(
        self,
        before: Families,
        after: Families,
        parameters: Floats,
        own: Callable[[Floats], Floats],
        rng: np.random.Generator,
    ) -> Families:
        early, late = (own(self.risks(after.points._replace(age=after.last_age), parameters)) * after.prob[:, :1]).T
        positive = after.affected | (rng.random(len(after)) * (1 - late) < early - late)
        return replace(after, exam=np.where(np.isnan(before.exam) & ~before.affected, np.nan, positive))


def lead(penetrance: Penetrance, points: Points) -> Evaluator:
    """The asymptomatic risk less the symptomatic one."""
    evaluators = [penetrance.log_cumulative_hazard(stage, points) for stage in (ASYMPTOMATIC, SYMPTOMATIC)]

    def evaluate(parameters: Floats) -> logs.Dual:
        early, late = (logs.log_survival(each(parameters)) for each in evaluators)
        early, late = (free.through(np.exp(free.value), np.exp(free.value)) for free in (early, late))
        return late.minus(early)

    return evaluate
