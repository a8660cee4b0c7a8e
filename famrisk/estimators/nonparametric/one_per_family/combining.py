"""The best linear combination of several estimates of one vector. Arrays have the age first."""

import numpy as np

from famrisk.numerics.arrays import Floats

_RIDGE = 1e-6


def regularised(estimated: Floats | None, single: Floats, overlap: float, n_draws: int, shrinkage: float) -> Floats:
    """Shrink an estimated covariance of all draws, up to a factor, towards what their design implies.

    There, each draw has the covariance ``single``, and two draws correlate as they overlap. That target owes nothing
    to the outcomes, so a group with no onsets yet cannot pass for one that is known exactly. Draws that coincide
    leave even the target singular; hence the slight ridge.
    """
    total = _unit_scale(np.kron(overlap + (1 - overlap) * np.eye(n_draws), single).astype(float))
    if estimated is not None:
        total = shrinkage * total + (1 - shrinkage) * _unit_scale(estimated)
    return total + _RIDGE * np.eye(total.shape[1])


def _unit_scale(covariance: Floats) -> Floats:
    scale = np.einsum("aii->a", covariance)[:, None, None] / covariance.shape[1]
    return covariance / np.where(scale > 0, scale, 1.0)


def best_weights(covariance: Floats, slopes: Floats) -> Floats:
    """What multiplies each draw's estimate, as (age, draw, row, column).

    Draw r gives the equation ``slopes[:, r] @ (estimate - truth) = 0``, and ``covariance`` is that of all equations.
    """
    stacked = slopes.reshape(len(slopes), -1, slopes.shape[-1])
    weighted = np.linalg.solve(covariance, stacked).reshape(slopes.shape).swapaxes(2, 3) @ slopes
    return np.linalg.pinv(weighted.sum(axis=1), rcond=1e-13)[:, None] @ weighted
