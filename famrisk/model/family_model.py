"""`FamilyModel`: how a family's genotypes and disease arise, and how it came to be studied."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from famrisk.model.ascertainment import Ascertainment
from famrisk.model.background import Background, NoBackground
from famrisk.model.families import Families
from famrisk.model.inheritance import Evidence, Inheritance
from famrisk.model.penetrance import Penetrance
from famrisk.model.redrawing import redraw_onsets
from famrisk.model.terms import LogProbability
from famrisk.numerics.arrays import Floats


class Outside(NamedTuple):
    """What a model is given besides the study and its settings."""

    exam_ages: Floats | None = None
    incidence_edges: Floats | None = None
    incidence_rates: Floats | None = None  # (sex, band)


@dataclass(frozen=True)
class FamilyModel:
    """It holds no people, so with parameters it applies to any families."""

    inheritance: Inheritance
    penetrance: Penetrance
    ascertainment: Ascertainment
    background: Background = field(default_factory=NoBackground)
    outside: Outside = field(default_factory=Outside)  # kept so that a saved fit can assemble it again

    def log_likelihood(self, families: Families) -> LogProbability:
        """The probability of all that is known of a family, over that of what it was chosen for."""
        onsets, examinations = self.onset_likelihood(families), self.penetrance.examinations(families)
        return lambda parameters: onsets(parameters) + examinations(parameters)

    def onset_likelihood(self, families: Families) -> LogProbability:
        """The same for tests and onsets alone. The numerator and the denominator are each averaged apart."""
        inheritance, evidence = self.inheritance, Evidence(families.histories)
        seen = self.background.averaged(
            lambda own: inheritance.log_probability(families, own, evidence), self.penetrance
        )
        chosen = self.background.averaged(
            lambda own: self.ascertainment.log_probability(families, own, inheritance), self.penetrance
        )
        return lambda parameters: seen(parameters) + [term.negated() for term in chosen(parameters)]

    def genotype_probs(self, families: Families, parameters: Floats) -> Floats:
        """Each person's, given all of the family's tests and onsets, as (person, genotype)."""
        return self.inheritance.genotype_probs(families, self.penetrance, parameters)

    def simulate(self, families: Families, parameters: Floats, rng: np.random.Generator) -> Families:
        """The same people with new histories that meet each family's rule. Their genotypes must be independent."""
        if families.pedigrees is not None:
            raise TypeError("Histories can be simulated only for people whose genotypes are independent.")
        redrawn = redraw_onsets(families, self.penetrance, parameters, self.ascertainment.absent, rng)
        return self.penetrance.examined_anew(families, redrawn, parameters, rng)
