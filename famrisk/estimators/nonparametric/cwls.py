"""Correlated weighted least squares (Xu, Ma and Wang 2017, section 2.5)."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array

from famrisk._messages import DataError
from famrisk.estimators.nonparametric.gee import GEE
from famrisk.estimators.nonparametric.grouped_curves import GroupedCurves, GroupingSettings
from famrisk.estimators.nonparametric.pseudo_values import ClusterSums, pair_correlation
from famrisk.estimators.nonparametric.related import GroupingModel, KeptByAge
from famrisk.inference.curves import State
from famrisk.numerics.arrays import Floats
from famrisk.study.sample import Sample

_MOST_GROUPS = 2_000


class _Correlated(GroupedCurves):
    needs_families = True

    def __init__(self, sample: Sample, settings: GroupingSettings, state: State | None = None) -> None:
        super().__init__(sample, settings, state)
        self.cluster_sums = ClusterSums(self.groups.kaplan_meier, self.groups.shares, sample.family)
        self.solution = KeptByAge(sample.distinct_ages, self._solve_at)

    @cached_property
    def _related_pairs(self) -> Floats:
        """For each two groups, the ordered pairs of relatives with one in each."""
        if self.groups.count > _MOST_GROUPS:
            raise DataError.saying(
                f"CWLS takes at most {_MOST_GROUPS:,} groups. Raise min_group_size, or use ", GEE._remedy(), "."
            )
        members = coo_array((np.ones(len(self.sample)), (self.sample.family, self.groups.cells.group))).tocsr()
        return (members.T @ members).toarray() - np.diag(self.groups.kaplan_meier.size)

    def _solve_at(self, ages: Floats) -> tuple[Floats, ...]:
        in_use, size = self.groups.in_use(ages), self.groups.kaplan_meier.size
        correlation = pair_correlation(self.cluster_sums.moments(ages, np.zeros(in_use.shape), in_use))
        unmixing = np.zeros((len(ages), *self.groups.shares.shape))
        for index, (rho, used) in enumerate(zip(np.nan_to_num(correlation), in_use.T, strict=True)):
            d, u = size[used], self.groups.shares[used]
            # The paper's W is the inverse of this matrix over d d'; then equation 2.15.
            wu = d[:, None] * np.linalg.solve(
                np.diag(d) + rho * self._related_pairs[np.ix_(used, used)], d[:, None] * u
            )
            unmixing[index, used] = wu @ np.linalg.pinv(u.T @ wu, rcond=1e-12, hermitian=True)
        return unmixing, correlation

    def unmixing(self, ages: Floats) -> Floats:
        return self.solution(ages)[0].transpose(1, 2, 0)

    def correlation(self, ages: Floats) -> Floats:
        return self.solution(ages)[1]


class CWLSSettings(GroupingSettings):
    curves_class = _Correlated
    wording = "by weighted least squares that allow for the correlation between relatives (CWLS; Xu et al. 2017)"


class CWLS(GroupingModel):
    """Genotype-specific risk by correlated weighted least squares (Xu, Ma and Wang 2017, equation 2.15).

    `WLS` with weights that allow for one correlation between any two relatives, estimated at each age from their
    influences on the groups' Kaplan-Meier curves. ``Results.correlation`` gives it as a curve. Standard errors are
    the family sandwich. The options and assumptions are those of `WLS`.

    Examples
    --------
    >>> import famrisk as fr
    >>> res = fr.CWLS(fr.read("examples/simulated_kin_cohort.csv")).fit()
    >>> res.correlation([50, 60, 70]).dims
    ('age',)
    """

    _method, _settings_class, _uses_relatives = "cwls", CWLSSettings, True
    _name = "Correlated weighted least squares (Xu, Ma and Wang 2017)"
