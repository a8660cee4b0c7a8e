"""Risks and what follows from them, as arrays over (series, age), with a reason for every NaN."""

from dataclasses import dataclass

import numpy as np

from famrisk._errors import DataError, listing, warn
from famrisk.inference.equality import Hypothesis
from famrisk.inference.estimates import Estimates
from famrisk.inference.intervals import (
    NO_SPREAD,
    Interval,
    difference_interval,
    quantile,
    ratio_interval,
    risk_interval,
)
from famrisk.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Quantities:
    estimates: Estimates
    names: list[str]  # of the series

    def _warn_where(self, chosen: Bools, ages: Floats, message: str, names: list[str] | None = None) -> None:
        places = [
            f"{name} at {listing(ages[row].tolist(), 8)}"
            for name, row in zip(names or self.names, chosen, strict=True)
            if row.any()
        ]
        if places:
            warn(message.format("; ".join(places)))

    def ages_to_use(self, ages: Floats, extrapolate: bool, series: Ints | None = None) -> Floats:
        """The ages at which to read each series. Warns of those past its follow-up, and of clipped estimates."""
        end = self.estimates.end
        concerned = np.isin(np.arange(len(end)), np.arange(len(end)) if series is None else series)[:, None]
        names = [
            f"{name} (ends at {age:g})" if age >= 0 else f"{name} (never estimated)"
            for name, age in zip(self.names, end, strict=True)
        ]
        past = ages > end[:, None]
        outcome = (
            "The last estimate is carried forward."
            if extrapolate
            else "There is no estimate; extrapolate carries the last one forward."
        )
        self._warn_where(past & concerned, ages, "Past the end of follow-up: {}. " + outcome, names)
        at = np.minimum(ages, end[:, None].clip(0)) if extrapolate and past.any() else ages
        raw, reported = self.estimates.raw(at), self.estimates.reported(at)
        self._warn_where(
            concerned & (np.abs(raw - 0.5) > 0.5 + 1e-9) & (np.abs(raw - reported) > 1e-9),
            ages,
            "The raw estimate lies outside 0..1, and was clipped: {}. Tests use the raw values.",
        )
        return at

    def risk(self, at: Floats, alpha: float) -> Interval:
        estimates = self.estimates
        critical = quantile(alpha, estimates.df)[:, None]
        return risk_interval(
            estimates.reported(at),
            estimates.raw(at),
            estimates.standard_error(at),
            estimates.effective_size(at),
            critical,
        )

    def explain_missing_errors(self, risk: Interval, ages: Floats) -> None:
        if self.estimates.replicates is not None:
            lacking = np.isnan(risk.se) & ~np.isnan(risk.estimate) & ~np.isnan(self.estimates.df)[:, None]
            self._warn_where(lacking, ages, "No limits for {}: in most resamples, follow-up ends earlier.")

    def _critical(self, pair: Hypothesis, alpha: float) -> Floats:
        return quantile(alpha, np.minimum(self.estimates.df[pair.first], self.estimates.df[pair.second]))[:, None]

    def difference(self, pair: Hypothesis, ages: Floats, alpha: float, extrapolate: bool) -> Interval:
        at = self.ages_to_use(ages, extrapolate, pair.series)
        risk = self.risk(at, alpha)
        self.explain_missing_errors(risk, ages)
        first, second = (Interval(*(part[series] for part in risk)) for series in (pair.first, pair.second))
        se = self.estimates.standard_error(at, lambda change: change[:, pair.first] - change[:, pair.second])
        return difference_interval(first, second, se, self._critical(pair, alpha))

    def ratio(self, pair: Hypothesis, ages: Floats, alpha: float, extrapolate: bool) -> Interval:
        at = self.ages_to_use(ages, extrapolate, pair.series)
        risk = self.estimates.reported(at)
        zero = risk <= NO_SPREAD
        self._warn_where(
            zero & np.isin(np.arange(len(risk)), pair.series)[:, None],
            ages,
            "The risk is 0 for {}, so the ratio has no limits there, and no value if that is its denominator. "
            "Use the difference.",
        )
        positive = np.where(zero, np.nan, risk)
        log_se = self.estimates.standard_error(
            at, lambda change: (change / positive)[:, pair.first] - (change / positive)[:, pair.second]
        )
        ratio = np.where(zero, 0.0, risk)[pair.first] / positive[pair.second]
        return ratio_interval(ratio, log_se, self._critical(pair, alpha))

    def remaining_risk(self, age: float, until: Floats, alpha: float, extrapolate: bool) -> Interval:
        if (until < age).any():
            raise DataError(f"until must not be before age: {listing(until[until < age].tolist())} is before {age:g}.")
        estimates, ages = self.estimates, np.append(age, until)
        at = self.ages_to_use(ages, extrapolate)
        free = 1 - estimates.reported(at)
        self._warn_where(free[:, :1] <= NO_SPREAD, ages[:1], "No remaining risk for {}: the risk is already 1.")
        free_now = np.where(free[:, :1] > NO_SPREAD, free[:, :1], np.nan)
        spared = free[:, 1:] / free_now
        self._warn_where(
            spared > 1 + 1e-9,
            until,
            f"The curve is lower than at {age:g} for {{}}, so the remaining risk is given as 0. "
            "A fit with constraint='monotone' avoids this.",
        )
        se = estimates.standard_error(at, lambda change: (change[:, :, 1:] - spared * change[:, :, :1]) / free_now)
        size = estimates.effective_size(at)[:, 1:] * free_now
        critical = quantile(alpha, estimates.df)[:, None]
        return risk_interval((1 - spared).clip(0, 1), 1 - spared, se, size, critical)
