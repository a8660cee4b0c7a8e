"""Curves that an iterative fit gives as steps. They have no formula for standard errors."""

import copy
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from famrisk._messages import Text
from famrisk.estimators.nonparametric.follow_up import FollowedGroups
from famrisk.inference.curves import Curves, State
from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.mixtures import identified
from famrisk.study.sample import Sample


class Steps(NamedTuple):
    ages: Floats
    risk: Floats  # (curve, age)
    converged: bool
    coefficients: Floats = np.empty(0)
    llf: float = float("nan")
    n_parameters: float = float("nan")
    crude: Floats = np.empty(0)  # like `risk`, where death competes


class StepCurves(Curves):
    def __init__(self, sample: Sample, settings: Any, state: State | None = None) -> None:
        super().__init__(sample, settings)
        self.groups = FollowedGroups(sample, state)
        self.end = self.groups.end
        self._keep(
            self.fit() if state is None else Steps(*(state[name][()] for name in Steps._fields if name in state))
        )

    def _keep(self, steps: Steps) -> None:
        self.steps, self.converged, self.coefficients = steps, bool(steps.converged), steps.coefficients
        self.llf, self.n_parameters = float(steps.llf), float(steps.n_parameters)
        self._from_birth = np.zeros((len(steps.risk), len(steps.ages) + 1))
        self._from_birth[:, 1:] = steps.risk

    @abstractmethod
    def fit(self) -> Steps:
        """Bin the people, and fit."""

    @abstractmethod
    def fit_again(self, counts: Ints) -> Steps:
        """Fit the same bins with each person counted that many times, starting from the first fit."""

    def raw(self, ages: Floats) -> Floats:
        return self._from_birth[:, self.steps.ages.searchsorted(ages, side="right")]

    def reweighted(self, counts: Ints) -> Self:
        """A resample keeps this fit's follow-up, and carries a curve forward if its own is shorter."""
        other = copy.copy(self)
        other._keep(self.fit_again(counts))
        present = counts if self.sample.peers is None else counts * ~self.sample.peers.unaged
        if not (drawn := np.bincount(self.groups.cells.group, present, self.groups.count) > 0).all():
            other.end = np.where(identified(self.groups.shares, drawn[:, None])[:, 0], self.end, -np.inf)
        return other

    def as_crude(self) -> Self:
        other = copy.copy(self)
        other._keep(self.steps._replace(risk=self.steps.crude))
        return other

    def effective_size(self, ages: Floats) -> Floats:
        return self.groups.effective_size(ages)

    def warnings(self, labels: Sequence[str]) -> list[Text]:
        return self.groups.warnings(labels)

    def state(self) -> State:
        return {**self.groups.state(), **{name: np.asarray(value) for name, value in self.steps._asdict().items()}}
