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
_TITLES = {"covariate_effects": "Hazard ratios of the covariates", "cure_fraction": "Cure fractions"}


@dataclass(frozen=True)
class Outcome:
    record: Record
    risk: xr.Dataset
    extras: dict[str, pd.DataFrame]
    tests: list[EqualityTest]
    warnings: list[str]

    @property
    def strata(self) -> list[str]:
        return [self.record.by] if self.record.by else []

    def frame(self) -> pd.DataFrame:
        rows = self.risk.to_dataframe([*self.strata, "curve", "age"]).reset_index()
        return rows[["curve", "age", *_NUMBERS, *self.strata]]


def _aligned(frame: pd.DataFrame, limits: str) -> list[str]:
    headings = {"lower": f"{limits} lower", "upper": f"{limits} upper"}
    columns = []
    for name in frame:
        is_label = name not in (*_NUMBERS, "risk", "age", "pvalue")
        show = str if is_label else "{:g}".format if name == "age" else text.probability
        cells = [headings.get(name, name), *map(show, frame[name])]
        width = max(map(len, cells))
        columns.append([cell.ljust(width) if is_label else cell.rjust(width) for cell in cells])
    return ["  ".join(row) for row in zip(*columns, strict=True)]


def _as_table(outcome: Outcome) -> str:
    limits = text.level(outcome.risk.attrs["alpha"])
    lines = _aligned(
        outcome.frame()[[*outcome.strata, "curve", "age", *_NUMBERS]].rename(columns={"estimate": "risk"}), limits
    )
    for name, table in outcome.extras.items():
        lines += ["", _TITLES[name], *_aligned(table, limits)]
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
    tables = {"risk": outcome.frame(), **outcome.extras}
    document = asdict(outcome.record) | {
        "warnings": outcome.warnings,
        "alpha": outcome.risk.attrs["alpha"],
        **{name: frame.astype(object).where(frame.notna(), None).to_dict("records") for name, frame in tables.items()},
        "tests": [asdict(test) for test in outcome.tests],
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


FORMATS: dict[str, Callable[[Outcome], str]] = {"table": _as_table, "csv": _as_csv, "json": _as_json}
