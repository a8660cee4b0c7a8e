"""Check the age columns, and reduce them to one age a person."""

import re
from collections.abc import Mapping

import numpy as np

from famrisk._messages import Message, Remedy
from famrisk.io import intervals
from famrisk.io.dates import Dated
from famrisk.io.declarations import Declarations
from famrisk.io.vague_ages import Bounds, read_bounds
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Bools, Floats
from famrisk.study.findings import Findings

EXIT_AGE_COLUMNS = ("age", "onset_age", "last_age")
AGE_COLUMNS = (*EXIT_AGE_COLUMNS, "entry_age")
_OLDEST_HUMAN = 125.0
_USUAL_CODES = (888, 997, 998, 999, 9998, 9999, 99999)
# De-identified tables write every age past a limit alike. A lower "45+" may be something else.
_TOP_CODED = re.compile(
    r"(?:>=?|\N{GREATER-THAN OR EQUAL TO}|over) ?(\d+)|(\d+) ?(?:\+|(?:or|and) (?:older|over|above))", re.IGNORECASE
)
_SIGN_OF_TOP_CODE = re.compile("[>+vd\N{GREATER-THAN OR EQUAL TO}]", re.IGNORECASE)
_LOWEST_TOP_CODE = 75
_ROUNDING_ERROR = 1e-12


def read_ages(
    readers: Mapping[str, ColumnReader], affected: Floats, dated: Dated | None, told: Declarations, findings: Findings
) -> dict[str, Floats]:
    """``age`` and ``affected``; and ``last_age``, ``last_well_age`` and ``entry_age`` if the table gives them."""
    bounds, top_coded = {}, {}
    for name in filter(readers.__contains__, (*AGE_COLUMNS, "last_well_age")):
        bounds[name], top_coded[name] = _bounds(name, readers[name], told.decimal)
    if bounds:
        findings = readers[next(iter(bounds))].findings
    ages, last_well = _one_age_each(bounds, readers, affected)
    _reject_impossible(ages, readers, told.max_age, findings)
    if dated:
        _fill_from_dates(ages, dated, affected)
    _restore_ties(list(ages.values()))

    unknown = np.full(len(affected), np.nan)
    age, onset, last, entry = (ages.get(name, unknown) for name in AGE_COLUMNS)
    if "onset_age" in ages:
        _check_onsets(age, onset, affected, readers, findings)
    exit_age = np.where(np.isnan(age), np.where(affected == 0, last, onset), age)
    if "last_age" in bounds:
        _narrow_ranges(exit_age, last_well, last, bounds["last_age"])
    if "last_well_age" in ages:
        exit_age = np.where(
            np.isnan(exit_age) & (affected == 0) & (ages["last_well_age"] > 0), ages["last_well_age"], exit_age
        )
        given = intervals.from_column(readers["last_well_age"], ages["last_well_age"], exit_age, affected)
        last_well = given if last_well is None else np.fmax(given, last_well)
    _check_order(exit_age, last, entry, told.loose_last_age, findings)
    if "entry_age" in ages:
        lacking = np.isnan(entry) & ~np.isnan(exit_age)
        findings.warning(lacking, "Column 'entry_age' is empty", "They count as followed from birth.")
    vague_onset = (affected == 1) & (top_coded.get("age", False) | top_coded.get("onset_age", False))
    found = {"age": exit_age, "affected": _censored_at_top_code(exit_age, affected, vague_onset, findings)}
    if last_well is not None:
        intervals.check_order(last_well, np.where(np.isnan(exit_age), last, exit_age), findings)
        found["last_well_age"] = last_well
    return found | {name: ages[name] for name in ("last_age", "entry_age") if name in ages}


def _bounds(name: str, reader: ColumnReader, decimal: str | None) -> tuple[Bounds, Bools]:
    """The ages, with a top code such as ``>89`` as its limit; and who has one."""
    limits = {}
    texts = reader.cells.distinct.texts.tolist() if reader.cells.numbers is None else []
    if _SIGN_OF_TOP_CODE.search("".join(texts)):
        for match in filter(None, map(_TOP_CODED.fullmatch, texts)):
            if int(limit := match[1] or match[2]) >= _LOWEST_TOP_CODE and match[0] not in reader.codes:
                limits[match[0]] = limit
    reader.codes = {**limits, **reader.codes}
    is_top = np.isin(reader.cells.texts(), list(limits)) if limits else np.zeros(len(reader.findings.rows), dtype=bool)
    if name in EXIT_AGE_COLUMNS:
        return read_bounds(reader, decimal), is_top
    return Bounds(numbers := reader.numbers(decimal), numbers), is_top


