"""A table as it was typed, before any column has a meaning."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from famrisk._errors import DataError
from famrisk._messages import Text
from famrisk.io import limits
from famrisk.io.marks import resolve_marks
from famrisk.numerics.arrays import Bools, Floats, Ints, Texts
from famrisk.study.spelling import as_text

_SECONDS_A_YEAR = 365.25 * 24 * 3600


def _as_texts(values: list[Any]) -> Iterable[str]:
    """The same as ``as_text`` on each, with short cuts for a million ids."""
    kinds = set(map(type, values))
    if kinds == {int}:
        return map(str, values)
    return map(str.strip if kinds == {str} and all(map(str.isascii, values)) else as_text, values)


class Cells:
    """One column. Criteria look at each distinct text once, however many rows there are."""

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

    def has_any(self, words: frozenset[str]) -> bool:
        """Whether any cell of text is one of these."""
        return not pd.api.types.is_numeric_dtype(self._values) and not words.isdisjoint(self.distinct[0].tolist())

    def among(self, words: frozenset[str]) -> Bools:
        texts, index = self.distinct
        return np.array([text in words for text in texts], dtype=bool)[index]

    def emptied(self, rows: Bools) -> "Cells":
        return Cells(self.heading, np.where(rows, "", self.texts()), self.origin)


@dataclass
class Table:
    columns: list[Cells]
    rows: Ints  # the number that the user knows each row by
    format: str
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    errors: list[Text] = field(default_factory=list)

    def replace(self, old: Cells, new: Cells) -> None:
        self.columns[self.columns.index(old)] = new

    def take(self, chosen: Bools) -> "Table":
        return replace(self, columns=[cells.take(chosen) for cells in self.columns], rows=self.rows[chosen])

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
    index, headings = frame.index, [as_text(heading) for heading in frame.columns]
    # A named index is data, and may hold ids, which must not get into messages as row numbers.
    numbered = isinstance(index.dtype, np.dtype) and index.dtype.kind == "i" and index.is_unique and not index.name
    table = Table([], index.to_numpy(dtype=np.int64, copy=True) if numbered else np.arange(len(frame)), "data frame")
    for level, name in enumerate(map(as_text, index.names)):
        if name and name not in headings:
            table.columns.append(_frame_column(name, pd.Series(index.get_level_values(level)), table.notes))
    table.columns += [_frame_column(name, frame.iloc[:, at], table.notes) for at, name in enumerate(headings)]
    return resolve_marks(table.without_blanks())


def _frame_column(heading: str, column: pd.Series, notes: list[Text]) -> Cells:
    """Left as they are, durations and dates would come out as counts of nanoseconds."""
    if column.dtype.kind == "m" or (column.dtype == object and pd.api.types.infer_dtype(column) == "timedelta"):
        notes.append(f"The durations in {heading!r} were read as years of 365.25 days.")
        seconds = pd.to_timedelta(column).dt.total_seconds().to_numpy(float, na_value=np.nan)
        return Cells(heading, seconds / _SECONDS_A_YEAR)
    if column.dtype.kind == "M":
        return Cells(heading, np.where(column.isna(), "", column.astype(str)).astype(object))
    return Cells(heading, column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array)
