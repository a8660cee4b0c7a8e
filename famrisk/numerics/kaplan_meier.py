"""Kaplan-Meier curves of many groups at once, with each person's influence on them."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints, compiled, unsigned
from famrisk.numerics.cells import Cells

# The tables that turn a person into a row of influences grow with the square of this.
_AGES_AT_ONCE = 12


class KaplanMeier:
    """The product-limit estimate in every cell. Onsets come before censorings at the same age."""

    def __init__(self, cells: Cells, weight: Floats | None = None) -> None:
        self.cells = cells
        n_cells, n_groups = len(cells.age), len(cells.first) - 1
        outcomes, self.last_age = np.zeros((n_cells, 2)), np.full(n_groups, -np.inf)
        counts = np.empty(0) if weight is None else weight
        _tally(
            unsigned(cells.exit), cells.onset, unsigned(cells.group), cells.person_age, counts, outcomes, self.last_age
        )
        self.onsets: Floats = outcomes[:, 1].copy()
        self.leaving: Floats = outcomes[:, 0] + self.onsets
        self.size: Floats = np.add.reduceat(self.leaving, cells.first[:-1])
        if cells.entry is None:
            entering = np.zeros(n_cells)
            entering[cells.first[:-1]] = self.size
        else:
            entering = np.bincount(cells.entry, weight, n_cells).astype(float)
        # `last` is each group's last cell that anyone leaves from.
        curves = _product_limit(cells.first, entering, self.leaving, self.onsets)
        self.at_risk, self.survival, self.greenwood, self.last = curves

    def peto_size(self) -> Floats:
        """For each cell, the uncensored sample that would leave as many at risk; once all are ill, its last value."""
        before = np.roll(self.survival, 1)
        size = self.at_risk / np.where(before > 0, before, 1.0)
        defined = before > 0
        size[self.cells.first[:-1]], defined[self.cells.first[:-1]] = self.size, True
        return size[np.maximum.accumulate(np.where(defined, np.arange(len(size)), 0))]

    def influence_at_exit(self) -> Floats:
        """On the cumulative hazard at any age from a person's exit on, as (cell, onset), if followed from birth."""
        return np.column_stack([-self.greenwood, 1 / np.maximum(self.at_risk - self.onsets, 1) - self.greenwood])

    def influence(self, ages: Floats, coefficient: Floats, unit: Ints, bounds: Ints) -> Iterator[Floats]:
        """The infinitesimal jackknife of linear combinations of the groups' risks, summed by unit.

        ``coefficient`` is (group, combination, age) and ``unit`` is each person's unit. The result comes in blocks
        of (unit, combination, age), one for the units between each two neighbours in ``bounds``.
        """
        cells, last_value = self.cells, self.influence_at_exit()
        parts = [slice(first, first + _AGES_AT_ONCE) for first in range(0, len(ages), _AGES_AT_ONCE)]
        tables = [self._influence_tables(ages[part], coefficient[:, :, part]) for part in parts]
        spells = [(cells.exit, cells.onset, 1.0)]
        if cells.entry is not None:
            # Entering late takes away the influence of someone censored at that age.
            spells.append((cells.entry, np.zeros_like(cells.onset), -1.0))
        if not (unit[1:] >= unit[:-1]).all():
            order = np.argsort(unit)
            unit, spells = unit[order], [(end[order], onset[order], sign) for end, onset, sign in spells]
        for (start, stop), (first, last) in zip(pairwise(bounds), pairwise(np.searchsorted(unit, bounds)), strict=True):
            people, totals = slice(first, last), []
            for table in tables:
                total = np.zeros((stop - start, table[1].shape[1]))
                for end, onset, sign in spells:
                    spell = unsigned(end[people]), onset[people], unit[people]
                    _add_influence(spell, start, sign, last_value, table, total)
                totals.append(total.reshape(len(total), coefficient.shape[1], -1))
            yield totals[0] if len(totals) == 1 else np.concatenate(totals, axis=2)

    def _influence_tables(self, ages: Floats, coefficient: Floats) -> tuple[Any, Floats, Floats]:
        """Someone's influence on the cumulative hazard is minus Greenwood's sum while they are followed, and
        stays at its last value once they have left. So it takes one number, and which ages they outlast.
        """
        cells, cell = self.cells, self.cells.at(ages)
        # A slot is a stretch of cells between two of the ages; each group's first cell opens a slot too.
        edges = np.sort(np.column_stack([cells.first[:-1], cell + 1]), axis=1)
        slot = np.repeat(np.arange(edges.size, dtype=np.uint32), np.diff(edges.ravel(), append=len(cells.age)))
        has_left = (edges[:, :, None] <= cell[:, None, :])[:, :, None, :]
        scale = (coefficient * self.survival[cell][:, None, :])[:, None]
        once_left = (scale * has_left).reshape(edges.size, -1)
        while_followed = (scale * ~has_left * -self.greenwood[cell][:, None, None, :]).reshape(edges.size, -1)
        return slot, np.ascontiguousarray(once_left), np.ascontiguousarray(while_followed)

    def greenwood_roots(self, ages: Floats, coefficient: Floats) -> Iterator[Floats]:
        """For each group, rows shaped as above whose cross-product is its share of Greenwood's covariance."""
        order = np.argsort(ages)
        reached = ages[order][:, None] <= ages
        for group, cell in enumerate(self.cells.at(ages)):
            root = np.sqrt(np.diff(self.greenwood[cell[order]], prepend=0.0))[:, None] * reached
            yield root[:, None, :] * (coefficient[group] * self.survival[cell])


