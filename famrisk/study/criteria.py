"""``with_ascertainment``: the rule by which each family came to be studied."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Id, Message, Remedy, Text, check_choice, counted, listed, listed_ids
from famrisk.numerics.arrays import Bools, Floats, Ints, Texts
from famrisk.study.dataset import check_study, declared
from famrisk.study.levels import variable_named
from famrisk.study.mendelian import probands_of
from famrisk.study.rules import RULES, Rule
from famrisk.study.spelling import as_text

_VARIABLES = ("ascertainment", "ascertainment_min_affected", "ascertainment_onset_before")


class Criteria(NamedTuple):
    """How each family was chosen. The masks that it gives are over the study's people."""

    rule: Texts  # its name in `RULES`
    min_affected: Ints  # 0 where the rule counts nobody
    onset_before: Floats  # infinite where any age counts

    @classmethod
    def of(cls, study: xr.Dataset) -> "Criteria":
        """Those declared. Without any, each family that has a proband was found through them."""
        if "ascertainment" in study:
            return cls(*(study[name].values for name in _VARIABLES))
        found = _per_family(study, probands_of(study)) > 0
        rule = np.array(["none", "proband"], dtype=object)[found.astype(int)]
        return cls(rule, np.zeros(len(rule), dtype=np.int64), np.full(len(rule), np.inf))

    def where(self, holds: Callable[[Rule], bool]) -> Bools:
        """The families whose rule has a property."""
        codes, names = pd.factorize(self.rule)
        return np.array([holds(RULES[name]) for name in names], dtype=bool)[codes]

    def _members(self, study: xr.Dataset, marked: Callable[[Rule], Bools]) -> Bools:
        codes, names = pd.factorize(self.rule)
        own = codes[study["family_index"].values]
        return np.logical_or.reduce([marked(RULES[name]) & (own == code) for code, name in enumerate(names)])

    def histories_given(self, study: xr.Dataset) -> Bools:
        return self._members(study, lambda rule: rule.histories_given(study))

    def tests_given(self, study: xr.Dataset) -> Bools:
        return self._members(study, lambda rule: rule.tests_given(study))

    def counts_until(self, study: xr.Dataset) -> Floats:
        """The age before which an onset counts toward the family's rule; 0 if none does."""
        counts = self._members(study, lambda rule: rule.counted(study))
        return np.where(counts, self.onset_before[study["family_index"].values], 0.0)

    def cases(self, study: xr.Dataset) -> Bools:
        """Who is known to count toward the family's rule."""
        until, age = self.counts_until(study), study["age"].values
        last = study["last_age"].values if "last_age" in study else age
        in_time = np.isinf(until) | (age < until) | (np.isnan(age) & (last <= until))
        if "last_well_age" in study:
            in_time |= (age == until) & (study["last_well_age"].values < age)
        return (study["affected"].values == 1) & (until > 0) & in_time

    def describe(self) -> str:
        kinds = pd.DataFrame(self._asdict()).value_counts()
        texts = [
            _describe(*kind) + (f" ({counted(count, 'family', 'families')})" if len(kinds) > 1 else "")
            for kind, count in kinds.items()
        ]
        return "; ".join(texts[:6]) + ("; and other rules" if len(texts) > 6 else "")


def _describe(rule: str, min_affected: int, before: float) -> str:
    return RULES[rule].describe(min_affected, f" before age {before:g}" if np.isfinite(before) else "")


