"""The papers' simulation tables, run again, beside their own figures."""

import warnings
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtrit

from famrisk._messages import FamriskWarning, check_choice, warn
from famrisk.inference import running
from famrisk.inference.checkpoints import Checkpoint, Folder
from famrisk.numerics.arrays import Floats
from famrisk.simulate.experiments import Experiment, experiment

KEYS = ["table", "setting", "estimator", "quantity", "statistic"]
_QUICK_STUDIES, _RESAMPLES, _MOST_ERRORS = 20, 200, 3.0
_ESTIMATE, _TRUTH, _SE, _COVERED = range(4)


def _mean(values: Any) -> Any:
    return np.nanmean(values, axis=-1)


def _variance(runs: Floats) -> Floats:
    return np.nanvar(runs[_ESTIMATE], axis=-1, ddof=1)


# Functions of (estimate / truth / se / covered, ..., study).
_STATISTICS: dict[str, Callable[[Floats], Floats]] = {
    "mean": lambda runs: _mean(runs[_ESTIMATE]),
    "bias": lambda runs: _mean(runs[_ESTIMATE] - runs[_TRUTH]),
    "relative bias": lambda runs: _mean(runs[_ESTIMATE] / runs[_TRUTH]) - 1,
    "sd": lambda runs: np.sqrt(_variance(runs)),
    "se": lambda runs: _mean(runs[_SE]),
    "mse": lambda runs: _mean((runs[_ESTIMATE] - runs[_TRUTH]) ** 2),
    "coverage": lambda runs: _mean(runs[_COVERED]),
    **{
        f"rejects at {level:g}": partial(lambda level, runs: _mean(runs[_ESTIMATE] <= level), level)
        for level in (0.01, 0.05, 0.1, 0.2)
    },
}


def published() -> pd.DataFrame:
    """The papers' figures. ``rounding`` is half a unit in the last digit printed."""
    with files("famrisk.simulate").joinpath("published.csv").open() as stream:
        table = pd.read_csv(stream, comment="#", dtype=str)
    digits = table["paper"].str.partition(".")[2].str.len()
    return table.assign(paper=table["paper"].astype(float), rounding=0.5 * 10.0**-digits)


def _one_study(own: Experiment, cells: list[tuple[str, str]], rng: np.random.Generator) -> Floats:
    with warnings.catch_warnings(action="ignore", category=FamriskWarning):
        measured = own.measure(own.design, own.design.study(rng), rng)
        found = {(name, quantity): values for name, quantity, values in measured}
    return np.array([found.get(cell, [np.nan] * 4) for cell in cells], dtype=float)


def _compared(row: Any, runs: dict[tuple[str, str], Floats], paper_studies: int) -> tuple[float, float, bool]:
    """Our figure, the simulation error of its difference from the paper's, and whether that difference is real."""

    def statistic(chosen: Any) -> Floats:
        own = runs[row.estimator, row.quantity][:, chosen]
        if row.statistic == "variance ratio":
            return _variance(own) / _variance(runs["Sieve", row.quantity][:, chosen])
        return _STATISTICS[row.statistic](own)

    count = next(iter(runs.values())).shape[1]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        ours = float(statistic(np.arange(count)))
        variance = np.nanvar(statistic(np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))))
    if row.statistic == "coverage" or row.statistic.startswith("rejects"):
        # Resampling shows no error in a share that happens to be 0 or 1.
        pooled = (ours * count + row.paper * paper_studies + 1) / (count + paper_studies + 2)
        variance = pooled * (1 - pooled) / count
    if row.statistic == "sd":
        # Nor would it show enough in a few studies that happen to lie close together.
        variance = max(variance, row.paper**2 / (2 * (count - 1)))
    error = float(np.sqrt(variance * (1 + count / paper_studies) + row.rounding**2 / 3))
    return ours, error, not abs(ours - row.paper) <= stdtrit(count - 1, ndtr(_MOST_ERRORS)) * error


def replicate(
    tables: str | Iterable[str] | None = None,
    *,
    quick: bool = False,
    studies: int | None = None,
    seed: int = 1,
    n_jobs: int = 1,
    progress: bool = True,
    checkpoint: Folder | None = None,
) -> pd.DataFrame:
    """Run the papers' simulations again. Each row has one figure: the ``paper``'s, ``ours``, the simulation ``error``
    of their difference, and whether it ``differs`` by over three such errors (Student's equivalent, with few studies).

    Parameters
    ----------
    tables
        Some of ``ma-wang-1``, ``ma-wang-2``, ``ma-wang-3``, ``wang-1``, ``wang-2``, ``xu-1``, ``xu-2`` and
        ``jonker-2``. By default all, which takes about 35 minutes on one core.
    quick, studies
        Simulate 20 studies of each setting, or this many, instead of 300 to 1,000.
    seed, n_jobs, progress, checkpoint
        As for a model's ``fit``.
    """
    figures = published().assign(ours=np.nan, error=np.nan, differs=False)
    names = list(figures["table"].unique())
    wanted = names if tables is None else [tables] if isinstance(tables, str) else list(tables)
    for name in wanted or [None]:
        check_choice("The table", name, names)
    if quick and studies is not None:
        warn(f"Asking for a quick run has no effect, since the number of studies is given ({studies}).")
    studies = _QUICK_STUDIES if quick and studies is None else studies
    if studies is not None:
        running.check_count("studies", studies, 5)
    running.check_count("seed", seed, 0)
    running.check_jobs(n_jobs)
    kept = Checkpoint.at(checkpoint, {"run": "replicate", "studies": studies, "seed": int(seed)})

    for (paper, setting), rows in figures.groupby([figures["table"].str.rpartition("-")[0], "setting"], sort=False):
        if (asked := rows[rows["table"].isin(wanted)]).empty:
            continue
        own, label = experiment(paper, setting), f"{paper}: {setting}"
        cells = list(dict.fromkeys(zip(rows["estimator"], rows["quantity"], strict=True)))
        how: dict[str, Any] = {"n_jobs": n_jobs, "progress": progress, "label": label, "checkpoint": kept}
        task, own_seed = partial(_one_study, own, cells), [seed, zlib.crc32(label.encode())]
        outcomes = np.array(running.replicate(task, studies or own.studies, seed=own_seed, **how))
        runs = dict(zip(cells, outcomes.transpose(1, 2, 0), strict=True))
        figures.loc[asked.index, ["ours", "error", "differs"]] = [
            _compared(row, runs, own.paper_studies) for row in asked.itertuples()
        ]
    columns = [*KEYS, "paper", "ours", "error", "differs"]
    return figures.loc[figures["table"].isin(wanted), columns].reset_index(drop=True)
