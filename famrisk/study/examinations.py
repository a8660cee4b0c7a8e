"""Each person's examinations, where there may be several."""

from dataclasses import dataclass

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Examinations:
    """As (person, examination), in order of age. Someone with fewer has NaN for the ages that remain."""

    age: Floats
    positive: Bools

    @classmethod
    def gathered(cls, n_people: int, person: Ints, age: Floats, positive: Bools) -> "Examinations":
        order = np.lexsort((age, person))
        person = person[order]
        place = np.arange(len(person)) - np.searchsorted(person, person)
        shape = n_people, int(place.max(initial=0)) + 1
        found = cls(np.full(shape, np.nan), np.zeros(shape, dtype=bool))
        found.age[person, place], found.positive[person, place] = age[order], positive[order]
        return found

    def __getitem__(self, chosen: Ints | Bools) -> "Examinations":
        return Examinations(self.age[chosen], self.positive[chosen])

    @property
    def made(self) -> Bools:
        return ~np.isnan(self.age)

    @property
    def missed(self) -> Bools:
        """The negative results that follow a positive one."""
        return self.made & ~self.positive & np.logical_or.accumulate(self.positive, axis=1)

    @property
    def in_brief(self) -> Floats:
        """1 if any was positive, 0 if all were negative, and NaN if there was none."""
        return np.where(self.made[:, 0], self.positive.any(axis=1), np.nan)
