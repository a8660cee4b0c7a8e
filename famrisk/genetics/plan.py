"""The order in which to sum out a pedigree's genotypes. It depends on the links alone, so it is made once.

People are eliminated by fewest remaining neighbours (parents, children and partners). Each leaves a clique: that
person and those neighbours. Without loops no clique has more than three members; with them, each further one
multiplies the cost by the number of states.
"""

from typing import Any, NamedTuple

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.numerics.compiling import inner, lean

MAX_TABLE = 5_000_000  # entries; with three states, a clique of 14
MAX_FAMILY_WORK = 50_000_000  # table entries visited in one pass; at most 400 MB
MAX_STUDY_WORK = 2_000_000_000


class TooComplexError(Exception):
    def __init__(self, families: Ints) -> None:
        super().__init__(families)
        self.families = families


class Plan(NamedTuple):
    """Step ``s`` sums out one genotype. Steps run family by family, and each ragged array has its ``*_start``."""

    step_of: Ints  # each person's; identical twins share one
    family_start: Ints
    is_founder: Bools
    clique_start: Ints
    clique: Ints  # rising steps, so the first is the step itself and the second receives its message
    trio_start: Ints
    trios: Ints  # father, mother and child, end to end; each trio is listed at the earliest of their steps
    table_start: Ints
    n_states: int


def make_plan(
    father: Ints, mother: Ints, family: Ints, n_families: int, same_as: Ints | None = None, n_states: int = 3
) -> Plan:
    """Parents are positions, or both -1. ``same_as`` gives each person's first identical twin, or themselves."""
    same_as = np.arange(len(father)) if same_as is None else same_as
    is_distinct = same_as == np.arange(len(father))
    node, family = (is_distinct.cumsum() - 1)[same_as], family[is_distinct]
    size, children = len(family), np.flatnonzero(is_distinct & (father >= 0))
    trios = node[np.array([father[children], mother[children], children])]

    order, counts, members = _elimination(trios, size, largest_clique(n_states))
    if len(order) < size:
        raise TooComplexError(np.unique(np.delete(family, order)))

    by_family = np.argsort(family[order], kind="stable")
    step = np.empty(size, dtype=np.int64)
    step[order[by_family]] = np.arange(size)
    clique = _sorted_pairs(np.repeat(step[order], counts), step[members], size)[1]
    clique_start, entries = _starts(counts[by_family]), n_states ** counts[by_family]
    trios = step[trios]
    owner = trios.min(axis=0)
    n_trios = np.bincount(owner, minlength=size)

    receivers = clique[clique_start[:-1][entries > n_states] + 1]
    visits = 1 + n_trios + np.bincount(receivers, minlength=size)
    _check_work(np.bincount(family[order[by_family]], entries * visits).astype(float))
    is_founder = np.ones(size, dtype=bool)
    is_founder[trios[2]] = False
    family_start = _starts(np.bincount(family, minlength=n_families))
    trios = trios.T.take(_sorted_pairs(owner, np.arange(len(owner)), size)[1], axis=0).ravel()
    return Plan(
        step[node], family_start, is_founder, clique_start, clique, _starts(n_trios), trios, _starts(entries), n_states
    )


def largest_clique(n_states: int) -> int:
    return int(np.log(MAX_TABLE) / np.log(n_states))


def _starts(counts: Ints) -> Ints:
    starts = np.zeros(len(counts) + 1, dtype=np.int64)
    counts.cumsum(out=starts[1:])
    return starts


