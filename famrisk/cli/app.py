"""The ``famrisk`` command. Heavy imports wait until a command runs, so that ``--help`` answers at once."""

from typing import Annotated, Any

import typer

from famrisk._errors import DataError
from famrisk._version import __version__
from famrisk.cli import options as opt
from famrisk.cli.analysis import Analysis
from famrisk.cli.parsing import analysis_flags, parse_numbers, parse_values, reading_flags, with_flags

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
@with_flags(analysis=analysis_flags, reading=reading_flags)
def fit(
    file: opt.File,
    analysis: Analysis,
    reading: dict[str, Any],
    method: opt.Method = None,
    output_format: opt.Format = "table",
    checks: opt.Checks = False,
    carrier_probs: opt.CarrierProbs = False,
    bayes: opt.Bayes = None,
    draws: opt.Draws = None,
    prior: opt.Prior = None,
) -> None:
    """Estimate the risk by age for each genotype.

    FILE has one row a person, with an age, 'affected', and a source of genotype: 'carrier_prob', or test results in
    'genotype' with parent links and --allele-freq. The risk table goes to standard output; how the file was read,
    and any warnings, go to standard error.
    """
    from famrisk.cli.fit import run

    priors = {name: parse_numbers("--prior", text) for name, text in parse_values("--prior", prior).items()}
    flags = Analysis(method, reading, bayes={"draws": draws}, priors=priors, with_posterior=bayes)
    analysis = analysis.overridden_by(flags)
    if (priors or draws) and not analysis.with_posterior:
        raise DataError("--prior and --draws are for a posterior. Add --bayes.")
    run(file, analysis, output_format, checks, carrier_probs)


@app.command()
@with_flags(reading=reading_flags)
def check(file: opt.File, reading: dict[str, Any]) -> None:
    """Show what is in a file, and every error and warning. Exits 2 if there are errors."""
    from famrisk.cli.check import run

    run(file, reading)


def main() -> None:
    app(prog_name="famrisk")
