"""The ages at which results are reported."""

from collections.abc import Iterable

import numpy as np

from famrisk._messages import DataError
from famrisk.inference.estimates import Estimates
from famrisk.numerics.arrays import Floats, thin

Ages = float | Iterable[float]

_MOST_ROUND_AGES, _MOST_ONSET_AGES = 10, 100
_EARLIEST_RISK = 0.02  # as a share of the highest
_FEWEST_AT_RISK = 5


def checked_ages(ages: Ages) -> Floats:
    try:
        values = np.array(list(ages) if np.iterable(ages) and not isinstance(ages, str) else [ages], dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or len(values) == 0 or not (np.isfinite(values) & (values >= 0)).all():
        raise DataError(f"Ages must be one or more numbers from 0 up, such as [50, 60, 70], not {ages!r}.")
    return values


def one_age(age: float) -> float:
    if len(ages := checked_ages(age)) > 1:
        raise DataError(f"Give one age to start from, not {age!r}. until may be a list.")
    return float(ages[0])


def onset_ages(estimates: Estimates) -> Floats:
    ages = np.unique(np.concatenate([curves.sample.age[curves.sample.onset] for curves in estimates.strata]))
    ages = ages[ages <= estimates.end.max()]
    return thin(ages, _MOST_ONSET_AGES) if len(ages) else np.zeros(1)


def round_ages(estimates: Estimates) -> Floats:
    """Up to ten round ages, from where risk begins to where a curve ends or few people remain."""
    oldest = max(curves.sample.age.max() for curves in estimates.strata)
    last = float(estimates.end[np.isfinite(estimates.end)].min(initial=oldest))
    if last == 0:
        return np.zeros(1)
    scanned = np.linspace(0, last, 51)
    highest = np.nan_to_num(estimates.reported(scanned)).max(axis=0)
    first = float(scanned[max(int(np.argmax(highest >= _EARLIEST_RISK * highest.max())) - 1, 0)]) + last * 1e-6
    samples = [curves.sample for curves in estimates.strata]
    # Trim the thin tail, or one very old person would coarsen the whole table.
    while sum(map(len, samples)) >= 10 * _FEWEST_AT_RISK:
        grid = _round_grid(first, last)
        if len(grid) < 3 or sum(np.count_nonzero(sample.age >= grid[-1]) for sample in samples) >= _FEWEST_AT_RISK:
            break
        last = float(np.nextafter(grid[-1], 0))
    return _round_grid(first, last)


def _round_grid(first: float, last: float) -> Floats:
    # A floor on the step keeps it sensible when all onsets are close together.
    power = int(np.floor(np.log10(last))) - 1
    for step in (factor * 10.0**exponent for exponent in range(power, power + 3) for factor in (1, 2, 5)):
        low, high = max(np.ceil(first / step - 1e-9), 1), np.floor(last / step + 1e-9)
        if high - low < _MOST_ROUND_AGES:
            break
    grid = np.array([float(f"{number * step:.12g}") for number in np.arange(low, high + 1)])
    grid = grid[grid <= last]
    return grid if len(grid) else np.array([last])
