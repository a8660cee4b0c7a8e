"""The ``famrisk`` command. Heavy imports wait until a command runs, so that ``--help`` answers at once."""

from typing import Annotated

import typer

from famrisk._version import __version__
from famrisk.cli import options as opt
from famrisk.cli.console import reporting

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False, no_args_is_help=True)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"famrisk {__version__}")
        raise typer.Exit


@app.callback()
def _famrisk(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Age-specific disease risk (penetrance) from family studies."""


@app.command()
def fit(
    file: opt.File,
    ages: opt.Ages = None,
    by: opt.By = None,
    where: opt.Where = None,
    include_probands: opt.IncludeProbands = False,
    method: opt.Method = None,
    option: opt.ModelOption = None,
    cov_type: opt.CovType = "family",
    boot: opt.Boot = None,
    seed: opt.Seed = 1,
    jobs: opt.Jobs = 1,
    alpha: opt.Alpha = 0.05,
    extrapolate: opt.Extrapolate = False,
    output_format: opt.Format = "table",
    column: opt.Column = None,
    code: opt.Code = None,
    sheet: opt.Sheet = None,
    encoding: opt.Encoding = None,
    decimal: opt.Decimal = None,
    max_age: opt.MaxAge = None,
) -> None:
    """Estimate the risk by age for each genotype.

    FILE has one row a person, with an age, 'affected', and 'genotype' or 'carrier_prob'. The risk table goes to
    standard output; how the file was read, and any warnings, go to standard error.
    """
    with reporting() as warnings:
        from famrisk.cli.fit import FitRequest, run

        reading = opt.reading_options(column, code, sheet, encoding, decimal, max_age)
        model = {"by": by, "where": opt.parse_where(where), "include_probands": include_probands}
        fitting = {
            "ages": opt.parse_ages(ages),
            "cov_type": cov_type,
            "n_boot": boot,
            "seed": seed,
            "n_jobs": jobs,
        }
        request = FitRequest(file, reading, method, model, opt.parse_model_options(option), fitting)
        run(request, alpha, extrapolate, output_format, warnings)


def main() -> None:
    app(prog_name="famrisk")
