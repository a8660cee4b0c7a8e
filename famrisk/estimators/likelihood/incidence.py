"""A population's rates, matched to a study: to its diseases, and to each person's sex and year of birth."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Message, Remedy, Text, check_choice, listing, suggestion
from famrisk.io.formats.canrisk import SITES
from famrisk.io.rates.bands import SEXES
from famrisk.io.rates.registry import Incidence, Registry, read_registry
from famrisk.io.side_tables import SideTable
from famrisk.numerics.arrays import Bools, Floats, Ints
from famrisk.study.dataset import Reading
from famrisk.study.diseases import several_diseases
from famrisk.study.findings import Findings
from famrisk.study.levels import variable_named
from famrisk.study.selection import Selection
from famrisk.study.spelling import as_text
from famrisk.study.variables import MISSING

IncidenceTables: TypeAlias = SideTable | Mapping[str, SideTable]  # one for all diseases, or one for each
Sites: TypeAlias = str | Mapping[str, str] | None

_YEAR = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")
_OLDEST = 120
_ROUNDED_AWAY = 1e-7  # a rate that a registry prints as 0.0 per 100,000


@dataclass
class MatchedRates:
    edges: Floats
    values: Floats  # (disease, cohort, sex, band); NaN for a sex that a disease has no rates for
    tables: dict[str, Incidence]  # by disease; its name is empty if it is the only one
    sex: Ints | None  # each person's row, or -1
    cohort: Ints | None
    birth_years: Floats | None  # the cohorts'
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)

    @property
    def unusable(self) -> dict[str, Bools]:
        """Those who have no rates, by the reason."""
        rows = {"sex unknown": self.sex, "year of birth unknown": self.cohort}
        return {reason: row < 0 for reason, row in rows.items() if row is not None}

    def for_those_analysed(self, selection: Selection, min_age: float) -> Floats:
        """The values, once they are known to cover these people; without the axes that they do not need."""
        sample, none = selection.sample, np.zeros(len(selection.sample), dtype=np.int64)
        cohort, sex = (none if row is None else row[selection.position] for row in (self.cohort, self.sex))
        disease = none if selection.disease is None else selection.disease
        for index, (name, table) in enumerate(self.tables.items()):
            own = disease == index
            _check_covers(name, table, set(sex[own]), min_age, sample.age[own].max())
            self._warn_beyond_periods(name, table, cohort[own], sample.age[own])
        values, band = np.nan_to_num(self.values), np.searchsorted(self.edges, sample.age, side="right") - 1
        is_young = (values.cumsum(axis=-1) == 0) & values.any(axis=-1, keepdims=True)
        if (early := sample.onset & is_young[disease, cohort, sex, band]).any():
            values[disease[early], cohort[early], sex[early], band[early]] = _ROUNDED_AWAY
            self.warnings.append(
                f"Onsets at age {listing(np.unique(sample.age[early]).tolist())} come before the incidence table's "
                f"first rate over 0. The rate there was taken as {1e5 * _ROUNDED_AWAY:g} per 100,000. Check those ages."
            )
        return values[0, 0] if values.shape[:2] == (1, 1) else values

    def _warn_beyond_periods(self, name: str, table: Incidence, cohort: Ints, age: Floats) -> None:
        if self.birth_years is None or not table.periods:
            return
        born, (first, last) = self.birth_years[cohort], np.array(table.periods).T
        if table.by_cohort:
            what, within = "of the people were born", ((born[:, None] >= first) & (born[:, None] <= last)).any(1).mean()
        else:
            years = np.minimum((born + age)[:, None], last + 1) - np.maximum(born[:, None], first)
            what, within = "of the years of follow-up lie", years.clip(0).sum() / age.sum()
        if within < 0.9995:
            self.warnings.append(
                f"{1 - within:.1%} {what} outside the periods of the incidence table{name and f' for {name}'} "
                f"({first[0]} to {last[-1]}). They take the rates of the period before, or else of the first."
            )


def _check_covers(name: str, table: Incidence, sexes: set[int], youngest: float, oldest: float) -> None:
    about = f"The incidence table{name and f' for {name}'}"
    for row in sexes & set(np.flatnonzero(np.isnan(table.rates[0, :, 0]))):
        other: Text = Message(", or analyse the other with ", Remedy(where={"sex": SEXES[1 - row]}))
        if name:
            other = Message("; or if only the other is at risk, use ", Remedy(limited_to={name: SEXES[1 - row]}))
        raise DataError.saying(
            f"{about} has no rows for sex {SEXES[row]}. Add them", other if len(sexes) > 1 else "", "."
        )
    if table.edges[0] > youngest or table.end < oldest:
        raise DataError(
            f"{about} has a gap: it covers ages {table.edges[0]:g} to {table.end:g}, and the study {youngest:g} to "
            f"{oldest:g}. Add bands, leave the last one open (as 85+, or with an empty 'age_to'), or raise min_age."
        )


def match_rates(
    study: xr.Dataset, incidence: IncidenceTables, per: float | None, site: Sites, birth_cohort: str | None
) -> MatchedRates:
    reading, several = Reading.of(study), several_diseases(study)
    names = list(several or reading.diseases or [""])
    registries, sites = _registries(incidence, per, names), _by_disease("incidence_site", site, names)
    tables, notes = {}, []
    warnings: list[Text] = []
    for name, registry in registries.items():
        is_shared = sum(own is registry for own in registries.values()) > 1
        found = _site_of(name, reading.diseases.get(name, ""), registry, sites.get(name), is_shared, warnings)
        tables[name if several else ""] = registry.incidence(found, "sex" in study)
        notes.append(f"Incidence{name and f' of {name}'}: {registry.described}{found and f', for {found!r}'}.")
        only_sex = reading.limited_to.get(name) or ("" if several else reading.only_sex)
        if registry.titled_sex in SEXES and not only_sex and set(study.get("sex", [])) - {registry.titled_sex, ""}:
            warnings.append(
                f"The title of {registry.name} speaks of sex {registry.titled_sex}, and its rates serve for both."
            )
    warnings = list(dict.fromkeys([*(said for own in registries.values() for said in own.warnings), *warnings]))

    by_sex = any(table.rates.shape[1] > 1 for table in tables.values())
    if by_sex and "sex" not in study:
        raise DataError("The incidence table is by sex, and the study has no 'sex'. Add it, or merge the table's.")
    sex = pd.Index(SEXES).get_indexer(study["sex"].values) if by_sex else None
    years, cohort = _cohorts(study, birth_cohort, [period for own in tables.values() for period in own.periods])
    edges = np.unique(np.concatenate([table.edges for table in tables.values()]))
    if any(table.periods and not table.by_cohort for table in tables.values()):
        edges = np.union1d(edges, np.arange(_OLDEST))
    shape = 1 if years is None else len(years), 1 + by_sex, len(edges)
    values = np.array([np.broadcast_to(_by_cohort(table, edges, years), shape) for table in tables.values()])
    return MatchedRates(edges, values, tables, sex, cohort, years, list(notes), warnings)


def _is_one_table(incidence: Any) -> bool:
    """A mapping can also be one table's columns."""
    tables = list(incidence.values()) if isinstance(incidence, Mapping) else []
    return not tables or not all(isinstance(own, str | os.PathLike | pd.DataFrame) for own in tables)


