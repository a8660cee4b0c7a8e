"""Save and load studies and results."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from famrisk._errors import DataError
from famrisk._files import replace_files
from famrisk._messages import messages_as_json, with_messages
from famrisk.estimators.likelihood.fitter import LikelihoodModel
from famrisk.estimators.registry import MODELS, model_class
from famrisk.inference.estimates import Estimates
from famrisk.inference.fitted import Fitted, Profile, Solution
from famrisk.inference.likelihood import Likelihood
from famrisk.inference.resampling import Replicates
from famrisk.model.families import Cohort
from famrisk.model.penetrance import Scaling
from famrisk.results.record import Record
from famrisk.results.results import Results
from famrisk.storage import netcdf
from famrisk.study.dataset import check_study, labelled
from famrisk.study.sample import Sample

FIT_FILE = "fit.nc"  # in an output folder
_SAMPLER = "sampler_"  # before the names of a posterior's groups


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
    if not file.resolve().parent.is_dir() or (file.exists() and not file.is_file()):
        raise DataError(f"Cannot save as {path}: give the name of a file, in a folder that exists.")
    if isinstance(study_or_results, Results):
        content = fit_as_bytes(study_or_results, study_or_results.to_xarray())
    else:
        content = netcdf.as_bytes({"study": check_study(study_or_results)}, {"holds": "study"})
    replace_files({file: content})


def fit_as_bytes(results: Results, risk: xr.Dataset) -> bytes:
    """The table of ``risk`` is for other programs; loading does not need it."""
    record, estimates = results._record, results._estimates
    groups = {"risk": risk.drop_attrs().assign_attrs(alpha=risk.attrs["alpha"])}
    groups |= _fitted_groups(estimates) if isinstance(estimates, Fitted) else _curves_groups(estimates)
    return netcdf.as_bytes(groups, {"holds": "results", "record": messages_as_json(vars(record))})


def _curves_groups(estimates: Estimates) -> dict[str, xr.Dataset]:
    groups = {}
    for index, curves in enumerate(estimates.strata):
        groups[f"sample_{index}"] = curves.sample.to_dataset()
        groups[f"state_{index}"] = _as_dataset(curves.state())
    if estimates.replicates is not None:
        groups["replicates"] = _as_dataset(vars(estimates.replicates))
    return groups


def _fitted_groups(fitted: Fitted) -> dict[str, xr.Dataset]:
    cohort, profile = fitted.likelihood.cohort, fitted.profile
    arrays = {
        "cohort": cohort.arrays(),
        "extras": cohort.extras,
        "scaling": fitted.likelihood.onset.scaling._asdict(),
        "solution": {name: value for name, value in vars(fitted.solution).items() if value is not None},
        "profile": {"covariates": profile.covariates, "sex": profile.sex},
    }
    posterior = {_SAMPLER + name: dataset for name, dataset in fitted.posterior.items()}
    return {name: _as_dataset(values) for name, values in arrays.items()} | {"columns": profile.columns} | posterior


def _restore_fitted(kind: type[Likelihood], record: Record, groups: dict[str, xr.Dataset]) -> Fitted:
    def values(group: str) -> dict[str, Any]:
        return {name: array if array.ndim else array.item() for name, array in _as_arrays(groups[group]).items()}

    cohort = Cohort(**values("cohort"), extras=values("extras"))
    onset = kind.make_onset(cohort, record.options, record.curves, Scaling(**values("scaling")))
    profile = Profile(**values("profile"), columns=groups["columns"])
    posterior = {name.removeprefix(_SAMPLER): group for name, group in groups.items() if name.startswith(_SAMPLER)}
    likelihood, clustered = kind(cohort, record.options, onset), record.cov_type != "independent"
    return Fitted(likelihood, Solution(**values("solution")), profile, clustered, record.source, posterior)


def load(path: str | os.PathLike[str]) -> Any:
    """Open a file that `save` wrote: a study as an ``xarray.Dataset``, a fit as `Results`. It runs no code.

    Given an output folder, it opens the fit there.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"load needs the path of a saved file or of an output folder, not {type(path).__name__}.")
    file = Path(path).expanduser()
    file = file / FIT_FILE if file.is_dir() else file
    groups, settings = netcdf.read(file)
    if settings["holds"] == "study":
        return check_study(groups["study"])
    record = Record(**with_messages(settings["record"]))
    if record.method not in MODELS:
        raise DataError(f"{file.name} holds a {record.method!r} fit, from a newer famrisk. Upgrade famrisk to open it.")
    model = model_class(record.method)
    if issubclass(model, LikelihoodModel):
        return Results(record, _restore_fitted(model._likelihood_class, record, groups))
    strata = [
        model._curves(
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
        {
            name: labelled(tuple(f"{name}_{axis}" for axis in range(np.ndim(array))), np.asarray(array))
            for name, array in arrays.items()
        }
    )


def _as_arrays(dataset: xr.Dataset) -> dict[str, Any]:
    return {str(name): variable.values for name, variable in dataset.data_vars.items()}
