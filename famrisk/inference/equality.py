"""Tests that curves are equal: between genotypes, or between strata. All use the raw estimates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtrc, fdtrc

from famrisk._messages import DataError, listing, warn
from famrisk.inference.curves import Curves
from famrisk.inference.estimates import Estimates
from famrisk.inference.intervals import NO_SPREAD, correlated_draws
from famrisk.inference.resampling import numbered_by_content
from famrisk.inference.running import replicate
from famrisk.inference.sandwich import FEW_FAMILIES
from famrisk.numerics.arrays import Floats, Ints, thin
from famrisk.study.sample import Sample
from famrisk.study.strata import Strata

# The whole-curve test stops where fewer are at risk than this: later standard errors are too small.
_FEWEST_AT_RISK = 10
# The Wald test raises each variance by this share over the number at risk. In simulation, that kept its level.
_FOR_FEW_AT_RISK = 1.25
_CURVE_AGES = 100
_PERMUTATION_AGES = 1_000


@dataclass(frozen=True)
class EqualityTest:
    """The outcome of `Results.test_equal`."""

    statistic: float
    pvalue: float
    method: str
    hypothesis: str
    ages: tuple[float, ...]
    df: int | None = None

    def __str__(self) -> str:
        ages = f"ages {self.ages[0]:g} to {self.ages[-1]:g}" if len(self.ages) > 1 else f"age {self.ages[0]:g}"
        outcome = f"statistic {self.statistic:.3g}, p = {self.pvalue:.2g}"
        return f"Test that {self.hypothesis} ({self.method}, {ages}): {outcome}"


@dataclass(frozen=True)
class Hypothesis:
    """That each series in ``first`` equals its partner in ``second``."""

    first: Ints
    second: Ints
    text: str
    between_groups: bool  # or else between curves, within each stratum
    within: Strata  # what each set of compared series has in common

    @property
    def series(self) -> Ints:
        return np.union1d(self.first, self.second)

    def without_estimate(self) -> DataError:
        return DataError(f"Cannot test that {self.text}: a curve has no estimate. Choose with curves= or groups=.")

    def df(self, estimates: Estimates) -> Floats:
        """Each pair's degrees of freedom."""
        return np.minimum(estimates.df[self.first], estimates.df[self.second])

    def differences(self, values: Floats) -> Floats:
        """From (..., series, age) to (..., pair, age)."""
        return values[..., self.first, :] - values[..., self.second, :]

    def contrasts(self, risk: Floats) -> Floats:
        """From (..., series, age) to (..., contrast)."""
        return self.differences(risk).reshape(*risk.shape[:-2], -1)


@dataclass(frozen=True)
class Distance:
    """How differences between curves become one number: their largest, or their weighted integral over age."""

    kind: str
    weight: Callable[[Floats], Floats] | None = None

    def between(self, ages: Floats) -> Callable[[Floats], Floats]:
        """A function of (..., contrast). Contrasts that are NaN do not count."""
        if self.kind == "supremum":
            return _largest
        widths = np.diff(ages, append=ages[-1]) if len(ages) > 1 else np.ones(1)
        weight = np.broadcast_to(np.asarray(1.0 if self.weight is None else self.weight(ages), dtype=float), ages.shape)
        if not (np.isfinite(weight) & (weight >= 0)).all() or not (widths * weight).any():
            raise DataError("weight must give numbers from 0 up, and not all 0, for an array of the ages tested.")
        return partial(_integral, widths * weight)


def _largest(contrasts: Floats) -> Floats:
    return np.fmax.reduce(np.abs(contrasts), axis=-1)


