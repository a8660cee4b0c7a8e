"""Generalised estimating equations on Kaplan-Meier pseudo-observations."""

from collections.abc import Iterator

import numpy as np

from famrisk.estimators.nonparametric.grouped_curves import KAPLAN_MEIER_CURVES, GroupedCurves, GroupingSettings
from famrisk.estimators.nonparametric.pseudo_values import ClusterSums, fit_exchangeable, shared_part
from famrisk.estimators.nonparametric.related import GroupingModel, KeptByAge
from famrisk.inference.curves import State
from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.mixtures import gram
from famrisk.study.sample import Sample


class _Exchangeable(GroupedCurves):
    needs_families = True

    def __init__(self, sample: Sample, settings: GroupingSettings, state: State | None = None) -> None:
        super().__init__(sample, settings, state)
        self.cluster_sums = ClusterSums(self.groups.kaplan_meier, self.groups.shares, sample.family)
        self.solution = KeptByAge(sample.distinct_ages, self._solve_at)

    def _solve_at(self, ages: Floats) -> tuple[Floats, ...]:
        in_use, risk = self.groups.in_use(ages), self.group_risk(ages)
        size = self.groups.kaplan_meier.size[:, None] * in_use
        # Influences sum to zero within a group, so X'y needs only the groups' risks.
        moments = self.cluster_sums.moments(ages, risk, in_use)
        return fit_exchangeable(moments, gram(self.groups.shares, size), (size * risk).T @ self.groups.shares)

    def solve(self, ages: Floats) -> Floats:
        return self.solution(ages)[0].T

    def correlation(self, ages: Floats) -> Floats:
        return self.solution(ages)[2]

    def influence(self, ages: Floats, unit: Ints, bounds: Ints) -> Iterator[Floats]:
        risk, inverse, correlation = self.solution(ages)
        residual, n_curves = self.group_risk(ages) - self.groups.shares @ risk.T, len(self.end)
        for sums in self.cluster_sums.blocks(ages, residual, self.groups.in_use(ages), bounds):
            shares, scores = sums[..., :n_curves], sums[..., n_curves:-1]
            shared = shared_part(correlation, shares.sum(axis=2)) * scores.sum(axis=2)
            yield np.einsum("akl,fal->fka", inverse, scores - shared[..., None] * shares)


class GEESettings(GroupingSettings):
    curves_class = _Exchangeable
    wording = (
        "by generalised estimating equations with an exchangeable working correlation, on pseudo-observations from "
        f"{KAPLAN_MEIER_CURVES} (extending Ma and Wang 2014)"
    )


class GEE(GroupingModel):
    """Genotype-specific risk by GEE with an exchangeable working correlation, for any number of genotypes.

    At each age, each person's pseudo-observation (their group's Kaplan-Meier risk, plus the group's size times their
    influence on it) is regressed on their genotype probabilities. Unlike the estimators of Xu, Ma and Wang (2017), it
    compares relatives within a family, and so gains most where their probabilities differ. Standard errors are the
    family sandwich.

    The options and assumptions are those of `WLS`. It also assumes that a person's probabilities say all that
    the family's do about their genotype, as those from parent links do, and that a family's size says nothing of
    its risk.

    Examples
    --------
    >>> import famrisk as fr
    >>> res = fr.GEE(fr.read("examples/simulated_kin_cohort.csv")).fit()
    >>> 0 < res.correlation([60]).item() < 1
    True
    """

    _method, _settings_class, _uses_relatives = "gee", GEESettings, True
    _name = "GEE on pseudo-observations"
