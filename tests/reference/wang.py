"""Wang et al. (2015): the printed EM, and the discrete-time likelihood under a general-purpose optimiser."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import minimize
from scipy.special import expit


def splines(t, knots, degree):
    return BSpline.design_matrix(t, [*[t[0]] * (degree + 1), *knots, *[t[-1]] * (degree + 1)], degree).toarray()


def paper_em(age, onset, p, knots, degree, steps=3_000):
    """Equations 3 to 5. Gives the onset ages, the risks of carriers and non-carriers, and the log hazard ratio."""
    t = np.unique(age[onset])
    phi, at_risk, falls_ill = splines(t, knots, degree), age[:, None] >= t, onset[:, None] & (age[:, None] == t)
    alpha, q, d = np.zeros(phi.shape[1]), p, falls_ill.sum(axis=0)
    for _ in range(steps):
        carriers = (q @ at_risk) * np.exp(phi @ alpha)
        share = carriers / (carriers + (1 - q) @ at_risk)
        alpha = alpha + np.linalg.solve(phi.T * (d * share * (1 - share)) @ phi, phi.T @ (q @ falls_ill - d * share))
        beta = phi @ alpha
        jump = d / ((q @ at_risk) * np.exp(beta) + (1 - q) @ at_risk)
        carrier = p * np.exp(falls_ill @ beta - at_risk @ (jump * np.exp(beta)))
        q = carrier / (carrier + (1 - p) * np.exp(-(at_risk @ jump)))
    return t, 1 - np.exp(-np.cumsum([jump * np.exp(beta), jump], axis=1)), beta


def discrete_fit(age, onset, p, knots, degree, penalty, entry=None, x=None):
    """Gives the onset ages, the risks at the covariate's mean, the log-likelihood and the covariate's coefficient."""
    t = np.unique(age[onset])
    phi = splines(t, knots, degree)
    entry = np.full(len(age), -1) if entry is None else entry
    x = np.zeros(len(age)) if x is None else x - x.mean()

    def unpack(parameters):
        theta, alpha = parameters[: len(t)], parameters[len(t) : -1]
        survival = np.cumprod(1 - expit([theta + phi @ alpha, theta]), axis=1)
        return np.column_stack([[1, 1], survival]), alpha, parameters[-1]

    def loglik(parameters):
        survival, _, gamma = unpack(parameters)

        def mixed(ages, side):
            own = survival[:, np.searchsorted(t, ages, side)] ** np.exp(gamma * x)
            return p * own[0] + (1 - p) * own[1]

        chance = np.where(onset, mixed(age, "left") - mixed(age, "right"), mixed(age, "right"))
        return np.log(chance / mixed(entry, "right")).sum()

    def loss(parameters):
        alpha = unpack(parameters)[1]
        return penalty * (np.diff(alpha) ** 2).sum() + 1e-4 * (alpha**2).sum() - loglik(parameters)

    start = np.append(np.full(len(t), -3.0), np.zeros(phi.shape[1] + 1))
    best = minimize(loss, start, method="BFGS", jac="3-point", options={"gtol": 1e-7}).x
    return t, 1 - unpack(best)[0][:, 1:], loglik(best), best[-1]
