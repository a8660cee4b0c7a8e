"""What is known of each person's disease."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints

# A history in brief is an age and what was so at it: still free of disease, onset just then, or an onset before it.
FREE, ONSET, EARLIER = 0, 1, 2


@dataclass(frozen=True)
class Histories:
    """Each person was at risk after ``entry``, and their onset lies in (``left``, ``right``], or at both if exact."""

    entry: Floats  # 0 for those followed from birth
    left: Floats
    right: Floats  # infinite where no onset was seen
    exact: Bools

    @classmethod
    def of(cls, entry: Floats, age: Floats, status: Ints | int) -> Self:
        status = np.broadcast_to(status, age.shape)
        return cls(
            entry, np.where(status == EARLIER, entry, age), np.where(status == FREE, np.inf, age), status == ONSET
        )

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Histories":
        return Histories(self.entry[chosen], self.left[chosen], self.right[chosen], self.exact[chosen])

    @cached_property
    def affected(self) -> Bools:
        return np.isfinite(self.right)

    @cached_property
    def age(self) -> Floats:
        """The last at which anything is known."""
        return np.where(self.affected, self.right, self.left)

    @cached_property
    def status(self) -> Ints:
        return np.where(self.exact, ONSET, EARLIER * self.affected)
