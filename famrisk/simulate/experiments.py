"""The simulations behind the papers' tables. Each study gives, for each estimator and quantity, a few numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import quad

from famrisk._messages import DataError
from famrisk.estimators.likelihood.two_stage import TwoStage
from famrisk.estimators.nonparametric.cwls import CWLS
from famrisk.estimators.nonparametric.empava.model import EMPAVA
from famrisk.estimators.nonparametric.npmle import NPMLE
from famrisk.estimators.nonparametric.one_per_family.model import BLRE, BQIF
from famrisk.estimators.nonparametric.sieve.model import Sieve
from famrisk.estimators.nonparametric.wls import WLS
from famrisk.inference.parametric_estimates import ParametricEstimates
from famrisk.results.results import Results
from famrisk.simulate.base import Design, distribution
from famrisk.simulate.presets import preset

# By estimator and quantity: the estimate (or a p-value), the truth, the standard error, and 1 if the limits cover.
Measured = Iterator[tuple[str, str, tuple[float, float, float, float]]]

_PUBLISHED: dict[str, Any] = {"min_group_size": 1, "drop_ended_groups": False, "constraint": "none"}
_MA_WANG_TIMES = (0.975, 1.95, 2.925)
_PERMUTATIONS, _RESAMPLES = 199, 50


@dataclass(frozen=True)
class Experiment:
    design: Design
    measure: Callable[[Design, xr.Dataset, np.random.Generator], Measured]
    paper_studies: int
    studies: int


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def _risks(name: str, results: Results, design: Design, points: dict[str, tuple[int, float]]) -> Measured:
    """With the papers' limits: the estimate, give or take 1.96 standard errors."""
    ages = [age for _, age in points.values()]
    risk, truth = results.risk(ages, extrapolate=True), design.truth(ages).values
    for index, (quantity, (curve, _)) in enumerate(points.items()):
        estimate, se, true = (values[curve, index] for values in (risk["estimate"].values, risk["se"].values, truth))
        yield name, quantity, (estimate, true, se, float(abs(estimate - true) <= 1.96 * se) if se >= 0 else np.nan)


def _oracle_weights(design: Any, time: float) -> dict[float, float]:
    """One over the true variance of each group's Kaplan-Meier estimate."""
    first, second = map(distribution, design.curves)
    weights = {}
    for (prob, _), share in zip(design.probabilities, design.shares, strict=True):

        def survival(t: float, prob: float = prob) -> float:
            return prob * first.sf(t) + (1 - prob) * second.sf(t)

        def rate(t: float, prob: float = prob) -> float:
            return (prob * first.pdf(t) + (1 - prob) * second.pdf(t)) / survival(t) ** 2 / (1 - t / design.censoring[1])

        weights[prob] = share / (survival(time) ** 2 * quad(rate, 0, time)[0])
    return weights


def _ma_wang(oracle: dict[float, Any], design: Design, study: xr.Dataset, rng: np.random.Generator) -> Measured:
    def points(*times: float) -> dict[str, tuple[int, float]]:
        return {f"F{curve + 1}({time:g})": (curve, time) for time in times for curve in (0, 1)}

    models = {"WLS": WLS(study, **_PUBLISHED)}
    if oracle:
        models["IND"] = WLS(study, estimator="ind", **_PUBLISHED)
        models["NPMLE1"] = WLS(study, weights="equal", **_PUBLISHED)
        yield from _risks("NPMLE2", NPMLE(study, type=2).fit(n_boot=0, seed=0), design, points(*_MA_WANG_TIMES))
    for name, model in models.items():
        yield from _risks(name, model.fit(cov_type="independent", n_boot=0, seed=0), design, points(*_MA_WANG_TIMES))
    for time, weights in oracle.items():
        yield from _risks("Oracle", WLS(study, weights=weights, **_PUBLISHED).fit(seed=0), design, points(time))


