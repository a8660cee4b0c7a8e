"""People binned once by the ages at onset. Those who are alike share a record, which keeps later passes short."""

from dataclasses import dataclass

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.numerics.cells import count_at_or_before


@dataclass(frozen=True)
class Records:
    ages: Floats  # the distinct ages at onset
    example: Ints  # one of each record's people
    passed: Ints  # how many of the ages are at or before the record's
    onset: Bools
    exit_record: Ints  # each person's
    entry_record: Ints | None

    @classmethod
    def of(cls, age: Floats, onset: Bools, entry: Floats | None, kind: Ints) -> "Records":
        """People of one ``kind`` differ in nothing but their ages and status."""
        ages, n_people = np.unique(age[onset]), len(age)
        if entry is not None:
            age, onset, kind = np.append(age, entry), np.append(onset, np.zeros_like(onset)), np.tile(kind, 2)
        passed, n_kinds = count_at_or_before(ages, age), int(kind.max()) + 1
        key, n_keys = (passed * 2 + onset) * n_kinds + kind, (len(ages) + 1) * 2 * n_kinds
        if n_keys <= 16 * len(key):
            present = np.zeros(n_keys, dtype=bool)
            present[key] = True
            record = (np.cumsum(present) - 1)[key]
        else:
            record = np.unique(key, return_inverse=True)[1]
        example = np.empty(int(record.max()) + 1, dtype=np.int64)
        example[record] = np.arange(len(record))
        entry_record = None if entry is None else record[n_people:]
        return cls(ages, example % n_people, passed[example], onset[example], record[:n_people], entry_record)

    def weights(self, counts: Ints | Floats | None = None) -> Floats:
        """How many people each record holds. Entering late counts as minus one person censored at that age."""
        weight = np.bincount(self.exit_record, counts, len(self.example)).astype(float)
        return weight if self.entry_record is None else weight - np.bincount(self.entry_record, counts, len(weight))
