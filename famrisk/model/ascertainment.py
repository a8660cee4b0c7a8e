"""The likelihood of onset ages for people who are independent given their genotype probabilities, in families that
had to meet a rule: equations 1, 3 and 4 of Jonker et al. (2020), for any number of cases."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from famrisk.inference.curves import Options
from famrisk.inference.likelihood import Likelihood, Part
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.families import Cohort
from famrisk.model.forms import Smooth
from famrisk.model.history_probability import EARLIER, Outcomes
from famrisk.model.penetrance import Onset, Scaling, make_onset
from famrisk.model.redrawing import redraw_onsets
from famrisk.numerics.arrays import Bools, Floats, distinct_rows
from famrisk.numerics.logs import Dual
from famrisk.numerics.poisson_binomial import log_tail


class _ChanceOfOnset:
    """The log chance that a person is affected by their examination, and before an age. Results are by ``kind``."""

    def __init__(self, onset: Onset, curves: Sequence[int | None], people: Cohort, before: Floats) -> None:
        self._shares = None
        if (exam_ages := people.extras.get("exam_ages")) is None:
            ages = np.minimum(people.last_age, before)
        else:
            exam_ages, counts = np.unique(exam_ages, return_counts=True)
            first, self.kind = distinct_rows([before, people.stratum, *people.covariates.T, *people.prob.T])
            people, self._shares = people.take(first.repeat(len(counts))), counts / counts.sum()
            ages = np.minimum(exam_ages, before[first, None]).ravel()
        status, points = np.full(len(people), EARLIER), people.points._replace(age=ages)
        self._outcomes = Outcomes(onset, curves, points, status, people.entry, people.prob)
        if self._shares is None:
            self.kind = self._outcomes.kind

    def __call__(self, parameters: Floats) -> Dual:
        chance = self._outcomes.mixed(parameters)
        if self._shares is None:
            return chance
        kind = self._outcomes.kind.reshape(-1, len(self._shares))
        largest = chance.value[kind].max(axis=1, keepdims=True)
        weight = np.exp(chance.value[kind] - largest) * self._shares
        mean = weight.sum(axis=1, keepdims=True)
        return Dual((largest + np.log(mean))[:, 0], np.einsum("ka,kap->kp", weight / mean, chance.slope[kind]))


class AscertainedOnsets(Likelihood):
    """Each genotype has a curve. The option ``absent`` is the share of unaffected relatives who did not take part."""

    @classmethod
    def make_onset(cls, cohort: Cohort, options: Options, labels: Sequence[str], scaling: Scaling) -> Onset:
        form = Smooth(DISTRIBUTIONS[options["dist"]], scaling.unit, options["min_age"])
        layout = {"proportional": options.get("proportional", False), "own_effects": cls.has_stages}
        return make_onset(labels, form, options["terms"], int(cohort.stratum.max()) + 1, scaling, **layout)

    @property
    def genotype_curves(self) -> list[int | None]:
        """For each genotype, the curve of its age at onset; None if it never falls ill."""
        return list(range(self.cohort.prob.shape[1]))

    def signature(self) -> tuple[Any, ...]:
        return *super().signature(), self.options["absent"], self.cohort.extras.get("exam_ages", np.zeros(0)).sum()

    @cached_property
    def _observed(self) -> Outcomes:
        cohort = self.cohort
        return Outcomes(self.onset, self.genotype_curves, cohort.points, cohort.status, cohort.entry, cohort.prob)

    @cached_property
    def _counting(self) -> Bools:
        return self.cohort.counts_until > 0

    @cached_property
    def _counted(self) -> _ChanceOfOnset:
        people = self.cohort.take(np.flatnonzero(self._counting))
        return _ChanceOfOnset(self.onset, self.genotype_curves, people, people.counts_until)

    @cached_property
    def _affected(self) -> _ChanceOfOnset:
        return _ChanceOfOnset(self.onset, self.genotype_curves, self.cohort, np.full(len(self.cohort), np.inf))

    @cached_property
    def _rules(self) -> tuple[Any, Any, Any]:
        """The families of those who count; where each family starts among them; and the cases that each needs."""
        cohort = self.cohort
        family = cohort.family[self._counting]
        return (
            family,
            np.searchsorted(family, np.arange(cohort.n_families + 1)),
            cohort.needed[cohort.family_start[:-1]],
        )

    def terms(self, parameters: Floats) -> list[Part]:
        return self.onset_terms(parameters)

    def onset_terms(self, parameters: Floats) -> list[Part]:
        cohort, observed, absent = self.cohort, self._observed, self.options["absent"]
        parts = [Part.summing(observed.mixed(parameters), observed.kind, cohort.family, cohort.n_families)]
        if absent:
            # Everyone here took part, which is certain only for the affected.
            affected, kind = self._affected(parameters), self._affected.kind
            share = absent * np.exp(affected.value)
            present = affected.through(np.log(1 - absent + share), share / (1 - absent + share))
            turnout = Part.summing(present, kind, cohort.family, cohort.n_families).negated()
            unaffected = np.bincount(cohort.family, ~cohort.affected)
            parts.append(turnout._replace(value=turnout.value + unaffected * np.log1p(-absent)))
        family, start, needed = self._rules
        if len(family):
            counted = self._counted(parameters)
            log_chance = counted.value[self._counted.kind]
            if absent:
                log_chance = log_chance - present.value[kind[self._counting]]
            selected, weight = log_tail(start, needed, log_chance)
            parts.append(Part(-selected, family, self._counted.kind, -weight, counted.slope))
            if absent:
                parts.append(Part(0 * selected, family, kind[self._counting], weight, present.slope))
        return parts

    def uncorrected(self) -> Self:
        """The likelihood of the same people, as if their families had met no rule."""
        cohort = self.cohort
        return self.with_cohort(replace(cohort, counts_until=np.zeros(len(cohort)), needed=0 * cohort.needed))

    def redrawn(self, parameters: Floats, rng: np.random.Generator) -> Self:
        return self.with_cohort(
            redraw_onsets(self.cohort, self.onset, self.genotype_curves, parameters, self.options, rng)
        )
