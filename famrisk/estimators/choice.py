"""The method to use when none is named."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from famrisk.data.levels import wanted_values
from famrisk.data.selection import select


def choose_method(
    study: xr.Dataset, *, by: str | None, where: Mapping[str, Any] | None, include_probands: bool
) -> tuple[str, str]:
    """Its name in the registry, and why."""
    selection = select(study, by=by, where=wanted_values(where), include_probands=include_probands)
    if selection.sample.genotypes_known:
        return "wls", "chosen because every genotype is known, which makes it Kaplan-Meier"
    if len(selection.genotypes) > 2:
        return "wls", "chosen because there are more than two genotypes"
    return "sieve", "chosen because there are two genotypes, and some people's is uncertain"
