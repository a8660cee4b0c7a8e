"""The joint likelihood of each family's tests and onsets, over that of what the family was chosen for."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from famrisk.genetics.peeling import peel
from famrisk.genetics.plan import Plan, make_plan
from famrisk.inference.curves import Options
from famrisk.inference.likelihood import Likelihood, Part
from famrisk.model.criteria import RULES
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.families import Cohort
from famrisk.model.forms import Banded, Form, Smooth
from famrisk.model.history_probability import EARLIER, FREE, Outcomes
from famrisk.model.penetrance import Onset, Scaling, make_onset
from famrisk.numerics.arrays import Bools, Floats, Ints


class Pedigrees(NamedTuple):
    """Everyone in the study, by position, whether or not their disease is used. A cohort holds it in ``extras``."""

    father: Ints
    mother: Ints
    family: Ints
    same_as: Ints  # each person's first identical twin, or themselves
    allowed: Bools  # (person, copies): what their test allows
    proband: Bools
    rule: Ints  # their family's, as a position in RULES
    genotype_of: Ints  # the curve for each number of copies


class _Evidence(NamedTuple):
    """Something known of the families: the outcomes of the cohort, and tests as (person, copies)."""

    outcomes: Outcomes
    log_tests: Floats


class WholePedigrees(Likelihood):
    @classmethod
    def make_onset(cls, cohort: Cohort, options: Options, labels: Sequence[str], scaling: Scaling) -> Onset:
        first, dist, unit = np.array([options["min_age"]]), options["dist"], scaling.unit
        bands, known = np.append(first, options["bands"]), None
        form: Form = Banded(bands, first, np.array([[1 / unit]]), unit, is_ratio=False)
        if options["incidence"]:
            table = cohort.extras["incidence_edges"], cohort.extras["incidence_rates"]
            known = Banded(bands, *table, unit, is_ratio=True)
            form = known if dist == "hazard-ratio" else form
        form = Smooth(DISTRIBUTIONS[dist], unit, options["min_age"]) if dist in DISTRIBUTIONS else form
        layout = {"proportional": options["proportional"], "known_last": known}
        return make_onset(labels, form, options["terms"], int(cohort.stratum.max()) + 1, scaling, **layout)

    @cached_property
    def pedigrees(self) -> Pedigrees:
        return Pedigrees(*(self.cohort.extras[name] for name in Pedigrees._fields))

    def signature(self) -> tuple[Any, ...]:
        rules = np.bincount(self.pedigrees.rule, minlength=len(RULES)).tolist()
        return *super().signature(), self.options["allele_freq"], *rules

    def under(self, *rules: str) -> Bools:
        """Who, of everyone, is in a family with one of these rules."""
        return np.isin(self.pedigrees.rule, [RULES.index(rule) for rule in rules])

    @cached_property
    def informative(self) -> Bools:
        return ~(self.pedigrees.proband & self.under("proband", "retrospective"))[self.cohort.position]

    @cached_property
    def _plan(self) -> Plan:
        links = self.pedigrees
        return make_plan(links.father, links.mother, links.family, int(links.family.max()) + 1, links.same_as)

    @cached_property
    def _families(self) -> Ints:
        """The plan's family for each of the cohort's."""
        return self.pedigrees.family[self.cohort.position[self.cohort.family_start[:-1]]]

    def _evidence(self, age: Floats, status: Ints, tested: Bools) -> _Evidence:
        cohort, curves = self.cohort, range(len(self.onset.curves))
        outcomes = Outcomes(self.onset, curves, cohort.points._replace(age=age), status, cohort.entry)
        return _Evidence(outcomes, np.where(self.pedigrees.allowed | ~tested[:, None], 0.0, -np.inf))

    @cached_property
    def everything(self) -> _Evidence:
        return self._evidence(self.cohort.age, self.cohort.status, np.ones(len(self.pedigrees.family), dtype=bool))

    @cached_property
    def given(self) -> _Evidence:
        """What is conditioned on: each rule's part of the data, and that everyone was free of disease at entry."""
        cohort, proband = self.cohort, self.pedigrees.proband
        whole = (self.under("retrospective") | (self.under("proband") & proband))[cohort.position]
        by_then = cohort.counts_until > 0
        age = np.where(
            whole, cohort.age, np.where(by_then, np.fmin(cohort.last_age, cohort.counts_until), cohort.entry)
        )
        status = np.where(whole, cohort.status, np.where(by_then, EARLIER, FREE))
        return self._evidence(age, status, proband & ~self.under("none"))

    @cached_property
    def _is_conditional(self) -> bool:
        return bool(self.cohort.entry.any() or not self.under("none").all())

    def peeled(self, evidence: _Evidence, parameters: Floats) -> tuple[list[Part], Floats]:
        """Its log-probability, and everyone's probabilities given it, as (person, genotype).

        The score of a sum over genotypes is the mean, over their posterior, of the score with genotypes known.
        """
        cohort, kind, genotype_of = self.cohort, evidence.outcomes.kind, self.pedigrees.genotype_of
        terms, weight = evidence.outcomes.by_curve(parameters), evidence.log_tests.copy()
        weight[cohort.position] += np.column_stack([terms[genotype].value for genotype in genotype_of])[kind]
        loglik, copies = peel(self._plan, self.options["allele_freq"], weight)
        prob = copies @ np.eye(len(terms))[genotype_of]
        values = [loglik[self._families], *np.zeros((len(terms) - 1, cohort.n_families))]
        shares = zip(values, prob[cohort.position].T, terms, strict=True)
        return [Part(value, cohort.family, kind, share, term.slope) for value, share, term in shares], prob

    def terms(self, parameters: Floats) -> list[Part]:
        parts = self.peeled(self.everything, parameters)[0]
        if self._is_conditional:
            parts += [part.negated() for part in self.peeled(self.given, parameters)[0]]
        return parts
