"""A table as it was typed, before any column has a meaning."""

import itertools
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from famrisk._errors import DataError, counted, listing
from famrisk.data import limits
from famrisk.data.findings import rows_shown
from famrisk.numerics.arrays import Bools, Floats, Ints, Texts

_INVISIBLE = re.compile("[\u200b\u200c\u200d\u200e\u200f\u2060\ufeff]")
_HEADER_SEARCH = 30
_CHUNK_CELLS = 20_000


def as_text(value: Any) -> str:
    """A cell as trimmed text. Whole numbers lose the ``.0`` that a float column gave them."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else _INVISIBLE.sub("", value).strip()
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def _as_texts(values: list[Any]) -> Iterable[str]:
    """The same as ``as_text`` on each, with short cuts for a million ids."""
    kinds = set(map(type, values))
    if kinds == {int}:
        return map(str, values)
    return map(str.strip if kinds == {str} and all(map(str.isascii, values)) else as_text, values)


class Cells:
    """One column. Rules look at each distinct text once, however many rows there are."""

    def __init__(self, heading: str, values: Any, origin: tuple[str, Ints] | None = None) -> None:
        self.heading = heading
        self.origin = origin  # for a joined column, its file and each cell's row there
        self._values = values

    @property
    def numbers(self) -> Floats | None:
        """The column as floats, if it came as numbers."""
        if not pd.api.types.is_numeric_dtype(self._values) or self._values.dtype.kind in "bc":
            return None
        return pd.Series(self._values).to_numpy(dtype=float, na_value=np.nan, copy=True)

    @cached_property
    def distinct(self) -> tuple[Texts, Ints]:
        """The column's texts, and each row's index into them. Two texts may be equal once trimmed."""
        try:
            index, values = pd.factorize(self._values)
        except TypeError:
            index, values = pd.factorize(np.array([as_text(value) for value in self._values], dtype=object))
        # A missing value has index -1, and so finds the empty text at the end.
        texts = [*_as_texts(values.tolist()), *([""] if (index < 0).any() else [])]
        return np.array(texts, dtype=object), index

    def texts(self) -> Texts:
        texts, index = self.distinct
        return texts[index]

    def shown(self, position: int) -> str:
        texts, index = self.distinct
        text = texts[index[position]]
        return repr(text if len(text) <= 40 else text[:40] + "...")

    def blank(self) -> Bools:
        if (numbers := self.numbers) is not None:
            return np.isnan(numbers)
        texts, index = self.distinct
        return (texts == "")[index]

    def take(self, positions: Ints | Bools) -> "Cells":
        return Cells(self.heading, self._values[positions])


@dataclass
class Table:
    columns: list[Cells]
    rows: Ints  # the number that the user knows each row by
    format: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def without_blanks(self) -> "Table":
        """Drop rows that are empty, and columns that are empty and have no heading."""
        empty = np.ones(len(self.rows), dtype=bool)
        for cells in self.columns:
            if empty.any():
                empty &= cells.blank()
        columns = []
        for number, cells in enumerate(self.columns, 1):
            if cells.heading or not cells.blank().all():
                cells.heading = cells.heading or f"column {number}"
                columns.append(cells.take(~empty) if empty.any() else cells)
        if empty.all():
            raise DataError(*self.errors, "The table has no rows of data. It needs a header, then one row a person.")
        return Table(columns, self.rows[~empty], self.format, self.notes, self.warnings, self.errors)


def table_from_frame(frame: pd.DataFrame) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"from_frame needs a pandas DataFrame, not {type(frame).__name__}. For a file, use read.")
    limits.check_table(len(frame), frame.shape[1])
    numbered = isinstance(frame.index.dtype, np.dtype) and frame.index.dtype.kind == "i" and frame.index.is_unique
    rows = frame.index.to_numpy(dtype=np.int64, copy=True) if numbered else np.arange(len(frame))
    columns = []
    for number, heading in enumerate(frame.columns):
        column = frame.iloc[:, number]
        columns.append(
            Cells(as_text(heading), column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array)
        )
    return Table(columns, rows, "data frame").without_blanks()


Row = Sequence[Any]
Score = Callable[[Row], int]


def find_header(top: Sequence[Row], score: Score) -> int:
    """The row that names most known columns; failing that, the first of the fullest."""
    filled = [sum(bool(as_text(cell)) for cell in row) for row in top]
    if not any(filled):
        raise DataError("The file is empty. It needs a header, then one row a person.")
    # A line with one cell is a title, whatever it says.
    scores = [score(row) if count > 1 else 0 for row, count in zip(top, filled, strict=True)]
    if max(scores) > 0:
        best = scores.index(max(scores))
        # Cells such as "affected" are data when an equally full row lies above them.
        if max(scores) > 1 or max(filled[:best], default=0) < filled[best]:
            return best
    return next(index for index, count in enumerate(filled) if 2 * count > max(filled))


def peek(rows: Iterable[Row]) -> tuple[list[Row], Iterator[Row]]:
    """The rows where a header may be, and an iterator over the rest."""
    rest = iter(rows)
    return list(itertools.islice(rest, _HEADER_SEARCH)), rest


def table_from_rows(rows: Iterable[Row], score: Score, format: str, *, pad: bool = False) -> Table:
    """Find the header and gather the rows under it. With ``pad``, a short row ends in empty cells."""
    top, rest = peek(rows)
    at = find_header(top, score)
    headings = [as_text(cell) for cell in top[at]]
    below = [row for row in top[at + 1 :] if row]
    notes = []
    if skipped := sum(any(map(as_text, row)) for row in top[:at]):
        notes.append(f"The header is row {at + 1}; {counted(skipped, 'row')} above it skipped as a title.")
    if not pad and _has_row_names(headings, below):
        headings.insert(0, "row name")
        notes.append("Each row starts with a row name, as R writes them.")
    table = gather(headings, itertools.chain(top[at + 1 :], rest), at + 2, format, pad=pad)
    table.notes[:0] = notes
    return table


def _has_row_names(headings: list[str], below: list[Row]) -> bool:
    one_longer = len(below) > 1 and all(len(row) == len(headings) + 1 for row in below)
    return one_longer and any(as_text(row[-1]) for row in below) and _rising([row[0] for row in below])


def _rising(cells: list[Any]) -> bool:
    """R's row names count upwards. Without this check, a decimal comma in every row would pass for them."""
    texts = [as_text(cell) for cell in cells]
    return all(map(str.isdecimal, texts)) and all((len(a), a) < (len(b), b) for a, b in itertools.pairwise(texts))


