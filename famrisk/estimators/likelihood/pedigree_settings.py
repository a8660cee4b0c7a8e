"""What `PedigreeLikelihood` is asked to assume, and the `FamilyModel` that follows from it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from famrisk._messages import DataError, Message, Remedy, check_choice, listing
from famrisk.estimators.likelihood.settings import BANDED, Extent, LikelihoodSettings
from famrisk.model.ascertainment import GivenEvidence
from famrisk.model.distributions import DISTRIBUTIONS
from famrisk.model.family_model import FamilyModel, Outside
from famrisk.model.forms import Banded, Form, Rates
from famrisk.model.inheritance import Mendelian
from famrisk.model.penetrance import Scaling
from famrisk.model.population import PopulationPenetrance
from famrisk.model.ratios import LogLinear, PiecewiseLinear
from famrisk.numerics.arrays import Floats
from famrisk.results.ages import checked_ages
from famrisk.results.text import joined
from famrisk.study.genetics import Genetics

GIVE_INCIDENCE = Message(" Give its table with ", Remedy(incidence="FILE"), ".")
RATIOS = ("hazard-ratio", "log-linear", "piecewise-linear")
# The quantiles of the ages at onset that serve where no bands are given.
_USUAL_BANDS = {
    "piecewise": (0.25, 0.5, 0.75),
    "hazard-ratio": (0.25, 0.5, 0.75),
    "piecewise-linear": (0.05, 0.5, 0.95),
}
_MOST_BANDS = 30
_OF_RATES = {"incidence_of": "noncarriers", "birth_cohort": None, "incidence_per": None, "incidence_site": None}


def checked_dist(dist: str | None, has_incidence: bool, has_bands: bool) -> str:
    dist = dist or ("hazard-ratio" if has_incidence else "piecewise" if has_bands else "weibull")
    check_choice("dist", dist, [*DISTRIBUTIONS, *BANDED])
    if dist in RATIOS and not has_incidence:
        raise DataError.saying("Hazard ratios are over a population's incidence.", GIVE_INCIDENCE)
    if has_bands and dist not in _USUAL_BANDS:
        raise DataError(
            f"bands is for dist='piecewise', 'hazard-ratio' or 'piecewise-linear', not {dist!r}. Leave one of them out."
        )
    return dist


def usual_bands(onsets: Floats, dist: str, min_age: float) -> list[float]:
    onsets = onsets[onsets > min_age]
    edges = np.quantile(onsets, _USUAL_BANDS[dist]) if dist in _USUAL_BANDS and len(onsets) else np.empty(0)
    rounded = np.unique([float(f"{edge:.2g}") for edge in edges])
    return rounded[(rounded > min_age) & (rounded < onsets.max(initial=0))].tolist()


def checked_bands(bands: Iterable[float], dist: str, min_age: float, oldest: float) -> list[float]:
    given = list(bands) if np.iterable(bands) and not isinstance(bands, str) else [bands]
    edges = np.unique(checked_ages(given)) if given else np.empty(0)
    edges = edges if dist == "piecewise-linear" else edges[edges != min_age]
    if len(edges) > _MOST_BANDS or (edges < min_age).any() or (edges >= oldest).any():
        raise DataError(
            f"bands must be up to {_MOST_BANDS} ages at which the hazard changes, between min_age and the oldest age, "
            f"not {listing(edges.tolist())}."
        )
    return edges.tolist()


@dataclass(frozen=True, kw_only=True)
class PedigreeSettings(LikelihoodSettings):
    allele_freq: float | dict[str, float]
    inheritance: str
    bands: list[float]
    incidence: bool
    incidence_by_sex: bool
    proportional: bool
    incidence_of: str = "noncarriers"
    birth_cohort: str | None = None
    incidence_per: float | None = None
    incidence_site: str | dict[str, str] | None = None
    de_novo: float = 0.0
    test_sensitivity: float = 1.0
    test_specificity: float = 1.0
    second_gene: str | None = None
    second_allele_freq: float | None = None
    both_genes: str = "first"
    reduce_bias_at: float | None = None

    def __post_init__(self) -> None:
        check_choice("incidence_of", self.incidence_of, ("noncarriers", "population"))
        if self.dist == "piecewise-linear" and len(self.bands) < 2:
            raise DataError.saying(
                "A piecewise-linear ratio needs at least two ages at which it is free, as with ",
                Remedy(bands=[30, 50, 70]),
                ".",
            )
        for name in () if self.incidence else self.as_options().keys() & _OF_RATES.keys():
            raise DataError.saying(f"{name} is about a population's incidence.", GIVE_INCIDENCE)

    def as_options(self) -> dict[str, Any]:
        """Without these at their defaults, so that a checkpoint from any release matches."""
        usual = _OF_RATES | Genetics.defaults() | {"reduce_bias_at": None}
        return {name: own for name, own in super().as_options().items() if usual.get(name, ...) != own}

    @property
    def genetics(self) -> Genetics:
        return Genetics(**{each.name: getattr(self, each.name) for each in fields(Genetics)})

    @property
    def genetic_assumption(self) -> str:
        return self.genetics.assumption()

    @property
    def has_known_curve(self) -> bool:
        return self.incidence

    def _ratios(self, rates: Rates, unit: float) -> Form:
        if self.dist == "log-linear":
            return LogLinear(rates, self.min_age, unit)
        if self.dist == "piecewise-linear":
            return PiecewiseLinear(rates, self.min_age, unit, np.array(self.bands))
        return Banded(np.append(self.min_age, self.bands), rates, unit, is_ratio=True)

    def _assembled(self, extent: Extent, labels: Sequence[str], scaling: Scaling, outside: Outside) -> FamilyModel:
        known = None
        if (rates := outside.rates) is not None:
            known = self._ratios(rates, scaling.unit)
        form = known if self.dist in RATIOS else None
        if self.dist == "piecewise":
            constant = Rates.of(np.array([self.min_age]), np.array([1 / scaling.unit]))
            form = Banded(np.append(self.min_age, self.bands), constant, scaling.unit, is_ratio=False)
        penetrance = self._penetrance(extent, labels, scaling, form, proportional=self.proportional, known_last=known)
        genetics = self.genetics
        if self.incidence_of == "population":
            shares = genetics.shares_at_birth
            shares = shares.repeat(2 // shares.shape[1], 1) if self.incidence_by_sex else shares.mean(1, keepdims=True)
            penetrance = PopulationPenetrance(
                **{each.name: getattr(penetrance, each.name) for each in fields(penetrance)},
                shares=shares,
                stratum_disease=extent.stratum_disease,
            )
        return FamilyModel(Mendelian(genetics), penetrance, GivenEvidence(), outside=outside)

    def how_estimated(self, is_posterior: bool) -> str:
        ages = joined([f"{age:g}" for age in self.bands] or [""])
        bands = f". The hazard{' ratio' * (self.dist in RATIOS)} was free to change at the ages {ages}" if ages else ""
        if self.reduce_bias_at is not None and not is_posterior:
            bands += (
                f". The estimates were corrected for the first-order bias of the risks by age {self.reduce_bias_at:g}"
            )
        return (
            f"{self._by_likelihood(is_posterior)} of whole pedigrees, summed over all members' genotypes, for "
            f"{'. '.join([self.genetics.describe_variant(), *self.genetics.details()])}{bands}"
        )