def _ma_wang_tests(design: Design, study: xr.Dataset, rng: np.random.Generator) -> Measured:
    results = WLS(study, **_PUBLISHED).fit(cov_type="independent", seed=_seed(rng))
    tests = {f"t = {time:g}": results.test_equal([time]) for time in _MA_WANG_TIMES}
    tests["all three"] = results.test_equal(_MA_WANG_TIMES)
    tests["curve"] = results.test_equal(method="permutation", n_resamples=_PERMUTATIONS, progress=False)
    for name, test in tests.items():
        yield "WLS", name, (test.pvalue, np.nan, np.nan, np.nan)


def _wang(design: Design, study: xr.Dataset, rng: np.random.Generator) -> Measured:
    points = {
        f"F{index + 1}(Q{level:g})": (index, float(distribution(curve).ppf(level)))
        for index, curve in enumerate(design.curves)
        for level in (0.25, 0.5, 0.75)
    }
    # Without any penalty, the published likelihood often has no finite maximum.
    sieve = Sieve(study, form="paper", penalty=0.005).fit(n_boot=_RESAMPLES, seed=_seed(rng), progress=False)
    yield from _risks("Sieve", sieve, design, points)
    yield from _risks("EM-PAVA", EMPAVA(study).fit(n_boot=0, seed=0), design, points)


def _xu(time: float, draws: int, design: Design, study: xr.Dataset, rng: np.random.Generator) -> Measured:
    points = {f"F{curve + 1}({time:g})": (curve, time) for curve in range(len(design.curves))}
    # The draws are exchangeable, so the default weights are those that the paper's bootstrap tends to.
    drawn: dict[str, Any] = _PUBLISHED | {"draws": draws, "balanced": False}
    seed = _seed(rng)
    yield from _risks("MW", WLS(study, **_PUBLISHED).fit(cov_type="independent", seed=0), design, points)
    yield from _risks("CWLS", CWLS(study, **_PUBLISHED).fit(seed=0), design, points)
    for model in (BLRE, BQIF):
        yield from _risks(model.__name__, model(study, **drawn).fit(seed=seed), design, points)


def _jonker(design: Design, study: xr.Dataset, rng: np.random.Generator) -> Measured:
    yield "two steps", "families", (study.sizes["family"], np.nan, np.nan, np.nan)
    try:
        results = TwoStage(study, exam_ages=design._last_ages(rng, 1000)).fit(seed=0)
    except DataError:
        return
    if isinstance(results._estimates, ParametricEstimates) and results._estimates.solution.unbounded.any():
        return
    truth = [value for curve in map(distribution, design.curves) for value in (curve.args[0], curve.kwds["scale"])]
    columns = np.exp(results.params), truth, np.exp(results.conf_int().to_numpy().clip(max=700))
    for name, estimate, true, (lower, upper) in zip(("k1", "theta1", "k2", "theta2"), *columns, strict=True):
        yield "two steps", name, (estimate, true, np.nan, float(lower <= true <= upper))


def experiment(paper: str, setting: str) -> Experiment:
    """``setting`` is as in published.csv."""
    first, *rest = (part.split()[-1] for part in setting.split(", "))
    if paper == "ma-wang":
        design = preset("ma-wang")
        design = design.with_changes(curves=[design.curves[1]] * 2) if first == "H0" else design
        if rest:
            return Experiment(design, _ma_wang_tests, 1000, 500)
        oracle = {time: _oracle_weights(design, time) for time in _MA_WANG_TIMES if first == "H1"}
        return Experiment(design, partial(_ma_wang, oracle), 1000, 1000)
    if paper == "wang" and not rest:
        return Experiment(preset("wang-parkinson", censoring=(0, {"40%": 278.2, "80%": 136.2}[first])), _wang, 500, 500)
    if paper == "wang":
        changes = {"n_families": int(rest[0]), "censoring": (0, {"20%": 8.8, "40%": 3.77}[rest[1]])}
        return Experiment(preset(f"wang-case-{len(first)}", **changes), _wang, 500, 500)
    if paper == "xu":
        return Experiment(preset(f"xu-{first}"), partial(_xu, *{"1": (2.5, 6), "2": (1.5, 15)}[first]), 1000, 300)
    m = int(rest[1])
    return Experiment(preset(f"jonker-{first}-{rest[0]}", n_families=m), _jonker, 1000, 500 if m == 500 else 300)
