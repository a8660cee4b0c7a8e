"""A population's incidence by age band, and by sex if given."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from famrisk._messages import DataError, Message, listing, problems_of, warn
from famrisk.io import files, limits
from famrisk.io.formats.frames import table_from_frame
from famrisk.io.formats.recognise import FileOptions, plain_table
from famrisk.io.table import Table, normal
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Floats
from famrisk.study.findings import Findings
from famrisk.study.spelling import is_number, meaning_of
from famrisk.study.variables import COLUMNS

SEXES = ("F", "M")  # the rows of a table that has both
IncidenceTable: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]

_PER_PERSON_YEAR = {"rate": 1.0, "rate_per_100000": 1e-5}
_HEADINGS = ("age_from", "age_to", "sex", *_PER_PERSON_YEAR)
_LAYOUT = (
    "It needs the columns 'age_from' and 'age_to', and either 'rate' (per person-year) or 'rate_per_100000'; and may "
    "have 'sex'."
)
# Cumulative hazards over the whole table. Outside these, the rates are probably in the other column's units.
_MOST_AS_RATE, _LEAST_PER_100000 = 4.0, 2e-5


class Incidence(NamedTuple):
    edges: Floats  # where each rate begins
    rates: Floats  # per person-year, as (sex, band); one row if not by sex, and NaN for a sex that is absent
    end: float


def read_incidence(source: IncidenceTable) -> Incidence:
    try:
        with limits.within_memory():
            return _read(_as_table(source))
    except DataError as error:
        raise DataError(*map(_about_incidence, problems_of(error))) from None


def _about_incidence(message: Message) -> Message:
    parts = (
        p.replace("one row a person", "one row a band of ages") if isinstance(p, str) else p for p in message.parts
    )
    return Message("In the incidence table: ", *parts)


def _as_table(source: IncidenceTable) -> Table:
    if isinstance(source, str | os.PathLike):
        content = files.read_bytes(Path(source).expanduser())
        return plain_table(content, lambda cells: sum(normal(cell) in _HEADINGS for cell in cells), FileOptions())
    try:
        return table_from_frame(pd.DataFrame(source))
    except (ValueError, TypeError):
        raise DataError(f"Give a file, a data frame, or a mapping from headings to lists. {_LAYOUT}") from None


def _read(table: Table) -> Incidence:
    findings = Findings(table.rows, list(table.errors))
    columns = table.by_heading
    units = [name for name in _PER_PERSON_YEAR if name in columns]
    if len(units) != 1 or not {"age_from", "age_to"} <= columns.keys() or len(columns) < len(table.columns):
        raise DataError(f"The headings are {listing([cells.heading for cells in table.columns])}. {_LAYOUT}")
    # Under another heading, one sex's rates would pass for everyone's.
    for cells in table.columns:
        if all(meaning_of(COLUMNS["sex"], text) in SEXES for text in cells.distinct[0]):
            columns.setdefault("sex", cells)
    numbers = {}
    for name in ("age_from", "age_to", units[0]):
        cells = columns[name]
        readable = np.array([is_number(text) or (name == "age_to" and not text) for text in cells.texts()])
        remedy = "Write plain numbers; leave 'age_to' empty for an open last band."
        findings.error(~readable, f"Column {name!r} lacks a number", remedy, cells.shown)
        findings.raise_errors()
        numbers[name] = values = ColumnReader(name, cells, {}, findings).numbers(None)
        findings.error(values < 0, f"Column {name!r} is negative or infinite", "Correct it.")
    sex = np.full(len(table.rows), "", dtype=object)
    if "sex" in columns:
        sex = ColumnReader("sex", columns["sex"], {}, Findings(table.rows)).coded()
        findings.error(sex == "", "Column 'sex' is neither F nor M", "Write one of those.", columns["sex"].shown)
    findings.raise_errors()
    for message in table.warnings:
        warn(_about_incidence(Message(message)))

    start, stop, rate = numbers["age_from"], np.nan_to_num(numbers["age_to"], nan=np.inf), numbers[units[0]]
    edges, labels = np.unique(start), SEXES if "sex" in columns else ("",)
    rates, firsts, ends = np.full((len(labels), len(edges)), np.nan), [], []
    for row, label in zip(rates, labels, strict=True):
        if len(own := np.flatnonzero(sex == label)):
            own = own[np.argsort(start[own])]
            ends.append(_end_of_bands(start[own], stop[own], f" for sex {label}" if label else ""))
            firsts.append(start[own[0]])
            row[:] = rate[own][(np.searchsorted(start[own], edges, side="right") - 1).clip(0)]
    kept = edges >= max(firsts)
    incidence = Incidence(edges[kept], rates[:, kept] * _PER_PERSON_YEAR[units[0]], min(ends))
    _check_units(incidence, units[0])
    return incidence


def _end_of_bands(start: Floats, stop: Floats, whose: str) -> float:
    """Bands may be written 0-5, 5-10, or in completed years as 0-4, 5-9; but all in one way."""
    gaps = start[1:] - stop[:-1]
    inclusive = float(len(gaps) > 0 and np.mean(gaps == 1) > 0.5)
    if (stop + inclusive <= start).any():
        raise DataError(f"The band from {start[stop + inclusive <= start][0]:g}{whose} ends too early. Correct it.")
    if len(faults := np.flatnonzero(gaps != inclusive)):
        at = faults[0]
        raise DataError(
            f"There is {'a gap' if gaps[at] > inclusive else 'an overlap'}{whose} between the band that ends at "
            f"{stop[at]:g} and the one from {start[at + 1]:g}. Give each age one rate, even if it is 0."
        )
    return float(stop[-1] + inclusive)


def _check_units(incidence: Incidence, heading: str) -> None:
    end = incidence.end if np.isfinite(incidence.end) else max(incidence.edges[-1], 80) + 5
    total = np.nanmax(incidence.rates @ np.diff(incidence.edges, append=min(end, max(incidence.edges[-1] + 5, 90))))
    if total > _MOST_AS_RATE:
        raise DataError(
            f"The units are in doubt: as {heading!r}, these rates make nearly everyone fall ill. Give yearly rates, "
            "not cumulative risks or percentages; if they are per 100,000, name the column 'rate_per_100000'."
        )
    if total == 0 or (heading != "rate" and total < _LEAST_PER_100000):
        raise DataError(
            f"The units are in doubt: as {heading!r}, these rates make a lifetime risk of {total:.1g}. Give them per "
            "person-year, in a column 'rate'."
        )
