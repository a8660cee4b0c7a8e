"""The binomial maximum likelihood estimator of Ma and Wang (2014), appendix A.2."""

import numpy as np

from famrisk._messages import warn
from famrisk.estimators.nonparametric.grouped_curves import KAPLAN_MEIER_CURVES, GroupedCurves, GroupingSettings
from famrisk.estimators.nonparametric.related import GroupingModel
from famrisk.estimators.nonparametric.wls import WLS
from famrisk.numerics.arrays import Floats
from famrisk.numerics.mixtures import binomial_fit


class _Binomial(GroupedCurves):
    def solve(self, ages: Floats) -> Floats:
        # Summed over a group, the imputed statuses are its size times its Kaplan-Meier risk.
        size = self.groups.kaplan_meier.size[:, None] * self.groups.in_use(ages)
        risk, converged = binomial_fit(self.groups.shares, size, self.group_risk(ages))
        if not converged.all():
            warn(
                f"The binomial likelihood did not converge from age {ages[~converged].min():g}. There, use ",
                WLS._remedy(),
                ".",
            )
        return np.where(converged, risk, np.nan)

    def group_weight(self, ages: Floats) -> Floats:
        """Fisher scoring's weights, which make least squares the derivative of this estimator."""
        size = np.maximum(self.groups.kaplan_meier.size, 1)[:, None]
        margin = 0.5 / (size + 1)
        fitted = np.nan_to_num(self.groups.shares @ self.solve(ages), nan=0.5).clip(margin, 1 - margin)
        return size / (fitted * (1 - fitted))


class BinomialSettings(GroupingSettings):
    curves_class = _Binomial
    wording = f"by binomial maximum likelihood on {KAPLAN_MEIER_CURVES} (Ma and Wang 2014)"


class BinomialMLE(GroupingModel):
    """Genotype-specific risk by the binomial likelihood at each age (Ma and Wang 2014, appendix A.2).

    A comparator. The status of those censored is imputed from their group's Kaplan-Meier curve, and the
    likelihood is maximised within 0..1. Each age has its own likelihood, so the fit has no ``llf``. The
    assumptions and options are those of `WLS`.

    Examples
    --------
    >>> import famrisk as fr
    >>> fr.BinomialMLE(fr.read("examples/simulated_kin_cohort.csv")).fit().converged
    True
    """

    _method, _settings_class = "binomial-mle", BinomialSettings
    _name = "Binomial maximum likelihood (Ma and Wang 2014)"
