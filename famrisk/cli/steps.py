"""From a file and an `Analysis` to a study and a model."""

from pathlib import Path

import xarray as xr

from famrisk._errors import DataError
from famrisk._messages import Message, joined
from famrisk._remedies import Remedy
from famrisk.cli.console import say
from famrisk.estimators.model import Model
from famrisk.estimators.registry import check_options, model_class
from famrisk.io.reading import read
from famrisk.model.criteria import with_ascertainment
from famrisk.study.dataset import describe_reading
from famrisk.study.genotype_probs import with_genotype_probs
from famrisk.workflow.analysis import Analysis
from famrisk.workflow.choice import choose_method, why_pedigree

_FREQUENCY = Message(Remedy(allele_freq=...), ", the variant's frequency in the population.")


def read_study(file: Path, analysis: Analysis) -> xr.Dataset:
    """With its ascertainment, but not yet its genotype probabilities."""
    if analysis.genetics and "allele_freq" not in analysis.genetics:
        given = Remedy(**{next(iter(analysis.genetics)): ...})
        raise DataError(Message(given, " needs ", _FREQUENCY))
    study = read(file, **analysis.reading)
    say(joined("\n", describe_reading(study)))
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
            raise DataError(Message("The pedigree likelihood needs ", _FREQUENCY))
        options = options | analysis.genetics
    else:
        study = with_probabilities(study, analysis)
    if method is None:
        method, why = choose_method(study, options, bool(analysis.with_posterior))
    check_options(method, options)
    return model_class(method)(study, **options), why
