"""Curves recovered, age by age, from the Kaplan-Meier curves of groups that mix the genotypes."""

import bisect
import copy
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from famrisk._errors import check_choice, check_flag, counted
from famrisk.data.sample import Sample
from famrisk.estimators.grouping import form_groups, trusted_until
from famrisk.inference.curves import Curves, Options, State, block_bounds
from famrisk.inference.resampling import check_count
from famrisk.numerics.arrays import Bools, Floats, Ints, thin
from famrisk.numerics.cells import bin_people
from famrisk.numerics.kaplan_meier import KaplanMeier
from famrisk.numerics.mixtures import identified, least_squares_coefficients

_SCANNED_AGES = 200
_MISSED_RISK = 0.01


def grouping_options(min_group_size: int | None, drop_ended_groups: bool, constraint: str) -> dict[str, Any]:
    if min_group_size is not None:
        check_count("min_group_size", min_group_size, 1)
    check_flag("drop_ended_groups", drop_ended_groups)
    check_choice("constraint", constraint, ("clip", "none", "monotone"))
    return {
        "min_group_size": min_group_size and int(min_group_size),
        "drop_ended_groups": bool(drop_ended_groups),
        "constraint": constraint,
    }


class GroupedCurves(Curves):
    """Equation 1 of Ma and Wang (2014). Subclasses change the weights, the groups' curves or the solution."""

    has_influence = True

    def __init__(self, sample: Sample, options: Options, state: State | None = None) -> None:
        super().__init__(sample, options)
        self.groups = form_groups(sample.prob, options["min_group_size"], state["group_of_vector"] if state else None)
        self.cells = bin_people(
            sample.age,
            sample.onset,
            sample.entry,
            self.groups.of_people(),
            self.groups.count,
            every_age=self.needs_censoring_ages(),
        )
        self._count(None)

    def needs_censoring_ages(self) -> bool:
        """Whether the curves step at ages of censoring too."""
        return False

    def _count(self, counts: Floats | None) -> None:
        """Everything that depends on how often each person counts."""
        self.counts = counts
        self.kaplan_meier = KaplanMeier(self.cells, counts)
        self.shares = self.groups.shares(counts)
        self.last_age = float(self.kaplan_meier.last_age.max())
        until = trusted_until(self.kaplan_meier) if self.options["drop_ended_groups"] else np.inf
        self.until = np.where(self.kaplan_meier.size > 0, np.minimum(until, self.last_age), -np.inf)
        self.end = self._ends()
        self._monotone: Floats | None = None

    def _ends(self) -> Floats:
        """Groups only ever leave, so a curve that is undetermined at one age stays so."""
        candidates = np.unique(np.append(self.until, -np.inf))

        def first_lost(curve: int) -> int:
            def lost(index: int) -> bool:
                return not identified(self.shares, self.in_use(candidates[index : index + 1]))[curve, 0]

            return bisect.bisect_left(range(len(candidates)), True, lo=1, key=lost)

        if identified(self.shares, self.in_use(candidates[-1:])).all():
            return np.full(self.shares.shape[1], candidates[-1])
        return candidates[[first_lost(curve) - 1 for curve in range(self.shares.shape[1])]]

    def reweighted(self, counts: Ints) -> Self:
        other = copy.copy(self)
        other._count(counts.astype(float))
        return other

    def state(self) -> State:
        return {"group_of_vector": self.groups.group_of_vector}

    def in_use(self, ages: Floats) -> Bools:
        return ages <= self.until[:, None]

    def group_risk(self, ages: Floats) -> Floats:
        """The paper's H, as (group, age)."""
        return 1 - self.kaplan_meier.survival[self.cells.at(ages)]

    def group_weight(self, ages: Floats) -> Floats:
        """The diagonal of the paper's W, as (group, age) or (group, 1)."""
        return self.kaplan_meier.size[:, None]

    def coefficients(self, ages: Floats) -> Floats:
        """The derivative of the curves in the groups' risks, as (group, curve, age)."""
        return least_squares_coefficients(self.shares, self.group_weight(ages) * self.in_use(ages))

    def solve(self, ages: Floats) -> Floats:
        return np.einsum("gka,ga->ka", self.coefficients(ages), self.group_risk(ages))

    def raw(self, ages: Floats) -> Floats:
        return np.hstack([self.solve(part) for part in np.split(ages, block_bounds(len(ages), self.shares.size)[1:-1])])

    def reported(self, ages: Floats) -> Floats:
        if self.options["constraint"] == "none":
            return self.raw(ages)
        if self.options["constraint"] == "clip":
            return super().reported(ages)
        if self._monotone is None:
            self._monotone = self._project()
        return self._monotone[:, np.searchsorted(self.sample.distinct_ages, ages, side="right")]

    def _project(self) -> Floats:
        """The nearest rising curves in 0..1. Weighting by those still followed keeps a wild tail from pulling."""
        from scipy.optimize import isotonic_regression

        ages = self.sample.distinct_ages
        followed = len(self.sample) - np.searchsorted(np.sort(self.sample.age), ages)
        projected = np.zeros((len(self.end), len(ages) + 1))
        for curve, risk in enumerate(self.raw(ages)):
            if count := int((ages <= self.end[curve]).sum()):
                projected[curve, 1 : count + 1] = isotonic_regression(risk[:count], weights=followed[:count]).x
        return projected.clip(0, 1)

    def effective_size(self, ages: Floats) -> Floats:
        return self.shares.T @ (self.kaplan_meier.peto_size()[self.cells.at(ages)] * self.in_use(ages))

    def influence(self, ages: Floats, unit: Ints, bounds: Ints) -> Iterator[Floats]:
        return self.kaplan_meier.influence(ages, self.coefficients(ages), unit, bounds)

    def independent_roots(self, ages: Floats) -> Iterator[Floats]:
        return self.kaplan_meier.greenwood_roots(ages, self.coefficients(ages))

    def notes(self, labels: Sequence[str]) -> list[str]:
        notes = []
        if self.groups.pooled:
            notes.append(
                f"{len(self.groups.vectors):,} distinct genotype probabilities were pooled into "
                f"{counted(self.groups.count, 'group')} of near values."
            )
        early = self.until[self.until < self.end.max()]
        if len(early) and self.groups.count > len(labels):
            notes.append(
                f"Follow-up ends early in {len(early):,} of {self.groups.count:,} groups (first at {early.min():g}); "
                "each is left out from there on."
            )
        return [*notes, *self._clipping_notes(labels)]

    def _clipping_notes(self, labels: Sequence[str]) -> Iterator[str]:
        ages = thin(np.unique(self.cells.age[self.kaplan_meier.onsets > 0]), _SCANNED_AGES)
        ages = np.union1d(ages, self.end.clip(0))
        outcome = "is left so" if self.options["constraint"] == "none" else "is clipped there"
        for label, risk in zip(labels, self.within_follow_up(ages), strict=True):
            for side, outside in (("below 0", risk < -1e-9), ("above 1", risk > 1 + 1e-9)):
                if outside.any():
                    first, last = ages[outside][[0, -1]]
                    where = f"age {first:g}" if first == last else f"some ages from {first:g} to {last:g}"
                    yield f"The raw {label} curve is {side} at {where}, and {outcome}."

    def warnings(self, labels: Sequence[str]) -> list[str]:
        """With delayed entry, a group's curve misses whatever happens while nobody in it is followed."""
        if self.sample.entry is None:
            return []
        found, curves = [], self.kaplan_meier
        first_entry = np.full(self.groups.count, np.inf)
        np.minimum.at(first_entry, self.cells.group, self.sample.entry)
        if first_entry.min() > 0:
            found.append(
                f"Nobody is followed before age {first_entry.min():g}: the risks are for those free of disease then."
            )
        latest = np.array([first_entry.max()])
        if curves.size @ self.group_risk(latest)[:, 0] / curves.size.sum() > _MISSED_RISK:
            found.append(
                f"Some genotype groups are followed only from age {latest[0]:g}, after onsets in others, so their "
                "earlier risk is missed. Raise all entry ages to that age for risks that can be compared."
            )
        followed_later = self.cells.age < np.repeat(curves.last_age, np.diff(self.cells.first))
        if (stuck := (curves.survival == 0) & followed_later).any():
            found.append(
                f"At age {self.cells.age[stuck].min():g} everyone at risk in a group fell ill before others entered, "
                "which sets its risk to 1 from there on. Raise the earliest entry ages to that age."
            )
        return found
