"""The probability of what is known of a pedigree, summed over everyone's genotype and polygene."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from famrisk.genetics.polygenes import Grid, Weights, peel_with_polygene
from famrisk.model.background import LEAST_VARIANCE, POLYGENIC
from famrisk.model.conditional import ConditionalCurves
from famrisk.model.families import Families
from famrisk.model.forms import Points
from famrisk.model.history_probability import by_age_known, by_status, death_probability, kinds_of
from famrisk.model.inheritance import Evidence, Inheritance, Mendelian
from famrisk.model.penetrance import OnsetCurves
from famrisk.model.terms import LogProbability, Term, by_family
from famrisk.numerics import logs
from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.logs import Dual
from famrisk.study.histories import Histories

# A larger SD needs a finer grid. Between these two variances the grids' results are blended, to keep them smooth.
_COARSE, _FINE = Grid.of(16, 0.63), Grid.of(32, 0.33)
_BLEND_FROM, _BLEND_TO = 2.9, 3.4


@dataclass(frozen=True)
class Polygenic:
    """A major gene, and a polygene that passes on apart from it."""

    major: Inheritance

    @property
    def signature(self) -> Hashable:
        return self.major.signature

    def cancelling(self, families: Families, penetrance: OnsetCurves) -> LogProbability:
        return self.major.cancelling(families, penetrance)

    def log_probability(self, families: Families, penetrance: OnsetCurves, evidence: Evidence) -> LogProbability:
        peeling, each = _Peeling(self.major, families, penetrance, evidence), np.arange(families.n_families)

        def evaluate(parameters: Floats) -> list[Term]:
            variance = peeling.variance(parameters)
            if not 0 < (way := (variance - _BLEND_FROM) / (_BLEND_TO - _BLEND_FROM)) < 1:
                return peeling.peeled(parameters, _FINE if way > 0 else _COARSE)[0]
            coarse, fine = (peeling.peeled(parameters, grid)[0] for grid in (_COARSE, _FINE))
            share, by_variance = way**2 * (3 - 2 * way), 6 * way * (1 - way) / (_BLEND_TO - _BLEND_FROM)
            gain = (by_family(fine) - by_family(coarse)) * by_variance
            blending = Term(np.zeros(len(each)), each, 0 * each, gain, peeling.direction)
            return [*(term.times(1 - share) for term in coarse), *(term.times(share) for term in fine), blending]

        return evaluate

    def genotype_probs(self, families: Families, penetrance: OnsetCurves, parameters: Floats) -> Floats:
        peeling = _Peeling(self.major, families, penetrance, Evidence(families.histories), everyone=True)
        return peeling.peeled(parameters, _FINE)[1].sum(axis=2).T[np.argsort(peeling.trees.person)]


class _Median(NamedTuple):
    """Three logarithms for a polygene of 0. Each history's probability at any other follows from them."""

    survived: Dual  # the cumulative hazard while they were known to be well
    hazard: Dual  # at an exact onset
    within: Dual  # the cumulative hazard over the ages in which an inexact onset lies


class _Curve:
    """One curve, for kinds of people who are sorted by status."""

    def __init__(self, curves: ConditionalCurves, curve: int, points: Points, histories: Histories) -> None:
        _, self.exact, self.inexact = by_status(histories)
        at_end = points._replace(age=histories.right)
        self._survived = curves.log_cumulative_hazard(curve, points._replace(age=histories.left))
        self._hazard = curves.log_hazard(curve, at_end.take(self.exact))
        self._by_end = curves.log_cumulative_hazard(curve, at_end.take(self.inexact))

    def at_median(self, parameters: Floats) -> _Median:
        survived = self._survived(parameters)
        within = before = Dual(survived.value[self.inexact], survived.slope[self.inexact])
        if len(before.value):
            within = logs.log_difference(self._by_end(parameters), before)
        return _Median(survived, self._hazard(parameters), within)

    def log_probability(self, median: _Median, shifts: Floats) -> Floats:
        """As (shift, kind)."""
        found = np.multiply.outer(-np.exp(shifts), logs.capped_exp(median.survived.value))
        found[:, self.exact] += np.add.outer(shifts, median.hazard.value)
        found[:, self.inexact] += logs.log_risk_of(np.add.outer(shifts, median.within.value))
        return found


