"""The curves of someone whose background is known, solved from those averaged over it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from famrisk.model.background import FRAILTY, Background
from famrisk.model.forms import Evaluator, Points
from famrisk.model.penetrance import Curve, Penetrance
from famrisk.numerics.arrays import Floats
from famrisk.numerics.lognormal import Gap, gaps_to_median
from famrisk.numerics.logs import Dual, capped_exp, log_survival


@dataclass(frozen=True)
class ConditionalCurves:
    """For a polygene of 0. With a frailty there is one parameter more, at the end: what that adds to the log hazard."""

    average: Penetrance
    background: Background

    @property
    def size(self) -> int:
        return self.average.size + (FRAILTY in self.background.sds)

    @property
    def curves(self) -> list[Curve]:
        return self.average.curves

    @property
    def deaths(self) -> Penetrance | None:
        return self.average.deaths

    def genotype_curves(self, n_genotypes: int) -> list[int | None]:
        return self.average.genotype_curves(n_genotypes)

    def log_cumulative_hazard(self, curve: int, points: Points) -> Evaluator:
        cumulative = self.average.log_cumulative_hazard(curve, points)

        def at_median(parameters: Floats) -> list[Dual]:
            average = cumulative(parameters)
            gap, _ = gaps_to_median(average.value, self.background.variance(parameters))
            return [self._moved(average, average, gap)]

        evaluate = self._with_frailty(at_median)
        return lambda parameters: evaluate(parameters)[0]

    def log_hazard(self, curve: int, points: Points) -> Evaluator:
        evaluate = self._hazards(curve, points)
        return lambda parameters: evaluate(parameters)[1]

    def log_density(self, curve: int, points: Points) -> Evaluator:
        evaluate = self._hazards(curve, points)

        def density(parameters: Floats) -> Dual:
            cumulative, hazard = evaluate(parameters)
            return hazard.plus(log_survival(cumulative))

        return density

    def _hazards(self, curve: int, points: Points) -> Callable[[Floats], list[Dual]]:
        """The log cumulative hazard and the log hazard."""
        cumulative, density = self.average.log_cumulative_hazard(curve, points), self.average.log_density(curve, points)

        def at_median(parameters: Floats) -> list[Dual]:
            average = cumulative(parameters)
            total, gaps = capped_exp(average.value), gaps_to_median(average.value, self.background.variance(parameters))
            hazard = density(parameters).plus(average.through(total, total))
            return [self._moved(own, average, gap) for own, gap in zip((average, hazard), gaps, strict=True)]

        return self._with_frailty(at_median)

    def _moved(self, own: Dual, cumulative: Dual, gap: Gap) -> Dual:
        slope = own.slope + gap.by_average[:, None] * cumulative.slope
        slope[:, self.average.size - len(self.background.estimated) :] += gap.by_variance[:, None]
        return Dual(own.value + gap.value, slope)

    def _with_frailty(self, at_median: Callable[[Floats], list[Dual]]) -> Callable[[Floats], list[Dual]]:
        if FRAILTY not in self.background.sds:
            return at_median

        @lru_cache(maxsize=1)  # each of the frailty's values asks for the same
        def widened(parameters: bytes) -> list[Dual]:
            found = at_median(np.frombuffer(parameters))
            return [Dual(value, np.column_stack([slope, np.ones(len(value))])) for value, slope in found]

        return lambda parameters: [own.shifted(parameters[-1]) for own in widened(parameters[:-1].tobytes())]
