"""Array types, and helpers for sorting values into bins."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile with numba, and cache on disk wherever a folder can be written."""
    import numba

    try:
        return cast(Kernel, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        return cast(Kernel, numba.njit(nogil=True)(function))


def unsigned(positions: Ints) -> Any:
    """The same positions, typed so that a compiled loop need not check each for being negative."""
    return positions.view(np.uint64)


def thin(values: Floats, most: int) -> Floats:
    """At most ``most`` of the sorted values, evenly spaced in rank, with both ends."""
    if len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).round().astype(np.int64)]


def block_bounds(count: int, width: int) -> Ints:
    """Cut ``range(count)`` so that a block's rows, each of ``width`` floats, stay in the processor's cache."""
    return np.append(np.arange(0, count, max(64, 100_000 // max(width, 1))), count)