def gather(
    headings: list[str],
    rows: Iterable[Row],
    first_row: int,
    format: str,
    *,
    pad: bool = False,
    fields: tuple[int, list[int]] | None = None,
) -> Table:
    """Turn rows into columns, a chunk at a time, with one object for each repeated text.

    Where only some fields are wanted, ``fields`` gives how many a row has, and which to keep.
    """
    width, kept = fields or (len(headings), [])
    named = width if fields else max((number for number, heading in enumerate(headings, 1) if heading), default=0)
    chunks: list[list[Texts]] = [[] for _ in headings]
    remaining, misfits, count = iter(rows), [], 0
    while chunk := list(itertools.islice(remaining, 1 + _CHUNK_CELLS // width)):
        limits.check_table(count + len(chunk), len(headings))
        for index in np.flatnonzero(np.fromiter(map(len, chunk), np.int64, len(chunk)) != width):
            row = chunk[index]
            too_short = len(row) < named and not pad and any(map(as_text, row))
            if too_short or any(map(as_text, row[width:])):
                misfits.append(f"{first_row + count + index} ({counted(len(row), 'cell')})")
                row = []
            chunk[index] = [*row[:width], *[""] * (width - len(row))]
        if fields and len(kept) < width:
            chunk = list(map(operator.itemgetter(*kept), chunk))
        block = np.array(chunk, dtype=object)
        for parts, column in zip(chunks, block.T, strict=True):
            codes, values = pd.factorize(column)
            parts.append(values[codes])
        count += len(chunk)
    columns = [
        Cells(heading, np.concatenate(parts) if parts else np.empty(0, dtype=object))
        for heading, parts in zip(headings, chunks, strict=True)
    ]
    table = Table(columns, np.arange(first_row, first_row + count), format)
    if misfits:
        table.errors.append(
            f"The table has {width} columns, but these rows do not fit them: {listing(misfits, rows_shown())}. Give "
            "every row one cell for each column, quote cells that hold the separator, and remove notes under the table."
        )
    return table.without_blanks()
