"""The ``famrisk`` command. Heavy imports wait until a command runs, so that ``--help`` answers at once."""

from typing import Annotated, Any

import typer

from famrisk._errors import DataError
from famrisk._version import __version__
from famrisk.cli import options as opt
from famrisk.cli.cluster import on_cluster
from famrisk.cli.console import buffer_output, say_unused
from famrisk.cli.parsing import (
    analysis_flags,
    design_flags,
    parse_genotype,
    parse_numbers,
    parse_options,
    parse_values,
    put,
    reading_flags,
    running_flags,
    with_flags,
)
from famrisk.cli.typed import Command
from famrisk.workflow.analysis import NOT_FOR_COMPARE, Analysis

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


@app.command(cls=Command)
@with_flags(analysis=analysis_flags, reading=reading_flags)
def fit(
    context: typer.Context,
    file: opt.File,
    analysis: Analysis,
    reading: dict[str, Any],
    method: opt.Method = None,
    output_format: opt.Format = "table",
    out: opt.Out = None,
    force: opt.Force = False,
    checks: opt.Checks = False,
    carrier_probs: opt.CarrierProbs = False,
    bayes: opt.Bayes = None,
    draws: opt.Draws = None,
    prior: opt.Prior = None,
    scheduler: opt.Scheduler = None,
) -> None:
    """Estimate the risk by age for each genotype.

    FILE has one row a person, with an age, 'affected', and a source of genotype: 'carrier_prob', or test results in
    'genotype' with parent links and --allele-freq. The risk table goes to standard output; how the file was read,
    and any warnings, go to standard error.
    """
    from famrisk.cli.fit import Wanted, run

    priors = {name: parse_numbers("--prior", text) for name, text in parse_values("--prior", prior).items()}
    flags = Analysis(method, reading, bayes={"draws": draws}, priors=priors, with_posterior=bayes)
    analysis = analysis.overridden_by(flags)
    if (priors or draws is not None) and not analysis.with_posterior:
        raise DataError("--prior and --draws are for a posterior. Add --bayes.")
    say_unused("without --out", force=force and out is None)
    wanted = Wanted(output_format, checks, carrier_probs, out, force, context.meta["given"])
    with on_cluster(scheduler, None if analysis.with_posterior else analysis.fit.get("n_jobs")):
        run(file, analysis, wanted, scheduler)


@app.command(cls=Command)
@with_flags(NOT_FOR_COMPARE, analysis=analysis_flags, reading=reading_flags)
def compare(
    file: opt.File,
    analysis: Analysis,
    reading: dict[str, Any],
    method: opt.Methods = None,
    output_format: opt.Format = "table",
    out: opt.ComparisonOut = None,
    force: opt.Force = False,
    scheduler: opt.Scheduler = None,
) -> None:
    """Fit every method that suits the data, and say where they disagree."""
    from famrisk.cli.compare import run

    say_unused("without --out", force=force and out is None)
    with on_cluster(scheduler, analysis.fit.get("n_jobs")):
        run(file, analysis.overridden_by(Analysis(reading=reading)), method, output_format, out, force, scheduler)


@app.command(cls=Command)
@with_flags()
def predict(
    file: opt.SavedFit,
    age: opt.Age = None,
    until: opt.Until = None,
    genotype: opt.Genotype = None,
    carrier_prob: opt.CarrierProb = None,
    at: opt.PersonAt = None,
    predictive_values: opt.PredictiveValues = False,
    alpha: opt.Alpha = None,
    extrapolate: opt.Extrapolate = None,
    output_format: opt.Format = "table",
) -> None:
    """One person's risk by later ages, from a saved fit. These are research estimates of net risk."""
    from famrisk.cli.predict import run

    person = {"age": age, "genotype": parse_genotype(genotype), "carrier_prob": carrier_prob}
    if predictive_values and any(value is not None for value in person.values()):
        raise DataError("--predictive-values is about the test, not one person. Leave out --age and their genotype.")
    if not predictive_values and age is None:
        raise DataError("Give the age at which the person is free of disease, as in --age 45.")
    limits = {"alpha": 0.05 if alpha is None else alpha, "extrapolate": bool(extrapolate)}
    ages, values = parse_numbers("--until", until), parse_values("--at", at)
    run(file, None if predictive_values else person, ages, values, limits, output_format)


@app.command(cls=Command)
@with_flags(reading=reading_flags)
def check(file: opt.File, reading: dict[str, Any]) -> None:
    """Show what is in a file, and every error and warning. Exits 2 if there are errors."""
    from famrisk.cli.check import run

    run(file, reading)


@app.command(cls=Command)
@with_flags(settings=design_flags)
def simulate(
    design: opt.Design,
    settings: dict[str, Any],
    families: opt.Families = None,
    ages: opt.Ages = None,
    seed: opt.Seed = None,
    out: opt.OutFile = None,
    force: opt.Force = False,
) -> None:
    """Simulate a study with a known truth, as a CSV table."""
    from famrisk.cli.simulation import run_simulate

    say_unused("without --out", force=force and out is None)
    if families is not None:
        put(settings, "--set", "n_families", families)
    run_simulate(design, settings, parse_numbers("--ages", ages), 1 if seed is None else seed, out, force)


@app.command(cls=Command)
@with_flags(settings=design_flags, running=running_flags)
def power(
    design: opt.Design,
    settings: dict[str, Any],
    running: dict[str, Any],
    families: opt.FamilyCounts = "25,50,100,200",
    method: opt.Method = None,
    option: opt.ModelOption = None,
    ages: opt.Ages = None,
    test_at_ages: opt.TestAtAges = False,
    equal_curves: opt.EqualCurves = False,
    studies: opt.Studies = None,
    boot: opt.Boot = None,
    alpha: opt.Alpha = None,
    output_format: opt.Format = "table",
    plot: opt.Plot = None,
    force: opt.Force = False,
    scheduler: opt.Scheduler = None,
) -> None:
    """Power, and the width of the limits, against the number of families."""
    from famrisk.cli.simulation import run_power

    how: dict[str, Any] = {
        "method": method,
        "options": parse_options(option),
        "ages": parse_numbers("--ages", ages),
        "n_boot": boot,
    }
    how |= {"test_at_ages": test_at_ages, "studies": studies, "alpha": alpha, **running}
    given, sizes = (
        {name: value for name, value in how.items() if value is not None},
        parse_numbers("--families", families),
    )
    say_unused("without --plot", force=force and plot is None)
    with on_cluster(scheduler, running.get("n_jobs")):
        run_power(design, settings, sizes or [], equal_curves, given, output_format, plot, force)


@app.command(cls=Command)
@with_flags(running=running_flags)
def replicate(
    running: dict[str, Any],
    table: opt.Tables = None,
    quick: opt.Quick = False,
    studies: opt.Studies = None,
    output_format: opt.Format = "table",
    scheduler: opt.Scheduler = None,
) -> None:
    """Run the papers' simulation tables again, beside their own figures. In full, about 35 minutes on one core."""
    from famrisk.cli.simulation import run_replicate

    with on_cluster(scheduler, running.get("n_jobs")):
        run_replicate(table, {"quick": quick, "studies": studies, **running}, output_format)


def main() -> None:
    buffer_output()
    app(prog_name="famrisk")
