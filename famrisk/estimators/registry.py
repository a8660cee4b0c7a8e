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
    "wls": Entry("famrisk.estimators.wls", "WLS"),
    "empava": Entry("famrisk.estimators.empava", "EMPAVA"),
    "sieve": Entry("famrisk.estimators.sieve", "Sieve"),
    "blre": Entry("famrisk.estimators.one_per_family", "BLRE"),
    "bqif": Entry("famrisk.estimators.one_per_family", "BQIF"),
    "cwls": Entry("famrisk.estimators.cwls", "CWLS"),
    "gee": Entry("famrisk.estimators.gee", "GEE"),
    "parametric": Entry("famrisk.estimators.parametric", "Parametric"),
    "two-stage": Entry("famrisk.estimators.two_stage", "TwoStage"),
    "pedigree": Entry("famrisk.estimators.pedigree", "PedigreeLikelihood"),
    "npmle": Entry("famrisk.estimators.npmle", "NPMLE"),
    "binomial-mle": Entry("famrisk.estimators.binomial_mle", "BinomialMLE"),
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
