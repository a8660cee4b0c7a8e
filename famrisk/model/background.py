"""What relatives share besides the variant."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from famrisk.model.penetrance import Penetrance
from famrisk.model.terms import LogProbability


class Background(Protocol):
    def averaged(self, conditional: Callable[[Penetrance], LogProbability], penetrance: Penetrance) -> LogProbability:
        """A family's log-probability averaged over the background, from that under the curves at each value of it."""


@dataclass(frozen=True)
class NoBackground:
    """Relatives are independent given their genotypes and covariates."""

    def averaged(self, conditional: Callable[[Penetrance], LogProbability], penetrance: Penetrance) -> LogProbability:
        return conditional(penetrance)
