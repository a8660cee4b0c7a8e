"""From a table of cells to a validated study."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Message, Remedy, listing, people, suggestion
from famrisk.io.ages import read_ages
from famrisk.io.clues import looks_like
from famrisk.io.dates import BIRTH, DEATH, LAST, ONSET, Dated, ages_from_dates
from famrisk.io.declarations import Declarations
from famrisk.io.genotypes import read_genotype_probs
from famrisk.io.headings import ColumnRoles, assign_roles
from famrisk.io.names import disease_name, gene_name
from famrisk.io.onsets import as_variables, read_onsets, with_onsets_apart
from famrisk.io.sense import age_columns, link_columns, outcomes, result_columns
from famrisk.io.sense.columns import Columns
from famrisk.io.table import Table
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Bools
from famrisk.study.dataset import Reading, declared, labelled
from famrisk.study.diseases import Outcome
from famrisk.study.encoded import Encoded
from famrisk.study.findings import Findings
from famrisk.study.levels import levels_of, variable_named
from famrisk.study.pedigree import ID_COLUMNS, Pedigree, build_pedigree
from famrisk.study.spelling import key
from famrisk.study.variables import BY_DISEASE, COLUMNS, DATES, DISEASE, PROBABILITY_PREFIX, RESERVED, STUDY

_EMPTY = {"O": "", "f": np.nan, "b": False, "i": -1}
_DIED = "died"


def assemble(table: Table, source: str, told: Declarations) -> tuple[xr.Dataset, Findings]:
    """The study, as far as it can be made, and all that is wrong with it."""
    findings = Findings(table.rows, list(table.errors), list(table.warnings), list(table.notes))
    told, named = with_onsets_apart(table, told, findings), told.diseases
    several = list(named.headings) if len(named.headings) > 1 else []
    found = assign_roles(table, told.columns, findings, RESERVED | BY_DISEASE.keys() if several else RESERVED)
    _check_needed_columns(found, told, findings)
    known, others = (
        {name: ColumnReader(name, cells, told.codes.get(name, {}), findings) for name, cells in own.items()}
        for own in (found.known, found.covariates)
    )

    coded = {name: known[name].coded(found.known) for name in known if name in COLUMNS and COLUMNS[name].codes}
    values: dict[str, Any] = {COLUMNS[name].variable: _stored(name, column) for name, column in coded.items()}
    if "relation" in coded and (is_proband := coded["relation"].equals("self")).any():
        values["proband"] = values.get("proband", False) | is_proband
    values.setdefault("affected", np.full(len(table.rows), np.nan))
    dated = _add_outcomes(values, table, known, told, findings)
    values["source_row"] = table.rows
    labels: dict[str, Any] = {DISEASE: several} if several else {}
    if genotypes := read_genotype_probs(known, values.get("test_result"), told.decimal, findings):
        labels["genotype"], values["genotype_prob"] = genotypes
    covariates = {name: reader.covariate(told.decimal) for name, reader in others.items()}
    columns = Columns(found.known, found.covariates, told, covariates, has_dates=bool(dated))
    if dated and dated.died is not None and _DIED not in covariates:
        covariates = covariates | {_DIED: 1.0 * (dated.died & ((values["affected"] == 0) | bool(several)))}
        findings.add_note("To allow for deaths without the disease, use ", Remedy(competing=_DIED), ".")
    ids = {name: known[name].ids() for name in ID_COLUMNS if name in known}
    if family := link_columns.unnamed_family(ids, columns):
        lacking = f"Ids repeat, and there is no 'family' column. If it is {family.heading!r}, say so with "
        findings.add_error(lacking, Remedy(columns={"family": family.heading}), ".")
        ids["family"] = family.distinct
        columns = replace(columns, told=told.with_default_columns({"family": family.heading}))
    pedigree = build_pedigree(ids, coded.get("sex"), _founding_members(values, found, told), findings)

    study = _spread_over_families(_dataset(pedigree, values, covariates, labels), told.per_family, findings)
    if not named.headings:
        age_columns.check(study, columns, findings)
    link_columns.check(study, columns, findings)
    result_columns.check(study, columns, findings)
    if not findings.errors:
        outcomes.check(study, columns, findings)
    reading = Reading(
        source,
        table.format,
        {name: _how_read(reader, coded.get(name)) for name, reader in known.items() if dated or name not in DATES}
        | {f"onset of {name}": f"from {heading!r}" for name, heading in named.headings.items()},
        list(covariates),
        findings.notes,
        findings.warnings,
        genotype_source=_genotype_source(known),
        tests_mark_risk=told.tests_mark_risk,
        on_x=told.on_x,
        has_hemizygotes="genotype" in known
        and any(key(own).startswith("hemi") for own in known["genotype"].cells.distinct.texts),
        like_weights=[name for name in covariates if looks_like("sampling_weight", name)],
        diseases=dict(named.headings),
        limited_to=dict(named.limited_to),
        censored_at=dict(named.censored_at),
        disease_name=disease_name(told, found.known),
        gene_name=gene_name(told, found.covariates),
    )
    study.attrs.update(reading.as_attrs())
    return study, findings


def _add_outcomes(
    values: dict[str, Any], table: Table, known: dict[str, ColumnReader], told: Declarations, findings: Findings
) -> Dated | None:
    """Add everyone's status and ages to the ``values``. Gives what any dates gave."""
    named = told.diseases
    if named.headings:
        outcomes, shared, dated = read_onsets(table, known, told, findings)
        values |= shared
    else:
        dated = ages_from_dates(known, told, findings)
        values |= read_ages(known, values["affected"], dated, told, findings)
        if not dated:
            _offer_dates(known, values, findings)
        if not named.limited_to and not named.censored_at:
            return dated
        outcomes = {named.names[0]: Outcome.of(values)}
        values.pop("last_well_age", None)
    values |= as_variables(outcomes, table, known, values.get("sex"), told, findings)
    return dated


