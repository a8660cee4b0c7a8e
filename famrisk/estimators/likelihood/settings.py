"""What the three likelihoods are all asked to assume. Each assembles its own `FamilyModel` from that."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from famrisk.inference.likelihood import Likelihood
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.families import Families
from famrisk.model.family_model import Outside
from famrisk.model.forms import Form, Smooth
from famrisk.model.penetrance import Penetrance, Scaling, make_penetrance
from famrisk.results.settings import Settings

BANDED = {"piecewise": "piecewise-constant hazards", "hazard-ratio": "hazard ratios over the population's incidence"}


@dataclass(frozen=True, kw_only=True)
class LikelihoodSettings(Settings, ABC):
    dist: str
    formula: str | None
    min_age: float
    bootstrap: str
    terms: list[str] = field(default_factory=list)  # the formula's, once it has met the study

    past_follow_up = "the fitted curve goes on"
    genetic_assumption: ClassVar[str] = "Genotype probabilities are right, and nobody's depends on their own disease."

    @abstractmethod
    def likelihood(self, families: Families, labels: Sequence[str], scaling: Scaling, outside: Outside) -> Likelihood:
        """``labels`` are the curves'."""

    def _penetrance(
        self, families: Families, labels: Sequence[str], scaling: Scaling, banded: Form | None = None, **layout: Any
    ) -> Penetrance:
        form = banded or Smooth(DISTRIBUTIONS[self.dist], scaling.unit, self.min_age)
        n_strata = int(families.stratum.max()) + 1
        return make_penetrance(labels, form, self.terms, n_strata, scaling, self.min_age, **layout)

    @property
    def likelihood_kind(self) -> Hashable:
        return None

    @property
    def forms(self) -> str:
        return BANDED.get(self.dist) or f"{DISTRIBUTIONS[self.dist].title} distributions"

    def _by_likelihood(self, is_posterior: bool) -> str:
        return f"as {self.forms}, {'from the posterior under' if is_posterior else 'by maximising'} the likelihood"

    def assumptions(self, limits_allow_for_likeness: bool) -> list[str]:
        more = ", though the limits allow for more" if limits_allow_for_likeness else ""
        return [
            self.genetic_assumption,
            f"The curves have the form chosen: {self.forms}.",
            "Families were chosen by the ascertainment rule stated under Methods, and by nothing else related to "
            "disease.",
            f"Relatives are alike only through their genotypes and covariates{more}.",
        ]