def _integral(weight: Floats, contrasts: Floats) -> Floats:
    total = np.nansum(np.abs(contrasts) * np.tile(weight, contrasts.shape[-1] // len(weight)), axis=-1)
    return np.where(np.isnan(_largest(contrasts)), np.nan, total)


def _contrasts(estimates: Estimates, hypothesis: Hypothesis, ages: Floats) -> Floats:
    end = estimates.end[hypothesis.series].min()
    if np.isinf(end):
        raise hypothesis.without_estimate()
    if (ages > end).any():
        raise DataError(
            f"Cannot test at age {listing(ages[ages > end].tolist())}: follow-up ends at {end:g}. Choose earlier ages."
        )
    return hypothesis.contrasts(estimates.raw(ages))


def _covariance(estimates: Estimates, hypothesis: Hypothesis, ages: Floats) -> Floats:
    covariance = estimates.covariance(ages, hypothesis.contrasts)
    if np.isnan(covariance).any():
        raise DataError(
            "This test needs standard errors, and too few families inform a curve here. Choose earlier ages, or use "
            "method='permutation'."
        )
    if covariance.max() <= NO_SPREAD**2:
        raise DataError(
            "Cannot test: the curves do not vary at these ages, as before the first onset. Choose other ages."
        )
    return covariance


def wald_test(estimates: Estimates, hypothesis: Hypothesis, ages: Floats) -> EqualityTest:
    """Ma and Wang's chi-square. With families as the units, it is referred to Hotelling's distribution.

    On top of a small study's jackknife, that rejected only about 2% of true hypotheses at two ages in simulation. So
    there the second difference costs no degree of freedom. Further ones must, or the test rejects too often.
    """
    contrasts = _contrasts(estimates, hypothesis, ages)
    variances, axes = np.linalg.eigh(covariance := _covariance(estimates.for_limits, hypothesis, ages))
    axes = axes[:, variances > variances[-1] * 1e-10]  # ages with no onset between them say nothing new
    df, rank = float(estimates.df[hypothesis.series].min()), axes.shape[1]
    is_jackknifed = df < FEW_FAMILIES and bool(estimates.for_limits.jackknives)
    if estimates.allows_for_few:
        at_risk = estimates.at_risk(ages).clip(1)
        factor = 1 + _FOR_FEW_AT_RISK / np.minimum(at_risk[hypothesis.first], at_risk[hypothesis.second]).ravel()
        # Raising the variances alone also weakens their correlations, which the jackknife has no need of.
        covariance = covariance * (np.sqrt(np.outer(factor, factor)) if is_jackknifed else 1 + np.diag(factor - 1))
        df = df if estimates.replicates is None else 1 / (1 / df + 1 / len(estimates.replicates.risk))
    statistic = float(contrasts @ axes @ np.linalg.solve(axes.T @ covariance @ axes, contrasts @ axes))
    if df < rank:
        raise DataError(f"There are too few families to test {rank} differences at once. Choose fewer ages.")
    spare = df - max(rank - 1 - is_jackknifed, 0)
    pvalue = chdtrc(rank, statistic) if np.isinf(df) else fdtrc(rank, spare, statistic * spare / (rank * df))
    return EqualityTest(statistic, float(pvalue), "wald", hypothesis.text, tuple(ages.tolist()), rank)


def _onset_ages(estimates: Estimates, hypothesis: Hypothesis) -> Floats:
    samples = [estimates.strata[index].sample for index in np.unique(hypothesis.series // estimates.n_curves)]
    ages = np.unique(np.concatenate([sample.age[sample.onset] for sample in samples]))
    _contrasts(estimates, hypothesis, np.zeros(1))
    ages = ages[ages <= estimates.end[hypothesis.series].min()]
    if len(ages) == 0:
        raise DataError("Cannot test: there are no onsets at the ages that the curves share.")
    return ages


def multiplier_test(
    estimates: Estimates, hypothesis: Hypothesis, distance: Distance, ages: Floats | None, *, count: int, seed: int
) -> EqualityTest:
    """The distance, against its distribution when each family's influence, or each resample, gets a normal multiplier.

    The multiplied sums are normal with the estimated covariance, so they are drawn from that directly.
    """
    if ages is None:
        ages = thin(_onset_ages(estimates, hypothesis), 10 * _CURVE_AGES)
        at_risk = estimates.at_risk(ages)[hypothesis.series].min(axis=0)
        ages = thin(ages[at_risk >= min(_FEWEST_AT_RISK, at_risk.max() / 2)], _CURVE_AGES)
    measure = distance.between(ages)
    statistic = float(measure(_contrasts(estimates, hypothesis, ages)))
    df = float(estimates.df[hypothesis.series].min())
    # In simulation the largest difference keeps its level without the jackknife, which would only cost it power.
    varying = estimates if distance.kind == "supremum" else estimates.for_limits
    draws = measure(correlated_draws(_covariance(varying, hypothesis, ages), df, count, seed))
    method = f"multiplier, {distance.kind}"
    return EqualityTest(statistic, resampled_pvalue(statistic, draws), method, hypothesis.text, tuple(ages.tolist()))


def permutation_test(
    estimates: Estimates, hypothesis: Hypothesis, distance: Distance, ages: Floats | None, count: int, **running: Any
) -> EqualityTest:
    """The papers' test, which shuffles single people."""
    if ages is None:
        ages = thin(_onset_ages(estimates, hypothesis), _PERMUTATION_AGES)
    measure = distance.between(ages)
    statistic = float(measure(_contrasts(estimates, hypothesis, ages)))
    task = partial(_permuted_contrasts, estimates.strata, _in_order_of_content(estimates.strata), hypothesis, ages)
    draws = measure(np.array(replicate(task, count, label="Permuting", **running)))
    if failed := np.isnan(draws).sum():
        warn(f"{failed:,} of {count:,} permutations gave no estimate; the p-value rests on the others.")
    pvalue = resampled_pvalue(statistic, draws[~np.isnan(draws)])
    return EqualityTest(statistic, pvalue, f"permutation, {distance.kind}", hypothesis.text, tuple(ages.tolist()))


def _in_order_of_content(strata: Sequence[Curves]) -> list[Sample]:
    """So that a seed gives the same shuffles in any order of rows."""
    families = numbered_by_content(strata, [curves.sample.family for curves in strata])[0]
    return [
        replace(curves.sample, family=family).take(np.lexsort((curves.sample.fingerprints(), family)))
        for curves, family in zip(strata, families, strict=True)
    ]


def _permuted_contrasts(
    strata: Sequence[Curves], people: Sequence[Sample], hypothesis: Hypothesis, ages: Floats, rng: np.random.Generator
) -> Floats:
    n_curves = len(strata[0].end)
    involved = np.unique(hypothesis.series // n_curves)
    samples = [people[index] for index in involved]
    if not hypothesis.between_groups:
        samples = [sample.with_probabilities_of(rng.permutation(len(sample))) for sample in samples]
    else:
        if len(hypothesis.within) > 1:
            raise DataError("Groups can be shuffled only for one disease and one column of by. Use the default test.")
        everyone = Sample.joined(samples)
        bounds = np.cumsum([len(sample) for sample in samples])[:-1]
        samples = [everyone.take(part) for part in np.split(rng.permutation(len(everyone)), bounds)]
    risk = np.full((len(strata), n_curves, len(ages)), np.nan)
    for index, sample in zip(involved, samples, strict=True):
        if (refit := strata[index].refit(sample)).converged:
            risk[index] = refit.within_follow_up(ages)
    return hypothesis.contrasts(risk.reshape(-1, len(ages)))


def resampled_pvalue(statistic: float, draws: Floats) -> float:
    return float((1 + (draws >= statistic - 1e-12).sum()) / (1 + len(draws)))
