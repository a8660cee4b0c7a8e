"""``famrisk fit``: read, say how, fit, print."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import typer

from famrisk._errors import DataError, check_choice
from famrisk.cli.analysis import Analysis
from famrisk.cli.console import say, warnings_afterwards
from famrisk.cli.outcomes import both_fits, describe_fit, outcome_of
from famrisk.cli.output import FORMATS, formatted
from famrisk.cli.steps import make_model, read_study
from famrisk.estimators.ascertained_model import AscertainedModel
from famrisk.estimators.model import Model
from famrisk.estimators.pedigree import PedigreeLikelihood
from famrisk.estimators.registry import check_options
from famrisk.inference.intervals import check_alpha
from famrisk.report.privacy import check_no_ids
from famrisk.report.writing import check_folder
from famrisk.results.record import NET_RISK
from famrisk.results.tables import Outcome


class Wanted(NamedTuple):
    """What to print and to write."""

    output_format: str
    checks: bool
    carrier_probs: bool
    out: Path | None
    force: bool
    command: list[str]


def run(file: Path, analysis: Analysis, wanted: Wanted) -> None:
    _check_early(analysis, wanted)
    with warnings_afterwards() as warnings:
        study = read_study(file, analysis)
        model, why = make_model(study, analysis)
        _check_model(model, wanted)
        if analysis.with_posterior:
            outcomes = both_fits(model, why, analysis, wanted.checks)
        else:
            results = model.fit(**analysis.fit)
            describe_fit(results, why)
            if wanted.carrier_probs and isinstance(model, PedigreeLikelihood):
                typer.echo(formatted(model.carrier_probs(results), wanted.output_format), nl=False)
                return
            is_brief = wanted.output_format == "csv" and not wanted.out
            outcomes = [
                Outcome(results, results.risk(**analysis.limits), [], [])
                if is_brief
                else outcome_of(model, results, analysis, wanted.checks)
            ]
    say(NET_RISK + "\n")
    typer.echo(FORMATS[wanted.output_format](outcomes, warnings), nl=False)
    if wanted.out:
        from famrisk.report.folder import PAGE, write_outcomes
        from famrisk.report.images import use_no_screen
        from famrisk.report.page import Context

        use_no_screen()
        inputs = [file, analysis.reading.get("age_table"), analysis.model.get("incidence")]
        context = Context(
            [], warnings, wanted.command, _checksums(inputs), why, bool(analysis.limits.get("simultaneous"))
        )
        with warnings_afterwards():
            write_outcomes(wanted.out, outcomes, study, context, wanted.force)
        say(f"\nWrote the report, tables, figures and fit to {wanted.out}. Open {wanted.out / PAGE}.")


def _check_early(analysis: Analysis, wanted: Wanted) -> None:
    """What can be refused before the file is read."""
    check_choice("--format", wanted.output_format, FORMATS)
    check_alpha(analysis.limits.get("alpha", 0.05))
    if analysis.method is not None:
        check_options(analysis.method, analysis.model)
    if wanted.out and wanted.carrier_probs:
        raise DataError("--carrier-probs lists people by id, and --out holds no ids. Run the two apart.")
    if wanted.out:
        check_folder(wanted.out, wanted.force)


def _check_model(model: Model, wanted: Wanted) -> None:
    if wanted.checks and (
        not isinstance(model, AscertainedModel) or (wanted.output_format == "csv" and not wanted.out)
    ):
        raise DataError("--checks is for --method parametric and two-stage, with --format table or json.")
    if wanted.carrier_probs and not isinstance(model, PedigreeLikelihood):
        raise DataError("--carrier-probs is for --method pedigree.")
    if wanted.out:
        check_no_ids(model._by, model._options.get("at") or ())


def _checksums(inputs: list[Any]) -> dict[str, str]:
    files = [Path(path).expanduser() for path in inputs if isinstance(path, str | Path)]
    return {file.name: hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()}
