"""What a drawing shows of each member of one family."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from math import floor, isnan, nan

import numpy as np
import xarray as xr

from famrisk.counselling.drawing.chart import Links
from famrisk.counselling.drawing.results_of_tests import Result, results_of
from famrisk.numerics.arrays import Bools, Ints, renumbered
from famrisk.results.text import for_terminal
from famrisk.study.dataset import Reading, consultands, listed_people
from famrisk.study.diseases import Outcome, at_risk_of, of_one_disease, several_diseases
from famrisk.study.mendelian import parents_of, probands_of, text_of

ONSET = "dx"  # before the age at onset, where there is one disease
LONG_LINE, _LINE_LENGTH, _MOST_LINES = 16, 12, 3
_SHORT_ID = 5
_UNNAMED_PARENT = re.compile(r"\(partner of .*\)", re.DOTALL)


@dataclass(frozen=True)
class Member:
    sex: str = ""
    affected: tuple[bool, ...] = (False,)  # for each disease
    is_unknown: bool = False  # whether they have any disease
    is_dead: bool = False
    is_proband: bool = False
    is_consultand: bool = False
    is_added: bool = False
    name: tuple[str, ...] = ()  # lines of text, as are the next
    history: tuple[str, ...] = ()
    results: tuple[Result, ...] = ()
    carrier_prob: float = nan
    mark: str | None = None  # what to write by a highlighted person, which may be nothing
    is_repeated: bool = False


def wrapped(text: str, length: int = _LINE_LENGTH) -> tuple[str, ...]:
    """A very long text loses its middle, since ids tend to differ at one end."""
    text = for_terminal(text).replace("\n", r"\n")
    lines = textwrap.wrap(text, length)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = ["\N{HORIZONTAL ELLIPSIS}" + text[1 - length :]]
    return tuple(lines)


def with_folded_name(member: Member) -> Member:
    """With an id that is wider than its symbol on two lines."""
    if len(member.name) != 1 or len(name := member.name[0]) <= _SHORT_ID:
        return member
    return replace(member, name=(name[: len(name) // 2], name[len(name) // 2 :]))


def disease_names(study: xr.Dataset) -> list[str]:
    """The name of a study's only disease may be empty."""
    return list(several_diseases(study) or Reading.of(study).diseases or [""])


def links_of(study: xr.Dataset, people: Ints) -> Links:
    father, mother = (renumbered(parent[people], people).tolist() for parent in parents_of(study))
    twins = defaultdict(list)
    for person, label in enumerate(text_of(study, "mz_twin")[people]):
        if label:
            twins[label, father[person], mother[person]].append(person)
    return Links(father, mother, [tuple(own) for own in twins.values() if len(own) > 1])


def members_of(study: xr.Dataset, people: Ints, links: Links, dead: Bools) -> list[Member]:
    reading, several = Reading.of(study), several_diseases(study)
    outcomes = [Outcome.of(of_one_disease(study, name)) for name in several] or [Outcome.of(study)]
    limits = list(several.values()) or [reading.only_sex]
    at_risk = np.array([at_risk_of(study, sex if "sex" in study else "") for sex in limits])
    status = np.array([own.affected for own in outcomes])
    last_age = study["last_age"].values if "last_age" in study else np.full(len(dead), nan)
    if not reading.censored_at:  # or the age of someone well may be that at surgery
        well_until = np.fmax.reduce([np.where(own.affected == 0, own.age, nan) for own in outcomes])
        last_age = np.where(np.isnan(last_age), well_until, last_age)

    ids, sexes, twin = (text_of(study, name) for name in ("id", "sex", "mz_twin"))
    proband, listed, results = probands_of(study), listed_people(study), results_of(study, people)
    is_consultand = consultands(study) & ~proband
    forked, members = {member for twins in links.twins for member in twins}, []
    for index, person in enumerate(people):
        unknown = np.isnan(status[:, person]) & at_risk[:, person] & listed[person]
        is_unknown = bool(unknown.any() and np.isnan(status[:, person]).all())
        history = [
            *([] if isnan(last_age[person]) else [f"{'d. ' * int(dead[person])}{_years(last_age[person])} y"]),
            *_onsets(list(several) or [ONSET], outcomes, person, unknown & (not is_unknown)),
            *(wrapped(f"twin {twin[person]}") if twin[person] and index not in forked else []),
        ]
        member = Member(
            sex=sexes[person] or _sex_by_role(index, links),
            affected=tuple(map(bool, status[:, person] == 1)),
            is_unknown=is_unknown,
            is_dead=bool(dead[person]),
            is_proband=bool(proband[person]),
            is_consultand=bool(is_consultand[person]),
            is_added=not listed[person],
            name=() if not listed[person] and _UNNAMED_PARENT.fullmatch(ids[person]) else wrapped(ids[person]),
            history=tuple(history),
            results=results[index],
        )
        members.append(member)
    return members


def _sex_by_role(person: int, links: Links) -> str:
    return {(True, False): "M", (False, True): "F"}.get((person in links.father, person in links.mother), "")


def _years(age: float) -> str:
    """Completed years, except in infancy."""
    return str(floor(age)) if 2 <= age < 1000 else f"{age:.2g}"


def _onsets(names: Sequence[str], outcomes: Sequence[Outcome], person: int, unknown: Bools) -> Iterator[str]:
    for name, outcome, is_unknown in zip(names, outcomes, unknown, strict=True):
        status, age, last_well = (own[person] for own in outcome)
        if is_unknown:
            yield from wrapped(f"{name}?", LONG_LINE)
        elif status == 1 and isnan(age):
            yield from wrapped(name, LONG_LINE) if name != ONSET else ()
        elif status == 1:
            since = "" if not last_well < age else f"{_years(last_well)}\N{EN DASH}" if last_well else "≤"
            yield from wrapped(f"{name} {since}{_years(age)}", LONG_LINE)
