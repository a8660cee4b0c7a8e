"""Save and load studies and results."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import xarray as xr

from famrisk._errors import DataError
from famrisk.data import netcdf
from famrisk.data.sample import Sample
from famrisk.data.study import check_study
from famrisk.estimators.registry import MODELS, model_class
from famrisk.inference.estimates import Estimates
from famrisk.inference.resampling import Replicates
from famrisk.results.record import Record
from famrisk.results.results import Results


def save(study_or_results: xr.Dataset | Results, path: str | os.PathLike[str]) -> None:
    """Write a study or a fit as netCDF. An earlier file is replaced only once the new one is complete.

    A saved fit holds no ids but those its warnings name. It does hold each analysed person's age, status and
    genotype probabilities, from which it answers for any age. Treat it as you would the data.

    Examples
    --------
    >>> import tempfile, famrisk as fr
    >>> study = fr.read("examples/simulated_kin_cohort.csv")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fr.save(study, f"{folder}/study.nc")
    ...     fr.load(f"{folder}/study.nc").identical(study)
    True
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError("save takes the study or results first, then the path: famrisk.save(results, 'fit.nc').")
    file = Path(path).expanduser()
    if not isinstance(study_or_results, Results):
        netcdf.write(file, {"study": check_study(study_or_results)}, {"holds": "study"})
        return
    record, estimates = study_or_results._record, study_or_results._estimates
    # The table is for other programs; loading does not need it.
    groups = {"risk": study_or_results.to_xarray().drop_attrs()}
    for index, curves in enumerate(estimates.strata):
        groups[f"sample_{index}"] = curves.sample.to_dataset()
        groups[f"state_{index}"] = _as_dataset(curves.state())
    if estimates.replicates is not None:
        groups["replicates"] = _as_dataset(vars(estimates.replicates))
    netcdf.write(file, groups, {"holds": "results", "record": asdict(record)})


def load(path: str | os.PathLike[str]) -> Any:
    """Open a file that `save` wrote: a study as an ``xarray.Dataset``, a fit as `Results`. It runs no code."""
    file = Path(path).expanduser()
    groups, settings = netcdf.read(file)
    if settings["holds"] == "study":
        return check_study(groups["study"])
    record = Record(**settings["record"])
    if record.method not in MODELS:
        raise DataError(f"{file.name} holds a {record.method!r} fit, from a newer famrisk. Upgrade famrisk to open it.")
    restore = model_class(record.method)._curves
    strata = [
        restore(
            Sample.from_dataset(groups[f"sample_{index}"]),
            record.options,
            _as_arrays(groups[f"state_{index}"]),
        )
        for index in range(len(record.groups) or 1)
    ]
    replicates = Replicates(**_as_arrays(groups["replicates"])) if "replicates" in groups else None
    return Results(record, Estimates(strata, record.cov_type == "family", replicates))


def _as_dataset(arrays: Any) -> xr.Dataset:
    return xr.Dataset(
        {name: ([f"{name}_{axis}" for axis in range(array.ndim)], array) for name, array in arrays.items()}
    )


def _as_arrays(dataset: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.values for name, variable in dataset.data_vars.items()}
