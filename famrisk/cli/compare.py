"""``famrisk compare``: every method that suits a file."""

import json
from pathlib import Path

import typer

from famrisk._errors import DataError, check_choice
from famrisk._messages import Message
from famrisk.cli.analysis import Analysis
from famrisk.cli.console import for_command_line, say, warnings_afterwards
from famrisk.cli.output import FORMATS, as_records
from famrisk.cli.steps import read_study, with_probabilities
from famrisk.estimators.comparing import compare
from famrisk.report.writing import check_folder, output_folder
from famrisk.results import text
from famrisk.results.comparison import Comparison
from famrisk.results.record import NET_RISK
from famrisk.results.tables import risk_rows


def run(
    file: Path, analysis: Analysis, methods: list[str] | None, output_format: str, out: Path | None, force: bool
) -> None:
    check_choice("--format", output_format, FORMATS)
    how = analysis.fit | analysis.limits
    if unused := [name for name in ("cov_type", "checkpoint", "extrapolate", "simultaneous") if how.pop(name, None)]:
        raise DataError(f"compare does not take {unused[0]}. Remove it, or use 'famrisk fit' for each method.")
    if out:
        check_folder(out, force)
    if analysis.method or analysis.with_posterior:
        say("The model file's method and posterior are not used; its other settings apply to every method.")
    with warnings_afterwards() as warnings:
        study = with_probabilities(read_study(file, analysis), analysis)
        genetics = {name: value for name, value in analysis.genetics.items() if name != "given"}
        found = compare(study, methods=methods or None, options=analysis.model | genetics, **how)
    say(NET_RISK + "\n")
    notes = [note.shown(None) for note in found._notes]
    if output_format == "json":
        tables = {"risk": as_records(found.table), "fits": as_records(found.fits.reset_index())}
        document = {
            "alpha": found.risk.attrs["alpha"],
            **tables,
            "notes": notes,
            "warnings": [each.shown() for each in warnings],
        }
        typer.echo(json.dumps(document, indent=2, allow_nan=False))
    elif output_format == "csv":
        typer.echo(text.as_csv(risk_rows(found.risk)), nl=False)
        say("\n".join(notes))
    else:
        typer.echo(for_command_line(str(found)))
    if out:
        _write(found, [*found._notes, *warnings], out, force)


def _write(found: Comparison, notes: list[Message], out: Path, force: bool) -> None:
    from famrisk.report.folder import table_files
    from famrisk.report.images import as_images, use_no_screen

    use_no_screen()
    tables = {"comparison": found.table, "fits": found.fits.reset_index()}
    with warnings_afterwards():
        contents = table_files(tables, [NET_RISK, *(note.without_ids().shown(None) for note in notes)]) | as_images(
            "comparison", found.plot().figure
        )
    with output_folder(out, force) as scratch:
        for name, content in contents.items():
            (scratch / name).write_bytes(content)
    say(f"Wrote the tables and the figure to {out}.")