def _one_age_each(
    bounds: Mapping[str, Bounds], readers: Mapping[str, ColumnReader], affected: Floats
) -> tuple[dict[str, Floats], Floats | None]:
    """A range is an interval for an onset, whose start comes back apart. Any other age is its middle."""
    ages, last_well = {}, None
    for name, own in bounds.items():
        ages[name] = own.high
        if own.low is own.high or not (is_range := own.is_range).any():
            continue
        is_onset = is_range & (name != "last_age") & ((affected == 1) | (name == "onset_age"))
        ages[name] = np.where(is_onset, own.high, own.middle)
        if is_onset.any():
            last_well = np.where(is_onset, own.low, np.nan if last_well is None else last_well)
            findings = readers[name].findings
            findings.add_note("Onsets such as '50s' or '<50' count as intervals: ", findings.where(is_onset), ".")
        readers[name].findings.warning(
            is_range & ~is_onset & ~np.isnan(affected),
            f"{readers[name].title} has last ages that are ranges",
            "Each counts as the middle of its range, and one such as '<50' as unknown.",
        )
    return ages, last_well


def _narrow_ranges(exit_age: Floats, last_well: Floats | None, last: Floats, of_last: Bounds) -> None:
    """An onset in the 50s came by a last age of 55; and a last age in the 50s is not before an onset at 57."""
    if of_last.low is not of_last.high:
        np.copyto(last, np.minimum(exit_age, of_last.high), where=of_last.is_range & (exit_age > last))
    if last_well is not None:
        np.copyto(exit_age, last, where=(exit_age > last) & (last_well <= last))


def _fill_from_dates(ages: dict[str, Floats], dated: Dated, affected: Floats) -> None:
    """An age that was typed comes first."""
    found = {"onset_age": dated.onset_age, "last_age": dated.last_age}
    if "age" in ages and "onset_age" not in ages:
        found["age"] = np.where(affected == 0, dated.last_age, found.pop("onset_age"))
    for name, values in found.items():
        ages[name] = np.where(np.isnan(ages[name]), values, ages[name]) if name in ages else values
    # A last age in completed years can be a little under an onset that has its months.
    last = ages["last_age"]
    np.copyto(last, dated.onset_age, where=(last < dated.onset_age) & (last == np.floor(dated.onset_age)))


def _censored_at_top_code(age: Floats, affected: Floats, vague_onset: Bools, findings: Findings) -> Floats:
    """Where nobody is followed past the limit, an onset after it is simply no onset up to it."""
    if not vague_onset.any():
        return affected
    fault = "Onsets are known only to come after an age"
    if np.nanmax(age[~vague_onset], initial=0) > age[vague_onset].min():
        findings.error(
            vague_onset, fault, "Other people's ages go beyond it. Give the exact ages, or cap them all alike."
        )
        return affected
    findings.warning(vague_onset, fault, "They count as free of disease until then, which leaves earlier risks right.")
    return np.where(vague_onset, 0.0, affected)


def _reject_impossible(
    ages: Mapping[str, Floats], readers: Mapping[str, ColumnReader], max_age: float | None, findings: Findings
) -> None:
    limit = _plausible_limit(ages, findings) if max_age is None else max_age
    for name, values in ages.items():
        readers[name].reject(values < 0, "has negative ages")
        readers[name].reject(
            values > limit,
            "has ages far beyond the others" if max_age is None else f"has ages over {max_age:g}",
            Message("Correct them, or if they are real, raise ", Remedy(max_age=...)),
        )
        values[(values < 0) | (values > limit)] = np.nan


