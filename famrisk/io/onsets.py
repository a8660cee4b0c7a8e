"""Outcomes from a column of ages or dates at onset for each disease; who is at risk of it, and until when."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from famrisk._messages import Message, Remedy
from famrisk.io.ages import read_ages
from famrisk.io.dates import BIRTH, ONSET, Dated, ages_at, ages_from_dates, holds_dates
from famrisk.io.declarations import Declarations
from famrisk.io.headings import headed
from famrisk.io.table import Table
from famrisk.io.vague_ages import read_bounds
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Bools, Floats, Texts
from famrisk.study.diseases import Outcome, by_disease, ever_affected
from famrisk.study.findings import Findings, add_column
from famrisk.study.spelling import key
from famrisk.study.variables import MISSING

# With `disease`, nothing else says who fell ill and when.
_SUPERSEDED = ("affected", "age", "onset_age", "last_well_age", ONSET)
_UNDATED = frozenset({"yes", "y", "true", "affected", "au"})
_UNKNOWN = frozenset({"?", "unknown", "missing", "not known"})
_NONE = frozenset({"no", "n", "false", "none", "never", "unaffected", *MISSING - _UNKNOWN})


def with_onsets_apart(table: Table, told: Declarations, findings: Findings) -> Declarations:
    """The columns of a single disease become ordinary ones. An 'age' beside the onsets can only be the last age."""
    if not told.diseases.headings:
        return told
    for name in (name for name in _SUPERSEDED if told.columns.get(name) and name != "age"):
        findings.add_error(f"disease names the columns of the onsets, so none can be {name!r}. Leave one of them out.")
    columns: dict[str, str | None] = dict.fromkeys(_SUPERSEDED)
    if told.heading_of("last_age") not in table.by_heading and (age := table.by_heading.get(told.heading_of("age"))):
        columns["last_age"] = age.heading
    if "last_well_age" in table.by_heading:
        findings.add_warning("'last_well_age' is not used beside disease. Write a range, such as 50-55, for the onset.")
    return replace(told, columns={**told.columns, **columns})


def _reader(table: Table, heading: str, name: str, told: Declarations, findings: Findings) -> ColumnReader | None:
    """Its codes may be declared for its heading or for its disease."""
    if (cells := headed(table, heading, name, findings)) is None:
        return None
    return ColumnReader(
        cells.heading, cells, {**told.codes.get(name, {}), **told.codes.get(cells.heading, {})}, findings
    )


def _words(reader: ColumnReader) -> Texts:
    """Each cell as it is meant. One that is declared missing is unknown, but for 0, which is no age at all."""
    typed, meant = (list(map(key, own)) for own in (reader.cells.distinct.texts, reader.recoded()))
    is_open = [own == "" and text not in ("", "0") for text, own in zip(typed, meant, strict=True)]
    return np.where(is_open, "?", np.array(meant, dtype=object))[reader.cells.distinct.of_row]


def _without_words(reader: ColumnReader, words: Texts) -> tuple[ColumnReader, Bools]:
    """The column with only its ages or dates; and who has one."""
    has_age = ~np.isin(words, [*_UNDATED, *_UNKNOWN, *_NONE])
    if set(words[has_age]) - {"0"} == {"1"}:
        fault = (
            f"{reader.title} holds 1 where an age or a date is needed. Name the column of ages; or for ages that are "
        )
        reader.findings.add_error(fault, "unknown, use ", Remedy(codes={reader.name: {"1": "yes"}}), ".")
    remedy = Message("If 0 means that there was none, use ", Remedy(codes={reader.name: {"0": "no"}}), ".")
    reader.findings.error(words == "0", f"{reader.title} has an age of 0", Message(remedy, " For a baby, write 0.5."))
    has_age &= words != "0"
    return ColumnReader(reader.name, reader.cells.emptied(~has_age), reader.codes, reader.findings), has_age


def read_onsets(
    table: Table, known: Mapping[str, ColumnReader], told: Declarations, findings: Findings
) -> tuple[dict[str, Outcome], dict[str, Floats], Dated | None]:
    """Each disease's outcome; the ages that they share, by name; and what any dates gave."""
    outcomes, shared, dated = {}, [], None
    for name, heading in told.diseases.headings.items():
        unknown = np.full(len(table.rows), np.nan)
        outcomes[name] = Outcome(unknown, unknown, unknown)
        if (typed := _reader(table, heading, name, told, findings)) is None:
            continue
        reader, has_age = _without_words(typed, words := _words(typed))
        is_unknown = np.isin(words, list(_UNKNOWN))
        ill, well = (
            Remedy(codes={reader.name: dict.fromkeys(sorted(set(typed.cells.texts()[is_unknown])), own)})
            for own in ("yes", "no")
        )
        outcome = Message(
            "They are left out for that disease. For cases of unknown age, use ", ill, "; for the well, ", well, "."
        )
        findings.warning(is_unknown, f"{reader.title} does not say whether some people fell ill", outcome)
        affected = np.where(is_unknown, np.nan, has_age | np.isin(words, list(_UNDATED)))
        readers = {**known, ONSET if holds_dates(reader) else "onset_age": reader}
        dated = ages_from_dates(readers, told, findings) or dated
        if ONSET in readers and BIRTH not in known:
            findings.add_error(
                f"{reader.title} has dates, which give ages only with a date of birth. ", add_column(BIRTH)
            )
        own = dated and (dated if ONSET in readers else dated._replace(onset_age=unknown))
        values = read_ages(readers, affected, own, told, findings)
        outcomes[name] = Outcome.of(values)
        shared.append({column: values[column] for column in ("last_age", "entry_age") if column in values})
    if "last_age" not in known and not dated:
        findings.add_error(
            "With disease, everyone needs the age at which they were last seen. ", add_column("last_age")
        )
    for said in (findings.errors, findings.warnings, findings.notes):
        said[:] = dict.fromkeys(map(Message, said))  # each disease found the same of the columns that they share
    # Someone with no last age was followed at least until their last onset.
    latest = np.fmax.reduce(
        [np.where(own.affected == 1, np.fmin(own.age, own.last_well_age), np.nan) for own in outcomes.values()]
    )
    followed = {
        name: own._replace(age=np.where((own.affected == 0) & np.isnan(own.age) & (latest > 0), latest, own.age))
        for name, own in outcomes.items()
    }
    _check_against_status(table, ever_affected(list(followed.values())), findings)
    return followed, {name: np.fmax.reduce([own[name] for own in shared]) for name in (shared or [{}])[0]}, dated


