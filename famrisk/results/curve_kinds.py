"""What a fit's curves are: each genotype's, or the stages that carriers pass through."""

from collections.abc import Mapping

import numpy as np

from famrisk._messages import DataError
from famrisk.results.quantities import Mixtures
from famrisk.study.variables import DOMINANT


class Genotypes:
    everyone = "all genotypes"  # what to call those at risk, where they are not counted curve by curve

    def genotypes(self, curves: list[str]) -> list[str]:
        """Those that a person may have."""
        return curves

    def alternatives(self, curves: list[str]) -> list[str]:
        """The curves of which a person follows only one, so that it means something to compare them."""
        return curves

    def mixtures(self, chances: Mapping[str, float], curves: list[str], n_strata: int) -> Mixtures:
        """The series that someone with these genotype probabilities may follow: a row for each stratum."""
        series = np.add.outer(np.arange(n_strata) * len(curves), [curves.index(name) for name in chances])
        return Mixtures(series, np.array(list(chances.values())))


class Stages:
    everyone = "without symptoms"

    def genotypes(self, curves: list[str]) -> list[str]:
        return list(DOMINANT)

    def alternatives(self, curves: list[str]) -> list[str]:
        return []

    def mixtures(self, chances: Mapping[str, float], curves: list[str], n_strata: int) -> Mixtures:
        """A row for each stage in each stratum."""
        if "carrier" not in chances:
            raise DataError(
                "The two-stage model assumes that non-carriers never fall ill, so it estimates no risk for them."
            )
        return Mixtures(np.arange(n_strata * len(curves))[:, None], np.array([chances["carrier"]]))


CurveKind = Genotypes | Stages
