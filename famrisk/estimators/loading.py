"""Whether families have more cases than their ascertainment rule explains."""

import numpy as np

from famrisk.estimators.pedigree_terms import WholePedigrees
from famrisk.estimators.redrawing import last_ages, risks_at
from famrisk.numerics.arrays import Floats
from famrisk.numerics.logs import safe_log
from famrisk.numerics.poisson_binomial import log_tail

_MOST_CASES, _LEVEL = 4, 0.01


def loading_warning(likelihood: WholePedigrees, parameters: Floats) -> list[str]:
    """A fit absorbs extra cases by raising the risk, so their total shows nothing. What selection leaves behind is a
    lack of families with few cases. Relatives count as independent here, which understates how many to expect."""
    cohort, curves = likelihood.cohort, list(range(len(likelihood.onset.curves)))
    tested = (~likelihood.under("retrospective") & ~(likelihood.pedigrees.proband & ~likelihood.under("none")))[
        cohort.position
    ]
    if not tested.any():
        return []
    prob = likelihood.peeled(likelihood.given, parameters)[1][cohort.position]
    ages = cohort.entry, last_ages(cohort, np.random.default_rng(0))
    at_entry, at_last = (risks_at(cohort, likelihood.onset, curves, parameters, each) for each in ages)
    chance = (prob * (at_last - at_entry) / (1 - at_entry).clip(1e-300)).sum(axis=1).clip(0, 1) * tested
    cases, counted = np.bincount(cohort.family, cohort.affected & tested), np.bincount(cohort.family, tested) > 0

    for most in range(_MOST_CASES):
        more = np.exp(log_tail(cohort.family_start, np.full(cohort.n_families, most + 1), safe_log(chance))[0])[counted]
        found, expected = int((cases[counted] <= most).sum()), float((1 - more).sum())
        if found < expected / 2:
            log_pvalue = log_tail(np.array([0, len(more)]), np.array([len(more) - found]), safe_log(more))[0][0]
            if log_pvalue < np.log(_LEVEL):
                few = f"{most} or fewer affected relatives" if most else "no affected relative"
                return [
                    f"The families look more loaded than their ascertainment rule explains: {found:,} have {few}, "
                    f"where the fit expects {expected:.0f}. If they were chosen for their cases, the risks are too "
                    "high. Use --ascertainment retrospective (Python: rule='retrospective'), with an incidence table."
                ]
    return []
