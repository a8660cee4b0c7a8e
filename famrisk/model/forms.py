"""The forms that one onset curve can take, as functions of its own parameters: a baseline's, then the covariates'."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from famrisk.model.distributions import Distribution, WithDerivatives
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.numerics.logs import LOG_ZERO, Dual, capped_exp, safe_log

Evaluator = Callable[[Floats], Dual]


class Points(NamedTuple):
    """Where curves are evaluated."""

    age: Floats
    covariates: Floats  # (point, covariate)
    stratum: Ints
    sex: Ints  # the row of an incidence table

    def take(self, chosen: Ints | Bools | slice) -> "Points":
        return Points(self.age[chosen], self.covariates[chosen], self.stratum[chosen], self.sex[chosen])

    def repeated(self, count: int) -> "Points":
        return self.take(np.arange(len(self.age)).repeat(count))


class Form(ABC):
    """The two evaluators do, once, whatever does not depend on the parameters."""

    names: list[str]  # of the baseline's parameters, as reported
    bounds: Floats  # (baseline parameter, 2)
    level: Floats  # the direction among the baseline's parameters in which a covariate acts
    effect: str  # what the exponential of a covariate's coefficient is
    differs_by_sex = False  # through an incidence table

    @abstractmethod
    def log_cumulative_hazard(self, points: Points) -> Evaluator: ...

    @abstractmethod
    def log_density(self, points: Points) -> Evaluator: ...

    @abstractmethod
    def near(self, mean: float, variation: float) -> Floats:
        """A baseline with roughly this mean, in units of a typical age, and this coefficient of variation."""

    @abstractmethod
    def reported(self, baseline: Floats) -> Floats:
        """The baseline's parameters as users know them."""

    @abstractmethod
    def internal(self, reported: Floats) -> Floats: ...


@dataclass(frozen=True)
class Smooth(Form):
    """A distribution of the time since ``min_age``."""

    distribution: Distribution
    unit: float  # a typical such time
    min_age: float = 0.0

    def __post_init__(self) -> None:
        own = self.distribution
        self.__dict__.update(
            names=["log_shape", "log_scale"], bounds=np.array(own.bounds), level=np.array([1.0, 0]), effect=own.effect
        )

    def _evaluator(
        self, function: Callable[[Floats, Floats, float], WithDerivatives], points: Points, shift: float
    ) -> Evaluator:
        begun, covariates = points.age > self.min_age, points.covariates
        log_age = np.log(np.where(begun, points.age - self.min_age, self.unit) / self.unit)
        early = np.flatnonzero(~begun)

        def evaluate(own: Floats) -> Dual:
            level = own[0] + covariates @ own[2:] if len(own) > 2 else own[:1]
            value, by_level, by_form = function(log_age, level, own[1])
            slope = np.empty((len(value), len(own)))
            slope[:, 0], slope[:, 1], slope[:, 2:] = by_level, by_form, by_level[:, None] * covariates
            value = value + shift
            if len(early):
                value[early], slope[early] = LOG_ZERO, 0.0
            return Dual(value, slope)

        return evaluate

    def log_cumulative_hazard(self, points: Points) -> Evaluator:
        return self._evaluator(self.distribution.log_cumulative_hazard, points, 0.0)

    def log_density(self, points: Points) -> Evaluator:
        return self._evaluator(self.distribution.log_density, points, -np.log(self.unit))

    def quantile(self, own: Floats, covariates: Floats, risk: Floats) -> Floats:
        level = own[0] + covariates @ own[2:]
        return self.min_age + self.unit * self.distribution.quantile(risk.clip(1e-300, 1 - 1e-16), level, own[1])

    def near(self, mean: float, variation: float) -> Floats:
        return np.array(self.distribution.near(mean, variation))

    def reported(self, baseline: Floats) -> Floats:
        return np.add(self.distribution.log_shape_and_scale(*baseline), [0, np.log(self.unit)])

    def internal(self, reported: Floats) -> Floats:
        return np.array(self.distribution.level_and_form(reported[0], reported[1] - np.log(self.unit)))


@dataclass(frozen=True)
class Banded(Form):
    """Known rates, times a free ratio in each band of ages. With one constant rate, a piecewise-constant hazard.

    Bands and rates each hold from their edge up to the next; the last of each goes on for good.
    """

    band_edges: Floats
    rate_edges: Floats
    rates: Floats  # (sex, rate band)
    unit: float
    is_ratio: bool  # whether ratios to the known rates are reported, or the hazards themselves

    def __post_init__(self) -> None:
        kind, count = "log_ratio" if self.is_ratio else "log_hazard", len(self.band_edges)
        names = [f"{kind}_from_{edge:g}" for edge in self.band_edges] if count > 1 else [kind]
        self.__dict__.update(
            names=names,
            bounds=np.tile([-25.0, 25.0], (count, 1)),
            level=np.ones(count),
            effect="hazard ratio",
            differs_by_sex=len(self.rates) > 1,
        )

    @cached_property
    def _cumulative_rates(self) -> Floats:
        return np.pad(np.cumsum(self.rates[:, :-1] * np.diff(self.rate_edges), axis=1), ((0, 0), (1, 0)))

    def _exposure(self, age: Floats, sex: Ints) -> Floats:
        """The integral of the known rate up to each age, as (point, band)."""
        reached = np.minimum(np.append(self.band_edges, np.inf), age[:, None]).clip(self.rate_edges[0])
        row = sex[:, None], np.searchsorted(self.rate_edges, reached, side="right") - 1
        return np.diff(self._cumulative_rates[row] + self.rates[row] * (reached - self.rate_edges[row[1]]), axis=1)

    def log_cumulative_hazard(self, points: Points) -> Evaluator:
        exposure, count = self._exposure(points.age, points.sex), len(self.band_edges)

        def evaluate(own: Floats) -> Dual:
            parts = exposure * np.exp(own[:count])
            total = parts.sum(axis=1)
            shares = parts / np.where(total > 0, total, 1.0)[:, None]
            return Dual(safe_log(total) + points.covariates @ own[count:], np.hstack([shares, points.covariates]))

        return evaluate

    def log_density(self, points: Points) -> Evaluator:
        cumulative, count = self.log_cumulative_hazard(points), len(self.band_edges)
        band, rate_band = (np.searchsorted(e, points.age, side="right") - 1 for e in (self.band_edges, self.rate_edges))
        log_rate = safe_log(np.where(np.minimum(band, rate_band) < 0, 0.0, self.rates[points.sex, rate_band]))
        design = np.hstack([np.eye(count)[band], points.covariates])

        def evaluate(own: Floats) -> Dual:
            log_total = cumulative(own)
            total = capped_exp(log_total.value)
            return Dual(log_rate + design @ own - total, design - total[:, None] * log_total.slope)

        return evaluate

    def near(self, mean: float, variation: float) -> Floats:
        known = self._exposure(self.band_edges[:1] + self.unit, np.zeros(1, dtype=np.int64)).sum()
        return np.full(len(self.band_edges), -np.log(mean) / variation - np.log(max(known, 1e-3)) - 0.5)

    def reported(self, baseline: Floats) -> Floats:
        return baseline if self.is_ratio else baseline + np.log(self.rates[0, 0])

    def internal(self, reported: Floats) -> Floats:
        return reported if self.is_ratio else reported - np.log(self.rates[0, 0])
