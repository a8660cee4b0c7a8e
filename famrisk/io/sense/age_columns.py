"""Unused columns that hold ages. Taking the current age for the age at onset can turn a risk of a half into 0."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from famrisk._messages import Message, Remedy, Text
from famrisk.io.ages import EXIT_AGE_COLUMNS
from famrisk.io.clues import is_headed_like_an_age, looks_like
from famrisk.io.sense.columns import Columns, numbers_in
from famrisk.numerics.arrays import Bools, Floats
from famrisk.study.findings import Findings, add_column

_NEARLY_ALL = 0.9
# Onsets come at no less than this share of the current age, as a rule. A grade or a stage is far below it.
_LEAST_SHARE_OF_AGE = 0.4
_NO_AGE_CODES = (0, -1, -9, -99, 999, 9999)


def check(study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    n_rows, numbers = len(findings.rows), columns.unused_numbers()
    affected, age = study["affected"].values[:n_rows], study["age"].values[:n_rows]
    ill, well = affected == 1, affected == 0
    known = {name for name in EXIT_AGE_COLUMNS if name in columns.known or columns.told.columns.get(name)}
    if columns.has_dates and "age" not in known:
        return
    if "age" not in known and len(known) < 2:
        _ask_for_ages(known, numbers, ill, well, columns, findings)
        return
    onsets = columns.known.get("onset_age", columns.known.get("age"))
    if onsets and (doubt := _onsets_between_visits(onsets.heading, age, numbers, ill, columns, {})):
        findings.add_warning(doubt)
    elif "age" in columns.known and columns.is_open("onset_age"):
        for heading, values in numbers.items():
            if _comes_before_onset(values, age, ill):
                _offer_onset(heading, values, age, ill, well, columns, findings)
    if known == {"age"} and columns.is_open("last_age") and _share(np.isnan(age[well])) > 0.5:
        ages = {columns.heading("age"): age, **numbers} if "age" in columns.known else {}
        if (remedy := _onset_and_last(ages, ill, well)) and _mostly_ages(age[ill]):
            fault = "Most of the unaffected have no 'age', which looks like the age at onset alone. If so, use "
            findings.add_warning(fault, remedy, ".")


def _share(chosen: Bools) -> float:
    return float(chosen.mean()) if len(chosen) else 0.0


def _is_age(values: Floats) -> Bools:
    return ~np.isnan(values) & ~np.isin(values, _NO_AGE_CODES)


def _mostly_ages(values: Floats) -> bool:
    return _share(_is_age(values)) > 0.5


def _last_seen_well(onset: Floats, numbers: Mapping[str, Floats], ill: Bools) -> str | None:
    """The heading of a column that looks like the age at which a case was last seen well."""
    for heading, values in numbers.items():
        is_named = looks_like("last_well", heading) and looks_like("last", heading)
        if is_named and _comes_before_onset(values, onset, ill & _is_age(values)):
            return heading
    return None


def _onsets_between_visits(
    heading: str, onset: Floats, numbers: Mapping[str, Floats], ill: Bools, columns: Columns, named: Mapping[str, Any]
) -> Message:
    """A sentence if the supposed onsets are only the ages at which an examination first found the disease.

    ``named`` are the settings that the remedy needs besides.
    """
    other = _last_seen_well(onset, numbers, ill)
    if not columns.is_open("last_well_age") or not (other or looks_like("first_found", heading)):
        return Message()
    sign = f"{heading!r} looks like the age at an examination"
    if other:
        sign = f"{other!r} looks like the age at which a case was last seen well"
    remedy = Remedy(**{**named, "columns": {**named.get("columns", {}), "last_well_age": other or "HEADING"}})
    return Message(
        f"{sign}. If onsets are known only to lie between two visits, taking {heading!r} for the onset makes the "
        "risks too low. Name the age at the last normal visit, with ",
        remedy,
        ".",
    )


def _comes_before_onset(values: Floats, age: Floats, ill: Bools) -> bool:
    """Whether the cases' values are ages no later than those taken for their onsets, and mostly earlier."""
    own, later = values[ill], age[ill]
    both = _is_age(own) & (later > 0)
    own, later = own[both], later[both]
    return _share(both) >= 0.3 and _share(own <= later) >= _NEARLY_ALL and _share(own < later) >= 0.3


