"""Every model, by its name on the command line. It imports none of them, so listing them is instant."""

import inspect
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from famrisk._errors import DataError, check_choice
from famrisk._remedies import Remedy

if TYPE_CHECKING:
    from famrisk.estimators.model import Model


class Entry(NamedTuple):
    module: str
    class_name: str


MODELS = {
    "wls": Entry("famrisk.estimators.nonparametric.wls", "WLS"),
    "empava": Entry("famrisk.estimators.nonparametric.empava.model", "EMPAVA"),
    "sieve": Entry("famrisk.estimators.nonparametric.sieve.model", "Sieve"),
    "blre": Entry("famrisk.estimators.nonparametric.one_per_family.model", "BLRE"),
    "bqif": Entry("famrisk.estimators.nonparametric.one_per_family.model", "BQIF"),
    "cwls": Entry("famrisk.estimators.nonparametric.cwls", "CWLS"),
    "gee": Entry("famrisk.estimators.nonparametric.gee", "GEE"),
    "parametric": Entry("famrisk.estimators.likelihood.parametric", "Parametric"),
    "two-stage": Entry("famrisk.estimators.likelihood.two_stage", "TwoStage"),
    "pedigree": Entry("famrisk.estimators.likelihood.pedigree", "PedigreeLikelihood"),
    "npmle": Entry("famrisk.estimators.nonparametric.npmle.model", "NPMLE"),
    "binomial-mle": Entry("famrisk.estimators.nonparametric.binomial_mle", "BinomialMLE"),
}
# These are here to be compared against, and are no one's choice for an analysis.
COMPARATORS = ("npmle", "binomial-mle")


def model_class(method: str) -> "type[Model]":
    check_choice("The method", method, MODELS)
    return getattr(import_module(MODELS[method].module), MODELS[method].class_name)


def method_name(model: "type[Model]") -> str:
    """The name of the model, or of the registered model that it derives from."""
    names = {entry: name for name, entry in MODELS.items()}
    return next(names[entry] for base in model.__mro__ if (entry := Entry(base.__module__, base.__name__)) in names)


def arguments_of(method: str) -> set[str]:
    return set(inspect.signature(model_class(method)).parameters) - {"study"}


def use_method(method: str, **options: Any) -> Remedy:
    return Remedy(MODELS[method].class_name, method=method, **options)


def check_options(method: str, options: Mapping[str, Any]) -> None:
    known = arguments_of(method)
    for name in options.keys() - known:
        if takers := [other for other in MODELS if name in arguments_of(other)]:
            raise DataError(f"The method {method} has no option {name!r}. These have: {', '.join(takers)}.")
        check_choice(f"An option of the method {method}", name, sorted(known))