def with_ascertainment(
    study: xr.Dataset,
    *,
    min_affected: int | str | Mapping[Any, int] = 1,
    onset_before: float | str | Mapping[Any, float | None] | None = None,
    rule: str | Mapping[Any, str] = "affected",
) -> xr.Dataset:
    """A new study that records how each family was selected. The likelihood models correct for it.

    Each option is one value for all families, the name of a column, or a mapping from family ids to values.

    Parameters
    ----------
    min_affected
        Under the rule ``"affected"``, how many affected members a family needed, probands included.
    onset_before
        Only onsets before this age counted. For the rules ``"affected"`` and ``"affected-proband"``.
    rule
        ``"affected"``: any family with that many affected members would have been studied.
        ``"proband"``: found through one member, whatever was known of them; their relatives played no part.
        ``"affected-proband"``: the same, where all that mattered is that the proband was affected by their
        ``last_age``, so that their age at onset can still be used.
        ``"retrospective"``: chosen for its cases, by no exact rule. Only `PedigreeLikelihood` can use it.
        ``"none"``: chosen without regard to anyone's disease.

    Examples
    --------
    >>> import famrisk as fr
    >>> study = fr.with_ascertainment(fr.read("examples/simulated_fshd.csv"), min_affected=2)
    >>> int(study["ascertainment_min_affected"][0])
    2
    """
    check_study(study)
    if isinstance(rule, str) and rule not in study:
        check_choice("The ascertainment rule", rule, RULES)
    rules = _by_family(study, "rule", rule, is_column=isinstance(rule, str) and rule not in RULES)
    for each in set(rules):
        check_choice("The ascertainment rule", each, RULES)
    by_count = np.isin(rules, [name for name, each in RULES.items() if each.takes_min_affected])
    by_age = np.isin(rules, [name for name, each in RULES.items() if each.takes_onset_before])
    needed = _numbers(study, "min_affected", min_affected)
    before = np.nan_to_num(_numbers(study, "onset_before", onset_before), nan=np.inf, posinf=np.inf)
    check_families(
        study,
        by_count & ~((needed >= 0) & (needed == np.floor(needed)) & np.isfinite(needed)),
        "min_affected is no whole number from 0 up",
        "Give each family its number.",
    )
    check_families(study, before <= 0, "onset_before is no positive age", "Give an age, or none.")
    if (not by_count.any() and (needed != 1).any()) or (not by_age.any() and (before < np.inf).any()):
        raise DataError(
            "min_affected belongs to the rule 'affected', and onset_before to that and 'affected-proband'. "
            "Leave them out, or change the rule."
        )
    cases = np.zeros(len(rules), dtype=np.int64)
    for name in set(rules):
        cases[rules == name] = RULES[name].cases_needed(study, study["family_index"].values, needed)[rules == name]
    rules[by_count & (cases == 0)] = "none"
    declaration = Criteria(rules, cases, np.where(cases > 0, before, np.inf))
    check_met(study, declaration)
    return study.assign({name: declared(name, values) for name, values in zip(_VARIABLES, declaration, strict=True)})


def check_met(study: xr.Dataset, rules: Criteria) -> None:
    check_families(
        study,
        rules.where(lambda rule: rule.needs_proband) & (_per_family(study, probands_of(study)) == 0),
        "The ascertainment rule needs a proband, and there is none",
        Message(
            "Mark the person through whom the family was found in a column 'proband', as with ",
            Remedy(columns={"proband": "HEADING"}),
            "; or declare another rule for such families.",
        ),
    )
    cases = _per_family(study, rules.cases(study))
    check_families(
        study,
        cases < rules.min_affected,
        "The ascertainment rule is not met",
        "Correct the data, give such families a rule of their own, or remove them.",
        [
            f" ({found} affected that count; the rule is: {_describe(*own)})" if found < own[1] else ""
            for found, *own in zip(cases, *rules, strict=True)
        ],
    )


def check_families(
    study: xr.Dataset, faulty: Bools, fault: Text, remedy: Text, details: list[str] | None = None
) -> None:
    if len(found := np.flatnonzero(faulty)):
        names = [Message(Id(study["family"].values[i]), details[i] if details else "") for i in found[:10]]
        where = " in family " if len(found) == 1 else " in families "
        raise DataError.saying(fault, where, listed(names, 10, len(found)), ". ", remedy)


def _per_family(study: xr.Dataset, chosen: Bools) -> Ints:
    return np.bincount(study["family_index"].values[chosen], minlength=study.sizes["family"])


def _numbers(study: xr.Dataset, option: str, given: Any) -> Floats:
    values = pd.Series(_by_family(study, option, given, is_column=isinstance(given, str)))
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float)
    unreadable = np.isnan(numbers) & values.notna().to_numpy()
    check_families(study, unreadable | isinstance(given, bool), f"{option} is no number", "Give a number.")
    return numbers


def _by_family(study: xr.Dataset, option: str, given: Any, is_column: bool) -> Any:
    names = study["family"].values
    if isinstance(given, Mapping):
        by_name = {as_text(name): value for name, value in given.items()}
        if strangers := sorted(by_name.keys() - set(names)):
            raise DataError.saying(
                f"{option} names families that the study lacks: ", listed_ids(strangers), ". Check their ids."
            )
        absent = np.array([name not in by_name for name in names])
        check_families(study, absent, f"{option} has no value", "Give one for every family.")
        return np.array([by_name[name] for name in names], dtype=object)
    if not is_column:
        if np.ndim(given):
            raise DataError(f"{option} must be one value, a column's name, or a mapping from family ids to values.")
        return np.full(len(names), given, dtype=object)
    values = pd.Series(study[variable_named(study, given, option)].values, dtype=object)
    grouped = values.where(values != "").groupby(study["family_index"].values)
    varies = (grouped.nunique() > 1).reindex(range(len(names)), fill_value=False).to_numpy()
    check_families(study, varies, f"Column {given!r} varies", "Give all members of a family the same value.")
    return grouped.first().reindex(range(len(names))).to_numpy(dtype=object, copy=True)
