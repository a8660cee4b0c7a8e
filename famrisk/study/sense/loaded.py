"""Whether families have more cases than their ascertainment rule explains.

A fit absorbs extra cases by raising the risk, so their total shows nothing. What selection leaves behind is a lack of
families with few cases. Relatives count as independent here, under one curve for the probands' first-degree relatives
and one for the others. Shared genes would make such families commoner still, so the check errs towards silence.
"""

import numpy as np
import xarray as xr

from famrisk._messages import Message, Remedy, Text
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.criteria import Criteria
from famrisk.study.mendelian import has_links, probands_of

_MOST_CASES, _LEVEL = 4, 0.025
_FEWEST_FAMILIES, _MOST_FAMILIES = 5, 2_000  # the first of a large study's are enough


def loaded_families(study: xr.Dataset, analysed: Bools) -> list[Text]:
    people = np.flatnonzero(analysed & (study["family_index"].values < _MOST_FAMILIES))
    people, explained = people[~np.isnan(study["age"].values[people])], probands_of(study)
    if "ascertainment" in study:
        criteria = Criteria.of(study)
        explained = criteria.histories_given(study) | (criteria.counts_until(study) > 0)
    people = people[~explained[people]]
    age, onset = study["age"].values[people], study["affected"].values[people] == 1
    names, family = np.unique(study["family_index"].values[people], return_inverse=True)
    if not onset.any() or not _FEWEST_FAMILIES <= len(names) < len(people) or "entry_age" in study:
        return []
    last = np.where(onset, study["last_age"].values[people] if "last_age" in study else np.nan, age)
    chance, is_close = np.zeros(len(people)), _first_degree_relatives(study)[people]
    for group in filter(np.any, (is_close, ~is_close)):
        chance[group] = _chance_of_being_a_case(age[group], onset[group], last[group])
    at_most, cases = _at_most(family, chance, _MOST_CASES), np.bincount(family, onset)
    for most in range(_MOST_CASES):
        found, expected = int((cases <= most).sum()), float(at_most[:, most].sum())
        if found < expected / 2 and _pvalue(at_most[:, most], found) < _LEVEL:
            return [_describe(most, found, expected, len(cases), has_links(study))]
    return []


def _first_degree_relatives(study: xr.Dataset) -> Bools:
    """Of the probands. Without parent links, nobody."""
    probands = probands_of(study)
    if not has_links(study):
        return probands & False
    father, mother = study["father"].values, study["mother"].values
    if max(father.max(), mother.max()) >= len(probands):
        return probands & False
    is_parent = np.isin(np.arange(len(probands)), [father[probands], mother[probands]])
    return is_parent | ((father >= 0) & (probands[father] | probands[mother] | (is_parent[father] & is_parent[mother])))


def _product_limit(age: Floats, event: Bools, ages: Floats) -> Floats:
    """The Kaplan-Meier survival at each of the distinct ``ages``."""
    position = np.searchsorted(ages, age)
    at_risk = np.cumsum(np.bincount(position, minlength=len(ages))[::-1])[::-1]
    return np.cumprod(1 - np.bincount(position, event, len(ages)) / np.maximum(at_risk, 1), dtype=np.float64)


def _chance_of_being_a_case(age: Floats, onset: Bools, last: Floats) -> Floats:
    """The risk by each person's last age. Where that is unknown, its mean over the last ages that could follow."""
    unknown = np.isnan(last)
    seen = np.where(unknown, age, last)
    ages = np.union1d(age, seen)
    risk, followed = 1 - _product_limit(age, onset, ages), _product_limit(seen, ~unknown, ages)
    leaving = -np.diff(followed[:-1], prepend=1.0, append=0.0)
    later, weighted = (np.cumsum(values[::-1])[::-1] for values in (leaving, leaving * risk))
    position = np.searchsorted(ages, seen)
    return np.where(unknown, weighted[position] / np.maximum(later[position], 1e-300), risk[position])


def _at_most(group: Ints, chance: Floats, count: int) -> Floats:
    """Each group's chances of at most 0, 1, ... ``count - 1`` successes among its independent trials."""
    order = np.argsort(group, kind="stable")
    turn = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    exactly = np.zeros((group.max() + 1, count))
    exactly[:, 0] = 1.0
    by_turn = np.argsort(turn, kind="stable")
    for trials in np.split(order[by_turn], np.flatnonzero(np.diff(turn[by_turn])) + 1):
        before, own = exactly[group[trials]], chance[trials, None]
        before[:, 1:] = before[:, 1:] * (1 - own) + before[:, :-1] * own
        before[:, :1] *= 1 - own
        exactly[group[trials]] = before
    return exactly.cumsum(axis=1)


def _pvalue(chance: Floats, found: int) -> float:
    return float(_at_most(np.zeros(len(chance), dtype=np.int64), chance, found + 1)[0, -1])


def _describe(most: int, found: int, expected: float, n_families: int, has_pedigrees: bool) -> Message:
    few = f"{most} or fewer affected relatives" if most else "no affected relative"
    exact = (
        " If there was no exact rule, the pedigree likelihood has the rule 'retrospective', given an incidence table."
    )
    return Message(
        f"The families look more loaded than their ascertainment rule explains: {found:,} of {n_families:,} have "
        f"{few}, where {expected:.0f} would be expected. If they were chosen for their cases, the risks are too high. "
        "Declare how many cases a family needed, probands included, with ",
        Remedy("with_ascertainment", min_affected=...),
        "." + exact * has_pedigrees,
    )
