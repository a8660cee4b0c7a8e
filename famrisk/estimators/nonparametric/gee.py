"""Generalised estimating equations on Kaplan-Meier pseudo-observations."""

from collections.abc import Iterator

import numpy as np

from famrisk.estimators.nonparametric.pseudo_values import fit_exchangeable, shared_part
from famrisk.estimators.nonparametric.related import RelatedCurves, RelatedModel
from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.mixtures import gram


class _Exchangeable(RelatedCurves):
    def work_out(self, ages: Floats) -> tuple[Floats, ...]:
        in_use, risk = self.in_use(ages), self.group_risk(ages)
        size = self.kaplan_meier.size[:, None] * in_use
        # Influences sum to zero within a group, so X'y needs only the groups' risks.
        moments = self.cluster_sums.moments(ages, risk, in_use)
        return fit_exchangeable(moments, gram(self.shares, size), (size * risk).T @ self.shares)

    def solve(self, ages: Floats) -> Floats:
        return self.solution(ages)[0].T

    def correlation(self, ages: Floats) -> Floats:
        return self.solution(ages)[2]

    def influence(self, ages: Floats, unit: Ints, bounds: Ints) -> Iterator[Floats]:
        risk, inverse, correlation = self.solution(ages)
        residual, n_curves = self.group_risk(ages) - self.shares @ risk.T, len(self.end)
        for sums in self.cluster_sums.blocks(ages, residual, self.in_use(ages), bounds):
            shares, scores = sums[..., :n_curves], sums[..., n_curves:-1]
            shared = shared_part(correlation, shares.sum(axis=2)) * scores.sum(axis=2)
            yield np.einsum("akl,fal->fka", inverse, scores - shared[..., None] * shares)


class GEE(RelatedModel):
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

    _curves = _Exchangeable
    _name = "GEE on pseudo-observations"
