"""Priors as ranges that a clinician can judge: each is log-normal, with 95% of its weight inside its range."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from famrisk._messages import DataError, listing, suggestion
from famrisk.model.penetrance import Penetrance
from famrisk.numerics.arrays import Floats
from famrisk.study.genotype_labels import order_by_label

Priors = Mapping[str, Any]
_Z = 1.959963984540054
# Each default is a centre and the standard deviation of the log. Medians are in units of the study's typical age.
# Selected families say little against a very late onset, so a wider prior on the main curve would pull its risks down.
_MAIN_MEDIAN, _OTHER_MEDIAN, _ASYMPTOMATIC_MEDIAN, _SPREAD = (1.0, 0.45), (1.5, 0.8), (0.8, 0.8), (0.25, 1.1)


class Prior(NamedTuple):
    """A normal distribution for the log of one quantity, less ``origin``."""

    names: tuple[str, ...]  # its own, then the ever more general ones that it also answers to
    mean: float
    sd: float
    origin: float = 0.0

    @property
    def range(self) -> list[float]:
        return [float(self.origin + np.exp(self.mean + side * _Z * self.sd)) for side in (-1, 1)]

    def within(self, limits: Floats) -> "Prior":
        low, high = np.log(limits - self.origin)
        return self._replace(mean=(low + high) / 2, sd=(high - low) / (2 * _Z))


def default_priors(
    groups: Sequence[object], curves: Sequence[str], ratios: Mapping[str, float], penetrance: Penetrance, has_ties: bool
) -> list[Prior]:
    """Medians, then spreads, then ratios; each group after group. ``ratios`` gives each one's usual log size."""
    prefixes = [f"{group}_" for group in groups] or [""]

    def for_curves(kind: str, defaults: Sequence[tuple[float, float]], scale: float, origin: float) -> list[Prior]:
        return [
            Prior((f"{prefix}{curve}_{kind}", f"{curve}_{kind}", kind), np.log(centre * scale), sd, origin)
            for prefix in prefixes
            for curve, (centre, sd) in zip(curves, defaults, strict=False)
        ]

    medians = [_OTHER_MEDIAN] * len(curves)
    if curves[0] == "asymptomatic":
        medians = [_ASYMPTOMATIC_MEDIAN, _MAIN_MEDIAN]
    elif not has_ties:
        medians[order_by_label(list(curves))[0]] = _MAIN_MEDIAN
    return [
        *for_curves("median", medians, penetrance.scaling.unit, penetrance.min_age),
        *for_curves("spread", [_SPREAD] * len(curves), 1.0, 0.0),
        *(Prior((prefix + name, name), 0.0, size) for prefix in prefixes for name, size in ratios.items()),
    ]


def with_own(defaults: list[Prior], priors: Priors | None) -> list[Prior]:
    if priors is None:
        return defaults
    known = list(dict.fromkeys(name for prior in defaults for name in prior.names))
    if not isinstance(priors, Mapping):
        raise DataError(f"priors must map parameters to 95% ranges, as in {{{known[0]!r}: (40, 70)}}, not {priors!r}.")
    for name in priors:
        if name not in known:
            raise DataError(
                f"There is no parameter {name!r} to give a prior.{suggestion(name, known)} "
                f"This model has: {listing(known, 40)}."
            )
    chosen = [(prior, next((name for name in prior.names if name in priors), None)) for prior in defaults]
    return [prior if name is None else prior.within(_range(name, priors[name], prior.origin)) for prior, name in chosen]


def _range(name: str, given: Any, least: float) -> Floats:
    try:
        limits = np.array(given, dtype=float)
    except (TypeError, ValueError):
        limits = np.empty(0)
    if limits.shape != (2,) or not least < limits[0] < limits[1] < np.inf:
        raise DataError(
            f"The prior for {name!r} must be two rising numbers over {least:g}, between which you are 95% sure that "
            f"it lies; not {given!r}."
        )
    return limits
