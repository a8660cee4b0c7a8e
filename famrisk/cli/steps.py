"""From a file and an `Analysis` to a study and a model."""

import inspect
from pathlib import Path
from typing import Any

import xarray as xr

from famrisk._errors import DataError, check_choice
from famrisk.cli.analysis import Analysis
from famrisk.cli.console import say
from famrisk.data.ascertainment import with_ascertainment
from famrisk.data.genotype_probs import with_genotype_probs
from famrisk.data.reading import read
from famrisk.data.study import describe_reading
from famrisk.estimators.choice import choose_method, why_pedigree
from famrisk.estimators.model import Model
from famrisk.estimators.registry import MODELS, model_class


def arguments_of(method: str) -> set[str]:
    return set(inspect.signature(model_class(method)).parameters) - {"study"}


def check_options(method: str, options: dict[str, Any]) -> None:
    known = arguments_of(method)
    for name in options.keys() - known:
        if takers := [other for other in MODELS if name in arguments_of(other)]:
            raise DataError(f"--method {method} has no option {name!r}. These have: {', '.join(takers)}.")
        check_choice(f"An option of --method {method}", name, sorted(known))


def read_study(file: Path, analysis: Analysis) -> xr.Dataset:
    """With its ascertainment, but not yet its genotype probabilities."""
    if analysis.genetics and "allele_freq" not in analysis.genetics:
        flag = next(iter(analysis.genetics)).replace("_", "-")
        raise DataError(f"--{flag} needs --allele-freq, the variant's frequency.")
    study = read(file, **analysis.reading)
    say("\n".join(describe_reading(study)))
    return with_ascertainment(study, **analysis.ascertainment) if analysis.ascertainment else study


def with_probabilities(study: xr.Dataset, analysis: Analysis) -> xr.Dataset:
    return with_genotype_probs(study, **analysis.genetics) if analysis.genetics else study


def make_model(study: xr.Dataset, analysis: Analysis) -> tuple[Model, str]:
    """The model, and why it is of that method."""
    method, why, options = analysis.method, "as asked", analysis.model
    if method is None and (reason := why_pedigree(study, options)):
        method, why = "pedigree", reason
    if method == "pedigree":
        if "allele_freq" not in options | analysis.genetics:
            raise DataError("The pedigree likelihood needs --allele-freq, the variant's frequency in the population.")
        options = options | analysis.genetics
    else:
        study = with_probabilities(study, analysis)
    if method is None:
        method, why = choose_method(study, options, bool(analysis.with_posterior))
    check_options(method, options)
    return model_class(method)(study, **options), why
