"""Bin people by group and age once, so that a refit under other weights needs no sorting.

A group has a cell for each age with an onset, and holds everyone in the last cell at or before their age. It
opens with a cell at minus infinity, so that such a cell always exists.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints, compiled, unsigned


@dataclass(frozen=True)
class Cells:
    age: Floats
    first: Ints  # each group's opening cell, then the number of cells
    group: Ints  # of each person, like all that follow
    person_age: Floats
    onset: Bools
    exit: Ints
    entry: Ints | None

    def at(self, ages: Floats) -> Ints:
        """Each group's last cell at or before each age, as (group, age)."""
        groups = np.arange(len(self.first) - 1)
        found = _locate(self.age, self.first, np.repeat(groups, len(ages)), np.tile(ages, len(groups)))
        return found.reshape(len(groups), len(ages))


def bin_people(
    age: Floats, onset: Bools, entry: Floats | None, group: Ints, n_groups: int, *, every_age: bool = False
) -> Cells:
    """With ``every_age``, ages of censoring get cells too."""
    width = int(age.max()) + 2
    exit_cell = np.empty(len(age), dtype=np.int64)
    if n_groups * width <= len(age) and _bin_whole_years(age, group, width, exit_cell):
        # A table of groups by years is small, and needs no sort. Cells without an onset do no harm.
        cell_age = np.tile(np.append(-np.inf, np.arange(width - 1.0)), n_groups)
        first = np.arange(n_groups + 1) * width
    else:
        marks = np.flatnonzero(onset | every_age)
        cell_age, first = _distinct_by_group(age[marks], group[marks], n_groups)
        exit_cell = _locate(cell_age, first, group, age)
    entry_cell = None if entry is None else _locate(cell_age, first, group, entry)
    return Cells(cell_age, first, group, age, onset, exit_cell, entry_cell)


def _distinct_by_group(age: Floats, group: Ints, n_groups: int) -> tuple[Floats, Ints]:
    by_group = age[np.argsort(group.astype(np.min_scalar_type(n_groups)), kind="stable")]
    bounds = np.cumsum(np.bincount(group, minlength=n_groups))
    parts = [np.append(-np.inf, np.unique(ages)) for ages in np.split(by_group, bounds[:-1])]
    return np.concatenate(parts), np.cumsum([0, *map(len, parts)])


@compiled
def _bin_whole_years(age: Floats, group: Ints, width: int, exit_cell: Ints) -> bool:
    for person in range(len(age)):
        year = int(age[person])
        if year != age[person]:
            return False
        exit_cell[person] = group[person] * width + year + 1
    return True


def _locate(cell_age: Floats, first: Ints, group: Ints, age: Floats) -> Ints:
    """Each age's cell in its group. For many ages, a table of equal age bands leaves the search a step or none."""
    bands = 4 * np.diff(first) if len(age) > len(cell_age) // 8 else np.ones(len(first) - 1, dtype=np.int64)
    first_band = np.append(0, np.cumsum(bands))
    bands_per_year = (bands - 1) / np.maximum(cell_age[first[1:] - 1], 1e-100)
    # A band's entry is the last cell before it, so that entry and the next bracket every age in the band.
    before_band = np.empty(first_band[-1] + 1, dtype=np.uint32)
    _fill_bands(cell_age, first, first_band, bands_per_year, before_band)
    return _search(cell_age, first, unsigned(group), age, first_band, bands_per_year, before_band)


@compiled
def _fill_bands(cell_age: Floats, first: Ints, first_band: Ints, bands_per_year: Floats, before_band: Any) -> None:
    before_band[:] = 0
    for group in range(len(first) - 1):
        before_band[first_band[group + 1]] = first[group + 1]
        if first_band[group + 1] - first_band[group] > 1:
            for cell in range(first[group] + 1, first[group + 1]):
                following = first_band[group] + int(cell_age[cell] * bands_per_year[group]) + 1
                if following < first_band[group + 1]:
                    before_band[following] = cell
    for band in range(1, len(before_band)):
        before_band[band] = max(before_band[band], before_band[band - 1])


@compiled
def _search(
    cell_age: Floats, first: Ints, group: Ints, age: Floats, first_band: Ints, bands_per_year: Floats, before_band: Any
) -> Ints:
    found, highs = np.empty(len(age), dtype=np.int64), np.empty(1024, dtype=np.int64)
    for base in range(0, len(age), len(highs)):
        lows, groups, ages = found[base:][: len(highs)], group[base:], age[base:]
        # Short passes without branches, so that their cache misses overlap.
        for index in range(len(lows)):
            own = groups[index]
            last_band = first_band[1:][own] - first_band[own] - 1
            band = np.uint64(first_band[own] + int(min(max(ages[index], 0.0) * bands_per_year[own], last_band)))
            lows[index], highs[index] = before_band[band], min(before_band[1:][band], first[1:][own] - 1)
        for index in range(len(lows)):
            low, high = lows[index], highs[index]
            passed = cell_age[np.uint64(min(low + 1, high))] <= ages[index]
            lows[index], highs[index] = min(low + passed, high), low + passed * (high - low)
        for index in range(len(lows)):
            while lows[index] < highs[index]:
                middle = (lows[index] + highs[index] + 1) // 2
                if cell_age[middle] <= ages[index]:
                    lows[index] = middle
                else:
                    highs[index] = middle - 1
    return found
