"""`FamilyModel`: how a family's genotypes and disease arise, and how it came to be studied."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from famrisk.genetics.peeling import peel
from famrisk.model.ascertainment import Ascertainment, GivenEvidence
from famrisk.model.background import FRAILTY, POLYGENIC, Background
from famrisk.model.conditional import ConditionalCurves
from famrisk.model.families import Families
from famrisk.model.forms import Rates
from famrisk.model.frailty import DrawnFrailties, FrailtyGrid, averaged_over_frailty
from famrisk.model.inheritance import Evidence, Hidden, Inheritance, Mendelian
from famrisk.model.penetrance import OnsetCurves, Penetrance
from famrisk.model.redrawing import redraw_given, redraw_onsets
from famrisk.model.terms import LogProbability, divided, multiplied, weighted
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.genetics import Genetics

if TYPE_CHECKING:
    from famrisk.model.polygenic import Polygenic

# Makes a log-probability for some value of the frailty, from the curves and the inheritance that then hold.
_Conditional = Callable[[Families, OnsetCurves, Inheritance], LogProbability]
_MOST_WAYS, _PLACES = 5_000, 16  # of holding the loop breakers; of a polygene
_Parts = tuple[OnsetCurves, Inheritance]


class Outside(NamedTuple):
    """What a model is given besides the study and its settings."""

    exam_ages: Floats | None = None
    incidence_edges: Floats | None = None
    incidence_rates: Floats | None = None  # (sex, band), or (disease, cohort, sex, band)
    birth_years: Floats | None = None  # of the cohorts

    @property
    def rates(self) -> Rates | None:
        if self.incidence_edges is None or self.incidence_rates is None:
            return None
        return Rates.of(self.incidence_edges, self.incidence_rates)


@dataclass(frozen=True)
class FamilyModel:
    """It holds no people, so with parameters it applies to any families."""

    inheritance: Inheritance
    penetrance: Penetrance
    ascertainment: Ascertainment
    background: Background = field(default_factory=Background)  # set by `under`
    outside: Outside = field(default_factory=Outside)  # kept so that a saved fit can assemble it again

    def under(self, background: Background) -> "FamilyModel":
        """The same model with another background, and with room among the parameters for that one's variances."""
        penetrance = replace(self.penetrance, variances=background.parameters)
        return replace(self, background=background, penetrance=penetrance)

    def without_deaths(self) -> "FamilyModel":
        """With the same parameters, for histories that say nothing of a competing death."""
        return replace(self, penetrance=replace(self.penetrance, death_curves=()))

    def log_likelihood(self, families: Families) -> LogProbability:
        """The probability of all that is known of a family, over that of what it was chosen for.

        Each of the two is averaged over the background by itself.
        """
        return self._given(self._all_seen, self._chosen, families)

    def onset_likelihood(self, families: Families) -> LogProbability:
        """The same for tests and onsets alone."""
        return self._given(self._onsets, self._chosen, families)

    def examination_likelihood(self, families: Families) -> LogProbability:
        """Of all else that was seen, given the tests and onsets."""
        if not self.background:
            return weighted(self.penetrance.examinations(families, self.penetrance), families.family_weight)
        return self._given(self._all_seen, self._onsets, families)

    def _given(self, seen: _Conditional, given: _Conditional, families: Families) -> LogProbability:
        parts = self._given_frailty  # the same for both, which may then share their work
        top, bottom = (self._averaged(own, families, parts) for own in (seen, given))
        return weighted(divided(top, bottom), families.family_weight)

    def _onsets(self, families: Families, curves: OnsetCurves, inheritance: Inheritance) -> LogProbability:
        return inheritance.log_probability(families, curves, Evidence(families.histories))

    def _all_seen(self, families: Families, curves: OnsetCurves, inheritance: Inheritance) -> LogProbability:
        return multiplied(self._onsets(families, curves, inheritance), self.penetrance.examinations(families, curves))

    def _chosen(self, families: Families, curves: OnsetCurves, inheritance: Inheritance) -> LogProbability:
        return self.ascertainment.log_probability(families, curves, inheritance)

    @property
    def _with_polygene(self) -> "Polygenic":
        from famrisk.model.polygenic import Polygenic  # it loads numba

        return Polygenic(self.inheritance)

    @property
    def _given_frailty(self) -> _Parts:
        curves = ConditionalCurves(self.penetrance, self.background) if self.background else self.penetrance
        return curves, self._with_polygene if POLYGENIC in self.background.sds else self.inheritance

    def _at_frailty(self, conditional: _Conditional, families: Families, parts: _Parts) -> LogProbability:
        curves, inheritance = parts
        return multiplied(conditional(families, curves, inheritance), inheritance.cancelling(families, curves))

    def _averaged(self, conditional: _Conditional, families: Families, parts: _Parts) -> LogProbability:
        if FRAILTY not in self.background.sds:
            return conditional(families, *parts)
        return averaged_over_frailty(self._at_frailty(conditional, families, parts), self.background, families)

    def _frailties(self, given: _Conditional, families: Families, parameters: Floats) -> tuple[Floats, Floats]:
        """What the frailty may add to the log hazard; and each family's chances of that, as (value, family)."""
        grid = FrailtyGrid.of(self.background, parameters, families)
        conditional = self._at_frailty(given, families, self._given_frailty)
        return grid.shift, grid.chances(conditional, parameters, families.n_families)

    def genotype_probs(self, families: Families, parameters: Floats) -> Floats:
        """Each person's, given all of the family's tests and onsets, as (person, genotype)."""
        curves, inheritance = self._given_frailty
        if FRAILTY not in self.background.sds:
            return inheritance.genotype_probs(families, curves, parameters)
        shifts, chances = self._frailties(self._onsets, families, parameters)
        each = (inheritance.genotype_probs(families, curves, np.append(parameters, shift)) for shift in shifts)
        return np.sum(
            [prob * own[families.family_of_everyone, None] for prob, own in zip(each, chances, strict=True)], 0
        )

    def hidden(self, families: Families, parameters: Floats) -> Hidden:
        """Everyone's state and background at once. ``families`` must have all of the pedigrees, in their order."""
        assert isinstance(self.inheritance, Mendelian)
        curves = self._given_frailty[0]
        inheritance = self._with_polygene if POLYGENIC in self.background.sds else self.inheritance
        given_frailty = inheritance.hidden(families, curves)
        if FRAILTY not in self.background.sds:
            return given_frailty(parameters)
        grid = FrailtyGrid.of(self.background, parameters, families)
        each = [given_frailty(np.append(parameters, shift)) for shift in grid.shift]
        loglik, chances = grid.posterior(np.array([own.loglik for own in each]))
        shares = zip(each, chances[:, families.linked.family, None, None], strict=True)
        prob = np.concatenate([own.prob * share for own, share in shares], axis=2)
        return Hidden(prob, np.add.outer(grid.shift, each[0].shifts).ravel(), loglik)

    @property
    def genetics(self) -> Genetics:
        """Of a model of pedigrees."""
        assert isinstance(self.inheritance, Mendelian)
        return self.inheritance.genetics

    def _drawn(
        self, families: Families, evidence: Evidence, parameters: Floats, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """The states of everyone in the pedigrees, and what their background adds to the log hazard."""
        curves = ConditionalCurves(self.penetrance, Background({POLYGENIC: 0.0, **self.background.sds}))
        draw = self._with_polygene.drawing(families, curves, evidence)
        if FRAILTY not in self.background.sds:
            return draw(parameters, rng)
        values, chances = self._frailties(
            lambda own, curves, rule: rule.log_probability(own, curves, evidence), families, parameters
        )
        frailty = values[_drawn_rows(chances, rng)][families.family_of_everyone]
        states, shifts = np.empty(len(frailty), dtype=np.int64), frailty.copy()
        for value in np.unique(frailty):
            state, polygene = draw(np.append(parameters, value), rng)
            who = frailty == value
            states[who], shifts[who] = state[who], value + polygene[who]
        return states, shifts

    def simulate_tests(self, families: Families, parameters: Floats, rng: np.random.Generator) -> Bools:
        """Whether each member of the pedigrees has a positive test, drawn anew unless it is taken as given.

        All histories are held as they were, since who gets tested may depend on them.
        """
        pedigrees = families.linked
        states, _ = self._drawn(families, Evidence(families.histories, pedigrees.test_given), parameters, rng)
        return self.genetics.tested_anew(pedigrees.typed, states, ~pedigrees.test_given, rng).is_positive

    def can_simulate(self, families: Families) -> bool:
        """A pedigree with many loops has too many ways in which its loop breakers can be held."""
        if (pedigrees := families.pedigrees) is None:
            return True
        width = self.genetics.n_states * (_PLACES if POLYGENIC in self.background.sds else 1)
        return bool(width ** float(pedigrees.trees(pedigrees.family >= 0).n_breakers.max()) <= _MOST_WAYS)

    def _simulated_pedigrees(self, families: Families, parameters: Floats, rng: np.random.Generator) -> Families:
        pedigrees, genetics = families.linked, self.genetics
        states, shifts = self._drawn(families, GivenEvidence.evidence(families), parameters, rng)
        genotypes = np.broadcast_to(genetics.genotypes_of(pedigrees.typed), (len(states), genetics.n_states))
        hidden = genotypes[np.arange(len(states)), states][families.position], shifts[families.position]
        redrawn = redraw_given(
            families, self.penetrance, parameters, self.background.variance(parameters), *hidden, rng
        )
        typed = genetics.tested_anew(pedigrees.typed, states, ~pedigrees.test_given, rng)
        prob = peel(
            pedigrees.plan(genetics.n_states), genetics.transmission, genetics.log_tests(typed), genetics.kinds(typed)
        )[1]
        prob = genetics.by_genotype(prob, typed)[families.position]
        return replace(redrawn, prob=prob, pedigrees=replace(pedigrees, allowed=typed.allowed, second=typed.second))

    def simulate(self, families: Families, parameters: Floats, rng: np.random.Generator) -> Families:
        """The same people with new histories that meet each family's rule; in pedigrees, with new test results too."""
        if families.pedigrees is not None:
            return self._simulated_pedigrees(families, parameters, rng)
        frailties = DrawnFrailties(np.zeros(len(families)), self.background.variance(parameters))
        if self.background:
            shifts, chances = self._frailties(self._chosen, families, parameters)
            frailties = frailties._replace(shift=shifts[_drawn_rows(chances, rng)][families.family])
        redrawn = redraw_onsets(families, self.penetrance, parameters, frailties, self.ascertainment.absent, rng)
        return self.penetrance.examined_anew(families, redrawn, parameters, frailties.own_risks, rng)


def _drawn_rows(chances: Floats, rng: np.random.Generator) -> Ints:
    """One for each column."""
    return (rng.random(chances.shape[1]) > chances.cumsum(axis=0)[:-1]).sum(axis=0)
