"""The method to use when none is named."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from famrisk.model.criteria import Rules
from famrisk.study.levels import wanted_values
from famrisk.study.selection import select

_PARAMETRIC_OPTIONS = ("dist", "proportional", "min_age", "exam_ages")


def has_examinations(study: xr.Dataset) -> bool:
    return "exam_positive" in study and not np.isnan(study["exam_positive"].values).all()


def why_pedigree(study: xr.Dataset, options: Mapping[str, Any]) -> str | None:
    """Why only the pedigree likelihood will do, if so. It is asked first, since it needs no genotype probabilities."""
    rules = Rules.of(study).rule
    if asked := [name for name in ("incidence", "bands") if name in options]:
        return f"chosen because it takes {asked[0]}"
    if options.get("dist") in ("piecewise", "hazard-ratio"):
        return "chosen because it has that form of curve"
    if (rules == "retrospective").any():
        return "chosen because it has the retrospective likelihood"
    return None


def choose_method(study: xr.Dataset, options: Mapping[str, Any], with_posterior: bool = False) -> tuple[str, str]:
    """Its name in the registry, and why. ``options`` are those meant for the model."""
    rules = Rules.of(study).rule
    if has_examinations(study):
        return "two-stage", "chosen because there are examination results"
    if np.isin(rules, ("affected", "affected-proband")).any():
        return "parametric", "chosen because it can correct for the declared ascertainment"
    if with_posterior:
        return "parametric", "chosen because it has a Bayesian form"
    if asked := [name for name in _PARAMETRIC_OPTIONS if name in options]:
        return "parametric", f"chosen because it takes {asked[0]}"
    where, include_probands = wanted_values(options.get("where")), bool(options.get("include_probands"))
    selection = select(study, by=options.get("by"), where=where, include_probands=include_probands)
    if "formula" in options:
        return "sieve" if len(selection.genotypes) <= 2 else "parametric", "chosen because it takes a formula"
    if selection.sample.genotypes_known:
        return "wls", "chosen because every genotype is known, which makes it Kaplan-Meier"
    if len(selection.genotypes) > 2:
        return "wls", "chosen because there are more than two genotypes"
    return "sieve", "chosen because there are two genotypes, and some people's is uncertain"
