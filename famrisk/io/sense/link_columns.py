"""Unused columns that say who is who: a family, a parent, a twin, a proband, or an id that repeats."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import Id, Remedy
from famrisk.io.clues import looks_like
from famrisk.io.sense.columns import Columns
from famrisk.io.table import Cells, normal
from famrisk.numerics.arrays import Bools, Ints, Texts
from famrisk.study.encoded import Encoded
from famrisk.study.findings import Findings, add_column
from famrisk.study.ids import names_nobody, whole_number_ids

_ROLES = {"father": "M", "mother": "F"}
# Comparing text is slow, and a few families are enough to show what a column holds.
_FAMILIES_SAMPLED, _MOST_SAMPLED = 300, 50_000


def _filled(cells: Cells) -> Bools:
    texts, index = cells.distinct
    return ~names_nobody(texts)[index]


def _unused_as(role: str, columns: Columns) -> list[Cells]:
    """``fid`` is the father beside ``mid``, as pedtools writes them, and otherwise the family, as PLINK does."""
    beside_mid = any(normal(cells.heading) == "mid" for cells in (*columns.unused(), *columns.known.values()))
    short = {"father": ("fid", "pid") if beside_mid else (), "family": () if beside_mid else ("fid",)}.get(role, ())
    return [cells for cells in columns.unused() if looks_like(role, cells.heading) or normal(cells.heading) in short]


def unnamed_family(encoded: Mapping[str, Encoded], columns: Columns) -> Cells | None:
    """If ids repeat for want of a family column, the unused one within which they do not."""
    if "id" not in encoded or not columns.is_open("family") or not columns.unused():
        return None
    if len(set(encoded["id"].texts.tolist())) == len(encoded["id"].of_row):
        return None
    ids = {name: column.by_row() for name, column in encoded.items()}
    candidates = _unused_as("family", columns)
    if not candidates and "father" in ids:
        candidates = [
            cells
            for cells in columns.unused()
            if not looks_like("visit", cells.heading) and _holds_parents(cells.texts(), ids)
        ]
    fitting = [cells for cells in candidates if pd.MultiIndex.from_arrays([cells.texts(), ids["id"]]).is_unique]
    return min(fitting, key=lambda cells: len(cells.distinct.texts), default=None)


def _holds_parents(group: Texts, ids: Mapping[str, Texts]) -> bool:
    named = ~names_nobody(ids["father"])
    fathers = pd.MultiIndex.from_arrays([group[named], ids["father"][named]])
    people = pd.MultiIndex.from_arrays([group, ids["id"]])
    return bool(named.any() and fathers.isin(people).mean() > 0.8)


def check(study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    family = study["family_index"].values[: len(findings.rows)]
    parents = _check_parents(study, family, columns, findings)
    families = _unused_as("family", columns) if columns.is_open("family") else []
    if not (families or parents or "father" in columns.known):
        _check_repeated_ids(family, columns, findings)
    for name, alike in (("family", families), *((name, columns.unused(name)) for name in ("proband", "entry_age"))):
        if alike and columns.is_open(name) and _filled(alike[0]).any():
            heading = alike[0].heading
            lacking = f"There is no {name!r} column, so {heading!r} was kept as an ordinary one. If it is that, use "
            findings.add_warning(lacking, Remedy(columns={name: heading}), ".")
    for cells in columns.unused("mz_twin") if columns.is_open("mz_twin") else ():
        if pd.MultiIndex.from_arrays([family, cells.texts()])[_filled(cells)].has_duplicates:
            unused = " was kept as an ordinary column. If it labels identical twins, and no others, use "
            findings.add_warning(repr(cells.heading), unused, Remedy(columns={"mz_twin": cells.heading}), ".")


def _check_parents(study: xr.Dataset, family: Ints, columns: Columns, findings: Findings) -> bool:
    """Whether an unused column looks like a parent."""
    known, lacking = columns.known, [role for role in _ROLES if columns.is_open(role)]
    has_parent = any(role in known for role in _ROLES)
    offered = {
        role: alike[0] for role in lacking if (alike := [c for c in _unused_as(role, columns) if _filled(c).any()])
    }
    if "id" in known and len(offered) < len(lacking):
        offered = _parents_by_content(study, family, lacking, columns) | offered
    if len(offered) < len(lacking) and not has_parent:
        offered = {}
    names = {role: cells.heading for role, cells in offered.items()}
    if "id" not in known and (has_parent or offered):
        parents = [*offered.values(), *(known[role] for role in _ROLES if role in known)]
        names = {"id": _id_heading(parents[0], columns), **names}
        if has_parent:
            findings.add_error("The table names parents, but has no 'id' column. Use ", Remedy(columns=names), ".")
            return True
    if has_parent and lacking:
        _lacks_one_parent(lacking[0], names, columns, findings)
    elif offered:
        unused = " and ".join(repr(cells.heading) for cells in offered.values())
        fault = f"{unused} look like the parents, but are not used, so nobody is linked. If they are, use "
        findings.add_warning(fault, Remedy(columns=names), ".")
    return bool(offered)


def _lacks_one_parent(role: str, offered: Mapping[str, str], columns: Columns, findings: Findings) -> None:
    """An error if any unused column could be that parent's."""
    fault = f"The table has one parent's column, but none for the {role}. "
    if offered:
        findings.add_error(f"{fault}If it is {offered[role]!r}, use ", Remedy(columns=offered), ".")
        return
    has_parents = _filled(next(columns.known[other] for other in _ROLES if other != role))
    if has_parents.sum() > 1 and any((_filled(cells) == has_parents).mean() > 0.9 for cells in columns.unused()):
        findings.add_error(fault, add_column(role), " If it was never recorded, leave it empty.")
    else:
        findings.add_warning(f"{fault}Nobody can inherit from a {role} in the table. ", add_column(role))


