"""B-splines over age, flat outside their knots."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.interpolate import BSpline

from famrisk.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class Splines:
    knots: Floats  # rising, with both ends
    degree: int

    @classmethod
    def over(cls, ages: Floats, interior: Floats, degree: int) -> "Splines":
        """Splines that span the sorted ages. Knots that coincide, or are not inside them, are dropped."""
        if len(ages) < 2:
            return cls(np.array([0.0, 1.0]), 0)
        inside = interior[(interior > ages[0]) & (interior < ages[-1])]
        return cls(np.concatenate([ages[:1], np.unique(inside), ages[-1:]]), degree)

    def __len__(self) -> int:
        return len(self.knots) - 1 + self.degree

    def _design(self, ages: Floats) -> Any:
        padded = np.pad(self.knots, self.degree, mode="edge")
        return BSpline.design_matrix(ages.clip(self.knots[0], self.knots[-1]), padded, self.degree, extrapolate=True)

    def banded(self, ages: Floats) -> tuple[Ints, Floats]:
        """At each age, the first spline that is not zero, and the values of it and the next ``degree``."""
        width = self.degree + 1
        if len(ages) == 0:
            return np.empty(0, dtype=np.int64), np.empty((0, width))
        design = self._design(ages)
        return design.indices[::width].astype(np.int64), design.data.reshape(-1, width)

    def dense(self, ages: Floats) -> Floats:
        return self._design(ages).toarray()
