"""Average a family's probability over a frailty that all its members share, on a regular grid of its values."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from famrisk.model.background import FRAILTY, LEAST_VARIANCE, Background
from famrisk.model.families import Families
from famrisk.model.terms import LogProbability, Term, by_family, family_scores
from famrisk.numerics.arrays import Floats
from famrisk.numerics.lognormal import averaged, gaps_to_median
from famrisk.numerics.logs import risk_of, safe_log

_REACH = 6.5  # in SDs


class FrailtyGrid(NamedTuple):
    """What each point adds to the log hazard, and its log weight; with their derivatives by the variance."""

    shift: Floats
    log_weight: Floats
    shift_slope: Floats
    weight_slope: Floats

    @classmethod
    def of(cls, background: Background, parameters: Floats, families: Families) -> "FrailtyGrid":
        """Each case adds about 1 to the precision of its family's log frailty, so more cases need a finer grid."""
        variance = max(background.variances(parameters)[FRAILTY], LEAST_VARIANCE)
        precision = np.bincount(families.family, families.affected).max() + 4
        step, narrowing = 1.25 / np.sqrt(2 + variance * precision), precision / (4 + 2 * variance * precision)
        values = step * np.arange(-(_REACH // step), _REACH // step + 1)
        if variance == LEAST_VARIANCE:
            values, narrowing = np.array([-1.0, 1.0]), 0.0
        weight, shift = softmax(-(values**2) / 2), np.sqrt(variance) * values
        spreading = narrowing * (values**2 - weight @ values**2)
        return cls(shift, np.log(weight), shift * (0.5 / variance - narrowing), spreading)

    def posterior(self, log_probabilities: Floats) -> tuple[Floats, Floats]:
        """From those at each point, as (point, family): each family's average, and its chances of the points."""
        joint = log_probabilities + self.log_weight[:, None]
        top = joint.max(axis=0).clip(-np.finfo(float).max)
        total = (weight := np.exp(joint - top)).sum(axis=0).clip(1e-300)
        return top + np.log(total), weight / total

    def chances(self, conditional: LogProbability, parameters: Floats, n_families: int) -> Floats:
        """Each family's, of each point, given the evidence of that log-probability."""
        each = [np.zeros(n_families) + by_family(conditional(np.append(parameters, shift))) for shift in self.shift]
        return self.posterior(np.array(each))[1]


def averaged_over_frailty(conditional: LogProbability, background: Background, families: Families) -> LogProbability:
    """``conditional`` takes the frailty's shift as its last parameter."""
    each = np.arange(families.n_families)

    def evaluate(parameters: Floats) -> list[Term]:
        grid, values, scores = FrailtyGrid.of(background, parameters, families), [], []
        for shift in grid.shift:
            if not (terms := conditional(np.append(parameters, shift))):
                return []
            values.append(by_family(terms))
            scores.append(family_scores(terms))
        value, chance = grid.posterior(np.array(values))
        weighted = np.array(scores) * chance[..., None]
        by_variance = grid.shift_slope @ weighted[..., -1] + grid.weight_slope @ chance
        slope = weighted[..., :-1].sum(axis=0) + np.outer(by_variance, background.direction(len(parameters), FRAILTY))
        return [Term(value, each, each, np.ones(len(each)), slope)]

    return evaluate


class DrawnFrailties(NamedTuple):
    """Turns risks on the average curve into those of people whose frailties are known, and back."""

    shift: Floats  # of each person's log hazard
    variance: float

    def own_risks(self, average: Floats) -> Floats:
        """As (person, curve)."""
        if not self.variance:
            return average
        log_average = _log_cumulative(average)
        return risk_of(log_average + gaps_to_median(log_average, self.variance)[0].value + self.shift[:, None])

    def average_risks(self, own: Floats) -> Floats:
        """One for each person."""
        return risk_of(averaged(_log_cumulative(own) - self.shift, self.variance)) if self.variance else own


def _log_cumulative(risk: Floats) -> Floats:
    return safe_log(-np.log1p(-risk.clip(max=1 - 1e-16)))