def _sorted_pairs(first: Ints, second: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct pairs of numbers under ``size``, in order. Sorting each as one short integer is much the fastest."""
    bits = size.bit_length()
    pairs = (first << bits | second).astype(np.int32 if bits < 16 else np.int64, copy=False).ravel()
    pairs.sort()
    if not (is_new := pairs[1:] != pairs[:-1]).all():
        pairs = pairs.compress(np.append(True, is_new))
    pairs = pairs.astype(np.int64, copy=False)
    return pairs >> bits, pairs & ((1 << bits) - 1)


def _check_work(work: Floats) -> None:
    if (work > MAX_FAMILY_WORK).any():
        raise TooComplexError(np.flatnonzero(work > MAX_FAMILY_WORK))
    if work.sum() > MAX_STUDY_WORK:
        raise TooComplexError(np.argsort(-work)[:10])


class _Links(NamedTuple):
    """Each node's own, in rising order; and those that elimination adds, as one linked list for each node."""

    start: Ints
    own: Ints
    newest: Ints
    added: Ints
    older: Ints


def _elimination(trios: Ints, size: int, max_clique: int) -> tuple[Ints, Ints, Ints]:
    """The order, each clique's size, and their members end to end. Stops early if all that remain are too large."""
    node, own = _sorted_pairs(trios[[0, 0, 1, 1, 2, 2]], trios[[1, 2, 0, 2, 0, 1]], size)
    degree = np.bincount(node, minlength=size)
    (order, counts), room = np.empty((2, size), dtype=np.int64), 1024
    while True:
        links = _Links(_starts(degree), own, np.full(size, -1), *np.empty((2, room), dtype=np.int64))
        members = np.empty(size + (len(own) + room) // 2, dtype=np.int64)
        # Nodes wait in a doubly linked ring for each degree, whose head lies past the nodes.
        rings = np.arange(size + max_clique + 1), np.arange(size + max_clique + 1)
        done = _eliminate(links, degree.copy(), np.zeros_like(degree), rings, order, counts, members)
        if done >= 0:
            return order[:done], counts[:done], members[: counts[:done].sum()]
        room *= 16


@lean
def _eliminate(links: _Links, degree: Ints, n_added: Ints, rings: Any, order: Ints, counts: Ints, members: Ints) -> int:
    """Gives the number eliminated, or -1 if there is no room for the links that it adds."""
    (start, linked, newest, added, older), (before, after), size = links, rings, len(degree)
    max_clique, n_links = len(before) - size - 1, 0
    for node in range(size):
        _move(node, size + min(degree[node], max_clique), before, after)

    done, used = 0, 0
    while done < size:
        ring = size
        while ring < size + max_clique and after[ring] == ring:
            ring += 1
        if ring == size + max_clique:
            break
        node = after[ring]
        after[before[node]], before[after[node]] = after[node], before[node]
        first, degree[node], members[used] = used, -1, node
        used += 1
        for link in range(start[node], start[node + 1]):
            if degree[linked[link]] >= 0:
                members[used] = linked[link]
                used += 1
        link = newest[node]
        while link >= 0:
            if degree[added[link]] >= 0:
                members[used] = added[link]
                used += 1
            link = older[link]
        for i in range(first + 1, used):
            for j in range(i + 1, used):
                a, b = members[i], members[j]
                if n_added[a] > n_added[b]:
                    a, b = b, a
                if not _are_linked(a, b, links):
                    if n_links == len(added):
                        return -1
                    for one, other in ((a, b), (b, a)):
                        added[n_links], older[n_links], newest[one] = other, newest[one], n_links
                        n_links += 1
                        n_added[one] += 1
                        degree[one] += 1
        for i in range(first + 1, used):
            degree[members[i]] -= 1
            _move(members[i], size + min(degree[members[i]], max_clique), before, after)
        order[done], counts[done] = node, used - first
        done += 1
    return done


@inner
def _move(node: int, ring: int, before: Ints, after: Ints) -> None:
    """Take a node out of its ring, and put it at the front of another."""
    after[before[node]], before[after[node]] = after[node], before[node]
    before[node], after[node] = ring, after[ring]
    before[after[ring]] = node
    after[ring] = node


@inner
def _are_linked(a: int, b: int, links: _Links) -> bool:
    start, linked, newest, added, older = links
    low, high = start[a], start[a + 1]
    while low < high:
        middle = (low + high) // 2
        if linked[middle] == b:
            return True
        low, high = (middle + 1, high) if linked[middle] < b else (low, middle)
    link = newest[a]
    while link >= 0 and added[link] != b:
        link = older[link]
    return bool(link >= 0)