def _offer_dates(known: dict[str, ColumnReader], values: dict[str, Any], findings: Findings) -> None:
    """Where the table has columns of ages, its dates are used only on request."""
    if BIRTH not in known:
        return
    has = {name: ~known[name].cells.blank() if name in known else False for name in DATES}
    has_later = np.where(values["affected"] == 1, has[ONSET], (values["affected"] == 0) & (has[LAST] | has[DEATH]))
    remedy = Message("To fill the gaps from the dates, use ", Remedy(columns={BIRTH: known[BIRTH].cells.heading}), ".")
    findings.warning(np.isnan(values["age"]) & has[BIRTH] & has_later, "Some people have dates but no age", remedy)


def _founding_members(values: dict[str, Any], found: ColumnRoles, told: Declarations) -> Bools:
    """The probands; or those whom the format marks once in each family."""
    marks = [cells.distinct.equals("1") for cells in found.covariates.values() if cells.heading == told.one_a_family]
    return values.get("proband", marks[0] if marks else np.zeros(len(values["affected"]), dtype=bool))


def _check_needed_columns(found: ColumnRoles, told: Declarations, findings: Findings) -> None:
    if "affected" not in found.known and not told.columns.get("affected") and not told.diseases.headings:
        findings.add_error("The table has no 'affected' column. ", found.absent("affected"))
    names = [*found.known, *found.covariates, *told.diseases.headings, *told.diseases.all_headings]
    ours = {cells.heading: name for name, cells in found.known.items()}
    for name in told.codes:
        if name not in names and not told.columns.get(name):
            hint = f" Use our name for it, {ours[name]!r}." if name in ours else suggestion(name, names)
            findings.add_error(f"Codes are declared for {name!r}, but the table has no such column.{hint}")


def _genotype_source(names: Collection[str]) -> str:
    if any(name == "carrier_prob" or name.startswith(PROBABILITY_PREFIX) for name in names):
        return "given"
    return "tests" if "genotype" in names else ""


def _stored(name: str, column: Encoded) -> Any:
    dtype, texts = COLUMNS[name].dtype, column.texts
    if dtype == "text":
        return column.by_row()
    return column.equals("1") if dtype == "bool" else np.where(texts == "", np.nan, texts == "1")[column.of_row]


def _how_read(reader: ColumnReader, values: Encoded | None) -> str:
    how = f"from {reader.cells.heading!r}"
    if values is None:
        pairs = [f"{theirs} = {ours or 'missing'}" for theirs, ours in reader.codes.items()]
    else:
        table: Counter[tuple[str, str]] = Counter()
        for ours, theirs, count in zip(
            values.texts, reader.cells.distinct.texts, np.bincount(values.of_row), strict=True
        ):
            table[ours, theirs] += count
        pairs = [
            (f"{theirs or 'empty'}" if theirs == ours else f"{theirs} = {ours or 'missing'}") + f" ({count:,})"
            for (ours, theirs), count in sorted(table.items())
        ]
    return f"{how}: {listing(pairs, 12)}" if pairs else how


def _dataset(
    pedigree: Pedigree, values: dict[str, Any], covariates: dict[str, Any], labels: dict[str, Any]
) -> xr.Dataset:
    n_people, n_added = len(pedigree.family), len(pedigree.added_sex)

    def with_placeholders(array: Any) -> Any:
        if n_added == 0:
            return array
        return np.concatenate([array, np.full((n_added, *array.shape[1:]), _EMPTY[array.dtype.kind], array.dtype)])

    arrays: dict[str, Any] = {
        "family_index": pedigree.family,
        "id": pedigree.ids if len(pedigree.ids) else None,
        **pedigree.parents,
        "mz_twin": pedigree.twin,
    }
    arrays |= {name: with_placeholders(array) for name, array in values.items()}
    if pedigree.parents:
        labels = {**labels, "person": np.arange(n_people)}
        arrays["placeholder"] = np.arange(n_people) >= n_people - n_added
    if "sex" in values and n_added:
        arrays["sex"] = np.append(values["sex"], pedigree.added_sex)
    variables = {name: declared(name, array) for name, array in arrays.items() if array is not None}
    variables |= {name: labelled(("person",), with_placeholders(array)) for name, array in covariates.items()}
    coords = {name: declared(name, array) for name, array in {"family": pedigree.family_ids, **labels}.items()}
    return xr.Dataset(variables, xr.Coordinates(coords))


def _spread_over_families(study: xr.Dataset, columns: Sequence[str], findings: Findings) -> xr.Dataset:
    """``per_family``: a column that belongs to the whole family, though only some members have it filled in."""
    family = study["family_index"].values
    for column in columns:
        if (name := variable_named(study, column, "per_family")) in STUDY:
            raise DataError(f"per_family is for your own columns, such as a gene, and {column!r} is each person's own.")
        level = levels_of(study, name, "per_family")[0]
        known = np.flatnonzero(level >= 0)
        varies = pd.Series(level[known]).groupby(family[known]).transform("nunique").to_numpy() > 1
        findings.error(
            np.isin(np.arange(len(findings.rows)), known[varies]),
            f"Members of one family differ in {column!r}",
            "Give each family one value, or leave the column as each person's own.",
        )
        source = np.full(study.sizes["family"], -1)
        source[family[known]] = known
        filling = (level < 0) & (source[family] >= 0)
        values = study[name].values.copy()
        values[filling] = values[source[family[filling]]]
        study = study.assign({name: labelled(("person",), values)})
        findings.add_note(f"{people(int(filling.sum()))} got their family's value of {column!r}.")
    return study
