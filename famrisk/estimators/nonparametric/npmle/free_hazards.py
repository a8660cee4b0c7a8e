"""EM for a censored mixture in which every component has a free hazard at every onset age."""

import numpy as np

from famrisk.numerics.arrays import Bools, Floats, Ints, compiled

_MOST_STEPS = 100_000


@compiled
def fit_free_hazards(
    prob: Floats, passed: Ints, onset: Bools, weight: Floats, n_ages: int, tolerance: float
) -> tuple[Floats, float, bool]:
    """Survival as (component, age), the log-likelihood, and convergence. The first step uses the prior shares."""
    n_components = prob.shape[1]
    survival, hazard = np.ones((n_components, n_ages + 1)), np.ones((n_components, n_ages + 1))
    leaving, onsets, chance = np.empty_like(hazard), np.empty_like(hazard), np.empty(n_components)
    previous, settled = np.inf, False
    for _ in range(_MOST_STEPS):
        leaving[:], onsets[:], llf = 0.0, 0.0, 0.0
        for record in range(len(weight)):
            if weight[record] == 0:
                continue
            age, total = passed[record], 0.0
            for part in range(n_components):
                own = survival[part, age - 1] * hazard[part, age] if onset[record] else survival[part, age]
                chance[part] = prob[record, part] * own
                total += chance[part]
            if settled:
                llf += weight[record] * np.log(total)
            for part in range(n_components):
                leaving[part, age] += weight[record] * chance[part] / total
                onsets[part, age] += weight[record] * chance[part] / total * onset[record]
        if settled:
            return survival[:, 1:], llf, True

        step = 0.0
        for part in range(n_components):
            at_risk = 0.0
            for age in range(n_ages, 0, -1):
                at_risk += leaving[part, age]
                # Flushing tiny hazards keeps the arithmetic out of the slow subnormal range.
                hazard[part, age] = onsets[part, age] / at_risk if onsets[part, age] > 1e-100 else 0.0
            for age in range(1, n_ages + 1):
                updated = survival[part, age - 1] * (1 - hazard[part, age])
                step, survival[part, age] = max(step, abs(updated - survival[part, age])), updated
        # Steps that shrink at this rate leave an error of step / (1 - rate).
        settled = previous < np.inf and (step < 1e-3 * tolerance or step < tolerance * (1 - step / previous))
        previous = max(step, 1e-300)
    return survival[:, 1:], np.nan, False