def _id_heading(parent: Cells, columns: Columns) -> str:
    """The unused column that holds most of these parents."""
    named = set(parent.texts()[_filled(parent)][:_MOST_SAMPLED])
    holding = [
        cells.heading for cells in columns.unused("id") if 2 * len(named & set(cells.distinct.texts)) > len(named)
    ]
    return holding[0] if len(holding) == 1 else "HEADING"


def _parents_by_content(study: xr.Dataset, family: Ints, lacking: list[str], columns: Columns) -> dict[str, Cells]:
    """Columns that name other members of the family, for the same people as the other parent's column does."""
    known = columns.known
    rows = np.flatnonzero(family < _FAMILIES_SAMPLED) if "family" in known else np.arange(len(family))
    if len(rows) > _MOST_SAMPLED or not columns.unused():
        return {}
    group = family[rows] if "family" in known else np.zeros(len(rows), dtype=np.int64)
    people = pd.MultiIndex.from_arrays([group, study["id"].values[rows]])
    sex = study["sex"].values[rows] if "sex" in study else np.full(len(rows), "", dtype=object)
    if not people.is_unique:
        return {}

    def parents_in(cells: Cells) -> Ints | None:
        """Each row's parent among the sampled rows, or -1; None if the column cannot be one of parents."""
        texts = whole_number_ids({"id": cells.take(rows).texts()}, Findings())["id"]
        parent, named = people.get_indexer(pd.MultiIndex.from_arrays([group, texts])), ~names_nobody(texts)
        fits = 0 < named.sum() < len(rows) and (parent[named] >= 0).mean() > 0.7
        return parent if fits and not (parent == np.arange(len(rows))).any() else None

    def are_partners(first: Ints, second: Ints) -> bool:
        return np.mean((first < 0) == (second < 0)) > 0.9 and not np.intersect1d(first[first >= 0], second).size

    unused = [(cells, parent) for cells in columns.unused() if (parent := parents_in(cells)) is not None]

    def options(role: str) -> Sequence[tuple[Cells, Ints | None]]:
        if role in known:
            return [(known[role], parents_in(known[role]))]
        return [(cells, parent) for cells, parent in unused if set(sex[parent[parent >= 0]]) <= {_ROLES[role], ""}]

    for (father, first), (mother, second) in product(options("father"), options("mother")):
        if first is not None and second is not None and are_partners(first, second):
            return {role: cells for role, cells in zip(_ROLES, (father, mother), strict=True) if role in lacking}
    return {}


def _check_repeated_ids(family: Ints, columns: Columns, findings: Findings) -> None:
    """A table with a row for each visit would count every visit as a person."""
    if "id" in columns.told.columns and "id" not in columns.known:
        return
    has_visits, has_families = bool(columns.unused("visit")), "family" in columns.known
    for cells in columns.unused():
        if not (looks_like("id", cells.heading) or (has_visits and looks_like("any_id", cells.heading))):
            continue
        texts = cells.texts()
        keys = pd.MultiIndex.from_arrays([family if has_families else 0 * family, texts])
        repeated = keys.duplicated(keep=False) & _filled(cells)
        # One value to a family is the proband's id, or the family's own.
        if repeated.any() and not (has_families and keys.nunique() == family.max() + 1 and not has_visits):
            findings.error(
                repeated,
                f"{cells.heading!r} looks like a person's id, but it repeats",
                "If each row is a visit, keep one for each person: the first with the disease, or else the last. If "
                "the rows are different people, name the column as their 'family', or rename it.",
                lambda i, texts=texts: Id(texts[i]),  # type: ignore[misc]
            )
            return
