"""``famrisk fit``: read, say how, fit, print."""

import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import typer

from famrisk._errors import DataError, check_choice
from famrisk.cli.console import say, warnings_afterwards
from famrisk.cli.output import FORMATS, Outcome
from famrisk.data.genotype_probs import with_genotype_probs
from famrisk.data.reading import read
from famrisk.data.study import describe_reading
from famrisk.estimators.choice import choose_method
from famrisk.estimators.registry import model_class
from famrisk.inference.equality import EqualityTest
from famrisk.inference.intervals import check_alpha
from famrisk.results.record import NET_RISK
from famrisk.results.results import Results


@dataclass(frozen=True)
class FitRequest:
    """Keyword arguments for each step. ``model`` is what every model takes, ``options`` the method's own."""

    file: Path
    reading: dict[str, Any]
    genetics: dict[str, Any]
    method: str | None
    model: dict[str, Any]
    options: dict[str, Any]
    fitting: dict[str, Any]


def run(request: FitRequest, limits: dict[str, Any], output_format: str) -> None:
    check_choice("--format", output_format, FORMATS)
    check_alpha(limits["alpha"])
    if request.method is not None:
        _check_options(request.method, request)

    with warnings_afterwards() as warnings:
        study = read(request.file, **request.reading)
        say("\n".join(describe_reading(study)))
        if request.genetics:
            study = with_genotype_probs(study, **request.genetics)
        method, why = (request.method, "as asked") if request.method else choose_method(study, **request.model)
        _check_options(method, request)
        results = model_class(method)(study, **request.model, **request.options).fit(**request.fitting)
        _describe_fit(results, why)
        risk = results.risk(**limits)
        extras = _extras(results, limits["alpha"])
        tests = [] if output_format == "csv" else _tests(results)
    say(NET_RISK + "\n")
    typer.echo(FORMATS[output_format](Outcome(results._record, risk, extras, tests, warnings)), nl=False)


def _check_options(method: str, request: FitRequest) -> None:
    known = inspect.signature(model_class(method)).parameters.keys() - {"study", *request.model}
    for name in request.options:
        check_choice(f"An --option of --method {method}", name, sorted(known))


def _extras(results: Results, alpha: float) -> dict[str, pd.DataFrame]:
    """The tables that a formula or a cure age asks for."""
    extras = {}
    if results._record.covariates:
        extras["covariate_effects"] = results.covariate_effects(alpha=alpha).reset_index()
    if results._record.options.get("cure_age") is not None:
        extras["cure_fraction"] = results.cure_fraction(alpha=alpha).drop_vars("age").to_dataframe().reset_index()
    return extras


def _describe_fit(results: Results, why: str) -> None:
    record = results._record
    say(f"Left out: {record.describe_left_out()}")
    say(f"Analysed: {record.describe_people()}")
    say(f"Method: {record.method}, {why}\n  {record.title}")
    say(f"  Standard errors: {record.describe_errors(results._estimates.has_errors)}")
    for note in record.notes:
        say(f"  {note}")


def _tests(results: Results) -> list[EqualityTest]:
    """The whole-curve tests: between genotypes, and between strata for each genotype."""
    record = results._record
    comparisons: list[dict[str, Any]] = [{}] if len(record.curves) > 1 else []
    if len(record.groups) > 1:
        comparisons += [{"curve": curve} for curve in record.curves]
    tests = []
    for comparison in comparisons:
        try:
            tests.append(results.test_equal(**comparison))
        except DataError as error:
            say(f"No test of equal curves. {str(error).split('. ')[0].rstrip('.')}.")
    return tests
