"""The risk table as a text table, CSV or JSON."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass

import pandas as pd
import xarray as xr

from famrisk.inference.equality import EqualityTest
from famrisk.results import text
from famrisk.results.record import Record

_NUMBERS = ["estimate", "se", "lower", "upper"]


@dataclass(frozen=True)
class Outcome:
    record: Record
    risk: xr.Dataset
    tests: list[EqualityTest]
    warnings: list[str]

    @property
    def strata(self) -> list[str]:
        return [self.record.by] if self.record.by else []

    def frame(self) -> pd.DataFrame:
        rows = self.risk.to_dataframe([*self.strata, "curve", "age"]).reset_index()
        return rows[["curve", "age", *_NUMBERS, *self.strata]]


def _as_table(outcome: Outcome) -> str:
    frame, labels = outcome.frame(), [*outcome.strata, "curve"]
    limits = text.level(outcome.risk.attrs["alpha"])
    columns = [[name, *map(str, frame[name])] for name in labels]
    columns.append(["age", *(f"{age:g}" for age in frame["age"])])
    headings = ["risk", "se", f"{limits} lower", f"{limits} upper"]
    columns += [
        [heading, *map(text.probability, frame[name])] for heading, name in zip(headings, _NUMBERS, strict=True)
    ]
    for number, column in enumerate(columns):
        width = max(map(len, column))
        column[:] = [cell.ljust(width) if number < len(labels) else cell.rjust(width) for cell in column]
    lines = ["  ".join(row) for row in zip(*columns, strict=True)]
    if outcome.tests:
        lines += ["", *map(str, outcome.tests)]
    return text.for_terminal("\n".join(lines) + "\n")


def _as_csv(outcome: Outcome) -> str:
    frame = outcome.frame()
    for name in ["curve", *outcome.strata]:
        frame[name] = [text.for_spreadsheet(str(label)) for label in frame[name]]
    frame["age"] = [f"{age:.15g}" for age in frame["age"]]
    return frame.rename(columns=text.for_spreadsheet).to_csv(index=False, lineterminator="\n")


def _as_json(outcome: Outcome) -> str:
    frame = outcome.frame()
    document = asdict(outcome.record) | {
        "warnings": outcome.warnings,
        "alpha": outcome.risk.attrs["alpha"],
        "risk": frame.astype(object).where(frame.notna(), None).to_dict("records"),
        "tests": [asdict(test) for test in outcome.tests],
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


FORMATS: dict[str, Callable[[Outcome], str]] = {"table": _as_table, "csv": _as_csv, "json": _as_json}
