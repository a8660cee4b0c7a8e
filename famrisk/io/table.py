"""A table as it was typed, before any column has a meaning."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from famrisk._messages import DataError, Text
from famrisk.numerics.arrays import Bools, Floats, Ints, Texts
from famrisk.study.encoded import Encoded
from famrisk.study.findings import Findings
from famrisk.study.spelling import as_text


def normal(heading: str) -> str:
    return re.sub(r"[\s_.-]+", "_", heading.lstrip("#").strip()).casefold()


def numbers_or_nan(texts: Iterable[str]) -> Floats:
    """A rough reading, with either decimal mark, for looking at columns whose meaning is not known."""
    with_points = np.array([text.replace(",", ".") for text in texts], dtype=object)
    return pd.to_numeric(with_points, errors="coerce").astype(float)


def _as_texts(values: Any) -> Texts:
    """The same as ``as_text`` on each, with short cuts for a million ids."""
    listed = values.tolist()
    kinds = set(map(type, listed))
    convert: Callable[[Any], str] = str if kinds == {int} else as_text
    if kinds == {str} and (joined := "".join(listed)).isascii():
        if np.frombuffer(joined.encode(), np.uint8).min(initial=255) > ord(" "):
            return np.asarray(values, dtype=object)
        convert = str.strip
    return np.fromiter(map(convert, listed), object, len(listed))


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
        if isinstance(self._values, np.ndarray):
            return self._values.astype(float)
        return self._values.to_numpy(dtype=float, na_value=np.nan, copy=True)

    @cached_property
    def distinct(self) -> Encoded:
        try:
            index, values = pd.factorize(self._values)
        except TypeError:
            index, values = pd.factorize(np.array([as_text(value) for value in self._values], dtype=object))
        texts, is_missing = _as_texts(values), index < 0
        if is_missing.any():
            index[is_missing], texts = len(texts), np.append(texts, np.array([""], dtype=object))
        return Encoded(texts, index)

    def texts(self) -> Texts:
        return self.distinct.by_row()

    def matching(self, holds: Callable[[str], object]) -> Bools:
        """The rows whose text passes this test."""
        texts, index = self.distinct
        return np.array([bool(holds(text)) for text in texts], dtype=bool)[index]

    def shown(self, position: int) -> str:
        texts, index = self.distinct
        text = texts[index[position]]
        return repr(text if len(text) <= 40 else text[:40] + "...")

    def blank(self) -> Bools:
        if (numbers := self.numbers) is not None:
            return np.isnan(numbers)
        return self.distinct.equals("")

    def take(self, positions: Ints | Bools) -> "Cells":
        return Cells(self.heading, self._values[positions])

    def has_any(self, words: frozenset[str]) -> bool:
        """Whether any cell of text is one of these."""
        return not pd.api.types.is_numeric_dtype(self._values) and not words.isdisjoint(self.distinct.texts.tolist())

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

    @property
    def findings(self) -> Findings:
        """Whatever is reported to these is added to the table's own lists."""
        return Findings(self.rows, self.errors, self.warnings, self.notes)

    @property
    def by_heading(self) -> dict[str, Cells]:
        """With the headings in their `normal` form."""
        return {normal(cells.heading): cells for cells in self.columns}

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
        return replace(self, columns=columns, rows=self.rows[~empty])
