"""EM-PAVA with a competing death. Each of the two crude risks is a mixture, and is fitted as if it were a net risk."""

import numpy as np

from famrisk.numerics.arrays import Floats


def censorings_in_effect(censored: Floats, own: Floats, others: Floats) -> Floats:
    """Those with which the Kaplan-Meier curve of the ``own`` events is their Aalen-Johansen curve, as (age, group).

    People who had one of the ``others`` can never have this event, and stay until they would have been censored.
    """
    leaving = censored + own + others
    at_risk = leaving[::-1].cumsum(axis=0)[::-1]
    later = np.vstack([at_risk[1:], np.zeros_like(at_risk[:1])])
    staying = np.divide(later, later + censored, out=np.zeros(later.shape), where=later > 0).cumprod(axis=0)
    before = np.vstack([np.ones_like(staying[:1]), staying[:-1]])
    ill = np.divide(own, before, out=np.zeros(own.shape), where=before > 0).cumsum(axis=0)
    return (before - staying) * (at_risk[0] - ill).clip(0)


def net_risk(onset: Floats, death: Floats) -> Floats:
    """From the two crude risks, as (curve, age)."""
    rise = np.diff(onset, prepend=0.0)
    free = 1 - np.pad(onset + death, ((0, 0), (1, 0)))[:, :-1]
    return 1 - np.cumprod(1 - rise / np.maximum(free, rise).clip(1e-300), axis=1)