def _offer_onset(
    heading: str, values: Floats, age: Floats, ill: Bools, well: Bools, columns: Columns, findings: Findings
) -> None:
    current, settings = columns.heading("age"), {}
    if _share(_is_age(values[well])) <= 1 - _NEARLY_ALL:
        settings = _as_onset(heading, values, last_age=current)
    elif _share(values[well] == age[well]) >= _NEARLY_ALL and _share(values[ill] < age[ill]) >= 0.5:
        settings = {"columns": {"age": heading, "last_age": current}}
    is_named = is_headed_like_an_age(heading)
    shares = (values / np.where(age > 0, age, np.nan))[ill & _is_age(values) & (age > 0)]
    if not settings or (not is_named and np.median(shares) < _LEAST_SHARE_OF_AGE):
        return
    if "last_age" in columns.known:
        settings["columns"].pop("last_age")
        settings["columns"].setdefault("age", None)
    message = Message(
        f"{current!r} is read as the age at onset, but the unused column {heading!r} looks like that too, and is "
        f"earlier. If {current!r} is the current age, use ",
        Remedy(**settings),
        f". If it is the age at onset, remove or rename {heading!r}.",
    )
    (findings.errors if is_named and "last_age" not in columns.known else findings.warnings).append(message)


def _as_onset(heading: str, values: Floats, **others: str) -> dict[str, Any]:
    """The settings that read this column as the age at onset, with its codes for none."""
    codes = {str(code): None for code in _NO_AGE_CODES if (values == code).any()}
    return {"columns": {"onset_age": heading, **others}} | ({"codes": {"onset_age": codes}} if codes else {})


def _onset_and_last(ages: Mapping[str, Floats], ill: Bools, well: Bools) -> Remedy | None:
    """If just one column is an age of the cases alone, and just one is a later age of the well too."""
    named = [heading for heading in ages if is_headed_like_an_age(heading) or looks_like("last", heading)]
    of_the_well = [heading for heading in named if _mostly_ages(ages[heading][well])]
    onsets = [heading for heading in named if heading not in of_the_well and _mostly_ages(ages[heading][ill])]
    if len(onsets) != 1:
        return None
    lasts = [heading for heading in of_the_well if not (ages[heading] < ages[onsets[0]])[ill].any()]
    lasts = [heading for heading in lasts if looks_like("last", heading)] or lasts
    lasts = [heading for heading in lasts if not looks_like("last_well", heading)] or lasts
    return Remedy(**_as_onset(onsets[0], ages[onsets[0]], last_age=lasts[0])) if len(lasts) == 1 else None


def _ask_for_ages(
    known: set[str], numbers: Mapping[str, Floats], ill: Bools, well: Bools, columns: Columns, findings: Findings
) -> None:
    """The table lacks a column of ages. Which to offer depends on who has a value in each."""
    candidates = [cells.heading for cells in columns.unused() if is_headed_like_an_age(cells.heading)]
    own = {columns.heading(name): numbers_in(columns.known[name]) for name in known if name in columns.known}
    if not known and not candidates and columns.told.ages_optional:
        findings.add_warning("The file has no ages. Join a table of them with ", Remedy(age_table=...), ".")
        return
    remedy: Text
    pair = _onset_and_last(ages := {**own, **numbers}, ill, well)
    onsets = pair.settings["columns"]["onset_age"] if pair else ""
    if pair and (doubt := _onsets_between_visits(onsets, ages[onsets], numbers, ill, columns, pair.settings)):
        remedy = doubt
    elif pair:
        remedy = Message("If the ages at onset and at last contact stand apart, use ", pair, ".")
    elif known:
        remedy = add_column("last_age" if "onset_age" in known else "onset_age")
    elif len(candidates) == 1 and (not well.any() or _mostly_ages(numbers[candidates[0]][well])):
        if_both = f"If {candidates[0]!r} is the age at onset for cases, and the last age for others, use "
        remedy = Message(if_both, Remedy(columns={"age": candidates[0]}), ".")
    else:
        remedy = Message(
            "Cases need their age at onset, and the others their last age. Name one column of both with ",
            Remedy(columns={"age": "HEADING"}),
            ", or name the columns 'onset_age' and 'last_age'.",
            f" The headings that look like ages are {', '.join(map(repr, candidates))}." * bool(candidates),
        )
    if not known and (births := columns.unused("birth_date")):
        dates = {"birth_date": births[0].heading, "onset_date": "HEADING", "last_date": "HEADING"}
        remedy = Message(remedy, " To work the ages out from dates, use ", Remedy(columns=dates), ".")
    if known == {"last_age"}:
        findings.add_warning("The table has 'last_age' but no 'onset_age'. ", remedy)
    elif known:
        findings.add_error("The table has 'onset_age' but no 'last_age', which the unaffected need. ", remedy)
    else:
        report = findings.add_warning if columns.told.ages_optional else findings.add_error
        report("The table has no 'age' column. ", remedy)
