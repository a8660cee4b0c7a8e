"""The risks at the reported ages, seen as statsmodels sees parameters."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from famrisk._errors import DataError, listing
from famrisk.inference.estimates import Estimates
from famrisk.numerics.arrays import Floats
from famrisk.results.record import Record


class Parameters:
    """A risk with no estimate is no parameter: its NaN would spread through every test."""

    def __init__(self, record: Record, estimates: Estimates) -> None:
        self._estimates, self.ages = estimates, np.array(record.ages)
        self._defined = self.ages <= estimates.end[:, None]
        prefixes = [f"{group}_" for group in record.groups] or [""]
        names = [[f"{prefix}{curve}_{age:.12g}" for age in self.ages] for prefix in prefixes for curve in record.curves]
        self.names: list[str] = np.array(names, dtype=object)[self._defined].tolist()

    def series(self, values: Floats) -> pd.Series:
        """Label a (series, age) array by parameter."""
        return pd.Series(values[self._defined], self.names)

    def covariance(self) -> pd.DataFrame:
        matrix = self._estimates.covariance(self.ages, lambda change: change[:, self._defined])
        return pd.DataFrame(matrix, self.names, self.names)

    def test(self, name: str, hypothesis: Any, **options: Any) -> Any:
        """Run one of statsmodels' tests."""
        if not self._estimates.has_errors:
            raise DataError("This test needs standard errors, and the fit has none. Fit with n_boot=500.")
        test = getattr(self._as_statsmodels(), name)
        try:
            return test(hypothesis, **options)
        except Exception as error:  # statsmodels lets its formula parser's own errors through
            reason = (str(error).splitlines() or [type(error).__name__])[0].rstrip(".")
            raise DataError(
                f"Cannot test that hypothesis: {reason}. The parameters are {listing(self.names, 30)}; for other "
                "ages, fit with ages=."
            ) from error

    def _as_statsmodels(self) -> Any:
        """A statsmodels results object that holds the raw risks."""
        from statsmodels.base.model import LikelihoodModelResults

        names = SimpleNamespace(param_names=self.names, cov_names=self.names, xnames=self.names)
        model = SimpleNamespace(data=names, exog_names=self.names)
        raw = self._estimates.raw(self.ages)[self._defined]
        results = LikelihoodModelResults(model, raw, normalized_cov_params=self.covariance().to_numpy())
        results.df_resid = float(np.fmin.reduce(self._estimates.df))
        results.use_t = bool(np.isfinite(results.df_resid))
        return results
