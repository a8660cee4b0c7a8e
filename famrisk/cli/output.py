"""Results as a text table, CSV or JSON."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields
from typing import Any

import pandas as pd
import xarray as xr

from famrisk.results import text
from famrisk.results.record import Record
from famrisk.results.tables import NUMBERS, Table, as_cells, risk_rows


@dataclass(frozen=True)
class Outcome:
    record: Record
    risk: xr.Dataset
    tables: list[Table]
    tests: list[Any]  # dataclasses that print as a sentence
    warnings: list[str]


def aligned(frame: pd.DataFrame, alpha: float = 0.05) -> list[str]:
    columns = []
    for heading, cells, is_label in as_cells(frame, alpha):
        width = max(map(len, [heading, *cells]))
        columns.append([cell.ljust(width) if is_label else cell.rjust(width) for cell in [heading, *cells]])
    return ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def as_records(frame: pd.DataFrame) -> Any:
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def formatted(frame: pd.DataFrame, output_format: str, alpha: float = 0.05) -> str:
    """One table, with nothing else."""
    if output_format == "json":
        return json.dumps(as_records(frame), indent=2, allow_nan=False) + "\n"
    return text.as_csv(frame) if output_format == "csv" else text.for_terminal("\n".join(aligned(frame, alpha)) + "\n")


def _as_table(outcome: Outcome) -> str:
    alpha, strata = outcome.risk.attrs["alpha"], [outcome.record.by] if outcome.record.by else []
    risks = risk_rows(outcome.risk)[[*strata, "curve", "age", *NUMBERS]]
    lines = aligned(risks.rename(columns={"estimate": "risk"}), alpha)
    for table in outcome.tables:
        lines += ["", table.title, *aligned(table.frame, alpha)]
    if outcome.tests:
        lines += ["", *map(str, outcome.tests)]
    return text.for_terminal("\n".join(lines) + "\n")


def _as_csv(outcome: Outcome) -> str:
    return text.as_csv(risk_rows(outcome.risk))


def _as_json(outcome: Outcome) -> str:
    document = asdict(outcome.record) | {
        "warnings": outcome.warnings,
        "alpha": outcome.risk.attrs["alpha"],
        "risk": as_records(risk_rows(outcome.risk)),
        **{table.name: as_records(table.frame) for table in outcome.tables},
        "tests": [
            {each.name: getattr(test, each.name) for each in fields(test) if each.repr} for test in outcome.tests
        ],
    }
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


FORMATS: dict[str, Callable[[Outcome], str]] = {"table": _as_table, "csv": _as_csv, "json": _as_json}
