"""Recover the components of a mixture from groups that mix them in known shares.

``shares`` is (group, component). Weights and observed values are (group, age); each age is its own problem.
"""

import numpy as np

from famrisk.numerics.arrays import Bools, Floats

# Shares that differ by less than about the square root of this do not tell components apart.
_RANK_TOLERANCE = 1e-11


def gram(shares: Floats, weight: Floats) -> Floats:
    """``U W U'`` as (age, component, component)."""
    outer = (shares[:, :, None] * shares[:, None, :]).reshape(len(shares), -1)
    return (weight.T @ outer).reshape(weight.shape[1], shares.shape[1], shares.shape[1])


def _row_space(shares: Floats, in_use: Bools) -> Floats:
    """The projection on what the groups in use can determine, as (age, component, component)."""
    values, vectors = np.linalg.eigh(gram(shares, in_use.astype(float)))
    kept = values > _RANK_TOLERANCE * np.maximum(values[:, -1:], 1.0)
    return (vectors * kept[:, None, :]) @ vectors.transpose(0, 2, 1)


def identified(shares: Floats, in_use: Bools) -> Bools:
    """Whether the groups in use determine each component, as (component, age)."""
    return np.einsum("akk->ka", _row_space(shares, in_use)) > 1 - 1e-8


def worth_in_people(prob: Floats) -> Floats:
    """For each component, how many people known to be of it would give its risk as precisely as these do.

    ``prob`` is (person, component). Least squares gives the variance of ``1 / inv(P'P)[k, k]`` such people. That the
    other risks lie in 0..1 counts as one more person of each, so a component that hardly anyone has costs nothing.
    """
    return 1 / np.diag(np.linalg.inv(prob.T @ prob + np.eye(prob.shape[1]))) - 1


def least_squares_coefficients(shares: Floats, weight: Floats) -> Floats:
    """``(U W U')^-1 U W`` as (group, component, age). Undetermined components get finite, meaningless rows."""
    weight = weight / np.maximum(weight.max(axis=0), np.finfo(float).tiny)
    # Filling the null space inverts the rest exactly, with a rank that the weights' sizes cannot change.
    null_space = np.eye(shares.shape[1]) - _row_space(shares, weight > 0)
    inverse = np.linalg.inv(gram(shares, weight) + null_space)
    return (inverse @ shares.T).transpose(2, 1, 0) * weight[:, None, :]


def binomial_fit(shares: Floats, size: Floats, observed: Floats) -> tuple[Floats, Bools]:
    """Maximise the groups' binomial likelihood over components in 0..1: (component, age), and convergence.

    The problem is concave. Newton's method follows a vanishing logarithmic barrier, which reaches maxima on
    the boundary too.
    """
    n_components = shares.shape[1]
    size = size / np.maximum(size.sum(axis=0), 1.0)
    ill, well = size * observed, size * (1 - observed)
    # The complement is carried too, so that it keeps its precision near 1.
    risk = np.full((n_components, size.shape[1]), 0.5)
    rest = 1 - risk
    for barrier in 10.0 ** -np.arange(2, 16, 1.5):
        for _ in range(200):
            mixed, mixed_rest = shares @ risk, shares @ rest
            gradient = shares.T @ (ill / mixed - well / mixed_rest) + barrier * (1 / risk - 1 / rest)
            hessian = gram(shares, ill / mixed**2 + well / mixed_rest**2)
            ridge = barrier * (risk**-2 + rest**-2) + 1e-13
            hessian += ridge.T[:, :, None] * np.eye(n_components)
            step = np.linalg.solve(hessian, gradient.T[:, :, None])[:, :, 0].T
            relative = (np.abs(step) / np.minimum(risk, rest)).max(axis=0)
            decrement = (step * gradient).sum(axis=0)
            step /= 1 + relative
            risk, rest = risk + step, rest - step
            if (converged := decrement < 1e-4 * barrier).all():
                break
    return np.where(risk < 1e-7, 0.0, np.where(rest < 1e-7, 1.0, risk)), converged
