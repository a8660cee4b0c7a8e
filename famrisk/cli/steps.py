"""From a file and an `Analysis` to a study."""

from pathlib import Path

import xarray as xr

from famrisk._messages import DataError, Remedy, joined
from famrisk.cli.console import say
from famrisk.io.reading import read
from famrisk.study.criteria import with_ascertainment
from famrisk.study.dataset import describe_reading
from famrisk.workflow.analysis import Analysis
from famrisk.workflow.choice import FREQUENCY


def read_study(file: Path, analysis: Analysis) -> xr.Dataset:
    """With its ascertainment, but not yet its genotype probabilities."""
    if analysis.genetics and "allele_freq" not in analysis.genetics:
        given = Remedy(**{next(iter(analysis.genetics)): ...})
        raise DataError.saying(given, " needs ", FREQUENCY)
    study = read(file, **analysis.reading)
    say(joined("\n", describe_reading(study)))
    return with_ascertainment(study, **analysis.ascertainment) if analysis.ascertainment else study
