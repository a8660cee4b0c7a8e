"""The correlation between relatives, as a curve over age."""

import numpy as np

from famrisk._messages import DataError, listing, warn
from famrisk.inference.estimates import Estimates
from famrisk.numerics.arrays import Floats, thin

_DEFAULT_AGES = 100


def onset_ages(estimates: Estimates) -> Floats:
    ages = np.unique(np.concatenate([curves.sample.age[curves.sample.onset] for curves in estimates.strata]))
    ages = ages[ages <= estimates.end.max()]
    return thin(ages, _DEFAULT_AGES) if len(ages) else np.zeros(1)


def correlation(estimates: Estimates, ages: Floats) -> Floats:
    """As (stratum, age)."""
    rows = []
    for curves in estimates.strata:
        if (values := curves.correlation(ages)) is None:
            raise DataError("Only a CWLS or GEE fit estimates the correlation between relatives.")
        rows.append(np.where(ages <= curves.end.max(), values, np.nan))
    if len(lacking := ages[np.isnan(rows).sum(axis=0) > 0]):
        warn(f"No correlation at {listing(lacking.tolist())}: there are no onsets yet, or no relatives still followed.")
    return np.array(rows)
