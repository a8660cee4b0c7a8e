"""Run seeded replicates, in parallel if asked, and the family bootstrap on top of that."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import TypeVar

import numpy as np

from famrisk._errors import DataError
from famrisk.inference.curves import Curves
from famrisk.numerics.arrays import Bools, Floats, Ints, thin

Outcome = TypeVar("Outcome")

_BATCHES = 50
# Replicates are kept at every age in the data up to this many, so that a large fit stays small.
_KEPT_AGES = 2_000


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def check_jobs(n_jobs: object) -> None:
    if not isinstance(n_jobs, Integral) or int(n_jobs) == 0:
        raise DataError(f"n_jobs must be a number of processes, or -1 for one on each core, not {n_jobs!r}.")


def replicate(
    task: Callable[[np.random.Generator], Outcome],
    count: int,
    *,
    seed: int,
    n_jobs: int = 1,
    progress: bool = False,
    label: str = "Resampling",
) -> list[Outcome]:
    """Each replicate draws from its own child of the seed, so the numbers do not depend on ``n_jobs``."""
    from joblib import Parallel, delayed

    children = np.random.SeedSequence(seed).spawn(count)
    size = -(-count // _BATCHES)
    jobs = [delayed(_run_batch)(task, children[start : start + size]) for start in range(0, count, size)]
    batches: Iterable[list[Outcome]] = Parallel(n_jobs=n_jobs, return_as="generator")(jobs)
    if progress and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        batches = track(batches, label, total=len(jobs), console=Console(stderr=True), transient=True)
    return [outcome for batch in batches for outcome in batch]


def _run_batch(
    task: Callable[[np.random.Generator], Outcome], seeds: Sequence[np.random.SeedSequence]
) -> list[Outcome]:
    return [task(np.random.default_rng(seed)) for seed in seeds]


@dataclass(frozen=True)
class Replicates:
    ages: Floats
    risk: Floats  # (replicate, curve of every stratum, age); NaN where a replicate has no estimate

    def count_failed(self, series: Bools) -> int:
        """The replicates that have no estimate at all for one of these series."""
        return int(np.count_nonzero(np.isnan(self.risk[:, series, 0]).sum(axis=1)))

    def deviations(self, ages: Floats) -> Floats:
        """Centred and scaled so that their cross-product is the covariance. NaN where most have no estimate."""
        risk = self.risk[:, :, np.searchsorted(self.ages, ages, side="right") - 1]
        usable = ~np.isnan(risk)
        count = usable.sum(axis=0)
        centred = np.where(usable, risk - np.nansum(risk, axis=0) / np.maximum(count, 1), 0.0)
        return np.where(2 * count > len(risk), centred / np.sqrt(np.maximum(count - 1, 1)), np.nan)


def bootstrap(
    strata: Sequence[Curves], units: Sequence[Ints], count: int, *, seed: int, n_jobs: int, progress: bool
) -> Replicates:
    """Redraw whole units with replacement. One draw serves all strata, since a family may span them."""
    observed = np.unique(np.concatenate([curves.sample.distinct_ages for curves in strata]))
    ages = np.union1d([0.0], thin(observed, _KEPT_AGES))
    present = np.unique(np.concatenate(units))
    task = partial(_resample, strata, [np.searchsorted(present, unit) for unit in units], len(present), ages)
    risk = replicate(task, count, seed=seed, n_jobs=n_jobs, progress=progress, label="Bootstrap")
    return Replicates(ages, np.array(risk))


def _resample(
    strata: Sequence[Curves], units: Sequence[Ints], n_units: int, ages: Floats, rng: np.random.Generator
) -> Floats:
    drawn = np.bincount(rng.integers(n_units, size=n_units), minlength=n_units)
    risk = np.full((len(strata), len(strata[0].end), len(ages)), np.nan)
    for index, (curves, unit) in enumerate(zip(strata, units, strict=True)):
        if (counts := drawn[unit]).any() and (refit := curves.reweighted(counts)).converged:
            risk[index] = refit.within_follow_up(ages)
    return risk.reshape(-1, len(ages))