def contents_of(incidence: Any, per: float | None) -> list[Any]:
    """The arrays by which two tables of the same rates are known."""
    registries = [read_registry(own, per) for own in ([incidence] if _is_one_table(incidence) else incidence.values())]
    tables = [registry.incidence(site, wants_sexes=True) for registry in registries for site in registry.sites]
    return [part for own in tables for part in (own.edges, *own.rates, own.end, *own.periods)]


def _registries(incidence: IncidenceTables, per: float | None, names: list[str]) -> dict[str, Registry]:
    if _is_one_table(incidence):
        return dict.fromkeys(names, read_registry(incidence, per))
    given = _by_disease("incidence", incidence, names)
    for name in (name for name in names if name not in given):
        raise DataError.saying(
            f"There are no rates for {name}. Add their table with ", Remedy(incidence={name: "FILE"}), "."
        )
    return {name: read_registry(given[name], per, f"the incidence table{name and f' for {name}'}") for name in names}


def _by_disease(option: str, given: Any, names: list[str]) -> dict[str, Any]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if len(names) > 1:
            raise DataError.saying(
                f"{option} must name each disease, as in ", Remedy(**{option: {names[0]: given}}), "."
            )
        return {names[0]: given}
    if names == [""] and len(given) == 1:
        return {"": next(iter(given.values()))}
    for name in given:
        check_choice(f"A disease of {option}", name, names)
    return dict(given)


