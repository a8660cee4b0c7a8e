"""The log-probability of what was seen of each person, under each onset curve and under a mixture of them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from famrisk.model.forms import Evaluator, Points
from famrisk.model.penetrance import Onset
from famrisk.numerics import logs
from famrisk.numerics.arrays import Floats, Ints, distinct_rows
from famrisk.numerics.logs import LOG_ZERO, Dual

# What is known at a person's age: still free of disease, onset just then, or onset at some time since entry.
FREE, ONSET, EARLIER = 0, 1, 2


class Outcomes:
    """People who are alike are worked out once: results are by ``kind``, which is each person's row in them.

    ``prob`` is (person, genotype), and ``curves`` names each genotype's curve; None is one who never falls ill.
    """

    def __init__(
        self,
        onset: Onset,
        curves: Sequence[int | None],
        points: Points,
        status: Ints,
        entry: Floats,
        prob: Floats | None = None,
    ) -> None:
        shares = [] if prob is None else list(prob.T[:-1])
        columns = [status, points.age, entry, points.stratum, points.sex, *points.covariates.T, *shares]
        first, self.kind = distinct_rows(columns)
        points, status, entry = points.take(first), status[first], entry[first]
        self._log_prob = None if prob is None else logs.safe_log(prob[first].T)
        self._by_curve = [_evaluator(onset, curve, points, status, entry) for curve in curves]
        self._at_entry = None
        if prob is not None and entry.any():
            at_entry = points._replace(age=entry)
            self._at_entry = [_evaluator(onset, curve, at_entry, 0 * status, 0 * entry) for curve in curves]

    def by_curve(self, parameters: Floats) -> list[Dual]:
        """From birth: not conditional on being free of disease at entry."""
        return [evaluate(parameters) for evaluate in self._by_curve]

    def mixed(self, parameters: Floats) -> Dual:
        """For a person of uncertain genotype, given that they were free of disease at entry."""
        mixed = self._mixture(self._by_curve, parameters)
        return mixed if self._at_entry is None else mixed.minus(self._mixture(self._at_entry, parameters))

    def _mixture(self, evaluators: list[Evaluator], parameters: Floats) -> Dual:
        assert self._log_prob is not None
        terms = zip(evaluators, self._log_prob, strict=True)
        return logs.log_sum([evaluate(parameters).shifted(log_prob) for evaluate, log_prob in terms])


def _evaluator(onset: Onset, curve: int | None, points: Points, status: Ints, entry: Floats) -> Evaluator:
    """``status`` must be in rising order."""
    if curve is None:
        never = Dual(np.where(status == FREE, 0.0, LOG_ZERO), np.zeros((len(status), onset.size)))
        return lambda _: never
    bounds = np.searchsorted(status, [FREE, ONSET, EARLIER, EARLIER + 1])
    free, exact, earlier = (slice(*pair) for pair in pairwise(bounds))
    pieces: list[Evaluator] = []
    if free.stop > free.start or len(status) == 0:
        cumulative = onset.log_cumulative_hazard(curve, points.take(free))
        pieces.append(lambda parameters: logs.log_survival(cumulative(parameters)))
    if exact.stop > exact.start:
        pieces.append(onset.log_density(curve, points.take(exact)))
    if earlier.stop > earlier.start:
        at_end = onset.log_cumulative_hazard(curve, points.take(earlier))
        if entry[earlier].any():
            at_entry = onset.log_cumulative_hazard(curve, points._replace(age=entry).take(earlier))
            pieces.append(lambda parameters: logs.log_between(at_entry(parameters), at_end(parameters)))
        else:
            pieces.append(lambda parameters: logs.log_risk(at_end(parameters)))
    return lambda parameters: logs.joined([piece(parameters) for piece in pieces])
