"""Xu, Ma and Wang (2017), and pseudo-observations, person by person and pair by pair."""

import itertools

import numpy as np

from tests.reference.ma_wang import groups, kaplan_meier, wls


def influences(age, onset, prob, t, entry=None):
    """Each person's group size times the derivative of their group's Kaplan-Meier risk in their weight."""
    entry = np.full(len(age), -1.0) if entry is None else entry
    a = np.zeros(len(age))
    for m in groups(prob)[1]:
        survival = 1 - kaplan_meier(age[m], onset[m], t, entry[m])[0]
        for s in set(age[m & onset & (age <= t)]):
            at_risk, ill = m & (entry < s) & (s <= age), m & onset & (age == s)
            if survival > 0:
                a += m.sum() * survival * (ill - at_risk * ill.sum() / at_risk.sum()) / (at_risk.sum() - ill.sum())
    return a


def pseudo_observations(age, onset, prob, t, entry=None):
    y = influences(age, onset, prob, t, entry)
    for m in groups(prob)[1]:
        y[m] += kaplan_meier(age[m], onset[m], t, None if entry is None else entry[m])[0]
    return y


def cwls(age, onset, prob, family, t, entry=None):
    """Equation 2.15. Gives the risks, their family sandwich, and the correlation."""
    a = influences(age, onset, prob, t, entry)
    pairs = [pair for f in set(family) for pair in itertools.permutations(a[family == f], 2)]
    rho = np.corrcoef(np.transpose(pairs))[0, 1]
    u, members = groups(prob)
    counts = np.array([[(m & (family == f)).sum() for f in set(family)] for m in members])
    d = counts.sum(axis=1)
    w_inverse = rho * (counts @ counts.T) / np.outer(d, d)
    np.fill_diagonal(w_inverse, (d + (counts * (counts - 1)).sum(axis=1) * rho) / d**2)
    w = np.linalg.inv(w_inverse)
    unmix = np.linalg.inv(u @ w @ u.T) @ u @ w
    h = [kaplan_meier(age[m], onset[m], t, None if entry is None else entry[m])[0] for m in members]
    scores = unmix @ np.array([[a[m & (family == f)].sum() / m.sum() for f in set(family)] for m in members])
    return unmix @ h, scores @ scores.T, rho


def combine(age, onset, prob, family, draws, t, equations, shrinkage, covariance=None):
    """Equation 2.5, or with `equations` the minimum of 2.9. Gives the risks and their family sandwich."""
    p, r = prob.shape[1], len(draws)
    estimates, slopes, scores = [], [], []
    for chosen in draws:
        chosen = chosen[np.argsort(family[chosen])]
        q, information = prob[chosen], prob[chosen].T @ prob[chosen]
        slopes.append(information if equations else np.eye(p))
        estimates.append(slopes[-1] @ wls(age[chosen], onset[chosen], q, t))
        scores.append(slopes[-1] @ np.linalg.solve(information, q.T * influences(age[chosen], onset[chosen], q, t)))
    scores, j = np.vstack(scores), np.vstack(slopes)
    u = scores @ scores.T if covariance is None else covariance
    overlap = np.mean([np.isin(one, other).mean() for one, other in itertools.permutations(draws, 2)])
    single = np.mean([prob[chosen].T @ prob[chosen] for chosen in draws], axis=0)
    single = single if equations else np.linalg.inv(single)
    target = np.block([[single * (1 if a == b else overlap) for b in range(r)] for a in range(r)])
    blend = shrinkage * target / np.diag(target).mean() + (1 - shrinkage) * u / np.diag(u).mean()
    w = np.linalg.inv(blend + 1e-6 * np.eye(p * r))
    a = np.linalg.inv(j.T @ w @ j) @ j.T @ w
    return a @ np.concatenate(estimates), a @ scores @ scores.T @ a.T
