"""New onsets for the people of a study, from fitted curves and under each family's ascertainment rule."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from famrisk.inference.curves import Options, genotype_order
from famrisk.model.families import Cohort
from famrisk.model.forms import Smooth
from famrisk.model.history_probability import EARLIER, FREE, ONSET
from famrisk.model.penetrance import Onset
from famrisk.numerics.arrays import Floats
from famrisk.numerics.logs import risk_of, safe_log
from famrisk.numerics.poisson_binomial import draw_given_tail


def last_ages(cohort: Cohort, rng: np.random.Generator) -> Floats:
    """Everyone's. One that was not recorded is drawn from the Kaplan-Meier curve of censoring, beyond the onset."""
    unknown = np.isnan(cohort.last_age)
    if not unknown.any():
        return cohort.last_age
    seen = np.where(unknown, cohort.age, cohort.last_age)
    ages, counts = np.unique(seen[~unknown], return_counts=True)
    at_risk = np.searchsorted(np.sort(cohort.entry), ages) - np.searchsorted(np.sort(seen), ages)
    cumulative = np.append(0, np.cumsum(-np.log1p(-(counts / np.maximum(at_risk, counts)).clip(max=1 - 1e-12))))
    target = cumulative[np.searchsorted(ages, seen[unknown])] + rng.exponential(size=int(unknown.sum()))
    seen[unknown] = np.append(ages, seen.max())[np.searchsorted(cumulative[1:], target)]
    return seen


def risks_at(cohort: Cohort, onset: Onset, curves: Sequence[int | None], parameters: Floats, ages: Floats) -> Floats:
    """Each person's risk by their own age, as (person, genotype)."""
    points, risk = cohort.points._replace(age=ages), np.zeros((len(cohort), len(curves)))
    for genotype, curve in enumerate(curves):
        if curve is not None and ages.any():
            risk[:, genotype] = risk_of(onset.log_cumulative_hazard(curve, points)(parameters).value)
    return risk


def redraw_onsets(
    cohort: Cohort,
    onset: Onset,
    curves: Sequence[int | None],
    parameters: Floats,
    options: Options,
    rng: np.random.Generator,
) -> Cohort:
    """People keep their last ages. As large a share of the new onsets as of the old is at an unknown age."""
    last, size = last_ages(cohort, rng), len(cohort)
    cut = cohort.counts_until.clip(cohort.entry, last)
    at_entry, at_cut, at_last = (
        risks_at(cohort, onset, curves, parameters, ages) for ages in (cohort.entry, cut, last)
    )
    counting, later, free = (
        (cohort.prob * chance).sum(axis=1).clip(0) for chance in (at_cut - at_entry, at_last - at_cut, 1 - at_last)
    )
    other = later + (1 - options["absent"]) * free
    needed = cohort.needed[cohort.family_start[:-1]]
    log_chance = safe_log(counting / (counting + other).clip(1e-300))
    counts = draw_given_tail(cohort.family_start, needed, log_chance, rng.random(size))
    affected = counts | (rng.random(size) * other < later)

    low, high = np.where(counts[:, None], at_entry, at_cut), np.where(counts[:, None], at_cut, at_last)
    order = np.array(genotype_order(options, len(curves)))
    weight = np.cumsum((cohort.prob * (high - low))[:, order], axis=1)
    genotype = order[(rng.random((size, 1)) * weight[:, -1:] > weight).sum(axis=1)]
    risk = (low + rng.random((size, 1)) * (high - low))[np.arange(size), genotype]
    age = last.copy()
    for stratum, matrices in enumerate(onset.matrices):
        for index, curve in enumerate(curves):
            if curve is not None and isinstance(form := onset.curves[curve].form, Smooth):
                chosen = affected & (genotype == index) & (cohort.stratum == stratum)
                covariates = onset.standardised(cohort.covariates[chosen])
                drawn = form.quantile(matrices[curve] @ parameters, covariates, risk[chosen])
                age[chosen] = drawn.clip(np.nextafter(form.min_age, np.inf), last[chosen])
    undated = rng.random(size) * cohort.affected.sum() < (cohort.status == EARLIER).sum()
    status = np.where(affected, np.where(undated, EARLIER, ONSET), FREE)
    return replace(cohort, age=np.where(status == ONSET, age, last), status=status, last_age=last)