class _Unaged:
    """One curve, for kinds of people whose history is averaged over their possible ages."""

    def __init__(self, curves: ConditionalCurves, curve: int, points: Points, histories: Histories) -> None:
        each, self._count = histories.at_each_possible_age()
        points, self._ill = points.repeated(self._count), each.affected
        self._survived = curves.log_cumulative_hazard(curve, points._replace(age=each.left))
        self._by_end = curves.log_cumulative_hazard(curve, points._replace(age=each.age).take(self._ill))

    def at_shifts(self, parameters: Floats, shifts: Floats) -> Dual:
        """The log-probabilities, with the kinds running fastest. The last slope is by the shift."""
        survived, by_end = (
            Dual(value, np.column_stack([slope, np.ones(len(value))]))
            for value, slope in (self._survived(parameters), self._by_end(parameters))
        )
        within, found = logs.log_difference(by_end, Dual(survived.value[self._ill], survived.slope[self._ill])), []
        for shift in shifts:
            own, onset = logs.log_survival(survived.shifted(shift)), logs.log_risk(within.shifted(shift))
            own.value[self._ill] += onset.value
            own.slope[self._ill] += onset.slope
            found.append(logs.log_mean(own, self._count))
        return logs.joined(found)


class _Peeling:
    """People of whom nothing is known take no part, unless they link others or ``everyone`` is asked for."""

    def __init__(
        self, major: Inheritance, families: Families, curves: OnsetCurves, evidence: Evidence, everyone: bool = False
    ) -> None:
        pedigrees, histories = families.pedigrees, evidence.histories
        assert pedigrees is not None and isinstance(major, Mendelian) and isinstance(curves, ConditionalCurves)
        self._major, self._curves, self._n_families = major, curves, families.n_families
        self._analysed = pedigrees.family[families.position[families.family_start[:-1]]]
        allowed = pedigrees.allowed | ~np.asarray(evidence.tests)[..., None]
        wanted, known = ~allowed.all(axis=1) | everyone, np.flatnonzero(histories.age > 0)
        wanted[families.position[known]] = True
        self.trees = pedigrees.trees(wanted)
        self._log_tests = np.where(allowed[self.trees.person].T, 0.0, -np.inf)
        self._pedigree = pedigrees.family[self.trees.person]

        first, kind = kinds_of(families.points.take(known), histories[known])
        points, histories = families.points.take(known[first]), histories[known[first]]
        (aged, unaged), every = by_age_known(histories), range(len(curves.curves))
        self._each = [_Curve(curves, curve, points.take(aged), histories[aged]) for curve in every]
        self._n_aged, self._unaged, self._deaths = aged.stop, [], []
        if histories.unaged.any():
            self._unaged = [_Unaged(curves, curve, points.take(unaged), histories[unaged]) for curve in every]
        if curves.deaths is not None:
            self._deaths = [death_probability(curves, curve, points, histories) for curve in every]
        # The last row is for those with no history. Any family will do for them, since they add nothing to a score.
        row, family = np.full(len(wanted), len(first)), np.zeros(len(wanted), dtype=np.int64)
        row[families.position[known]], family[families.position[known]] = kind, families.family[known]
        self._row, self._family, self._n_kinds = row[self.trees.person], family[self.trees.person], len(first)

    def variance(self, parameters: Floats) -> float:
        variances = self._curves.background.variances(parameters[: self._curves.average.size])
        return max(variances[POLYGENIC], LEAST_VARIANCE)

    @cached_property
    def direction(self) -> Floats:
        """The variance's slope, as one row."""
        size = self._curves.average.size
        return np.pad(self._curves.background.direction(size, POLYGENIC), (0, self._curves.size - size))[None]

    def peeled(self, parameters: Floats, grid: Grid) -> tuple[list[Term], Floats]:
        """The terms, and the probabilities of the trees' people, as (curve, person, place)."""
        sd, curve_of_state = np.sqrt(self.variance(parameters)), self._major.genotype_of_state
        medians = [each.at_median(parameters) for each in self._each]
        unaged = [each.at_shifts(parameters, sd * grid.values) for each in self._unaged]
        deaths = [each(parameters) for each in self._deaths]
        by_place = np.ones((len(medians), self._n_kinds + 1, len(grid.values)))
        log_scale = np.zeros(by_place.shape[:2])
        for curve, (each, median) in enumerate(zip(self._each, medians, strict=True)):
            found = each.log_probability(median, sd * grid.values)
            if unaged:
                found = np.hstack([found, unaged[curve].value.reshape(len(found), -1)])
            if deaths:
                found += deaths[curve].value
            log_scale[curve, :-1] = found.max(axis=0)
            found -= log_scale[curve, :-1]
            by_place[curve, :-1] = np.exp(found, out=found).T
        by_state = self._log_tests + log_scale[curve_of_state].take(self._row, axis=1)
        top = by_state.max(axis=0)
        weights = Weights(np.exp(by_state - top).T.copy(), by_place, curve_of_state, self._row)
        loglik, prob = peel_with_polygene(self.trees, self._major.transmission, grid, weights)
        loglik = np.maximum(loglik + np.bincount(self._pedigree, top, len(loglik)), logs.LOG_ZERO)

        terms, by_sd = [], np.zeros(len(self._row))
        for median, own in zip(medians, prob, strict=True):
            terms += self._scores(median, own, grid.values, sd, by_sd)
        terms += [self._unaged_scores(*own, grid.values, by_sd) for own in zip(unaged, prob, strict=False)]
        for death, own in zip(deaths, prob, strict=False):
            people, family, kind = self._groups[0]
            terms.append(Term(np.zeros(self._n_families), family, kind, own[people].sum(axis=1), death.slope))
        return [
            Term(loglik[self._analysed], self._family, 0 * self._row, by_sd / (2 * sd), self.direction),
            *terms,
        ], prob

    @cached_property
    def _groups(self) -> list[tuple[Ints, Ints, Ints]]:
        """For each part of a `_Median`, its people with their families and kinds."""
        spans = slice(0, self._n_aged), self._each[0].exact, self._each[0].inexact
        people = [np.flatnonzero((self._row >= span.start) & (self._row < span.stop)) for span in spans]
        return [(own, self._family[own], self._row[own] - span.start) for own, span in zip(people, spans, strict=True)]

    def _unaged_scores(self, found: Dual, prob: Floats, values: Floats, by_sd: Floats) -> Term:
        """As `_scores`. Each person enters once for each place."""
        people = np.flatnonzero((self._row >= self._n_aged) & (self._row < self._n_kinds))
        row = np.add.outer(self._row[people] - self._n_aged, np.arange(len(values)) * (self._n_kinds - self._n_aged))
        by_sd[people] += (prob[people] * found.slope[row, -1]) @ values
        family = self._family[people].repeat(len(values))
        return Term(np.zeros(self._n_families), family, row.ravel(), prob[people].ravel(), found.slope[:, :-1])

    def _scores(self, median: _Median, prob: Floats, values: Floats, sd: float, by_sd: Floats) -> list[Term]:
        """The mean over the posterior of the score with all known. That by the SD is added to ``by_sd``."""
        (well, _, kind), (exact, _, _), (inexact, _, inexact_kind) = self._groups
        powers, factor = np.array([np.ones(len(values)), values]), np.exp(sd * values)
        gained = np.add.outer(median.within.value, sd * values)
        by_gain = np.exp(gained.clip(max=50) - logs.capped_exp(gained) - logs.log_risk_of(gained))
        means = [
            (powers * factor @ prob.T).take(well, axis=1) * -logs.capped_exp(median.survived.value)[kind],
            powers @ prob[exact].T,
            powers @ (prob[inexact] * by_gain[inexact_kind]).T,
        ]
        terms = []
        for (people, family, kind), (weight, by_value), part in zip(self._groups, means, median, strict=True):
            if len(people):
                by_sd[people] += by_value
                terms.append(Term(np.zeros(self._n_families), family, kind, weight, part.slope))
        return terms
