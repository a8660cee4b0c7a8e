"""A column of text, held so that work on each distinct text serves all the rows that have it."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from famrisk.numerics.arrays import Bools, Ints, Texts


class Encoded(NamedTuple):
    """Two of the ``texts`` may be equal, as when they differed only in spaces or were two spellings of one code."""

    texts: Texts
    of_row: Ints  # each row's position among the texts

    @classmethod
    def blank(cls, n_rows: int) -> Self:
        return cls(np.array([""], dtype=object), np.zeros(n_rows, dtype=np.int64))

    def by_row(self) -> Texts:
        return self.texts[self.of_row]

    def equals(self, text: str) -> Bools:
        return (self.texts == text)[self.of_row]


def numbered_together(*columns: Encoded) -> tuple[Ints, Texts]:
    """A number for each cell, as (column, row), that is equal just where the texts are; and each number's text."""
    numbers, texts = pd.factorize(np.concatenate([column.texts for column in columns]))
    starts = np.cumsum([0, *(len(column.texts) for column in columns[:-1])])
    return np.array([numbers[start:][column.of_row] for start, column in zip(starts, columns, strict=True)]), texts
