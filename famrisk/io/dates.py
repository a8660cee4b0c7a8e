"""Ages from dates of birth, onset, last contact and death."""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from famrisk._messages import Message, Remedy
from famrisk.io.date_texts import ORDERS, Written, is_day_number, readings
from famrisk.io.declarations import Declarations
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Bools, Floats
from famrisk.study.findings import Findings, add_column
from famrisk.study.variables import DATES, MISSING

BIRTH, ONSET, LAST, DEATH = DATES
_LONGEST_LIFE = 125
_ORDER_WORDS = {"dmy": "the day first", "mdy": "the month first", "ymd": "the year first"}


class Dated(NamedTuple):
    onset_age: Floats
    last_age: Floats
    died: Bools | None  # if there are dates of death


class _Spans(NamedTuple):
    """Each row's date begins and ends here, in years. Before its century is known, that may be under 100."""

    start: Floats
    end: Floats

    def in_century(self, century: Floats | int) -> "_Spans":
        shift = np.where(self.start < 100, century, 0)
        return _Spans(self.start + shift, self.end + shift)


def ages_from_dates(readers: Mapping[str, ColumnReader], told: Declarations, findings: Findings) -> Dated | None:
    """None if the table's ages are all in columns of their own, in which case its dates are not even read."""
    dates = {name: readers[name] for name in DATES if name in readers}
    needed = {ONSET} if {"age", "onset_age"}.isdisjoint(readers) else set()
    needed |= {LAST, DEATH} if {"age", "last_age"}.isdisjoint(readers) else set()
    is_asked = told.date_order is not None or any(map(told.columns.get, DATES))
    if not is_asked and not (needed & dates.keys() and BIRTH in dates):
        return None
    if BIRTH not in dates or len(dates) == 1:
        fault = "Dates give ages only with a date of birth and a later date, and the table lacks one of those. "
        findings.add_error(fault, add_column(LAST if BIRTH in dates else BIRTH))
        return None
    for name in sorted(needed - dates.keys() - {DEATH}):
        findings.add_warning(f"The table has dates, but neither {name!r} nor that age. ", add_column(name))
    unknown = np.full(len(findings.rows), np.nan)
    spans = dict.fromkeys(DATES, _Spans(unknown, unknown)) | _with_centuries(_read(dates, told.date_order), dates)
    _check_order(spans, dates)
    onset, last, death = (_age_at(spans[name], spans[BIRTH]) for name in (ONSET, LAST, DEATH))
    last = np.where(np.isnan(death), last, death)
    findings.add_note("Ages were worked out from the dates. A year or a month alone counts as its middle.")
    # The dates are in order, but the middle of a year may come after a day within it.
    return Dated(np.where(onset > last, last, onset), last, ~np.isnan(spans[DEATH].start) if DEATH in dates else None)


def holds_dates(reader: ColumnReader) -> bool:
    """And not ages."""
    given = [text for text in reader.recoded() if text]
    return 2 * sum(bool(readings(text)) for text in given) > len(given)


def ages_at(reader: ColumnReader, birth: ColumnReader | None, date_order: str | None) -> Floats:
    """From a column of dates that is none of ours."""
    if birth is None:
        reader.findings.add_error(
            f"{reader.title} has dates, which give ages only with a date of birth. ", add_column(BIRTH)
        )
        return np.full(len(reader.findings.rows), np.nan)
    dates, unknown = {BIRTH: birth, ONSET: reader}, np.full(len(reader.findings.rows), np.nan)
    spans = dict.fromkeys(DATES, _Spans(unknown, unknown)) | _with_centuries(_read(dates, date_order), dates)
    _check_order(spans, dates)
    return _age_at(spans[ONSET], spans[BIRTH])


def _read(dates: Mapping[str, ColumnReader], declared: str | None) -> dict[str, _Spans]:
    meanings = {name: _meanings(reader) for name, reader in dates.items()}
    fitting = {name: {o for o in ORDERS if all(o in each for each in own if each)} for name, own in meanings.items()}
    common = set.intersection(*fitting.values())
    spans = {}
    for name, reader in dates.items():
        orders = {declared} if declared else common or fitting[name]
        order, own = _one_order(reader, meanings[name], orders, bool(declared)), meanings[name]
        by_text = [each[order].span() if order in each else (np.nan, np.nan) for each in own]
        spans[name] = _Spans(*np.array(by_text, dtype=float)[reader.cells.distinct.of_row].T)
    return spans


def _meanings(reader: ColumnReader) -> list[dict[str, Written]]:
    """For each of the column's distinct texts."""
    texts, index = reader.recoded(), reader.cells.distinct.of_row
    found = [readings(text) for text in texts]
    unread = np.array([not own and text.casefold() not in MISSING for text, own in zip(texts, found, strict=True)])
    reader.reject(unread[index], "has values that are not dates", "Write them like 1950-03-31, or as a year alone")
    reader.findings.warning(
        np.array([is_day_number(text) for text in texts])[index],
        f"{reader.title} has plain numbers",
        "They were read as a spreadsheet's count of days since 1900. If they are anything else, write them as dates.",
    )
    return found


