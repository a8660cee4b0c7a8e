"""Rows of a table that are not people: labels under the header, the header again, and totals."""

import re

import numpy as np

from famrisk.io.table import Cells, Table, numbers_or_nan
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.spelling import is_number
from famrisk.study.variables import MISSING

_NEARBY = 30  # how many rows show what a person's row is like
_MOST_LABEL_ROWS, _MOST_SUMMARY_ROWS = 3, 6
_ANSWERS = frozenset({"yes", "no", "y", "n", "true", "false", "m", "f", "male", "female"})
_WORD = re.compile(r"[(\[{\"\s]*[^\W\d]")  # not 50s, <40 or Stata's .a
_TOTAL = re.compile(r".*\b(sub)?totals?\b.*", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"{_TOTAL.pattern}|(sum|summe|somme|suma|gesamt|totaal|totale|totalt|all|overall|mean|average|median|count|n)\W*",
    re.IGNORECASE,
)


def without_stray_rows(table: Table) -> Table:
    """Each such row is named once and taken out, so that its cells raise no other complaint."""
    repeats = _repeats_of_header(table)
    table.findings.warning(repeats, "The header is repeated", "It was skipped. Check that the parts share no family.")
    labels = _labels(table) & ~repeats
    table.findings.warning(labels, "A second header holds labels, not a person", "It was skipped.")
    totals = _totals(table, ~(repeats | labels))
    table.findings.error(totals, "A row holds a total or another summary, not a person", "Remove it.")
    stray = repeats | labels | totals
    return table.take(~stray).without_blanks() if stray.any() else table


def _repeats_of_header(table: Table) -> Bools:
    same = np.ones(len(table.rows), dtype=bool)
    for cells in table.columns:
        if same.any():
            texts, index = cells.distinct
            same &= (texts == cells.heading)[index]
    return same


def _given(cells: Cells, positions: Ints) -> list[str]:
    texts, index = cells.distinct
    return [text for text in texts[index[positions]] if text.casefold() not in MISSING]


def _row(table: Table, position: int) -> list[tuple[Cells, str]]:
    """The cells of a row that hold something, each with its column."""
    return [(cells, text) for cells in table.columns for text in _given(cells, np.array([position]))]


def _holds_numbers(cells: Cells, positions: Ints) -> bool:
    texts = _given(cells, positions)
    return 2 * sum(map(is_number, texts)) > len(texts)


def _labels(table: Table) -> Bools:
    """The first rows, while they have words over numbers and nothing that a person's row has."""
    found = np.zeros(len(table.rows), dtype=bool)
    for position in range(min(_MOST_LABEL_ROWS, len(found) - 1)):
        row, below = _row(table, position), np.arange(position + 1, min(position + _NEARBY, len(found)))
        if any(is_number(text) or text.casefold() in _ANSWERS or text in _given(cells, below) for cells, text in row):
            break
        if not any(_WORD.match(text) and _holds_numbers(cells, below) for cells, text in row):
            break
        found[position] = True
    return found


def _totals(table: Table, people: Bools) -> Bools:
    found, positions = np.zeros(len(people), dtype=bool), np.flatnonzero(people)
    if len(positions) < 3:
        return found
    found[_subtotals(table, positions)] = True
    for last in range(len(positions) - 1, max(len(positions) - 1 - _MOST_SUMMARY_ROWS, 1), -1):
        position, above = positions[last], positions[:last]
        found[position] |= _is_labelled_summary(table, position, above) or _sums_up(table, position, above)
        if not found[position]:
            break
    return found


def _subtotals(table: Table, positions: Ints) -> Ints:
    """Rows such as "Smith total", wherever they are. The word may be data, so every one must be unlike a person."""
    if "total" not in "".join(table.columns[0].distinct.texts.tolist()).lower():
        return positions[:0]
    labelled = table.columns[0].matching(_TOTAL.fullmatch)[positions]
    others = positions[~labelled][:_NEARBY]
    unlike = len(others) > 1 and all(_unlike_people(table, position, others) for position in positions[labelled])
    return positions[labelled & unlike]


def _is_labelled_summary(table: Table, position: int, above: Ints) -> bool:
    if not (row := _row(table, position)):
        return False
    (cells, label), nearby = row[0], above[-_NEARBY - _MOST_SUMMARY_ROWS :]
    if not _SUMMARY.fullmatch(label) or label in _given(cells, nearby):
        return False
    people = np.array([other for other in nearby if not any(map(_SUMMARY.fullmatch, _given(cells, other[None])))])
    return len(people) > 0 and _unlike_people(table, position, people)


def _unlike_people(table: Table, position: int, people: Ints) -> bool:
    """Whether the row is a label and then numbers, with a gap, a word or a number where no person has such a one."""
    (labelled, _), *numbers = row = _row(table, position)
    if not all(is_number(text.rstrip("% ")) for _, text in numbers):
        return False
    filled = [cells for cells, _ in row]
    if any(cells not in filled and len(_given(cells, people)) == len(people) for cells in table.columns):
        return True
    if _holds_numbers(labelled, people):
        return True
    for cells, text in numbers:
        value, usual = _numbers([text])[0], _numbers(_given(cells, people))
        if value > 2 * usual.max(initial=1) or (value % 1 and len(usual) and not (usual % 1).any()):
            return True
    return False


def _sums_up(table: Table, position: int, above: Ints) -> bool:
    """Whether two of the row's cells are the sums of their columns, which no label is needed to show."""
    sums = 0
    for cells, text in _row(table, position):
        value, nearby = _numbers([text])[0], _numbers(_given(cells, above[-_NEARBY:]))
        # The rows nearby rule out nearly every cell, without adding up a long column.
        if len(above) > 3 and value > max(np.nanmax(nearby, initial=0), 0.99 * np.nansum(nearby)):
            texts, index = cells.distinct
            sums += bool(np.isclose(np.nansum(_numbers(texts.tolist())[index[above]]), value, rtol=1e-3))
    return sums > 1


def _numbers(texts: list[str]) -> Floats:
    values = numbers_or_nan(texts)
    return np.where(np.isfinite(values), values, np.nan)
