"""Two-parameter distributions of the age at onset. To add one, subclass `Distribution` and list it below.

Each is written in two unconstrained numbers: a ``level``, to which covariates add, and a ``form``, which they leave
alone. Ages are in units of a typical age of the study, so both stay near 0. Results are the value and its
derivatives in those two.
"""

from abc import ABC, abstractmethod

import numpy as np
from scipy.special import digamma, gammaincinv, gammaln

from famrisk.numerics import incomplete_gamma
from famrisk.numerics.arrays import Floats
from famrisk.numerics.logs import capped_exp

WithDerivatives = tuple[Floats, Floats, Floats]


class Distribution(ABC):
    title: str
    effect: str  # what the exponential of a covariate's coefficient is
    # For the level and the form. A fit that reaches one is taken to be on its way to infinity.
    bounds: tuple[tuple[float, float], tuple[float, float]]

    @abstractmethod
    def log_cumulative_hazard(self, log_age: Floats, level: Floats, form: float) -> WithDerivatives: ...

    @abstractmethod
    def log_density(self, log_age: Floats, level: Floats, form: float) -> WithDerivatives: ...

    @abstractmethod
    def quantile(self, risk: Floats, level: Floats, form: float) -> Floats: ...

    @abstractmethod
    def log_shape_and_scale(self, level: float, form: float) -> tuple[float, float]: ...

    @abstractmethod
    def level_and_form(self, log_shape: float, log_scale: float) -> tuple[float, float]: ...

    @abstractmethod
    def near(self, mean: float, variation: float) -> tuple[float, float]:
        """A level and form with roughly this mean and coefficient of variation, to start a search from."""


class Weibull(Distribution):
    """The level is the log cumulative hazard at age 1, so hazards are proportional. The form is the log shape."""

    title, effect, bounds = "Weibull", "hazard ratio", ((-150.0, 150.0), (-4.0, 5.5))

    def log_cumulative_hazard(self, log_age: Floats, level: Floats, form: float) -> WithDerivatives:
        growth = np.exp(form) * log_age
        return level + growth, np.ones_like(growth), growth

    def log_density(self, log_age: Floats, level: Floats, form: float) -> WithDerivatives:
        growth = np.exp(form) * log_age
        cumulative = capped_exp(level + growth)
        return form + level + growth - log_age - cumulative, 1 - cumulative, 1 + growth * (1 - cumulative)

    def quantile(self, risk: Floats, level: Floats, form: float) -> Floats:
        return np.exp((np.log(-np.log1p(-risk)) - level) / np.exp(form))

    def log_shape_and_scale(self, level: float, form: float) -> tuple[float, float]:
        return form, -level / np.exp(form)

    def level_and_form(self, log_shape: float, log_scale: float) -> tuple[float, float]:
        return -log_scale * np.exp(log_shape), log_shape

    def near(self, mean: float, variation: float) -> tuple[float, float]:
        shape = 1.15 / variation
        return -shape * (np.log(mean) - gammaln(1 + 1 / shape)), np.log(shape)


class Gamma(Distribution):
    """The level is the log mean and the form the log scale, as in appendix 2 of Jonker et al. (2020)."""

    title, effect, bounds = "gamma", "ratio of mean ages at onset", ((-8.0, 16.0), (-9.0, 14.0))

    @staticmethod
    def _shape(level: Floats, form: float) -> Floats:
        return np.exp((level - form).clip(-25, 14))

    def log_cumulative_hazard(self, log_age: Floats, level: Floats, form: float) -> WithDerivatives:
        value, by_shape, by_age = incomplete_gamma.log_cumulative_hazard(self._shape(level, form), log_age - form)
        return value, by_shape, -by_shape - by_age

    def log_density(self, log_age: Floats, level: Floats, form: float) -> WithDerivatives:
        shape, log_x = self._shape(level, form), log_age - form
        x, by_shape = capped_exp(log_x), shape * (log_x - digamma(shape))
        return shape * log_x - x - gammaln(shape) - log_age, by_shape, x - shape - by_shape

    def quantile(self, risk: Floats, level: Floats, form: float) -> Floats:
        return gammaincinv(self._shape(level, form), risk) * np.exp(form)

    def log_shape_and_scale(self, level: float, form: float) -> tuple[float, float]:
        return level - form, form

    def level_and_form(self, log_shape: float, log_scale: float) -> tuple[float, float]:
        return log_shape + log_scale, log_scale

    def near(self, mean: float, variation: float) -> tuple[float, float]:
        return np.log(mean), np.log(mean * variation**2)


DISTRIBUTIONS: dict[str, Distribution] = {"weibull": Weibull(), "gamma": Gamma()}
