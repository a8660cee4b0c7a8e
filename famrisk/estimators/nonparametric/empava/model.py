"""EM-PAVA (Qin et al. 2014): the rising curves that maximise a binomial likelihood summed over ages."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from famrisk._messages import check_flag
from famrisk.estimators.model import Model
from famrisk.estimators.nonparametric.empava.solver import fit_monotone_mixture
from famrisk.estimators.nonparametric.grouping import Groups, pooled_groups
from famrisk.estimators.nonparametric.step_curves import StepCurves, Steps
from famrisk.estimators.nonparametric.wls import WLS
from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.cells import count_at_or_before
from famrisk.numerics.kaplan_meier import KaplanMeier
from famrisk.results.ages import checked_ages
from famrisk.results.settings import Settings

_TOLERANCE, _RESAMPLE_TOLERANCE = 1e-7, 1e-5
# A sweep costs groups times ages. Past these, near probabilities are pooled.
_MOST_GROUPS, _MOST_CELLS, _FEWEST_GROUPS = 200, 1_000_000, 10


class _MonotoneMixture(StepCurves):
    settings: "EMPAVASettings"

    def _mixing_groups(self, n_ages: int) -> Groups:
        vectors = self.groups.pooling.vectors
        most = min(_MOST_GROUPS, max(_MOST_CELLS // n_ages, _FEWEST_GROUPS))
        min_size = -(-len(self.sample) // most) if self.settings.pool and len(vectors) > most else 1
        return pooled_groups(vectors, self.groups.pooling.vector_of, min_size, self.sample.genotype_order)

    def fit(self) -> Steps:
        sample = self.sample
        self._ages = np.union1d(sample.distinct_ages, self.settings.grid)
        if sample.genotypes_known:
            return self._from_kaplan_meier(self.groups.kaplan_meier)
        self._mixing = self._mixing_groups(len(self._ages))
        position = count_at_or_before(self._ages, sample.age) - 1
        self._cell = (sample.onset * len(self._ages) + position) * self._mixing.count + self._mixing.of_people()
        return self._solve(None, None, _TOLERANCE)

    def fit_again(self, counts: Ints) -> Steps:
        if self.sample.genotypes_known:
            return self._from_kaplan_meier(KaplanMeier(self.groups.cells, counts.astype(float)))
        return self._solve(counts.astype(float), self.steps.risk, _RESAMPLE_TOLERANCE)

    def _from_kaplan_meier(self, curves: KaplanMeier) -> Steps:
        """With known genotypes, this solves the equations exactly."""
        return Steps(self._ages, self.groups.shares.T @ (1 - curves.survival[self.groups.cells.at(self._ages)]), True)

    def _solve(self, counts: Floats | None, start: Floats | None, tolerance: float) -> Steps:
        shape = (2, len(self._ages), self._mixing.count)
        censored, onsets = np.bincount(self._cell, counts, int(np.prod(shape))).astype(float).reshape(shape)
        # A resample may have lost the people who determined the last ages.
        last = self._ages[np.flatnonzero((censored + onsets).sum(axis=1))[-1]]
        checked = self._ages.searchsorted(np.minimum(self.end, last), side="right")
        shares = self._mixing.shares(counts)
        return Steps(self._ages, *fit_monotone_mixture(shares, onsets, censored, start, checked, tolerance))

    def notes(self, labels: Sequence[str]) -> list[str]:
        if (
            len(self.groups.pooling.vectors) <= _FEWEST_GROUPS
            or not (groups := self._mixing_groups(len(self.steps.ages))).pooled
        ):
            return []
        return [f"For speed, {len(groups.vectors):,} distinct probabilities were pooled into {groups.count} groups."]


@dataclass(frozen=True, kw_only=True)
class EMPAVASettings(Settings):
    grid: list[float]
    pool: bool = True

    curves_class = _MonotoneMixture
    wording = "by the EM algorithm with isotonic regression (EM-PAVA; Qin et al. 2014)"


class EMPAVA(Model):
    """Genotype-specific risk by EM-PAVA (Qin et al. 2014, section 3.2), for any number of genotypes.

    At each age, being ill is a binomial outcome whose probability mixes the genotypes' risks. The estimate
    maximises the sum over ages of that log-likelihood, with censored outcomes imputed and curves that never
    fall. With known genotypes it is Kaplan-Meier. Its limits come from the bootstrap; the paper's test is
    ``test_equal(method="permutation")``. It assumes what `WLS` does, and cannot use delayed entry.

    Parameters
    ----------
    study, by, where, include_probands
        As for `WLS`.
    grid
        Ages to sum over besides those in the data. They change the estimate slightly.
    pool
        With over 200 distinct probabilities (fewer if there are over 5,000 distinct ages), near ones are pooled
        for speed. ``False`` keeps them all apart.

    Examples
    --------
    >>> import famrisk as fr
    >>> res = fr.EMPAVA(fr.read("examples/simulated_kin_cohort.csv")).fit(n_boot=100, seed=1)
    >>> bool((res.risk(range(90))["estimate"].diff("age") >= 0).all())
    True
    """

    _method, _settings_class, _simpler = "empava", EMPAVASettings, WLS

    def __init__(
        self,
        study: xr.Dataset,
        *,
        by: str | None = None,
        where: Mapping[str, Any] | None = None,
        include_probands: bool = False,
        grid: Iterable[float] | None = None,
        pool: bool = True,
    ) -> None:
        check_flag("pool", pool)
        settings = EMPAVASettings(grid=[] if grid is None else checked_ages(grid).tolist(), pool=bool(pool))
        title = "EM-PAVA (Qin et al. 2014)"
        super().__init__(
            study, title, settings, by=by, where=where, include_probands=include_probands, takes_entry=False
        )