def _restore_ties(columns: list[Floats]) -> None:
    """Ages worked out by subtraction, such as 45.300000000000004, must tie with those that were typed."""
    if not any((values != np.floor(values))[~np.isnan(values)].any() for values in columns):
        return
    for values in columns:
        short = values.round(4)
        # Stata and SPSS keep numbers in single precision, which turns 45.3 into 45.29999923706055.
        was_single = values == values.round(2).astype(np.float32)
        np.copyto(values, short, where=was_single | (np.abs(values - short) <= _ROUNDING_ERROR * short))
    distinct = np.unique(np.concatenate(columns))
    starts_anew = ~(np.diff(distinct, prepend=-np.inf) <= _ROUNDING_ERROR * distinct)
    if not starts_anew.all():
        lowest = distinct[starts_anew][np.cumsum(starts_anew) - 1]
        for values in columns:
            values[:] = lowest[np.searchsorted(distinct, values)]


def _check_onsets(
    age: Floats, onset: Floats, affected: Floats, readers: Mapping[str, ColumnReader], findings: Findings
) -> None:
    ill, of_the_well = affected == 1, (affected == 0) & ~np.isnan(onset)
    remedy = Message("Empty the cell, or correct 'affected'.")
    if of_the_well.any() and not onset[of_the_well].any():
        remedy = Message("If 0 means no onset, declare so with ", Remedy(codes={"onset_age": {"0": None}}), ".")
    elif (
        "onset_age" in readers and of_the_well.sum() > 0.9 * (affected == 0).sum() and len(set(onset[of_the_well])) > 1
    ):
        renamed = Remedy(columns={"age": readers["onset_age"].cells.heading})
        remedy = Message(
            "A column that also holds the last age of the unaffected is 'age': name it with ", renamed, "."
        )
    findings.error(of_the_well, "An onset_age is given for someone unaffected", remedy, lambda i: f"{onset[i]:g}")
    if "age" not in readers:
        return
    renamed = Remedy(columns={"last_age": readers["age"].cells.heading})
    is_current = Message("If 'age' is the current age, say so with ", renamed, ".")
    findings.error(
        ill & (np.abs(age - onset) > 0),
        "Columns 'age' and 'onset_age' disagree for someone affected",
        is_current,
        lambda i: f"age {age[i]:g}, onset_age {onset[i]:g}",
    )
    findings.error(
        ill & np.isnan(onset) & ~np.isnan(age),
        "Someone affected has an 'age' but no 'onset_age', so it may or may not be the age at onset",
        Message("If it is, fill in 'onset_age'. ", is_current),
        lambda i: f"age {age[i]:g}",
    )


def _check_order(exit_age: Floats, last: Floats, entry: Floats, loose_last_age: bool, findings: Findings) -> None:
    def both(person: int) -> str:
        return f"age {exit_age[person]:g}, last_age {last[person]:g}"

    if loose_last_age:
        findings.warning(
            exit_age > last, "The last age is before the age at onset or censoring", "It was raised to that age.", both
        )
        np.copyto(last, exit_age, where=exit_age > last)
    findings.error(
        exit_age > last,
        "The age at onset or censoring is later than the examination or last contact, after last_age",
        "Correct one of them.",
        both,
    )
    as_unknown = Remedy(codes={"entry_age": {"CODE": None}})
    findings.error(
        exit_age < entry,
        "Follow-up ends before its entry_age",
        Message("Correct one of them. Declare a code that stands for unknown with ", as_unknown, "."),
        lambda i: f"age {exit_age[i]:g}, entry_age {entry[i]:g}",
    )


def _plausible_limit(ages: Mapping[str, Floats], findings: Findings) -> float:
    """The last age before a gap that only a typing error or a missing-value code would leave.

    Times need not be years (mice die in hours), so a large value alone is no error.
    """
    values = np.concatenate([np.empty(0), *ages.values()])
    values = values[values >= 0]
    high = np.unique(values[values > _OLDEST_HUMAN])
    if len(high) == 0:
        return np.inf
    human = values[values <= _OLDEST_HUMAN]
    below = np.append(human.max(initial=0), high[:-1])
    gap = (high > 2 * below) & (below > 0) & np.isin(high, _USUAL_CODES)
    gap[0] |= len(human) > 0 and high[0] > 2 * below[0]
    limit = float(below[gap.argmax()]) if gap.any() else np.inf
    if limit > _OLDEST_HUMAN:
        top = high[high <= limit].max()
        findings.add_warning(
            f"Ages reach {top:g}, which is right only if they are not human years. To confirm that, or to find "
            "the rows above a limit, give ",
            Remedy(max_age=...),
            ".",
        )
    return limit
