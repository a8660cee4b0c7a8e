"""Ma and Wang (2014), as printed: loops over people and ages, and nothing from famrisk."""

import numpy as np
from scipy.optimize import minimize


def kaplan_meier(age, onset, t, entry=None, weight=None):
    """The risk by t, and Greenwood's sum."""
    entry = np.full(len(age), -1.0) if entry is None else entry
    weight = np.ones(len(age)) if weight is None else weight
    survival, greenwood = 1.0, 0.0
    for s in sorted(set(age[onset & (age <= t)])):
        at_risk, onsets = weight[(entry < s) & (s <= age)].sum(), weight[onset & (age == s)].sum()
        survival *= 1 - onsets / at_risk
        greenwood += onsets / (at_risk * (at_risk - onsets)) if at_risk > onsets else 0
    return 1 - survival, greenwood


def groups(prob):
    """The paper's U, and each group's members."""
    vectors = sorted(set(map(tuple, prob)))
    return np.array(vectors).T, [(prob == vector).all(axis=1) for vector in vectors]


def equation_1(u, w, h):
    w = np.diag(w)
    return np.linalg.inv(u @ w @ u.T) @ u @ w @ np.array(h)


def wls(age, onset, prob, t, weights="size", entry=None, counts=None):
    """Equation 2, or equation 1 under other weights. `counts` weight the Kaplan-Meier curves alone."""
    u, members = groups(prob)
    h, greenwood = np.array(
        [
            kaplan_meier(
                age[m], onset[m], t, None if entry is None else entry[m], None if counts is None else counts[m]
            )
            for m in members
        ]
    ).T
    if not isinstance(weights, str):
        w = [weights[m].sum() for m in members]
    elif weights == "inverse-variance":
        w = 1 / ((1 - h) ** 2 * greenwood)
    else:
        w = [m.sum() if weights == "size" else 1 for m in members]
    return equation_1(u, w, h)


def covariance(age, onset, prob, s, t, entry=None):
    """Section 3.1: the covariance between the estimates at ages s <= t."""
    u, members = groups(prob)
    bread = np.linalg.inv(u @ np.diag([m.sum() for m in members]) @ u.T)
    meat = 0
    for vector, m in zip(u.T, members, strict=True):
        (h_s, greenwood), (h_t, _) = (
            kaplan_meier(age[m], onset[m], x, None if entry is None else entry[m]) for x in (s, t)
        )
        meat = meat + m.sum() ** 2 * (1 - h_s) * (1 - h_t) * greenwood * np.outer(vector, vector)
    return bread @ meat @ bread


def clustered_covariance(age, onset, prob, family, ages, entry=None):
    """Differentiate the estimates in each family's weight, and sum the outer products. Ordered by curve, then age."""

    def estimates(counts):
        return np.array([wls(age, onset, prob, t, entry=entry, counts=counts) for t in ages]).T.ravel()

    step = 1e-5
    slopes = np.array(
        [(estimates(1 + step * (family == f)) - estimates(1 - step * (family == f))) / (2 * step) for f in set(family)]
    )
    return slopes.T @ slopes


def ind(age, onset, prob, t):
    """Section 3.2, at a t that is nobody's age."""
    uncensored = 1.0
    for s in sorted(set(age[~onset & (age <= t)])):
        censored = (~onset & (age == s)).sum()
        uncensored *= 1 - censored / ((age > s).sum() + censored)
    u, members = groups(prob)
    return equation_1(u, [m.sum() for m in members], [1 - (age[m] >= t).mean() / uncensored for m in members])


def imputed_status(age, onset, prob, t):
    """Appendix A.1: each person's chance of being ill by t, given what was seen."""
    status = (onset & (age <= t)).astype(float)
    for i in np.flatnonzero(~onset & (age <= t)):
        m = (prob == prob[i]).all(axis=1)
        (h_t, _), (h_c, _) = kaplan_meier(age[m], onset[m], t), kaplan_meier(age[m], onset[m], age[i])
        status[i] = (h_t - h_c) / (1 - h_c)
    return status


def imputation(age, onset, prob, t, omega):
    return np.linalg.solve(prob.T @ (omega[:, None] * prob), prob.T @ (omega * imputed_status(age, onset, prob, t)))


def binomial_mle(age, onset, prob, t):
    """Appendix A.2, by a general-purpose optimiser."""
    status = imputed_status(age, onset, prob, t)

    def loss(risk):
        p = prob @ risk
        return -(status * np.log(p) + (1 - status) * np.log(1 - p)).sum(), -prob.T @ ((status - p) / (p * (1 - p)))

    k = prob.shape[1]
    options = {"ftol": 1e-15, "gtol": 1e-10}
    return minimize(loss, np.full(k, 0.5), jac=True, bounds=[(1e-9, 1 - 1e-9)] * k, options=options).x
