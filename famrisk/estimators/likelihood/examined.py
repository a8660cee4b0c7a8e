"""The examinations that `TwoStage` is given: one in the study for each person, or a table of several."""

from numbers import Real

import numpy as np
import xarray as xr

from famrisk._messages import DataError, Message, Remedy
from famrisk.io.examinations import ExaminationRows, read_examinations
from famrisk.io.side_tables import SideTable
from famrisk.study.examinations import Examinations
from famrisk.study.findings import Findings
from famrisk.study.recording import at_mid_year


def checked_sensitivity(given: object) -> bool | float:
    """True to estimate it. False means that examinations miss nothing."""
    if isinstance(given, bool | np.bool_):
        return True if given else 1.0
    if not isinstance(given, Real) or not 0 < float(given) <= 1:
        raise DataError.saying(
            f"exam_sensitivity must be over 0 and at most 1 (80% is 0.8), not {given!r}. To estimate it, use ",
            Remedy(exam_sensitivity=True),
            ".",
        )
    return float(given)


def check_single_examinations(study: xr.Dataset, for_symptoms_alone: Message) -> None:
    if "exam_positive" not in study:
        raise DataError.saying(
            "The two-stage model needs each examination's result. Add a column 'exam_positive', or name its "
            "heading with ",
            Remedy(columns={"exam_positive": "HEADING"}),
            ".",
            for_symptoms_alone,
        )
    findings = Findings(study["source_row"].values)
    exam, affected = study["exam_positive"].values, study["affected"].values
    findings.error(
        (affected == 1) & (exam == 0),
        "Someone has symptoms but a negative examination, which the two-stage model rules out",
        "Correct 'affected' or 'exam_positive', or empty the latter if the examination came before the symptoms.",
    )
    if "last_age" in study:
        findings.error(
            (affected == 0) & ~np.isnan(exam) & (study["age"].values < study["last_age"].values),
            "Someone is known to be free of symptoms only until before their examination",
            "For those without symptoms, 'age' and 'last_age' must agree.",
        )
    findings.raise_errors()


def all_examinations(
    study: xr.Dataset, table: SideTable | None, sensitivity: bool | float, ages_rounded: str | None
) -> Examinations:
    """Those of the table, and the study's own of anyone without symptoms who has none in it at that age."""
    age, findings = study["age"].values, Findings(study["source_row"].values)
    own = study["exam_positive"].values if "exam_positive" in study else np.full(len(age), np.nan)
    is_own = (study["affected"].values == 0) & ~np.isnan(own) & ~np.isnan(age)
    rows = ExaminationRows(np.empty(0, dtype=np.int64), np.empty(0), np.empty(0, dtype=bool))
    if table is not None:
        rows = read_examinations(table, study)
        is_same = is_own[rows.person] & (rows.age == age[rows.person])
        differs = np.isin(np.arange(len(age)), rows.person[is_same & (rows.positive != own[rows.person])])
        findings.error(differs, "'exam_positive' contradicts the table of examinations", "Correct one of them.")
        is_own[rows.person[is_same]] = False
    person, ages = np.append(rows.person, np.flatnonzero(is_own)), np.append(rows.age, age[is_own])
    positive = np.append(rows.positive, own[is_own] == 1)
    found = Examinations.gathered(len(age), person, at_mid_year(ages) if ages_rounded == "down" else ages, positive)
    if sensitivity is True and not (found.made.sum(axis=1) > 1).any():
        findings.add_error(
            "Only repeated examinations can show their sensitivity. Give a table of them with ",
            Remedy(examinations="FILE"),
            ", or state the sensitivity, as with ",
            Remedy(exam_sensitivity=0.8),
            ".",
        )
    elif sensitivity is not True and sensitivity == 1:
        after_symptoms = found.age >= np.where(study["affected"].values == 1, age, np.inf)[:, None]
        findings.error(
            (found.missed & ~after_symptoms).sum(axis=1) > 0,
            "In the study, someone has a negative examination after a positive one",
            Message("Correct it. If examinations can miss the disease, use ", Remedy(exam_sensitivity=True), "."),
        )
    findings.raise_errors()
    return found
