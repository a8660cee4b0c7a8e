"""``famrisk fit``: read, say how, fit, print."""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import typer

from famrisk._errors import DataError, NoEstimateError, check_choice, warn
from famrisk.cli.analysis import Analysis
from famrisk.cli.console import say, warnings_afterwards
from famrisk.cli.output import FORMATS, formatted
from famrisk.cli.steps import make_model, read_study
from famrisk.estimators.ascertained_model import AscertainedModel
from famrisk.estimators.model import Model
from famrisk.estimators.parametric import Parametric
from famrisk.estimators.pedigree import PedigreeLikelihood
from famrisk.estimators.registry import check_options
from famrisk.inference.fitted import Fitted
from famrisk.inference.intervals import check_alpha
from famrisk.report.privacy import check_no_ids
from famrisk.report.writing import check_folder
from famrisk.results.record import NET_RISK
from famrisk.results.results import Results
from famrisk.results.tables import Outcome, Table, as_rows, further_tables, whole_curve_tests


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
            outcomes = _both_fits(model, why, analysis, wanted.checks)
        else:
            results = model.fit(**analysis.fit)
            _describe_fit(results, why)
            if wanted.carrier_probs and isinstance(model, PedigreeLikelihood):
                typer.echo(formatted(model.carrier_probs(results), wanted.output_format), nl=False)
                return
            is_brief = wanted.output_format == "csv" and not wanted.out
            outcomes = [
                Outcome(results, results.risk(**analysis.limits), [], [])
                if is_brief
                else _outcome(model, results, analysis, wanted.checks)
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


def _outcome(model: Model, results: Results, analysis: Analysis, checks: bool) -> Outcome:
    risk = results.risk(**analysis.limits)
    tables = further_tables(results, risk.attrs["alpha"]) + _other_fits(model, results, risk.attrs["alpha"], checks)
    found, failures = whole_curve_tests(results)
    tests: list[Any] = [*found]
    for failure in failures:
        say(failure)
    if checks and isinstance(model, Parametric):
        tests.append(model.goodness_of_fit(seed=results._record.seed, n_jobs=analysis.fit.get("n_jobs", 1)))
    return Outcome(results, risk, tables, tests)


def _both_fits(model: Model, why: str, analysis: Analysis, checks: bool) -> list[Outcome]:
    """The fit, if it has a finite estimate; then the posterior, with its checks."""
    from famrisk import bayes

    bayes.model.Layout(bayes.model.bayesian(model)).priors(analysis.priors)
    outcomes, shared = [], {name: analysis.fit[name] for name in ("ages", "seed", "n_jobs") if name in analysis.fit}
    try:
        results = model.fit(**analysis.fit)
    except NoEstimateError as error:
        warn(f"There is no maximum-likelihood fit to check the posterior against. {error}")
    else:
        _describe_fit(results, why)
        outcomes.append(_outcome(model, results, analysis, checks))
        shared["ages"] = results._record.ages
    say("Sampling the posterior. The first time, compiling its code can take a minute.")
    posterior = bayes.sample(model, priors=analysis.priors, **shared, **analysis.bayes)
    _describe_fit(posterior, "its posterior")
    risk = posterior.risk(**analysis.limits)
    tables, tests = further_tables(posterior, risk.attrs["alpha"]), []
    predictive = bayes.posterior_predictive(posterior).table.rename(columns={"lower": "2.5%", "upper": "97.5%"})
    tables.append(
        Table("predictive_check", "The study among those simulated from the posterior", predictive.reset_index())
    )
    if outcomes:
        check = bayes.cross_check(outcomes[0].results, posterior)
        compared = check.table[["mle", "posterior", "distance", "width_ratio"]].reset_index()
        tables.append(Table("cross_check", "Against the joint maximum (distance in standard errors)", compared))
        tests.append(check._conclusion)
    return [*outcomes, Outcome(posterior, risk, tables, tests)]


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
