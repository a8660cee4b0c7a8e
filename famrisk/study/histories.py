"""What is known of each person's disease."""

from dataclasses import dataclass, field, fields, replace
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
    # Where death competes: the age until which they were at risk of it, by default `left`; and who then died.
    alive_until: Floats | None = None
    died: Bools | None = None
    # Someone whose age is unknown has a row of `possible_ages`, each as likely, and others -1. Their `age` is a cap.
    age_row: Ints | None = None
    possible_ages: Floats | None = field(default=None, metadata={"shared": True})

    @classmethod
    def of(cls, entry: Floats, age: Floats, status: Ints | int, last_well: Floats | None = None) -> Self:
        status, since = np.broadcast_to(status, age.shape), entry if last_well is None else np.fmax(entry, last_well)
        return cls(
            entry, np.where(status == EARLIER, since, age), np.where(status == FREE, np.inf, age), status == ONSET
        )

    @property
    def _by_person(self) -> dict[str, np.ndarray]:
        own = {each.name: getattr(self, each.name) for each in fields(self) if not each.metadata}
        return {name: values for name, values in own.items() if values is not None}

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Histories":
        return replace(self, **{name: values[chosen] for name, values in self._by_person.items()})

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

    @cached_property
    def unaged(self) -> Bools:
        return np.zeros(len(self.left), dtype=bool) if self.age_row is None else self.age_row >= 0

    @property
    def has_intervals(self) -> bool:
        """Besides those of onsets at any age up to the last."""
        return bool(((self.status == EARLIER) & (self.left > self.entry)).any())

    @property
    def details(self) -> list[np.ndarray]:
        """What sets people apart besides their entry, age and status. It is empty for the plainest histories."""
        further = self.left if self.has_intervals else None, self.alive_until, self.died, self.age_row
        return [values for values in further if values is not None]

    def affected_by(self, ages: Floats) -> "Histories":
        """The event that each fell ill after entry and by that age, or by an unknown last age if that is earlier."""
        return replace(Histories.of(self.entry, ages, EARLIER), age_row=self.age_row, possible_ages=self.possible_ages)

    def in_part(self, whole: Bools, ill_by: Floats) -> "Histories":
        """Some in ``whole``; of those with an age in ``ill_by``, that they were ill by then; of others, their entry."""
        by_then = ~whole & ~np.isnan(ill_by)
        told, plain = whole | by_then, np.where(by_then, ill_by, np.inf)
        return replace(
            self,
            left=np.where(whole, self.left, self.entry),
            right=np.where(whole, self.right, plain),
            exact=self.exact & whole,
            alive_until=None if self.alive_until is None else np.where(told, self.alive_until, self.entry),
            died=None if self.died is None else self.died & whole,
            age_row=None if self.age_row is None else np.where(told, self.age_row, -1),
        )

    def at_each_possible_age(self) -> tuple["Histories", int]:
        """For people with no age: each one's history at each of theirs in turn, and how many that is."""
        assert self.possible_ages is not None and self.age_row is not None
        count = self.possible_ages.shape[1]
        each = self[np.arange(len(self.left)).repeat(count)]
        ages = np.maximum(np.minimum(self.possible_ages[self.age_row].ravel(), each.age), each.entry)
        return Histories.of(each.entry, ages, each.status, np.minimum(each.left, ages)), count

    def deaths(self) -> "Histories":
        """The same people's histories of the competing death, from birth."""
        until = self.left if self.alive_until is None else self.alive_until
        return Histories.of(0 * until, until, FREE if self.died is None else ONSET * self.died)
