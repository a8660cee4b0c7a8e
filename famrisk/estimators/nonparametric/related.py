"""What the estimators that use resemblance between relatives share."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from famrisk._errors import DataError, counted
from famrisk._messages import Message, Text
from famrisk.estimators.model import Model
from famrisk.estimators.nonparametric.grouped_curves import GroupedCurves, grouping_options
from famrisk.estimators.nonparametric.pseudo_values import ClusterSums
from famrisk.inference.estimates import Estimates
from famrisk.numerics.arrays import Floats, Ints

FEWEST_FAMILIES = 10
_AGES_AT_ONCE = 24


class RelatedCurves(GroupedCurves):
    """Each age costs a pass over the people here, so its solution is kept."""

    scanned_ages = 40
    needs_families = True

    @cached_property
    def _solved(self) -> dict[int, tuple[Any, ...]]:
        return {}

    @cached_property
    def cluster_sums(self) -> ClusterSums:
        return ClusterSums(self.kaplan_meier, self.shares, self.sample.family)

    @abstractmethod
    def work_out(self, ages: Floats) -> tuple[Floats, ...]:
        """Arrays whose first axis is the age."""

    def solution(self, ages: Floats) -> list[Floats]:
        observed = self.sample.distinct_ages
        # Nothing changes between two ages in the data.
        keys = (observed.searchsorted(ages) + observed.searchsorted(ages, side="right")).tolist()
        new = list({key: age for key, age in zip(keys, ages, strict=True) if key not in self._solved}.items())
        for first in range(0, len(new), _AGES_AT_ONCE):
            some = dict(new[first : first + _AGES_AT_ONCE])
            self._solved.update(zip(some, zip(*self.work_out(np.array(list(some.values()))), strict=True), strict=True))
        return [np.array(part) for part in zip(*(self._solved[key] for key in keys), strict=True)]

    def reweighted(self, counts: Ints) -> Self:
        return self.refit(self.sample.repeated(counts))

    def warnings(self, labels: Sequence[str]) -> list[Text]:
        unrelated = "Nobody analysed has a relative here, so this method gives the same as WLS. Use WLS."
        return [*super().warnings(labels), *[unrelated] * (self.sample.n_families == len(self.sample))]


class RelatedModel(Model):
    _name: ClassVar[str]
    _further_options: Mapping[str, Any] = MappingProxyType({})  # a subclass's own

    def __init__(
        self,
        study: xr.Dataset,
        *,
        by: str | None = None,
        where: Mapping[str, Any] | None = None,
        include_probands: bool = False,
        min_group_size: int | None = None,
        drop_ended_groups: bool = True,
        constraint: str = "clip",
    ) -> None:
        options = grouping_options(min_group_size, drop_ended_groups, constraint) | dict(self._further_options)
        super().__init__(study, self._name, options, by=by, where=where, include_probands=include_probands)
        self._check_families(FEWEST_FAMILIES)

    def _check_families(self, fewest: int, remedy: Text = "") -> None:
        for sample, group in zip(self._selection.strata(), self._selection.groups or [""], strict=True):
            if sample.n_families < min(fewest, len(sample)):
                families = counted(sample.n_families, "family", "families") + (
                    f" for {self._by} {group}" if self._by else ""
                )
                raise DataError(
                    Message(
                        f"With {families}, there are too few to estimate how relatives resemble each other: "
                        f"{type(self).__name__} needs {fewest}.",
                        remedy or self._instead("wls"),
                    )
                )

    def _check_fit(self, estimates: Estimates, cov_type: str) -> None:
        if cov_type != "family":
            raise DataError(
                Message(
                    f"{type(self).__name__} models relatives, so cov_type must be 'family'.",
                    self._instead("wls", "Otherwise use WLS"),
                )
            )
        super()._check_fit(estimates, cov_type)
