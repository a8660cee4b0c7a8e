"""Array types, and helpers for sorting values into bins."""

import re
import sys
from collections.abc import Callable, Sequence
from functools import cache
from hashlib import sha256
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel, **options: Any) -> Kernel:
    """Compile with numba, and cache on disk wherever a folder can be written."""
    import numba

    try:
        function.__qualname__ += "_" + _fingerprint(function.__module__)[:12]  # numba names the cache after this
        return cast(Kernel, numba.njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:
        return cast(Kernel, numba.njit(nogil=True, **options)(function))


def vectorised(function: Kernel, **options: Any) -> Kernel:
    """The same, free to add in any order and so to work on several numbers at once. Infinities still hold."""
    return compiled(function, fastmath={"reassoc", "contract"}, error_model="numpy", _nrt=False, **options)


def inlined(function: Kernel) -> Kernel:
    """The same, for a step so short that calling it would take longer than doing it."""
    return vectorised(function, forceinline=True)


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module and all that it imports from its package, at any depth. numba watches only the one file."""
    source, package = cast(Any, sys.modules[module].__loader__).get_source(module) or "", module.partition(".")[0]
    imports = re.findall(rf"^(?:from|import) ({package}[\w.]*)(?: import (\([^)]*\)|.*))?", source, re.MULTILINE)
    named = {f"{base}.{name}".rstrip(".") for base, names in imports for name in ["", *re.findall(r"\w+", names)]}
    used = sorted(name for name in named - {module} if name in sys.modules)
    return sha256("".join([source, *map(_fingerprint, used)]).encode()).hexdigest()


def unsigned(positions: Ints) -> Any:
    """The same positions, typed so that a compiled loop need not check each for being negative."""
    return positions.view(np.uint64)


def thin(values: Floats, most: int) -> Floats:
    """At most ``most`` of the sorted values, evenly spaced in rank, with both ends."""
    if len(values) <= most:
        return values
    return values[np.linspace(0, len(values) - 1, most).round().astype(np.int64)]


def distinct_rows(columns: Sequence[Any]) -> tuple[Ints, Ints]:
    """One position of each distinct row, sorted with the first column foremost; and each row's place among those."""
    kind, count = np.zeros(len(columns[0]), dtype=np.int64), 1
    for column in columns:
        if len(column) and (column != column[0]).any():
            values, code = np.unique(column, return_inverse=True)
            if count * len(values) > 2**62:
                kind, count = np.unique(kind, return_inverse=True)[1], len(kind)
            kind, count = kind * len(values) + code, count * len(values)
    _, first, kind = np.unique(kind, return_index=True, return_inverse=True)
    return first, kind


def whitening(covariates: Floats) -> tuple[Floats, Floats, bool]:
    """The mean, a matrix that makes the centred covariates uncorrelated with variance 1, and whether all vary apart."""
    if covariates.shape[1] == 0:
        return np.empty(0), np.empty((0, 0)), True
    mean, spread = covariates.mean(axis=0), covariates.std(axis=0)
    varies = np.ptp(covariates, axis=0) > 0
    scale = np.where(varies, 1 / np.where(varies, spread, 1.0), 0.0)
    scaled = (covariates - mean) * scale
    variances, axes = np.linalg.eigh(scaled.T @ scaled / len(scaled))
    kept = variances > 1e-10
    return mean, scale[:, None] * axes * kept / np.sqrt(np.where(kept, variances, 1.0)), bool(kept.all())


def block_bounds(count: int, width: int) -> Ints:
    """Cut ``range(count)`` so that a block's rows, each of ``width`` floats, stay in the processor's cache."""
    return np.append(np.arange(0, count, max(64, 100_000 // max(width, 1))), count)
