"""The family bootstrap of nonparametric curves, and what any replicates give."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from famrisk.inference.curves import Curves
from famrisk.inference.running import replicate
from famrisk.numerics.arrays import Bools, Floats, Ints, thin

DEFAULT_RESAMPLES = 500
# Replicates are kept at every age in the data up to this many, so that a large fit stays small.
_KEPT_AGES = 2_000


@dataclass(frozen=True)
class Replicates:
    ages: Floats
    risk: Floats  # (replicate, curve of every stratum, age); NaN where a replicate has no estimate
    coefficients: Floats  # (replicate, coefficient of every stratum)
    crude: Floats | None = None  # like `risk`, where death competes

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


def bootstrap(strata: Sequence[Curves], units: Sequence[Ints], count: int, **running: Any) -> Replicates:
    """Redraw whole units with replacement. One draw serves all strata, since a family may span them."""
    observed = np.unique(np.concatenate([curves.sample.distinct_ages for curves in strata]))
    ages = np.union1d([0.0], thin(observed, _KEPT_AGES))
    task = partial(_resample, strata, *numbered_by_content(strata, units), ages)
    outcomes = np.array(replicate(task, count, label="Bootstrap", **running))
    n_series, n_kinds = sum(len(curves.end) for curves in strata), _n_kinds(strata)
    risk, coefficients = np.hsplit(outcomes, [len(ages) * n_series * n_kinds])
    net, *crude = (own.copy() for own in risk.reshape(count, n_kinds, n_series, len(ages)).swapaxes(0, 1))
    return Replicates(ages, net, coefficients.copy(), *crude)


def _n_kinds(strata: Sequence[Curves]) -> int:
    """Net risks, and with deaths crude ones too."""
    return 1 + (strata[0].sample.died is not None)


def numbered_by_content(strata: Sequence[Curves], units: Sequence[Ints]) -> tuple[list[Ints], int]:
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
) -> Floats:
    """The risks and then the coefficients, in one row."""
    drawn = np.bincount(rng.integers(n_units, size=n_units), minlength=n_units)
    risks, coefficients = np.full((_n_kinds(strata), len(strata), len(strata[0].end), len(ages)), np.nan), []
    for index, (curves, unit) in enumerate(zip(strata, units, strict=True)):
        if (counts := drawn[unit]).any() and (refit := curves.reweighted(counts)).converged:
            risks[0, index] = refit.within_follow_up(ages)
            if len(risks) > 1:
                risks[1, index] = refit.as_crude().within_follow_up(ages)
            coefficients.append(refit.coefficients)
        else:
            coefficients.append(np.full(len(curves.coefficients), np.nan))
    return np.concatenate([risks.ravel(), *coefficients])
