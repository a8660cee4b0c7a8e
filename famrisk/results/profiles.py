"""The person that a fit's curves are for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from famrisk._errors import DataError, check_choice, listing, warn
from famrisk._messages import Message
from famrisk._remedies import Remedy
from famrisk.data.incidence import SEXES
from famrisk.data.table import as_text
from famrisk.data.values import meaning_of
from famrisk.data.variables import STUDY
from famrisk.inference.estimates import Estimates
from famrisk.inference.fitted import Fitted
from famrisk.results.record import Record


def describe_profile(at: Mapping[str, Any]) -> str:
    return f"The curves are for {', '.join(f'{name} = {listing([value])}' for name, value in at.items())}."


def sex_row(sex: object) -> int:
    meant = meaning_of(STUDY["sex"], as_text(sex))
    check_choice("sex", meant, SEXES)
    return SEXES.index(meant)


def moved(record: Record, estimates: Estimates, values: Mapping[str, Any]) -> tuple[Record, Fitted]:
    """The same fit, with curves for other values of some covariates."""
    before = record.options.get("at")
    if not isinstance(estimates, Fitted) or not before:
        again = Message(" For the sieve, fit again with ", Remedy(at=...), ".") if before else ""
        raise DataError(Message("at needs a Parametric, TwoStage or PedigreeLikelihood fit with covariates.", again))
    if not isinstance(values, Mapping) or not set(values) <= set(before):
        raise DataError(f"at must map the fit's covariates ({listing(list(before))}) to values, not {values!r}.")
    at, profile = {**before, **values}, estimates.profile
    if columns := list(map(str, profile.columns)):
        from famrisk.data.formulas import Formula

        people = profile.columns.assign(source_row=("person", np.arange(profile.columns.sizes["person"])))
        everyone = np.ones(people.sizes["person"], dtype=bool)
        design = Formula(record.options["formula"], people).design(
            people, everyone, {name: at[name] for name in columns}
        )
        at, profile = at | design.profile, replace(profile, covariates=design.origin)
        if (
            (design.origin < design.values.min(axis=0) - 1e-9) | (design.origin > design.values.max(axis=0) + 1e-9)
        ).any():
            warn(f"{describe_profile(at)} That is outside the values of those analysed.")
    if record.options.get("incidence_by_sex") and "sex" in at:
        profile = replace(profile, sex=sex_row(at["sex"]))
        at["sex"] = SEXES[profile.sex]
    notes = [
        Message(describe_profile(at)) if note == Message(describe_profile(before)) else note for note in record.notes
    ]
    return replace(record, options=record.options | {"at": at}, notes=notes), estimates.with_profile(profile)
