"""Every model, by its name on the command line."""

from collections.abc import Mapping
from typing import Any

from famrisk._messages import DataError, check_choice
from famrisk.estimators.likelihood.parametric import Parametric
from famrisk.estimators.likelihood.pedigree import PedigreeLikelihood
from famrisk.estimators.likelihood.two_stage import TwoStage
from famrisk.estimators.model import Model
from famrisk.estimators.nonparametric.binomial_mle import BinomialMLE
from famrisk.estimators.nonparametric.cwls import CWLS
from famrisk.estimators.nonparametric.empava.model import EMPAVA
from famrisk.estimators.nonparametric.gee import GEE
from famrisk.estimators.nonparametric.npmle import NPMLE
from famrisk.estimators.nonparametric.one_per_family.model import BLRE, BQIF
from famrisk.estimators.nonparametric.sieve.model import Sieve
from famrisk.estimators.nonparametric.turnbull.model import Turnbull
from famrisk.estimators.nonparametric.wls import WLS

# These are here to be compared against, and are no one's choice for an analysis.
COMPARATORS = NPMLE, BinomialMLE
MODELS: dict[str, type[Model]] = {
    model._method: model
    for model in (
        WLS,
        EMPAVA,
        Sieve,
        BLRE,
        BQIF,
        CWLS,
        GEE,
        Turnbull,
        Parametric,
        TwoStage,
        PedigreeLikelihood,
        *COMPARATORS,
    )
}


def model_class(method: str) -> Any:
    check_choice("The method", method, MODELS)
    return MODELS[method]


def check_options(method: str, options: Mapping[str, Any]) -> None:
    known = model_class(method)._arguments()
    for name in options.keys() - known:
        if takers := [other for other, model in MODELS.items() if name in model._arguments()]:
            raise DataError(f"The method {method} has no option {name!r}. These have: {', '.join(takers)}.")
        check_choice(f"An option of the method {method}", name, sorted(known))
