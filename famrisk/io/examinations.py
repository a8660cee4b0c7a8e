"""A table of examinations, one a row, matched to a study's people."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Id, listing
from famrisk.io.side_tables import SideTable, named_in_errors, side_table
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.findings import Findings
from famrisk.study.ids import whole_number_ids

_AGES = ("age", "exam_age")
_HEADINGS = ("family", "id", *_AGES, "exam_positive")


class ExaminationRows(NamedTuple):
    person: Ints  # their position in the study
    age: Floats
    positive: Bools


def read_examinations(source: SideTable, study: xr.Dataset) -> ExaminationRows:
    if "id" not in study:
        raise DataError("A table of examinations is matched to people by their ids. Give the study a column 'id'.")
    with named_in_errors("the table of examinations", "an examination") as findings_of:
        table = side_table(source, _HEADINGS)
        columns, findings = table.by_heading, findings_of(table)
        ages = [name for name in _AGES if name in columns]
        if not ages or not {"id", "exam_positive"} <= columns.keys():
            raise DataError(
                f"The headings are {listing([cells.heading for cells in table.columns])}. It needs 'id', 'age' and "
                "'exam_positive'; and 'family' too, unless ids differ between families."
            )
        age = (reader := ColumnReader("age", columns[ages[-1]], {}, findings)).numbers(None)
        result = ColumnReader("exam_positive", columns["exam_positive"], {}, findings).coded().by_row()
        findings.raise_errors()
        reader.reject(~(age > 0) & (result != ""), "has ages that are missing or not over 0")
        ids = whole_number_ids({name: columns[name].texts() for name in ("family", "id") if name in columns}, findings)
        person = _matched(ids, study, findings)
        findings.warning(result == "", "Examinations have no result", "They are not used.")
        findings.error(
            pd.MultiIndex.from_arrays([person, age]).duplicated(keep=False) & (person >= 0) & (result != ""),
            "Someone has two examinations at one age",
            "Keep one, or give the ages more digits.",
        )
        last = np.where(study["affected"].values == 0, study["age"].values, np.inf)[person]
        findings.error(
            (age > last) & (person >= 0) & (result != ""),
            "Examinations come after the last age at which the person was known to be free of symptoms",
            "Raise that age in the study, or correct the examination's.",
        )
        findings.raise_errors()
    return ExaminationRows(person[result != ""], age[result != ""], result[result != ""] == "1")


def _matched(ids: dict[str, np.ndarray], study: xr.Dataset, findings: Findings) -> Ints:
    ours = {"family": study["family"].values[study["family_index"].values], "id": study["id"].values}
    people, asked = (pd.MultiIndex.from_arrays([own[name] for name in ids]) for own in (ours, ids))
    if not people.is_unique:
        raise DataError("Several of the study's people have the same id. Add a column 'family'.")
    person = people.get_indexer(asked)
    findings.error(
        person < 0,
        "Examinations match nobody in the study",
        "Write the ids the same way in both tables, or remove those rows.",
        lambda i: Id(ids["id"][i]),
    )
    return person
