"""Parametric curves against nonparametric ones (Qin et al. 2014, section 6)."""

from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from famrisk._errors import DataError, warn
from famrisk.estimators.model import Computing
from famrisk.estimators.nonparametric.empava.model import MonotoneMixture
from famrisk.estimators.nonparametric.wls import default_curves
from famrisk.inference.equality import resampled_pvalue
from famrisk.inference.fitted import Fitted
from famrisk.inference.likelihood import Likelihood
from famrisk.inference.running import check_count, replicate
from famrisk.model.forms import Points
from famrisk.model.history_probability import EARLIER, ONSET
from famrisk.numerics.arrays import Floats, thin
from famrisk.numerics.logs import risk_of
from famrisk.results.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_AGES, _FEWEST_AT_RISK = 200, 10


@dataclass(frozen=True)
class GoodnessOfFit:
    """The outcome of `Parametric.goodness_of_fit`.

    ``curves`` holds ``nonparametric`` and ``expected`` over the ages tested. The second is what the model predicts
    for the first. It is the fitted curve, unless ascertainment, covariates or onsets at unknown ages shift it.
    """

    statistic: float
    pvalue: float
    method: str
    curves: xr.Dataset = field(repr=False)
    _names: list[str] = field(repr=False)

    def __str__(self) -> str:
        return f"Test that the distribution fits ({self.method}): statistic {self.statistic:.3g}, p = {self.pvalue:.2g}"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the nonparametric curves as steps, over the model's. Returns the axes."""
        from famrisk.results.figures import draw_pairs

        ages = self.curves["age"].values
        expected, found = (self.curves[name].values.reshape(-1, len(ages)) for name in ("expected", "nonparametric"))
        return draw_pairs(ax, ages, self._names, {"model": expected, "nonparametric": found}, f"p = {self.pvalue:.2g}")


def _nonparametric(likelihood: Likelihood, ages: Floats) -> Floats:
    """As (series, age), with NaN past follow-up. EM-PAVA, or with delayed entry WLS."""
    risks, cohort = [], likelihood.cohort
    order = {"genotype_order": likelihood.options.get("genotype_order")}
    for stratum in range(likelihood.onset.n_strata):
        sample = cohort.sample((cohort.stratum == stratum) & (cohort.status != EARLIER))
        if len(sample) == 0:
            risks.append(np.full((cohort.prob.shape[1], len(ages)), np.nan))
            continue
        curves = (
            MonotoneMixture(sample, {"grid": [], "pool": True, **order})
            if sample.entry is None
            else default_curves(sample, order)
        )
        risks.append(curves.within_follow_up(ages))
    return np.concatenate(risks)


def _modelled(likelihood: Likelihood, parameters: Floats, ages: Floats) -> Floats:
    """As (series, age), at the covariates' means."""
    onset = likelihood.onset
    covariates, first = np.tile(onset.scaling.centre, (len(ages), 1)), np.zeros(len(ages), dtype=np.int64)
    return np.array(
        [
            risk_of(
                onset.log_cumulative_hazard(curve, Points(ages, covariates, first + stratum, first))(parameters).value
            )
            for stratum in range(onset.n_strata)
            for curve in range(len(onset.curves))
        ]
    )


def _resampled_gap(
    likelihood: Likelihood, parameters: Floats, ages: Floats, simulate: bool, rng: np.random.Generator
) -> Floats:
    size = likelihood.cohort.n_families
    if simulate:
        other = likelihood.redrawn(parameters, rng)
    else:
        other = likelihood.with_cohort(likelihood.cohort.of_families(rng.integers(size, size=size)))
    found = other.estimate([parameters])
    gap = _nonparametric(other, ages) - _modelled(other, found.point, ages)
    return gap if found.converged else gap * np.nan


def goodness_of_fit(results: Results, count: int, how: Computing) -> GoodnessOfFit:
    """Where both curves estimate the same risks, families are resampled, which allows for their likeness. Elsewhere
    the model is simulated, which shows what gap to expect."""
    check_count("n_boot", count, 19)
    fitted = results._estimates
    assert isinstance(fitted, Fitted)
    likelihood, parameters, cohort = fitted.likelihood, fitted.solution.parameters, fitted.likelihood.cohort
    ages = thin(np.unique(cohort.age[cohort.status == ONSET]), _MOST_AGES)
    if len(ages) < 2:
        raise DataError("The test of fit needs onsets at known ages, and there are too few. Compare the AIC instead.")
    at_risk = fitted.at_risk(ages)
    informed = at_risk >= np.minimum(_FEWEST_AT_RISK, at_risk.max(axis=1, keepdims=True) / 2)
    modelled = _modelled(likelihood, parameters, ages)
    found = np.where(informed & np.isfinite(fitted.end)[:, None], _nonparametric(likelihood, ages), np.nan)

    shifted = cohort.needed.any() or cohort.covariates.size or (cohort.status == EARLIER).any()
    simulate = bool(shifted or likelihood.options["absent"] or likelihood.options["bootstrap"] == "parametric")
    simulate |= cohort.n_families == 1
    task = partial(_resampled_gap, likelihood, parameters, ages, simulate)
    gaps = np.ma.masked_invalid(np.array(replicate(task, count, label="Testing the fit", **how.running)) + 0 * found)
    gaps = gaps[gaps.count(axis=(1, 2)) > 0]
    if len(gaps) < count / 2:
        raise DataError(
            "Most resamples have no estimate: the study is too small for this test. Compare the AIC instead."
        )
    if len(gaps) < count:
        warn(f"{count - len(gaps):,} of {count:,} resamples failed; the p-value rests on the others.")
    centre = gaps.mean(axis=0).filled(0.0) if simulate else found - modelled
    expected = modelled + centre if shifted or likelihood.options["absent"] else modelled
    centre = expected - modelled if simulate else centre

    def distance(gap: Floats) -> Floats:
        return np.sqrt(len(cohort)) * np.nansum(np.abs(gap), axis=-2).max(axis=-1)

    statistic = float(distance(found - expected))
    pvalue = resampled_pvalue(statistic, distance(gaps.filled(np.nan) - centre))
    coords = results._coords(ages)
    shape = [len(labels) for labels in coords.values()]
    tables = {"nonparametric": found, "expected": np.where(np.isnan(found), np.nan, expected)}
    curves = xr.Dataset({name: (tuple(coords), values.reshape(shape)) for name, values in tables.items()}, coords)
    method = f"{'parametric' if simulate else 'family'} bootstrap"
    return GoodnessOfFit(statistic, pvalue, method, curves, results._record.series_names)
