"""Repeated examinations, each of which can miss a disease that is there, but never finds one that is not.

The results' probability is a sum over the gap between examinations in which the disease began. The two curves alone do
not say when that was, so one more number joins them: the ``queue``. With a queue of 0, everyone who has the disease is
as likely to get symptoms next; with a large one, they get them in the order in which it began.

Let G(t) = S_s(t) - S_a(t) be the share who have it without symptoms, and Q(e, t) the share who also had it at age e.
Those make up (1 - exp(-qQ)) / (1 - exp(-qG)) of the new symptoms at t. Then, whatever q is, both curves are kept, and

    exp(qQ(e, t)) - 1 = (exp(qG(t)) - 1) R,    R = exp(-integral from e to t of q f_a / (1 - exp(-qG))).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from famrisk.model.families import Families
from famrisk.model.forms import Points
from famrisk.model.penetrance import OnsetCurves
from famrisk.model.terms import LogProbability, Term
from famrisk.numerics import logs
from famrisk.numerics.arrays import Bools, Floats, Ints, distinct_rows
from famrisk.numerics.logs import Dual
from famrisk.study.histories import EARLIER

ASYMPTOMATIC, SYMPTOMATIC = 0, 1

_GRID_POINTS, _POINTS_WITH_MANY_PROFILES, _MANY_PROFILES = 200, 60, 20
# Where the stages meet, the integrand is infinite. Under this cap, such a result is unlikely but has a slope.
_LARGEST_LOG_RATE = 8.0
# Few studies pin the queue down, so a slight normal penalty keeps its logarithm finite.
USUAL_LOG_QUEUE, _LOG_QUEUE_SPREAD = 1.5, 2.0


class Screening(NamedTuple):
    """For each stratum, with slopes."""

    sensitivity: Dual
    log_queue: Dual


def _rows(dual: Dual, chosen: Ints) -> Dual:
    return Dual(dual.value[chosen], dual.slope[chosen])


class _Arrivals:
    """The integral in R up to each of some ages, interpolated on a grid in log age for each kind of person."""

    def __init__(self, curves: OnsetCurves, points: Points, ages: Floats, min_age: float) -> None:
        """``ages`` is (person, age)."""
        first, profile = distinct_rows([points.stratum, *points.covariates.T])
        self._count = count = _GRID_POINTS if len(first) <= _MANY_PROFILES else _POINTS_WITH_MANY_PROFILES
        log_times = np.log((ages - min_age).clip(1e-3 * (ages.max() - min_age)))
        low, high = np.full(len(first), np.inf), np.full(len(first), -np.inf)
        np.minimum.at(low, profile, log_times.min(axis=1))
        np.maximum.at(high, profile, log_times.max(axis=1))
        step = (high - low).clip(1e-9) / (count - 1)
        self._log_time, self._step = (low[:, None] + step[:, None] * np.arange(count)).ravel(), step.repeat(count)
        grid = points.take(first).repeated(count)._replace(age=min_age + np.exp(self._log_time))
        self._early, self._late = (curves.log_cumulative_hazard(stage, grid) for stage in (ASYMPTOMATIC, SYMPTOMATIC))
        self._density, self._stratum = curves.log_density(ASYMPTOMATIC, grid), grid.stratum
        place = (log_times - low[profile, None]) / step[profile, None]
        below = place.astype(np.int64).clip(max=count - 2)
        self._below, self._beyond = below + count * profile[:, None], place - below

    def on_grid(self, parameters: Floats, log_queue: Dual) -> Dual:
        between = logs.log_between(self._late(parameters), self._early(parameters))
        own = _rows(log_queue, self._stratum)
        log_rate = self._density(parameters).plus(own).minus(logs.log_risk(between.plus(own))).shifted(self._log_time)
        rate = np.exp(log_rate.value.clip(max=_LARGEST_LOG_RATE)) * self._step
        each = np.column_stack([rate, log_rate.slope * (rate * (log_rate.value < _LARGEST_LOG_RATE))[:, None]])
        each = each.reshape(-1, self._count, each.shape[1])
        total = (each.cumsum(axis=1) - each / 2).reshape(len(rate), -1)
        return Dual(total[:, 0], total[:, 1:])

    def at_ages(self, on_grid: Dual) -> Floats:
        return on_grid.value[self._below] * (1 - self._beyond) + on_grid.value[self._below + 1] * self._beyond

    def term(self, on_grid: Dual, by_integral: Floats, family: Ints, n_families: int) -> Term:
        """The score, from the derivatives by the integral at each age."""
        weight = np.stack([by_integral * (1 - self._beyond), by_integral * self._beyond], axis=2)
        rows = np.stack([self._below, self._below + 1], axis=2)
        return Term(np.zeros(n_families), family.repeat(rows[0].size), rows.ravel(), weight.ravel(), on_grid.slope)


class _Results(NamedTuple):
    """The distinct series of results: how many from each examination on were positive, and how many negative."""

    found: Floats
    missed: Floats
    stratum: Ints
    kind: Ints  # each person's

    @classmethod
    def of(cls, made: Bools, positive: Bools, stratum: Ints) -> "_Results":
        first, kind = distinct_rows([stratum, *(1 * made + positive).T])
        found, missed = (
            np.pad(marked[first, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1))).astype(float)
            for marked in (positive, made & ~positive)
        )
        return cls(found, missed, stratum[first], kind)

    def by_gap(self, sensitivity: Floats) -> tuple[Floats, Floats]:
        """Their probability if the disease began just before each examination, or after all; and its derivative."""
        found, missed, hit = self.found, self.missed, sensitivity[self.stratum, None]
        chance = (found == found[:, :1]) * hit**found * (1 - hit) ** missed
        return chance[self.kind], (chance * (found / hit - missed / (1 - hit).clip(1e-12)))[self.kind]


def _already(log_ratio: Floats, size: Floats, is_well: Bools) -> tuple[Floats, Floats, Floats]:
    """Of those who have the disease at t, or who get symptoms then, the share who had it at each examination.

    It comes with its derivatives by the two arguments' logarithms: R, as (person, examination), and qG(t).
    """
    size, ratio = size.clip(1e-12)[:, None], np.exp(log_ratio)
    grown = np.expm1(size) * ratio
    of_cases, of_the_well = (grown + ratio) / (1 + grown), np.log1p(grown) / size
    for_the_well = of_the_well, grown / (1 + grown) / size, of_cases - of_the_well
    for_cases = of_cases, of_cases / (1 + grown), size * of_cases * (1 - of_cases)
    share, by_ratio, by_size = np.where(is_well[:, None], for_the_well, for_cases)
    return share, by_ratio, by_size


def screening_probability(
    families: Families, curves: OnsetCurves, screening: Callable[[Floats], Screening], min_age: float
) -> LogProbability:
    """Of the results before any symptoms, given the history of symptoms.

    For symptoms within an interval, they are taken to have begun in its middle.
    """
    assert families.examinations is not None
    seen, size = families.histories, families.n_families
    used = families.examinations.age <= np.where(seen.exact, np.nextafter(seen.left, 0), seen.left)[:, None]
    chosen = np.flatnonzero(used.any(axis=1) & ~seen.unaged)
    if not len(chosen):
        return lambda parameters: [_penalty(screening(parameters).log_queue, size)]
    people, made = families.take(chosen), used[chosen]
    assert people.examinations is not None
    end = np.where(people.histories.status == EARLIER, (people.histories.left + people.age) / 2, people.age)
    ages = np.column_stack([np.where(made, people.examinations.age, end[:, None]), end])
    arrivals, is_well = _Arrivals(curves, people.points, ages, min_age), ~people.affected
    first, kind = distinct_rows([end, people.stratum, people.prob[:, 0], *people.covariates.T])
    at_end = _hidden_disease(curves, people.points._replace(age=end).take(first), people.prob[first, 0])
    results = _Results.of(made, people.examinations.positive & made, people.stratum)
    weight = np.ones(len(people)) if families.own_weight is None else families.own_weight[chosen]

    def evaluate(parameters: Floats) -> list[Term]:
        (hit, log_queue), (log_share, hidden) = screening(parameters), at_end(parameters)
        on_grid, log_size = (
            arrivals.on_grid(parameters, log_queue),
            log_share.plus(_rows(log_queue, people.stratum[first])),
        )
        integral = arrivals.at_ages(on_grid)
        already, by_ratio, by_size = _already(
            integral[:, :-1] - integral[:, -1:], np.exp(log_size.value)[kind], is_well
        )
        now, (chance, by_hit) = np.where(is_well, np.exp(hidden.value)[kind], 1.0), results.by_gap(hit.value)
        gains = (now[:, None] * made) * -np.diff(chance, axis=1)
        total = ((gains * already).sum(axis=1) + chance[:, -1]).clip(1e-300)
        gains *= (weight / total)[:, None]
        by_integral = np.column_stack([gains * by_ratio, -(gains * by_ratio).sum(axis=1)])
        by_sensitivity = (made * already * -np.diff(by_hit, axis=1)).sum(axis=1) * now * weight / total
        value = np.bincount(people.family, weight * np.log(total), size).astype(float)
        return [
            Term(value, people.family, people.stratum, by_sensitivity, hit.slope),
            Term(np.zeros(size), people.family, kind, (gains * already).sum(axis=1) * is_well, hidden.slope),
            Term(np.zeros(size), people.family, kind, (gains * by_size).sum(axis=1), log_size.slope),
            arrivals.term(on_grid, by_integral, people.family, size),
            _penalty(log_queue, size),
        ]

    return evaluate


def _penalty(log_queue: Dual, n_families: int) -> Term:
    """Every family bears an equal part."""
    distance, each = (log_queue.value - USUAL_LOG_QUEUE) / _LOG_QUEUE_SPREAD, np.arange(n_families)
    value, slope = -(distance @ distance) / 2, -(distance / _LOG_QUEUE_SPREAD) @ log_queue.slope
    return Term(np.full(n_families, value), each, 0 * each, np.ones(n_families), slope[None]).times(1 / n_families)


def _hidden_disease(curves: OnsetCurves, points: Points, carrier: Floats) -> Callable[[Floats], tuple[Dual, Dual]]:
    """Gives log G; and the log chance of having the disease, for someone without symptoms who may be a carrier."""
    early, late = (curves.log_cumulative_hazard(stage, points) for stage in (ASYMPTOMATIC, SYMPTOMATIC))
    log_carrier, never = logs.safe_log(carrier), Dual(logs.safe_log(1 - carrier), np.zeros((1, 1)))

    def evaluate(parameters: Floats) -> tuple[Dual, Dual]:
        share = logs.log_between(symptoms := late(parameters), early(parameters))
        without = logs.log_sum([logs.log_survival(symptoms).shifted(log_carrier), never])
        return share, share.shifted(log_carrier).minus(without)

    return evaluate
