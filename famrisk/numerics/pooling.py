"""Group probability vectors: equal ones always, and near ones where a group would be too small."""

from typing import Any

import numpy as np

from famrisk.numerics.arrays import Floats, Ints, compiled, unsigned

# Probabilities this close are one value, computed along different routes.
_DIGITS = 12
# Pooling across a wider gap than this would cost more information than a small group's bias does.
MAX_SPREAD = 0.25
# Beyond this many vectors, pooling first merges those that agree to three digits, which saves sorting them.
_MANY = 20_000


def distinct_rows(vectors: Floats) -> tuple[Floats, Ints]:
    """The distinct probability vectors, in an order that the input's does not affect, and each row's index."""
    rows, index = _factorize_rows(vectors)
    rounded = rows.round(_DIGITS) + 0.0
    # Sorting by one column is much faster, and enough unless two rows tie in it.
    order = np.argsort(rounded[:, 0])
    if rows.shape[1] > 2 and (np.diff(rounded[order, 0]) == 0).any():
        order = np.lexsort(rounded.T[::-1])
    rounded = rounded[order]
    is_new = np.append(True, np.diff(rounded[:, : max(rows.shape[1] - 1, 1)], axis=0).any(axis=1))
    position = np.empty(len(order), dtype=np.int64)
    position[order] = np.cumsum(is_new) - 1
    return rounded[is_new], position.take(index, out=index, mode="clip")


def _factorize_rows(vectors: Floats) -> tuple[Floats, Ints]:
    """Number the distinct rows a column at a time. The last is one minus the others, and tells none apart."""
    index = np.empty(0, dtype=np.int64)
    for column in vectors.T[: max(vectors.shape[1] - 1, 1)]:
        # Most studies have a few vectors, and a small table stays in the cache.
        for log_size in (12, (2 * len(vectors)).bit_length()):
            refined, example = np.empty(len(vectors), dtype=np.int64), np.empty(2 ** (log_size - 1), dtype=np.int64)
            if (count := _number_pairs(unsigned(index), column.view(np.uint64), log_size, refined, example)) >= 0:
                break
        index = refined
    return vectors[example[:count]], index


@compiled
def _number_pairs(left: Any, right: Any, log_size: int, number: Ints, example: Ints) -> int:
    """Number the distinct pairs with a hash table. Gives their count, or -1 if ``example`` cannot hold them."""
    table, count = np.zeros((1 << log_size, 3), dtype=np.uint64), 0
    mix, one, mask = np.uint64(0x9E3779B97F4A7C15), np.uint64(1), np.uint64(len(table) - 1)
    for row in range(len(right)):
        a, b = left[row] if len(left) else np.uint64(0), right[row]
        slot = ((a * mix ^ b ^ (b >> np.uint64(32))) * mix) >> np.uint64(64 - log_size)
        while table[slot, 2] and (table[slot, 0] != a or table[slot, 1] != b):
            slot = (slot + one) & mask
        if not table[slot, 2]:
            if count == len(example):
                return -1
            example[count] = row
            count += 1
            table[slot, 0], table[slot, 1], table[slot, 2] = a, b, count
        number[row] = table[slot, 2] - one
    return count


def pool(rows: Floats, counts: Floats, min_size: int) -> Ints:
    """Give each distinct vector a group, so that groups hold ``min_size`` people where neighbours allow.

    Splits from the top down, always at the cut that keeps most variance between the two sides. Vectors that
    each have ``min_size`` people therefore all end up alone.
    """
    if len(rows) > _MANY:
        coarse, index = _factorize_rows(rows.round(3))
        if len(coarse) < len(rows):
            return pool(coarse, np.bincount(index, counts).astype(float), min_size)[index]
    group = np.empty(len(rows), dtype=np.int64)
    n_groups, pending = 0, [np.arange(len(rows))]
    while pending:
        members = pending.pop()
        halves = _split(rows[members], counts[members], min_size)
        if halves is None:
            group[members] = n_groups
            n_groups += 1
        else:
            pending.extend(members[half] for half in reversed(halves))
    return group


def _split(rows: Floats, counts: Floats, min_size: int) -> tuple[Ints, Ints] | None:
    spread = np.ptp(rows, axis=0).round(_DIGITS)
    axis = int(spread.argmax())
    if spread[axis] == 0:
        return None
    order = np.argsort(rows[:, axis], kind="stable")
    values, counts = rows[order, axis], counts[order]
    total = counts.sum()
    left = np.cumsum(counts)[:-1]
    between = np.cumsum(counts * (values - values @ counts / total))[:-1] ** 2 / (left * (total - left))
    allowed = values[1:] > values[:-1]
    large_enough = allowed & (left >= min_size) & (total - left >= min_size)
    if large_enough.any():
        allowed = large_enough
    elif spread[axis] <= MAX_SPREAD:
        return None
    cut = int(np.where(allowed, between, -1.0).argmax()) + 1
    return order[:cut], order[cut:]
