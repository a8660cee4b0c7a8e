"""Rates in bands of ages from ``age_from`` to ``age_to``, and by sex if given."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from famrisk._messages import DataError, listing
from famrisk.io.table import Table
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Floats, Texts
from famrisk.study.findings import Findings
from famrisk.study.spelling import is_number, meaning_of
from famrisk.study.variables import COLUMNS

SEXES = ("F", "M")  # the rows of a table that has both

_PER_PERSON_YEAR = {"rate": 1.0, "rate_per_100000": 1e-5}
BAND_HEADINGS = ("age_from", "age_to", "sex", *_PER_PERSON_YEAR)
_LAYOUT = (
    "It needs the columns 'age_from' and 'age_to', and either 'rate' (per person-year) or 'rate_per_100000'; and may "
    "have 'sex'."
)


class BandedRates(NamedTuple):
    edges: Floats  # where each rate begins
    rates: Floats  # per person-year, as (sex, band); one row if not by sex, and NaN for a sex that is absent
    end: float


def read_sexes(table: Table, findings: Findings) -> Texts:
    """Empty if the table is not by sex. Under another heading, one sex's rates would pass for everyone's."""
    alike = [c for c in table.columns if all(meaning_of(COLUMNS["sex"], text) in SEXES for text in c.distinct.texts)]
    if (cells := table.by_heading.get("sex", alike[0] if alike else None)) is None:
        return np.full(len(table.rows), "", dtype=object)
    sex = ColumnReader("sex", cells, {}, Findings(table.rows)).coded().by_row()
    findings.error(sex == "", "Column 'sex' is neither F nor M", "Write one of those.", cells.shown)
    return sex


def read_bands(table: Table, findings: Findings) -> BandedRates:
    findings, columns = replace(findings, rows=table.rows), table.by_heading
    units = [name for name in _PER_PERSON_YEAR if name in columns]
    if len(units) != 1 or not {"age_from", "age_to"} <= columns.keys() or len(columns) < len(table.columns):
        raise DataError(f"The headings are {listing([cells.heading for cells in table.columns])}. {_LAYOUT}")
    numbers = {}
    for name in ("age_from", "age_to", units[0]):
        cells = columns[name]
        readable = np.array([is_number(text) or (name == "age_to" and not text) for text in cells.texts()])
        remedy = "Write plain numbers; leave 'age_to' empty for an open last band."
        findings.error(~readable, f"Column {name!r} lacks a number", remedy, cells.shown)
        findings.raise_errors()
        numbers[name] = values = ColumnReader(name, cells, {}, findings).numbers(None)
        findings.error(values < 0, f"Column {name!r} is negative or infinite", "Correct it.")
    sex = read_sexes(table, findings)
    findings.raise_errors()

    start, stop, rate = numbers["age_from"], np.nan_to_num(numbers["age_to"], nan=np.inf), numbers[units[0]]
    edges, labels = np.unique(start), SEXES if sex.any() else ("",)
    rates, firsts, ends = np.full((len(labels), len(edges)), np.nan), [], []
    for row, label in zip(rates, labels, strict=True):
        if len(own := np.flatnonzero(sex == label)):
            own = own[np.argsort(start[own])]
            ends.append(end_of_bands(start[own], stop[own], f" for sex {label}" if label else ""))
            firsts.append(start[own[0]])
            row[:] = rate[own][(np.searchsorted(start[own], edges, side="right") - 1).clip(0)]
    kept = edges >= max(firsts)
    return BandedRates(edges[kept], rates[:, kept] * _PER_PERSON_YEAR[units[0]], min(ends))


def end_of_bands(start: Floats, stop: Floats, whose: str) -> float:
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
