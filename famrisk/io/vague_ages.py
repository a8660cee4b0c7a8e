"""Ages as relatives remember them: ``50s``, ``40-45``, ``<50`` and ``~60``."""

import re
from typing import NamedTuple

import numpy as np

from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Bools, Floats
from famrisk.study.spelling import key

_AGE = r"(\d{1,3}(?:\.\d{1,2})?)"
_YEARS = r"(?: ?(?:y|yrs?|years?))?"
_DECADE = re.compile(r"(?:(?:early|mid|late)[ -]?)?(\d{1,2}0)['\N{RIGHT SINGLE QUOTATION MARK}]?s")
_RANGE = re.compile(rf"{_AGE} ?(?:[-\N{{EN DASH}}\N{{EM DASH}}]|to) ?{_AGE}{_YEARS}")
_BEFORE = re.compile(rf"(?:<=?|\N{{LESS-THAN OR EQUAL TO}}|under|before|by) ?{_AGE}{_YEARS}")
_ABOUT = re.compile(
    rf"(?:[~\N{{ALMOST EQUAL TO}}]|ca?\.?|circa|about|around|approx\.?) ?{_AGE}{_YEARS}|{_AGE}(?:\?|-?ish)"
)
_MORE_THAN_A_NUMBER = re.compile(r"[^\d. ]")


class Bounds(NamedTuple):
    """Each row's age lies after ``low`` and by ``high``. The two are equal for an exact age."""

    low: Floats
    high: Floats

    @property
    def is_range(self) -> Bools:
        return self.low < self.high

    @property
    def middle(self) -> Floats:
        """Unknown for an age such as ``<50``, of which half would be a mere guess."""
        return np.where(self.is_range & (self.low == 0), np.nan, (self.low + self.high) / 2)


def _bounds_in(text: str) -> tuple[float, float]:
    text = text.casefold()
    if found := _DECADE.fullmatch(text):
        return float(found[1]), float(found[1]) + 10
    if found := _RANGE.fullmatch(text):
        return float(found[1]), float(found[2])
    if found := _BEFORE.fullmatch(text):
        return 0.0, float(found[1])
    if found := _ABOUT.fullmatch(text):
        return (float(found[1] or found[2]),) * 2
    return np.nan, np.nan


def read_bounds(reader: ColumnReader, decimal: str | None) -> Bounds:
    """A column of numbers and vague ages. A code that the user has declared keeps that meaning."""
    cells, declared = reader.cells, set(map(key, reader.codes))
    texts = cells.distinct.texts.tolist() if cells.numbers is None else []
    if not _MORE_THAN_A_NUMBER.search("".join(texts)):
        return Bounds(numbers := reader.numbers(decimal), numbers)
    is_open = [bool(_MORE_THAN_A_NUMBER.search(text)) and key(text) not in declared for text in texts]
    by_text = [_bounds_in(text) if is_worded else (np.nan,) * 2 for text, is_worded in zip(texts, is_open, strict=True)]
    low, high = np.array(by_text)[cells.distinct.of_row].T
    if not (is_vague := ~np.isnan(low)).any():
        return Bounds(numbers := reader.numbers(decimal), numbers)
    reader.reject(low > high, "has ranges of ages that are reversed", "Put the lower age first")
    numbers = ColumnReader(reader.name, cells.emptied(is_vague), reader.codes, reader.findings).numbers(decimal)
    if (about := low == high).any():
        reader.findings.add_note("Ages such as '~60' count as that number: ", reader.findings.where(about), ".")
    return Bounds(*(np.where(is_vague, np.where(low > high, np.nan, own), numbers) for own in (low, high)))
