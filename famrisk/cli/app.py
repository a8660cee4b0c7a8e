"""The ``famrisk`` command. Heavy imports wait until a command runs, so that ``--help`` answers at once."""

from typing import Annotated, Any

import typer

from famrisk._version import __version__
from famrisk.cli import options as opt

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
@opt.reads_a_file
def fit(
    file: opt.File,
    reading: dict[str, Any],
    allele_freq: opt.AlleleFreq = None,
    inheritance: opt.Inheritance = None,
    given: opt.Given = None,
    skip_inconsistent: opt.SkipInconsistent = False,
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
    simultaneous: opt.Simultaneous = False,
    output_format: opt.Format = "table",
) -> None:
    """Estimate the risk by age for each genotype.

    FILE has one row a person, with an age, 'affected', and a source of genotype: 'carrier_prob', or test results in
    'genotype' with parent links and --allele-freq. The risk table goes to standard output; how the file was read,
    and any warnings, go to standard error.
    """
    from famrisk.cli.fit import FitRequest, run

    genetics = opt.genetics_options(allele_freq, inheritance, given, skip_inconsistent)
    model = {"by": by, "where": opt.parse_where(where), "include_probands": include_probands}
    fitting = {"ages": opt.parse_ages(ages), "cov_type": cov_type, "n_boot": boot, "seed": seed, "n_jobs": jobs}
    request = FitRequest(file, reading, genetics, method, model, opt.parse_model_options(option), fitting)
    run(request, {"alpha": alpha, "extrapolate": extrapolate, "simultaneous": simultaneous}, output_format)


@app.command()
@opt.reads_a_file
def check(file: opt.File, reading: dict[str, Any]) -> None:
    """Show what is in a file, and every error and warning. Exits 2 if there are errors."""
    from famrisk.cli.check import run

    run(file, reading)


def main() -> None:
    app(prog_name="famrisk")
