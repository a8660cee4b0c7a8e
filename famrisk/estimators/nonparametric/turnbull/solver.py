"""The curve of any form that makes one group's intervals most likely (Turnbull 1976).

It rises only on the innermost intervals: those that begin at someone's left end and hold no other end. EM alone needs
thousands of steps, so each is followed by one of the iterative convex minorant algorithm (Wellner and Zhan 1997).
Our EM leaves the right-censored as they are, so where onsets are exact its first step is the answer.
"""

from dataclasses import dataclass

import numpy as np

from famrisk.numerics.arrays import Floats, Ints, distinct_rows
from famrisk.numerics.compiling import compiled

_MOST_STEPS = 20_000


@dataclass(frozen=True)
class Innermost:
    start: Floats  # of each innermost interval
    stop: Floats
    first: Ints  # each distinct history holds the innermost intervals from this one up to before `last`
    last: Ints
    history: Ints  # each person's

    @classmethod
    def of(cls, left: Floats, right: Floats) -> "Innermost":
        """Onsets lie in (left, right], or at both where they are equal."""
        example, history = distinct_rows([left, right])
        left, right = left[example], right[example]
        ages = np.union1d(left, right)
        # Even numbers stand for the ages, and odd ones for the gaps after them.
        low, high = 2 * np.searchsorted(ages, left) + (left < right), 2 * np.searchsorted(ages, right)
        lows, highs = (np.flatnonzero(np.bincount(own)) for own in (low, high))  # np.unique hashes, which is slower
        starts, nearest = np.unique(lows[np.searchsorted(lows, highs, side="right") - 1], return_index=True)
        stops = highs[nearest]
        first, last = np.searchsorted(starts, low), np.searchsorted(stops, high, side="right")
        return cls(ages[starts // 2], ages[stops // 2], first, last, history)

    def fitted(self, weight: Floats | None, start: Floats | None, tolerance: float) -> tuple[Floats, bool]:
        """The risk before the first innermost interval and after each; and whether it converged."""
        counts = np.bincount(self.history, weight, len(self.first)).astype(float)
        risk, drawn = np.linspace(0, 1, len(self.start) + 1), counts > 0
        if start is not None:
            risk = 0.99 * start + 0.01 * risk
        if not drawn.any():
            return risk, True
        return risk, _maximise(self.first[drawn], self.last[drawn], counts[drawn] / counts.sum(), risk, tolerance)

    def at(self, risk: Floats, ages: Floats) -> Floats:
        """Within an innermost interval the data say nothing, and the rise is spread evenly."""
        passed = np.searchsorted(self.stop, ages, side="right")
        own = passed.clip(max=len(self.stop) - 1)
        width = (self.stop - self.start)[own]
        way = np.divide((ages - self.start[own]).clip(0), width, out=np.zeros(len(ages)), where=width > 0)
        return risk[passed] + np.where(passed == own, way * np.diff(risk)[own], 0.0)


@compiled
def _log_likelihood(first: Ints, last: Ints, weight: Floats, risk: Floats) -> float:
    total = 0.0
    for history in range(len(first)):
        chance = risk[last[history]] - risk[first[history]]
        if chance <= 0:
            return -np.inf
        total += weight[history] * np.log(chance)
    return total


@compiled
def _slopes(first: Ints, last: Ints, weight: Floats, risk: Floats, slope: Floats, curvature: Floats) -> None:
    slope[:], curvature[:] = 0.0, 1e-12
    for history in range(len(first)):
        chance = risk[last[history]] - risk[first[history]]
        pull = weight[history] / chance
        slope[last[history]] += pull
        slope[first[history]] -= pull
        curvature[last[history]] += pull / chance
        curvature[first[history]] += pull / chance


@compiled
def _maximise(first: Ints, last: Ints, weight: Floats, risk: Floats, tolerance: float) -> bool:
    """Moves ``risk``, until no derivative by an interval's mass exceeds 1 by more than the tolerance."""
    size = len(risk)
    slope, curvature, target, trial = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    for _ in range(_MOST_STEPS):
        _slopes(first, last, weight, risk, slope, curvature)
        by_mass, steepest = 0.0, 0.0
        for step in range(size - 1):
            by_mass -= slope[step]
            steepest = max(steepest, by_mass)
        if steepest < 1 + tolerance:
            return True
        _product_limit_step(first, last, weight, risk, target, trial)
        _slopes(first, last, weight, risk, slope, curvature)
        _rising_target(risk, slope, curvature, target)
        reached, length = _log_likelihood(first, last, weight, risk), 1.0
        while length > 1e-3:
            for step in range(size):
                trial[step] = risk[step] + length * (target[step] - risk[step])
            if _log_likelihood(first, last, weight, trial) >= reached - 1e-15:
                for step in range(size):
                    risk[step] = trial[step]
                break
            length /= 2
    return False


@compiled
def _product_limit_step(first: Ints, last: Ints, weight: Floats, risk: Floats, onsets: Floats, at_risk: Floats) -> None:
    """Shares each onset among its intervals by their masses, and moves ``risk`` to the Kaplan-Meier curve of those."""
    end = len(risk) - 1
    onsets[:], at_risk[:] = 0.0, 0.0
    for history in range(len(first)):
        if last[history] == end:
            at_risk[first[history]] += weight[history]
        else:
            pull = weight[history] / (risk[last[history]] - risk[first[history]])
            onsets[first[history]] += pull
            onsets[last[history]] -= pull
    by_mass, later = 0.0, 0.0
    for step in range(end):
        by_mass += onsets[step]
        onsets[step] = (risk[step + 1] - risk[step]) * max(by_mass, 0.0)
    for step in range(end - 1, -1, -1):
        censored = at_risk[step]
        at_risk[step] = later + onsets[step]
        later = at_risk[step] + censored
    for step in range(end - 1):
        hazard = onsets[step] / at_risk[step] if at_risk[step] > 0 else 0.0
        risk[step + 1] = risk[step] + (1 - risk[step]) * hazard


@compiled
def _rising_target(risk: Floats, slope: Floats, curvature: Floats, target: Floats) -> None:
    """A Newton step for each risk by itself, with adjacent violators pooled. The ends stay at 0 and 1."""
    size, top = len(risk), -1
    value, mass, ends = np.empty(size), np.empty(size), np.empty(size, dtype=np.int64)
    for step in range(1, size - 1):
        top += 1
        value[top], mass[top], ends[top] = risk[step] + slope[step] / curvature[step], curvature[step], step
        while top > 0 and value[top - 1] >= value[top]:
            top -= 1
            value[top] += (value[top + 1] - value[top]) * mass[top + 1] / (mass[top] + mass[top + 1])
            mass[top], ends[top] = mass[top] + mass[top + 1], step
    target[0], target[size - 1], block = 0.0, 1.0, 0
    for step in range(1, size - 1):
        block += step > ends[block]
        target[step] = min(max(value[block], 0.0), 1.0)