def _one_order(reader: ColumnReader, meanings: list[dict[str, Written]], orders: set[str], is_declared: bool) -> str:
    """Of the ``orders`` that the dates allow. Empty if the choice would be a guess."""

    def report(faulty: list[bool], fault: str, remedy: Message) -> bool:
        rows = np.array(faulty)[reader.cells.distinct.of_row]
        reader.findings.error(rows, f"{reader.title} {fault}", remedy, reader.cells.shown)
        return bool(rows.any())

    if not orders:
        telling = [0 < len(each) < len(ORDERS) and len({"dmy", "mdy"} & each.keys()) < 2 for each in meanings]
        report(telling, "has the day first in some dates and the month in others", Message("Write them all alike."))
        return ""
    order = min(orders)
    if is_declared:
        fault = f"has dates that cannot have {_ORDER_WORDS[order]}"
        report([bool(each) and order not in each for each in meanings], fault, Message("Correct them, or date_order."))
        return order
    choices = [Message(f" With {_ORDER_WORDS[own]}, use ", Remedy(date_order=own), ".") for own in sorted(orders)]
    doubtful = [len({each[own] for own in orders}) > 1 if each else False for each in meanings]
    if report(doubtful, "has dates whose day and month could be either way round", Message("Say which.", *choices)):
        return ""
    if any(0 < len(each) < len(ORDERS) for each in meanings):
        reader.findings.add_note(f"{reader.title} has {_ORDER_WORDS[order]}, the only order that fits the dates.")
    return order


def _today() -> float:
    now = date.today()
    return Written(now.year, now.month, now.day).span()[1]


def _with_centuries(spans: Mapping[str, _Spans], dates: Mapping[str, ColumnReader]) -> dict[str, _Spans]:
    """A two-digit year gets the one century that puts it in the person's life, and not in the future."""
    today, later = _today(), [name for name in spans if name != BIRTH]

    def fits(name: str, century: int, birth: _Spans) -> Bools:
        own = spans[name].in_century(century)
        return ~((own.start >= today) | (own.end <= birth.start) | (own.start > birth.end + _LONGEST_LIFE))

    def chosen(name: str, old: Bools, new: Bools) -> _Spans:
        reader, doubtful = dates[name], old & new & (spans[name].start < 100)
        fault = f"{reader.title} has two-digit years that could be in either century"
        reader.findings.error(doubtful, fault, "Write all four digits.", reader.cells.shown)
        return _Spans(*(np.where(doubtful, np.nan, own) for own in spans[name].in_century(np.where(new, 2000, 1900))))

    def could_be_born(century: int) -> Bools:
        birth = spans[BIRTH].in_century(century)
        others = [fits(name, 1900, birth) | fits(name, 2000, birth) for name in later]
        return np.logical_and.reduce([birth.start < today, *others])

    birth = chosen(BIRTH, could_be_born(1900), could_be_born(2000))
    is_known = ~np.isnan(birth.start)  # without it, the other dates give no age anyway
    others = {name: chosen(name, fits(name, 1900, birth) & is_known, fits(name, 2000, birth)) for name in later}
    return {BIRTH: birth, **others}


def _check_order(spans: Mapping[str, _Spans], dates: Mapping[str, ColumnReader]) -> None:
    def refuse(name: str, faulty: Bools, fault: str) -> None:
        if reader := dates.get(name):
            reader.findings.error(faulty, f"{reader.title} {fault}", "Correct them.", reader.cells.shown)

    birth, onset = spans[BIRTH], spans[ONSET]
    for name, own in spans.items():
        refuse(name, future := own.start >= _today(), "has dates in the future")
        refuse(name, own.end <= birth.start, "has dates before birth")
        too_late = ~future & (own.start > birth.end + _LONGEST_LIFE)
        refuse(name, too_late, f"has dates over {_LONGEST_LIFE} years after birth")
    refuse(DEATH, spans[DEATH].end <= onset.start, "has a death before an onset")
    refuse(LAST, (spans[LAST].end <= onset.start) & np.isnan(spans[DEATH].start), "has a last contact before an onset")


def _age_at(later: _Spans, birth: _Spans) -> Floats:
    """Two days within one year are on average a third of it apart, where the years' middles would give an age of 0."""
    age = (later.start + later.end - birth.start - birth.end) / 2
    least = (later.end - birth.start).clip(max=np.maximum(later.end - later.start, birth.end - birth.start)) / 3
    is_possible = (later.end > birth.start) & (later.start <= birth.end + _LONGEST_LIFE)
    return np.where(is_possible, np.maximum(age, least), np.nan).round(4)