@compiled
def _tally(
    exit_cell: Ints, onset: Bools, group: Ints, age: Floats, weight: Floats, outcomes: Floats, last_age: Floats
) -> None:
    for person in range(len(exit_cell)):
        count = weight[person] if len(weight) else 1.0
        outcomes[exit_cell[person], np.uint8(onset[person])] += count
        if age[person] > last_age[group[person]] and count > 0:
            last_age[group[person]] = age[person]


@compiled
def _product_limit(
    first: Ints, entering: Floats, leaving: Floats, onsets: Floats
) -> tuple[Floats, Floats, Floats, Ints]:
    at_risk, survival, greenwood = np.empty(len(onsets)), np.empty(len(onsets)), np.empty(len(onsets))
    last = first[:-1].copy()
    for group in range(len(last)):
        present, surviving, variance = 0.0, 1.0, 0.0
        for cell in range(first[group], first[group + 1]):
            if onsets[cell] > 0:
                spared = present - onsets[cell]
                surviving *= spared / present
                # A curve that has reached zero has no variance, so the infinite term is never needed.
                if spared > 0:
                    variance += onsets[cell] / (present * spared)
            at_risk[cell], survival[cell], greenwood[cell] = present, surviving, variance
            if leaving[cell] > 0:
                last[group] = cell
            present += entering[cell] - leaving[cell]
    return at_risk, survival, greenwood, last


@compiled
def _add_influence(spell: Any, start: int, sign: float, last_value: Floats, table: Any, total: Floats) -> None:
    cell, onset, unit = spell
    slot_of_cell, once_left, while_followed = table
    values, slots = np.empty(1024), np.empty(1024, dtype=np.uint64)
    for base in range(0, len(cell), len(values)):
        cells, onsets, units = cell[base:][: len(values)], onset[base:], unit[base:]
        # Fetching a chunk first lets its cache misses overlap.
        for index in range(len(cells)):
            values[index], slots[index] = last_value[cells[index], np.uint8(onsets[index])], slot_of_cell[cells[index]]
        for index in range(len(cells)):
            row, slot, value = np.uint64(units[index] - start), slots[index], values[index]
            for column in range(total.shape[1]):
                total[row, column] += sign * (value * once_left[slot, column] + while_followed[slot, column])
