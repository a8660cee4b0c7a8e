"""Qin et al. (2014), as printed: plain EM over people and ages."""

import numpy as np
from scipy.optimize import isotonic_regression


def em_pava(age, onset, prob, start=None, steps=30_000):
    """Section 3.2, on the observed ages. Gives those, and the risks as (curve, age)."""
    t = np.unique(age)
    own = np.searchsorted(t, age)
    risk = np.tile(np.linspace(0.1, 0.9, len(t)), (prob.shape[1], 1)) if start is None else start
    for _ in range(steps):
        ill, well = (prob @ risk).clip(1e-300), (prob @ (1 - risk)).clip(1e-300)
        at_censoring = well[np.arange(len(age)), own][:, None]
        w = np.where(age[:, None] > t, 1.0, ~onset[:, None] * np.minimum(well / at_censoring, 1))  # equation 2
        u_part, v_part = risk * (prob.T @ ((1 - w) / ill)), (1 - risk) * (prob.T @ (w / well))
        before = risk
        risk = np.array(
            [isotonic_regression(u / (u + v), weights=u + v).x for u, v in zip(u_part, v_part, strict=True)]
        )
        if abs(risk - before).max() < 1e-11:
            break
    return t, risk


def npmle_type_2(age, onset, prob, steps=3_000):
    """Appendix A.1, starting from the prior probabilities. Gives the onset ages, and the risks."""
    t = np.unique(age[onset])
    c = prob
    for _ in range(steps):
        hazard = np.array([c[onset & (age == s)].sum(axis=0) / c[age >= s].sum(axis=0).clip(1e-300) for s in t])
        survival = np.vstack([np.ones(prob.shape[1]), np.cumprod(1 - hazard, axis=0)])
        before, after = survival[np.searchsorted(t, age)], survival[np.searchsorted(t, age, side="right")]
        c = prob * np.where(onset[:, None], before - after, after)
        c /= c.sum(axis=1, keepdims=True)
    return t, 1 - survival[1:].T
