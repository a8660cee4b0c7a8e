"""Check the age columns, and reduce them to one age a person."""

from collections.abc import Mapping

import numpy as np

from famrisk.data.declarations import Declarations
from famrisk.data.findings import Findings, column_option
from famrisk.data.values import ColumnReader
from famrisk.numerics.arrays import Floats

AGE_COLUMNS = ("age", "onset_age", "last_age", "entry_age")
OLDEST = 125.0
_USUAL_CODES = (888, 997, 998, 999, 9998, 9999, 99999)


def read_ages(
    readers: Mapping[str, ColumnReader],
    affected: Floats,
    told: Declarations,
    findings: Findings,
) -> dict[str, Floats]:
    ages = {name: readers[name].numbers(told.decimal) for name in AGE_COLUMNS if name in readers}
    max_age = told.max_age
    if ages:
        findings = readers[next(iter(ages))].findings
    limit = _plausible_limit(ages, findings) if max_age is None else max_age
    for name, values in ages.items():
        readers[name].reject(values < 0, "has negative ages")
        readers[name].reject(
            values > limit,
            "has ages far beyond the others" if max_age is None else f"has ages over {max_age:g}",
            "Correct them, raise --max-age (Python: max_age=) if they are real",
        )
        values[(values < 0) | (values > limit)] = np.nan

    unknown = np.full(len(affected), np.nan)
    age, onset, last, entry = (ages.get(name, unknown) for name in AGE_COLUMNS)
    ill, well = affected == 1, affected == 0
    findings.error(
        well & ~np.isnan(onset),
        "An onset_age is given for someone unaffected",
        "Empty the cell or correct 'affected'. A column that holds the last age for the unaffected is 'age': "
        f"{column_option('age', 'HEADING')}.",
        lambda i: f"{onset[i]:g}",
    )
    findings.error(
        ill & (np.abs(age - onset) > 0),
        "Columns 'age' and 'onset_age' disagree for someone affected",
        f"If 'age' is the current age, say so with {column_option('last_age', 'age')}.",
        lambda i: f"age {age[i]:g}, onset_age {onset[i]:g}",
    )
    if "onset_age" in ages:
        findings.error(
            ill & np.isnan(onset) & ~np.isnan(age),
            "Someone affected has an 'age' but no 'onset_age', so it may or may not be the age at onset",
            f"Fill in 'onset_age', or if 'age' is the current age, say so with {column_option('last_age', 'age')}.",
            lambda i: f"age {age[i]:g}",
        )
    exit_age = np.where(np.isnan(age), np.where(well, last, onset), age)
    if told.loose_last_age:
        findings.warning(
            exit_age > last,
            "The last age is before the age at onset or censoring",
            "It was raised to that age.",
            lambda i: f"age {exit_age[i]:g}, last_age {last[i]:g}",
        )
        np.copyto(last, exit_age, where=exit_age > last)
    findings.error(
        exit_age > last,
        "The age at onset or censoring is later than the examination or last contact, after last_age",
        f"Correct one of them, or set 'last_age' aside with {column_option('last_age')}.",
        lambda i: f"age {exit_age[i]:g}, last_age {last[i]:g}",
    )
    findings.error(
        exit_age < entry,
        "Follow-up ends before its entry_age",
        "Correct one of them, or declare a missing-value code with --code entry_age:VALUE= (Python: codes=).",
        lambda i: f"age {exit_age[i]:g}, entry_age {entry[i]:g}",
    )
    if "entry_age" in ages:
        findings.warning(
            np.isnan(entry) & ~np.isnan(exit_age),
            "Column 'entry_age' is empty",
            "They count as followed from birth.",
        )
    return {"age": exit_age} | {name: ages[name] for name in ("last_age", "entry_age") if name in ages}


def _plausible_limit(ages: Mapping[str, Floats], findings: Findings) -> float:
    """The last age before a gap that only a typing error or a missing-value code would leave.

    Times need not be years (mice die in hours), so a large value alone is no error.
    """
    values = np.concatenate([np.empty(0), *ages.values()])
    values = values[values >= 0]
    high = np.unique(values[values > OLDEST])
    if len(high) == 0:
        return np.inf
    human = values[values <= OLDEST]
    below = np.append(human.max(initial=0), high[:-1])
    gap = (high > 2 * below) & (below > 0) & np.isin(high, _USUAL_CODES)
    gap[0] |= len(human) > 0 and high[0] > 2 * below[0]
    limit = float(below[gap.argmax()]) if gap.any() else np.inf
    if limit > OLDEST:
        top = high[high <= limit].max()
        findings.warnings.append(
            f"Ages reach {top:g}, which is right only if they are not human years. To confirm that, or to find "
            "the rows above a limit, give --max-age (Python: max_age=)."
        )
    return limit
