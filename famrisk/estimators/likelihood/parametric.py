"""One smooth onset curve for each genotype, by maximum likelihood."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from famrisk._errors import check_flag
from famrisk.estimators import diagnostics
from famrisk.estimators.likelihood.goodness_of_fit import GoodnessOfFit, goodness_of_fit
from famrisk.estimators.likelihood.independent import AscertainedModel, shared_options
from famrisk.estimators.model import Computing
from famrisk.inference.likelihood import Likelihood
from famrisk.model.ascertainment import AscertainedOnsets
from famrisk.model.distributions import DISTRIBUTIONS


class Parametric(AscertainedModel):
    """Weibull or gamma onset for known or uncertain genotypes, corrected for the study's ascertainment.

    The likelihood is equation 1 of Jonker et al. (2020), with each person a mixture of the genotypes. It takes
    delayed entry, and counts an onset at an unknown age as one up to ``last_age``. It assumes that the curves have
    this form, and, where it corrects for a number of cases, that relatives are independent given their genotypes.

    Parameters
    ----------
    study, by, where, include_probands
        As for `WLS`, but probands stay in wherever the rule from `with_ascertainment` allows for them.
    dist
        ``"weibull"`` or ``"gamma"``.
    formula
        Covariates, the same for all genotypes, as in ``"~ sex + log(dose)"``. They multiply a Weibull hazard, or a
        gamma mean with the scale fixed.
    at
        The covariates' values that the curves are for. `Results.at` changes them without a new fit.
    proportional
        Let the genotypes differ only as a covariate would, instead of each having its own shape and scale.
    min_age
        The age at which risk begins. The distribution is that of the time since then.
    exam_ages
        Whose ages give the chance of selection. ``"own"`` conditions on each member's ``last_age``. The paper's G
        comes from ``"noncarriers"``, ``"everyone"``, or a list of ages.
    absent
        The share of unaffected relatives who did not take part. See `sensitivity`.
    bootstrap
        What ``fit(n_boot=)`` does. ``"family"`` redraws families; ``"parametric"`` also simulates their outcomes.

    Examples
    --------
    >>> import famrisk as fr
    >>> res = fr.Parametric(fr.read("examples/simulated_kin_cohort.csv")).fit()
    >>> list(res.params.index)
    ['carrier_log_shape', 'carrier_log_scale', 'noncarrier_log_shape', 'noncarrier_log_scale']
    """

    _likelihood_class = AscertainedOnsets

    def __init__(
        self,
        study: xr.Dataset,
        *,
        by: str | None = None,
        where: Mapping[str, Any] | None = None,
        include_probands: bool = False,
        dist: str = "weibull",
        formula: str | None = None,
        at: Mapping[str, Any] | None = None,
        proportional: bool = False,
        min_age: float = 0.0,
        exam_ages: str | Iterable[float] = "own",
        absent: float = 0.0,
        bootstrap: str = "family",
    ) -> None:
        check_flag("proportional", proportional)
        options = shared_options(dist, formula, min_age, exam_ages, absent, bootstrap)
        self._posterior_title = f"{DISTRIBUTIONS[dist].title.capitalize()} onset, posterior"
        self._prepare_ascertained(
            study,
            f"{DISTRIBUTIONS[dist].title.capitalize()} onset, by maximum likelihood",
            options | {"proportional": bool(proportional)},
            {},
            by=by,
            where=where,
            include_probands=include_probands,
            formula=formula,
            at=at,
        )

    def _check_estimable(self, likelihood: Likelihood) -> None:
        diagnostics.check_distinguishable(self._selection, self._by)
        super()._check_estimable(likelihood)

    def goodness_of_fit(
        self, *, n_boot: int = 500, seed: int | None = None, n_jobs: int = 1, progress: bool = True
    ) -> GoodnessOfFit:
        """Test the fitted curves against nonparametric ones (Qin et al. 2014, section 6), and plot them together.

        The statistic is the root of the number of people, times the largest sum over genotypes of the distances
        between the two. A small ``pvalue`` means that the distribution does not fit.
        """
        how = Computing.checked(None, self._cov_types, seed=seed, n_jobs=n_jobs, progress=progress)
        results = self._results(self._fitted(self._likelihood, how), 0, how)
        return goodness_of_fit(results, n_boot, how)
