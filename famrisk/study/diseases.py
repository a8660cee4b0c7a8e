"""A study of several diseases: each one's outcome, and that of the first onset of any."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.dataset import Reading, declared
from famrisk.study.spelling import key
from famrisk.study.variables import ANY_DISEASE, DISEASE

_PREFIX = f"{DISEASE}_"
_OF_ONE_SEX = {
    "F": re.compile(r"^(bc[12]|oc)$|(?<!\bmale )\bbreast|\b(ovar|uter|endometri|womb|cervix|cervical cancer)"),
    "M": re.compile(r"^pro$|\b(prostat|testi[cs])"),
}


class Outcome(NamedTuple):
    """What is known of everyone for one disease. The fields mean what a study's variables of those names do."""

    affected: Floats
    age: Floats
    last_well_age: Floats

    @classmethod
    def of(cls, values: xr.Dataset | dict[str, Floats]) -> "Outcome":
        unknown = np.full(len(values["age"]), np.nan)
        return cls(*(np.asarray(values[name]) if name in values else unknown for name in cls._fields))

    def variables(self) -> dict[str, Floats]:
        """Without ``last_well_age`` if every onset is exact."""
        return {name: own for name, own in self._asdict().items() if name != "last_well_age" or (own >= 0).any()}

    def censored(self, end: Floats) -> "Outcome":
        """With follow-up ended at these ages, where they are known. An onset at that very age came first."""
        ill, vague = self.affected == 1, self.last_well_age < self.age
        too_late = ill & np.where(vague, self.last_well_age >= end, self.age > end)
        age = np.where(self.affected == 0, np.fmin(self.age, end), np.where(self.age > end, end, self.age))
        return Outcome(np.where(too_late, 0.0, self.affected), age, np.where(too_late, np.nan, self.last_well_age))


def ever_affected(outcomes: Sequence[Outcome]) -> Outcome:
    """Whether each person is known to have had any, and from when. This is what a family is chosen for."""
    affected, age, last_well = map(np.array, zip(*outcomes, strict=True))
    ill, is_case = affected == 1, (affected == 1).any(axis=0)
    first = np.where(ill, np.nan_to_num(age, nan=np.finfo(float).max), np.inf).argmin(axis=0), np.arange(ill.shape[1])
    return Outcome(
        np.fmax.reduce(affected),
        np.where(is_case, age[first], np.fmax.reduce(age)),
        np.where(is_case, last_well[first], np.nan),
    )


def first_onset(outcomes: Sequence[Outcome], at_risk: Bools) -> Outcome:
    """Of any of them, while all of those that a person is ``at_risk`` of, as (disease, person), were followed."""
    affected, age, last_well = map(np.array, zip(*outcomes, strict=True))
    ill, is_known = affected == 1, (~np.isnan(affected) | ~at_risk).all(axis=0) & at_risk.any(axis=0)
    onset, end = (np.where(who, age, np.inf).min(axis=0) for who in (ill, at_risk & (affected == 0)))
    still_well = np.where(ill, np.fmin(last_well, age), np.inf).min(axis=0)
    is_case = ill.any(axis=0) & ~(onset > end)
    return Outcome(
        np.where(is_known, 1.0 * is_case, np.nan),
        np.where(is_known, np.where(is_case, onset, np.minimum(end, still_well)), np.nan),
        np.where(is_case & (still_well < onset), still_well, np.nan),
    )


def several_diseases(study: xr.Dataset) -> dict[str, str]:
    """The one sex at risk of each, or nothing. Empty for a study of one disease."""
    if DISEASE not in study.dims:
        return {}
    limited_to = Reading.of(study).limited_to
    return {name: limited_to.get(name, "") for name in study[DISEASE].values.tolist()}


def at_risk_of(study: xr.Dataset, sex: str) -> Bools:
    """Of a disease that is limited to this sex, if any. Those of unknown sex may be."""
    if not sex:
        return np.ones(study.sizes["person"], dtype=bool)
    return (study["sex"].values == sex) | (study["sex"].values == "")


def usual_sex(disease: str) -> str:
    """The sex that nearly everyone with it has, if its name says so. That is ground for a warning, and no more."""
    return next((sex for sex, names in _OF_ONE_SEX.items() if names.search(key(disease))), "")


def only_sex_among(study: xr.Dataset, positions: Ints) -> str:
    """The one sex of those people, as far as it is known; or nothing."""
    if "sex" not in study:
        return ""
    for some in (positions[:1000], positions):  # the first few nearly always have both
        if len(sexes := set(study["sex"].values[some]) - {""}) > 1:
            return ""
    return "".join(sexes)


def by_disease(outcomes: Sequence[Outcome]) -> dict[str, Floats]:
    """As a study's variables."""
    stacked = Outcome(*map(np.column_stack, zip(*outcomes, strict=True)))
    return {_PREFIX + name: values for name, values in stacked.variables().items()}


def of_one_disease(study: xr.Dataset, name: str) -> xr.Dataset:
    """The study of that disease alone; or for `ANY_DISEASE`, of the first onset."""
    diseases = several_diseases(study)
    stored = {own: study[_PREFIX + own].values for own in Outcome._fields if _PREFIX + own in study}
    each = [Outcome.of({own: values[:, index] for own, values in stored.items()}) for index in range(len(diseases))]
    if name == ANY_DISEASE:
        outcome = first_onset(each, np.array([at_risk_of(study, sex) for sex in diseases.values()]))
    else:
        outcome = each[list(diseases).index(name)]
    alone = study.drop_dims(DISEASE).drop_vars("last_well_age", errors="ignore")
    return alone.assign({own: declared(own, values) for own, values in outcome.variables().items()})