def _check_against_status(table: Table, ever: Outcome, findings: Findings) -> None:
    if cells := table.by_heading.get("affected"):
        findings.warning(
            cells.matching(lambda text: key(text) in ("1", *_UNDATED)) & (ever.affected == 0),
            f"People are marked in {cells.heading!r}, and have no onset of the diseases named",
            "They count as free of those. For an onset at an unknown age, write yes in its disease's column.",
        )


def as_variables(
    outcomes: Mapping[str, Outcome],
    table: Table,
    known: Mapping[str, ColumnReader],
    sex: Texts | None,
    told: Declarations,
    findings: Findings,
) -> dict[str, Any]:
    """The study's variables for these outcomes, once they are limited to those at risk and to their follow-up."""
    named = told.diseases
    at_risk = {name: _limited(name, own, named.limited_to.get(name), sex, findings) for name, own in outcomes.items()}
    ends = {
        heading: _end_of_follow_up(heading, outcomes, table, known, told, findings)
        for heading in dict.fromkeys(heading for own in named.censored_at.values() for heading in own)
    }
    followed = dict(at_risk)
    for name, headings in named.censored_at.items():
        followed[name] = at_risk[name].censored(np.fmin.reduce([ends[heading] for heading in headings]))
        findings.warning(
            followed[name].affected < at_risk[name].affected,
            f"Onsets of {name} come after its follow-up ends at {' or '.join(map(repr, headings))}",
            "They do not count. If one was found at the operation, give the two the same age.",
        )
    if len(followed) == 1:
        return next(iter(followed.values())).variables()
    return ever_affected(list(at_risk.values())).variables() | by_disease(list(followed.values()))


def _limited(name: str, outcome: Outcome, only: str | None, sex: Texts | None, findings: Findings) -> Outcome:
    """Others' status is unknown. So is that of someone well whose sex is unknown."""
    if only is None:
        return outcome
    if sex is None:
        findings.add_error("limited_to needs each person's sex. ", add_column("sex"))
        return outcome
    ill = outcome.affected == 1
    findings.error(
        ill & (sex != only) & (sex != ""),
        f"Only sex {only} is at risk of {name}, and someone of the other sex has it",
        "Correct their sex or the onset. If both sexes can have it, leave it out of limited_to.",
    )
    return Outcome(*(np.where((sex == only) | (ill & (sex == "")), values, np.nan) for values in outcome))


def _end_of_follow_up(
    heading: str,
    outcomes: Mapping[str, Outcome],
    table: Table,
    known: Mapping[str, ColumnReader],
    told: Declarations,
    findings: Findings,
) -> Floats:
    """The ages in a column of ``censor_at``, which may be another disease's."""
    for name, own in told.diseases.headings.items():
        if heading in (name, own):
            return np.where(outcomes[name].affected == 1, outcomes[name].age, np.nan)
    if (typed := _reader(table, heading, "censor_at", told, findings)) is None:
        return np.full(len(table.rows), np.nan)
    reader, has_age = _without_words(typed, words := _words(typed))
    if holds_dates(reader):
        ages = ages_at(reader, known.get(BIRTH), told.date_order)
    else:
        bounds = read_bounds(reader, told.decimal)
        reader.reject(bounds.low < 0, "has negative ages")
        ages = bounds.middle
    findings.warning(
        np.isin(words, [*_UNDATED, *_UNKNOWN]) | (has_age & np.isnan(ages) & (not findings.errors)),
        f"{reader.title} does not say at what age follow-up ended",
        "They count as at risk until their last age, which makes the risks too low if they were not. Give the ages.",
    )
    return np.where(ages > 0, ages, np.nan)