def _site_of(
    name: str, heading: str, registry: Registry, asked: str | None, is_shared: bool, warnings: list[Text]
) -> str:
    """The table's label for this disease."""
    sites = registry.sites
    candidates = [as_text(asked)] if asked is not None else [name, heading, *SITES.get(heading, ())]
    if (found := registry.site_named(list(filter(None, candidates)))) is not None:
        return found
    if len(sites) == 1 and asked is None and not is_shared:
        if name and sites[0]:
            warnings.append(f"The rates for {name} are those that {registry.name} calls {sites[0]!r}. Check that.")
        return sites[0]
    if sites == [""]:
        apart = Message(
            " Add a column 'disease', or give each its own table, as with ", Remedy(incidence={name: "FILE"}), "."
        )
        raise DataError.saying(
            f"In {registry.name}, nothing says which disease a rate is for.",
            apart if is_shared else " Leave out incidence_site.",
        )
    wanted = f"has no rates for {candidates[0]!r}" if candidates[0] else "is for several diseases"
    raise DataError.saying(
        f"{registry.name.capitalize()} {wanted}.{suggestion(candidates[0], sites)} It has "
        f"{listing(list(map(repr, sites)), 30)}. If one of those is right, name it with ",
        Remedy(incidence_site={name: "LABEL"} if name else "LABEL"),
        ". Otherwise add the disease's rates.",
    )


def _cohorts(
    study: xr.Dataset, column: str | None, periods: list[tuple[int, int]]
) -> tuple[Floats | None, Ints | None]:
    """The years of birth that get rates, and each person's position among them; -1 if theirs is unknown."""
    if column is None and not periods:
        return None, None
    if column is None:
        raise DataError.saying(
            f"The incidence table is by period ({min(periods)[0]} to {max(periods)[1]}). Name the column of the years "
            "or dates of birth with ",
            Remedy(birth_cohort="COLUMN"),
            ", or keep one period in the table.",
        )
    if not periods:
        raise DataError("birth_cohort needs an incidence table with several periods, and this has one. Leave it out.")
    born = years_of_birth(study, column)
    if np.isnan(born).all():
        raise DataError(f"Column {column!r} has nobody's year of birth. Fill it in, or keep one period in the table.")
    years = np.arange(np.nanmin(born), max(np.nanmax(born), max(periods)[1]) + 1)
    return years, np.nan_to_num(born - years[0], nan=-1).astype(np.int64)


def years_of_birth(study: xr.Dataset, column: str) -> Floats:
    index, values = pd.factorize(study[variable_named(study, column, "birth_cohort")].values)
    texts = [*map(as_text, values), ""]
    born = np.array([float(found[0]) if (found := _YEAR.search(text)) else np.nan for text in texts])[index]
    findings = Findings(study["source_row"].values)
    findings.error(
        np.isnan(born) & ~np.isin([text.casefold() for text in texts], list(MISSING))[index],
        f"Column {column!r} has values that are no year of birth",
        "Write the year with all four digits, or leave the cell empty.",
        lambda i: repr(texts[index[i]]),
    )
    findings.raise_errors()
    return born


def _by_cohort(table: Incidence, edges: Floats, years: Floats | None) -> Floats:
    """As (cohort, sex, band). At each age, the calendar year is that of birth plus the age."""
    rates = table.rates[..., (np.searchsorted(table.edges, edges, side="right") - 1).clip(0)]
    if years is None or not table.periods:
        return rates
    reached = np.add.outer(years, 0 * edges if table.by_cohort else edges)
    period = (np.searchsorted([first for first, _ in table.periods], reached, side="right") - 1).clip(0)
    return np.take_along_axis(rates, period[:, None], axis=0)
