"""What relatives share besides the variant: normal terms in each person's log hazard.

The penetrance is always the average over them. An SD that is estimated stands at the end of the parameters as a
variance, in which the likelihood has a slope at 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from famrisk.model.penetrance import Parameter
from famrisk.numerics.arrays import Floats

POLYGENIC, FRAILTY = "polygenic", "frailty"
TITLES = {POLYGENIC: "polygenic background", FRAILTY: "family frailty"}
SIBLINGS_SHARE = {POLYGENIC: 0.5, FRAILTY: 1.0}  # of each variance
LARGEST_SD = 3.0
# A derivative by the variance divides by the SD, so that is kept from 0 by this much, which changes no digit shown.
LEAST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Background:
    """A polygene passes down the pedigree, and a frailty is the same for a whole family. With neither, it is false."""

    sds: Mapping[str, float | None] = field(default_factory=dict)  # of those present; None where it is estimated

    def __bool__(self) -> bool:
        return bool(self.sds)

    @property
    def estimated(self) -> list[str]:
        return [name for name, sd in self.sds.items() if sd is None]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(f"{name}_sd", (0.0, LARGEST_SD**2)) for name in self.estimated)

    def with_sds(self, sds: Mapping[str, float | None]) -> "Background":
        """An SD of 0 removes that part."""
        return Background({name: sd for name, sd in {**self.sds, **sds}.items() if sd != 0})

    def position(self, name: str, size: int) -> int:
        """Of an estimated variance, among that many parameters."""
        return size - len(self.estimated) + self.estimated.index(name)

    def variances(self, parameters: Floats) -> dict[str, float]:
        return {
            name: max(float(parameters[self.position(name, len(parameters))]), 0.0) if sd is None else sd**2
            for name, sd in self.sds.items()
        }

    def variance(self, parameters: Floats) -> float:
        return sum(self.variances(parameters).values(), 0.0)

    def direction(self, size: int, name: str | None = None) -> Floats:
        """The slope of one variance, or of their sum, in that many parameters."""
        slope = np.zeros(size)
        slope[[self.position(own, size) for own in self.estimated if name in (own, None)]] = 1.0
        return slope

    def contains(self, other: "Background") -> bool:
        """Whether the other is this one, with some of its estimated SDs fixed."""
        return all(self.sds.get(name, 0.0) in (None, other.sds.get(name, 0.0)) for name in {*self.sds, *other.sds})
