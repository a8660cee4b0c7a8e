"""``famrisk fit``: read, say how, fit, print."""

from pathlib import Path
from typing import Any

import pandas as pd
import typer

from famrisk._errors import DataError, check_choice
from famrisk.cli.analysis import Analysis
from famrisk.cli.console import say, warnings_afterwards
from famrisk.cli.output import FORMATS, Outcome, formatted
from famrisk.cli.steps import check_options, make_model, read_study
from famrisk.estimators.ascertained_model import AscertainedModel
from famrisk.estimators.model import Model
from famrisk.estimators.parametric import Parametric
from famrisk.estimators.pedigree import PedigreeLikelihood
from famrisk.inference.fitted import Fitted
from famrisk.inference.intervals import check_alpha
from famrisk.results.record import NET_RISK
from famrisk.results.results import Results
from famrisk.results.tables import Table, as_rows, further_tables, whole_curve_tests


def run(file: Path, analysis: Analysis, output_format: str, checks: bool, carrier_probs: bool) -> None:
    check_choice("--format", output_format, FORMATS)
    alpha = analysis.limits.get("alpha", 0.05)
    check_alpha(alpha)
    if analysis.method is not None:
        check_options(analysis.method, analysis.model)

    with warnings_afterwards() as warnings:
        model, why = make_model(read_study(file, analysis), analysis)
        if checks and (output_format == "csv" or not isinstance(model, AscertainedModel)):
            raise DataError("--checks is for --method parametric and two-stage, with --format table or json.")
        if carrier_probs and not isinstance(model, PedigreeLikelihood):
            raise DataError("--carrier-probs is for --method pedigree.")
        results = model.fit(**analysis.fit)
        _describe_fit(results, why)
        if carrier_probs and isinstance(model, PedigreeLikelihood):
            typer.echo(formatted(model.carrier_probs(results), output_format), nl=False)
            return
        risk, tables = results.risk(**analysis.limits), []
        tests: list[Any] = []
        if output_format != "csv":
            tables = further_tables(results, alpha) + _other_fits(model, results, alpha, checks)
            tests, failures = whole_curve_tests(results)
            for failure in failures:
                say(failure)
        if checks and isinstance(model, Parametric):
            tests.append(model.goodness_of_fit(seed=results._record.seed, n_jobs=analysis.fit.get("n_jobs", 1)))
    say(NET_RISK + "\n")
    typer.echo(FORMATS[output_format](Outcome(results._record, risk, tables, tests, warnings)), nl=False)


def _other_fits(model: Model, results: Results, alpha: float, checks: bool) -> list[Table]:
    """The same people under the other distribution, without the correction, and with relatives absent."""
    if not isinstance(model, AscertainedModel) or not isinstance(results._estimates, Fitted):
        return []
    ages, corrected = results._record.ages, results._estimates.likelihood.cohort.needed.any()
    aic = model.compare_distributions(ages)["aic"].to_series()
    tables = [Table("distributions", "Distributions (the lowest AIC fits best)", pd.DataFrame(aic).reset_index())]
    if corrected:
        risks = model.compare_correction(ages, alpha=alpha)["estimate"]
        tables.append(Table("correction", "Risks with and without the correction for ascertainment", as_rows(risks)))
    if checks and model._lacks_last_ages(results._estimates.likelihood.with_options(absent=0.5)).any():
        say("No sensitivity analysis: it needs 'last_age' for the affected too.")
    elif checks:
        risks = model.sensitivity(ages, alpha=alpha)["estimate"]
        risks["absent"] = [f"{share:.0%} absent" for share in risks["absent"].values]
        tables.append(
            Table("sensitivity", "Risks if some relatives without symptoms did not take part", as_rows(risks))
        )
    return tables


def _describe_fit(results: Results, why: str) -> None:
    record = results._record
    say(f"Left out: {record.describe_left_out()}")
    say(f"Analysed: {record.describe_people()}")
    say(f"Method: {record.method}, {why}\n  {record.title}")
    say(f"  Standard errors: {record.describe_errors(results._estimates.has_errors)}")
    for note in record.notes:
        say(f"  {note}")
