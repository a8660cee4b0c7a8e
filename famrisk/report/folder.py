"""A folder of everything from a fit: the page, tables, figures and the saved fit."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
import xarray as xr

from famrisk._errors import DataError, check_flag, held_warnings, warn
from famrisk._messages import Message
from famrisk._storage import save
from famrisk.data.study import check_study, describe_reading
from famrisk.report.images import as_images
from famrisk.report.page import Context, as_page
from famrisk.report.privacy import anonymous, anonymous_command
from famrisk.report.workbook import as_workbook
from famrisk.report.writing import check_folder, output_folder
from famrisk.results import text
from famrisk.results.ages import Ages
from famrisk.results.record import NET_RISK
from famrisk.results.results import Results
from famrisk.results.tables import Outcome, further_tables, risk_rows, whole_curve_tests

PAGE = "report.html"


def write_report(
    results: Results,
    folder: str | os.PathLike[str],
    *,
    study: xr.Dataset | None = None,
    ages: Ages | None = None,
    alpha: float = 0.05,
    force: bool = False,
) -> Path:
    """Write a fit's report, tables, figures and saved form to a folder. Returns the path of the report.

    The report is one HTML file that works offline, and holds no family or person ids.

    Parameters
    ----------
    study
        The one that was fitted, so that the report can say how its file was read.
    ages, alpha
        As for `Results.risk`.
    force
        Replace earlier output. Other files in the folder are left alone.

    Examples
    --------
    >>> import tempfile, famrisk as fr
    >>> study = fr.read("examples/simulated_kin_cohort.csv")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fr.write_report(fr.WLS(study).fit(), folder, study=study).name
    'report.html'
    """
    if not isinstance(results, Results) or not isinstance(folder, str | os.PathLike):
        raise DataError("write_report takes a fit, then a folder: famrisk.write_report(model.fit(), 'results').")
    check_flag("force", force)
    check_folder(place := Path(folder).expanduser(), force)
    with held_warnings() as said:
        tests, failures = whole_curve_tests(results)
        outcome = Outcome(results, results.risk(ages, alpha=alpha), further_tables(results, alpha), tests)
    said += map(Message, failures)
    for message in said:
        warn(message)
    write_outcomes(place, [outcome], None if study is None else check_study(study), Context(warnings=said), force)
    return place / PAGE


def write_outcomes(
    folder: Path, outcomes: Sequence[Outcome], study: xr.Dataset | None, context: Context, force: bool
) -> None:
    """The first outcome's files have plain names; a posterior that follows it has its own before them."""
    outcomes = [
        replace(each, results=Results(anonymous(each.results._record), each.results._estimates)) for each in outcomes
    ]
    context = _without_ids(context, outcomes, study)
    prefixes = ["", *(f"{outcome.name}_" for outcome in outcomes[1:])]
    contents: dict[str, bytes] = {}
    sheets: dict[str, pd.DataFrame] = {}
    for prefix, outcome in zip(prefixes, outcomes, strict=True):
        results, alpha = outcome.results, outcome.risk.attrs["alpha"]
        sheets[f"{prefix}risk"] = risk_rows(outcome.risk)
        sheets |= {prefix + table.name: table.frame for table in outcome.tables}
        contents |= as_images(f"{prefix}risk", results.plot(alpha=alpha, simultaneous=context.simultaneous).figure)
        contents[f"{prefix}summary.tex"] = results.summary(outcome.risk["age"].values, alpha=alpha).as_latex().encode()
    figures = {outcome.name: contents[f"{prefix}risk.png"] for prefix, outcome in zip(prefixes, outcomes, strict=True)}
    contents[PAGE] = as_page(outcomes, figures, context).encode(errors="backslashreplace")
    limits = [f"{text.level(each.risk.attrs['alpha'])} {each.results._record.limits_name}" for each in outcomes]
    notes = [
        NET_RISK,
        f"lower and upper: {'; for the posterior, '.join(limits)}.",
        *map(context.shown, context.warnings),
    ]
    with output_folder(folder, force) as scratch:
        for name, content in (contents | table_files(sheets, notes)).items():
            (scratch / name).write_bytes(content)
        for prefix, outcome in zip(prefixes, outcomes, strict=True):
            save(outcome.results, scratch / f"{prefix}fit.nc")


def table_files(sheets: Mapping[str, pd.DataFrame], notes: Sequence[str]) -> dict[str, bytes]:
    """A CSV file for each table, and one workbook of them all."""
    workbook = as_workbook({**sheets, "notes": pd.DataFrame({"note": notes}, dtype=object)})
    return {f"{name}.csv": text.as_csv(frame).encode() for name, frame in sheets.items()} | {"tables.xlsx": workbook}


def _without_ids(context: Context, outcomes: Sequence[Outcome], study: xr.Dataset | None) -> Context:
    said = [*(warning for each in outcomes for warning in each.results._record.warnings), *context.warnings]
    return replace(
        context,
        reading=[] if study is None else describe_reading(study),
        warnings=list(dict.fromkeys(message.without_ids() for message in said)),
        command=anonymous_command(context.command),
    )
