"""Run seeded replicates, in parallel if asked, and the family bootstrap on top of that."""

import secrets
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from famrisk._errors import DataError
from famrisk.inference.curves import Curves
from famrisk.numerics.arrays import Bools, Floats, Ints, thin

Outcome = TypeVar("Outcome")

DEFAULT_RESAMPLES = 500
_BATCHES_PER_JOB, _MOST_BATCHES = 10, 200
# Replicates are kept at every age in the data up to this many, so that a large fit stays small.
_KEPT_AGES = 2_000


def check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise DataError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def checked_seed(seed: int | None) -> int:
    """The seed given, or a new one."""
    seed = secrets.randbelow(2**31) if seed is None else seed
    check_count("seed", seed, 0)
    return int(seed)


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
    from joblib import Parallel, delayed, effective_n_jobs

    children = np.random.SeedSequence(seed).spawn(count)
    size = -(-count // min(_MOST_BATCHES, _BATCHES_PER_JOB * effective_n_jobs(n_jobs)))
    jobs = [delayed(_run_batch)(task, children[start : start + size]) for start in range(0, count, size)]
    # Workers get their own copy of the data: joblib's shared arrays are read-only, which numba compiles afresh.
    with _workers_ignore_interrupts():
        batches: Iterable[list[Outcome]] = Parallel(n_jobs=n_jobs, return_as="generator", max_nbytes=None)(jobs)
    if progress and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        batches = track(batches, label, total=len(jobs), console=Console(stderr=True), transient=True)
    return [outcome for batch in batches for outcome in batch]


@contextmanager
def _workers_ignore_interrupts() -> Iterator[None]:
    """Ctrl-C reaches every process. Workers started within this leave it to the parent, which then stops them."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _run_batch(
    task: Callable[[np.random.Generator], Outcome], seeds: Sequence[np.random.SeedSequence]
) -> list[Outcome]:
    with one_thread():
        return [task(np.random.default_rng(seed)) for seed in seeds]


def one_thread() -> Any:
    """Linear algebra rounds differently on several threads, and on small arrays they only get in each other's way."""
    return _thread_pools().limit(limits=1)


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (it loads a pool of its own)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@dataclass(frozen=True)
class Replicates:
    ages: Floats
    risk: Floats  # (replicate, curve of every stratum, age); NaN where a replicate has no estimate
    coefficients: Floats  # (replicate, coefficient of every stratum)

    def count_failed(self, series: Bools) -> int:
        """The replicates that have no estimate at all for one of these series."""
        return int(np.count_nonzero(np.isnan(self.risk[:, series, 0]).sum(axis=1)))

    def at(self, ages: Floats) -> tuple[Floats, Floats]:
        """The kept ages that stand for these, and the replicates there."""
        position = np.searchsorted(self.ages, ages, side="right") - 1
        return self.ages[position], self.risk[:, :, position]


def percentile(values: Floats, level: float) -> Floats:
    """Over the replicates that have a value. It is NumPy's median-unbiased ``nanquantile``, but quick."""
    ordered = np.sort(values, axis=0)
    last = np.maximum((~np.isnan(ordered)).sum(axis=0, keepdims=True) - 1, 0)
    rank = ((last + 4 / 3) * level - 2 / 3).clip(0, last)
    below, above = (np.take_along_axis(ordered, side(rank).astype(np.int64), axis=0) for side in (np.floor, np.ceil))
    return (below + (rank % 1) * (above - below))[0]


def deviations(values: Floats) -> Floats:
    """Replicates centred and scaled so that their cross-product is the covariance. NaN where most have no value."""
    usable = ~np.isnan(values)
    count = usable.sum(axis=0)
    centred = np.where(usable, values - np.nansum(values, axis=0) / np.maximum(count, 1), 0.0)
    return np.where(2 * count > len(values), centred / np.sqrt(np.maximum(count - 1, 1)), np.nan)


def bootstrap(
    strata: Sequence[Curves], units: Sequence[Ints], count: int, *, seed: int, n_jobs: int, progress: bool
) -> Replicates:
    """Redraw whole units with replacement. One draw serves all strata, since a family may span them."""
    observed = np.unique(np.concatenate([curves.sample.distinct_ages for curves in strata]))
    ages = np.union1d([0.0], thin(observed, _KEPT_AGES))
    task = partial(_resample, strata, *_numbered_by_content(strata, units), ages)
    outcomes = replicate(task, count, seed=seed, n_jobs=n_jobs, progress=progress, label="Bootstrap")
    return Replicates(ages, *map(np.array, zip(*outcomes, strict=True)))


def _numbered_by_content(strata: Sequence[Curves], units: Sequence[Ints]) -> tuple[list[Ints], int]:
    """Number the units by a hash of their people, so that a seed draws the same ones in any order of rows."""
    size = max(int(unit.max()) for unit in units) + 1
    content, present = np.zeros(size, dtype=np.uint64), np.zeros(size, dtype=bool)
    for index, (curves, unit) in enumerate(zip(strata, units, strict=True)):
        np.add.at(content, unit, curves.sample.fingerprints() * np.uint64(2 * index + 1))
        present[unit] = True
    order = np.flatnonzero(present)[np.argsort(content[present])]
    number = np.empty(size, dtype=np.int64)
    number[order] = np.arange(len(order))
    return [number[unit] for unit in units], len(order)


def _resample(
    strata: Sequence[Curves], units: Sequence[Ints], n_units: int, ages: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    drawn = np.bincount(rng.integers(n_units, size=n_units), minlength=n_units)
    risks, coefficients = [], []
    for curves, unit in zip(strata, units, strict=True):
        if (counts := drawn[unit]).any() and (refit := curves.reweighted(counts)).converged:
            risks.append(refit.within_follow_up(ages))
            coefficients.append(refit.coefficients)
        else:
            risks.append(np.full((len(curves.end), len(ages)), np.nan))
            coefficients.append(np.full(len(curves.coefficients), np.nan))
    return np.concatenate(risks), np.concatenate(coefficients)
