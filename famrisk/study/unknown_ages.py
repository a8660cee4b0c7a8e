"""``missing_ages="average"``: people with an age stand for their peers without one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints

_FEWEST_PEERS = 5
_POSSIBLE_AGES = 20


def _crossed(group: Ints, trait: Ints) -> tuple[Ints, int]:
    """A number for each pair of the two, in order; and how many of them each group has."""
    width = int(np.ptp(trait)) + 1
    return group * width + trait - trait.min(), width


@dataclass(frozen=True)
class Peers:
    """People in one ``group`` are taken to have ages alike, whether or not theirs were recorded."""

    group: Ints
    unaged: Bools

    @classmethod
    def split(cls, first: Ints, unaged: Bools, finer: Sequence[Ints], informs: Bools | None = None) -> "Peers":
        """Each of the ``finer`` traits in turn splits the groups. A part with too few ages joins the nearest."""
        group, informs = first, ~unaged if informs is None else informs
        for trait in finer:
            part, width = _crossed(group, trait)
            is_large, joins = np.bincount(part, informs) >= _FEWEST_PEERS, np.arange(part.max() + 1)
            whose = joins // width
            for thin in np.flatnonzero(~is_large & (np.bincount(part, unaged) > 0)):
                if len(others := np.flatnonzero((whose == whose[thin]) & is_large)):
                    joins[thin] = others[np.abs(others - thin).argmin()]
                else:
                    joins[whose == whose[thin]] = thin
            is_used = np.isin(np.arange(len(joins)), joins[np.bincount(part) > 0])
            group = (np.cumsum(is_used) - 1)[joins][part]
        return cls(group, unaged)

    def __getitem__(self, chosen: Ints | Bools) -> "Peers":
        return Peers(self.group[chosen], self.unaged[chosen])

    def share_borrowing(self, trait: Ints) -> float:
        """The share of the people with no age whose peers with one mostly differ from them in this trait."""
        part = _crossed(self.group, trait)[0]
        alike, peers = (np.bincount(own, ~self.unaged)[own[self.unaged]] for own in (part, self.group))
        return float(np.mean(alike < peers / 2))

    def reweighted(self, weight: Floats) -> Floats:
        """The weight of those with no age passes to their peers."""
        own = weight * ~self.unaged
        whole, known = np.bincount(self.group, weight), np.bincount(self.group, own)
        return own * np.divide(whole, known, out=np.zeros(len(known)), where=known > 0)[self.group]


def possible_last_ages(age: Floats, is_last: Bools, weight: Floats) -> Floats:
    """Equally likely last ages, from their Kaplan-Meier curve. Where an age is not the last, that came later."""
    ages, position = np.unique(age, return_inverse=True)
    ending, leaving = np.bincount(position, weight * is_last), np.bincount(position, weight)
    ended = 1 - np.cumprod(1 - ending / np.cumsum(leaving[::-1])[::-1])
    levels = (np.arange(_POSSIBLE_AGES) + 0.5) / _POSSIBLE_AGES
    return ages[np.searchsorted(ended, levels - 1e-9).clip(max=len(ages) - 1)]
