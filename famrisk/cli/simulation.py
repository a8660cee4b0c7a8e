"""``famrisk simulate``, ``power`` and ``replicate``."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import typer

from famrisk import simulate
from famrisk._messages import DataError, Remedy, check_choice, counted, people
from famrisk.cli.console import say, warnings_afterwards
from famrisk.cli.output import FORMATS, formatted
from famrisk.cli.parsing import DEFAULT_SEED, only_given
from famrisk.estimators.registry import model_class
from famrisk.report.writing import check_free, write_files
from famrisk.results import text
from famrisk.simulate.base import Design


def _with_seed(arguments: dict[str, Any]) -> dict[str, Any]:
    return {"seed": DEFAULT_SEED} | only_given(arguments)


def _described_design(name: str, changes: dict[str, Any]) -> Design:
    design = simulate.preset(name, **changes)
    say(f"Design: {name} ({type(design).__name__}). Change any of these with --set NAME=VALUE.")
    for setting, value in asdict(design).items():
        say(f"  {setting} = {text.as_json(value)}")
    return design


def _as_csv(table: pd.DataFrame) -> str:
    return str(table.to_csv(index=False, lineterminator="\n", float_format="%.15g"))


def run_simulate(
    preset: str, ages: list[float] | None, seed: int | None, out: Path | None, force: bool, changes: dict[str, Any]
) -> None:
    design = _described_design(preset, changes)
    truth_file = out and out.with_name(f"{out.stem}_truth.csv")
    (table, exams), end = design._tables(DEFAULT_SEED if seed is None else seed), design.censoring[1]
    exam_file = out and out.with_name(f"{out.stem}_examinations.csv")
    if exams is not None and not out:
        raise DataError("This design makes a second table, of examinations. Name a file for the study with --out.")
    step = float(f"{end / 10:.1g}")
    truth = design.truth(np.arange(1, end // step + 1) * step if ages is None else ages).to_dataframe().reset_index()
    if design.deaths:
        truth["crude_risk"] = design.truth(truth["age"][: len(truth) // len(design.labels)], "crude").values.ravel()
    say(f"Simulated {people(len(table))} in {counted(table['family'].nunique(), 'family', 'families')}.")
    needed = design._genetics | ({"min_affected": design.min_affected} if design.min_affected else {})
    if model_class(design._usual_method)._corrects_for_cases:
        needed |= dict.fromkeys(design._backgrounds, True)
    needed |= design._recording | ({} if exams is None else {"examinations": str(exam_file)})
    if needed:
        say("Analyse it with ", Remedy(**needed), ".")
    if out and truth_file and exam_file:
        beside = {truth_file: text.as_csv(truth).encode()} | (
            {} if exams is None else {exam_file: _as_csv(exams).encode()}
        )
        check_free([out, *beside], force)
        # The user did not name these files, so each is replaced only if it looks like the same table.
        for file, content in beside.items():
            if file.exists() and not file.read_bytes().startswith(b",".join(content.splitlines()[0].split(b",")[:3])):
                what = "true risks" if file == truth_file else "examinations"
                raise DataError(f"The {what} go in {file}, which holds something else. Name another output.")
        write_files({out: _as_csv(table).encode(), **beside}, force)
        say(f"Wrote {out}, and the true risks to {truth_file}.")
    else:
        say(f"The true risks:\n{formatted(truth, 'table')}")
        typer.echo(_as_csv(table), nl=False)


def run_power(
    design: str,
    changes: dict[str, Any],
    families: list[float],
    equal_curves: bool,
    output_format: str,
    plot: Path | None,
    force: bool,
    **arguments: Any,
) -> None:
    check_choice("--format", output_format, FORMATS)
    if "n_families" in changes:
        raise DataError("Give the numbers of families with --families, not --set.")
    if plot:
        check_choice("The ending of --plot", plot.suffix.lower(), (".png", ".pdf", ".svg"))
        rates = (arguments["options"] or {}).get("incidence")
        check_free([plot], force, [Path(rates).expanduser()] if isinstance(rates, str) else [])
    if equal_curves:
        curves = simulate.preset(design, **changes).curves
        changes = changes | {"curves": [curves[0]] * len(curves)}
    sizes: list[Any] = [int(n) if n.is_integer() else n for n in families]
    with warnings_afterwards():
        planned = simulate.power(_described_design(design, changes), sizes, **_with_seed(arguments))
    say(f"Method: {planned.method}. Widths are medians, of {text.level(planned.alpha)} limits.\n")
    typer.echo(formatted(planned.table.reset_index(), output_format), nl=False)
    if plot:
        from famrisk.report.images import as_image, use_no_screen

        use_no_screen()
        write_files({plot: as_image(planned.plot(), plot.suffix[1:].lower())}, force)


def run_replicate(table: list[str] | None, output_format: str, **arguments: Any) -> None:
    check_choice("--format", output_format, FORMATS)
    with warnings_afterwards():
        found = simulate.replicate(table, **_with_seed(arguments))
    say(f"{int(found['differs'].sum()):,} of {len(found):,} figures differ by over three simulation errors.\n")
    if output_format == "table":
        found["differs"] = np.where(found["differs"], "*", "")
    typer.echo(formatted(found, output_format), nl=False)
