"""Join a table of ages to a pedigree file, on the person id and, where both have it, the family id."""

from dataclasses import replace

import numpy as np
import pandas as pd

from famrisk._messages import DataError, Id, Message, joined
from famrisk.io.declarations import Declarations
from famrisk.io.headings import ColumnRoles, assign_roles
from famrisk.io.table import Cells, Table, normal
from famrisk.io.values import ColumnReader
from famrisk.study.findings import Findings
from famrisk.study.ids import whole_number_ids
from famrisk.study.variables import COLUMNS

# PLINK's own headings for the two ids.
_PLINK_KEYS = {"family": "fid", "id": "iid"}


def _roles(table: Table, told: Declarations, findings: Findings) -> ColumnRoles:
    headings = table.by_heading
    columns = {name: plink for name, plink in _PLINK_KEYS.items() if plink in headings and name not in headings}
    own = {name: heading for name, heading in told.columns.items() if heading is None or normal(heading) in headings}
    return assign_roles(table, {**columns, **own}, findings)


def _keys(found: ColumnRoles, names: list[str], findings: Findings) -> pd.MultiIndex:
    ids = whole_number_ids({name: found.known[name].texts() for name in names}, findings)
    return pd.MultiIndex.from_arrays([pd.Index(ids[name], dtype=object) for name in names])


def join(main: Table, ages: Table, source: str, told: Declarations) -> tuple[Table, Declarations]:
    """The main table with the other's columns added. Its people, and their order, stay as they are."""
    ours, scratch = main.findings, Findings(main.rows)
    theirs = replace(ours, rows=ages.rows, source=source)
    for own, kept in ((ages.errors, main.errors), (ages.warnings, main.warnings), (ages.notes, main.notes)):
        kept += [Message(f"In {source}: ", message) for message in own]
    left, right = _roles(main, told, scratch), _roles(ages, told, replace(theirs, warnings=[]))
    if "id" not in left.known:
        raise DataError.saying(f"Joining {source} needs an 'id' column in the main file. ", left.absent("id"))
    if "id" not in right.known:
        raise DataError.saying(f"{source} needs the column 'id' to be joined on. ", right.absent("id"))
    names = ["family", "id"] if "family" in left.known and "family" in right.known else ["id"]
    wanted, offered = _keys(left, names, scratch), _keys(right, names, theirs)

    def who(keys: pd.MultiIndex, position: int) -> Message:
        return joined(" of family ", [Id(name) for name in reversed(keys[position])])

    if "family" in left.known and "family" not in names:
        if len(unclear := np.flatnonzero(wanted.duplicated() & wanted.isin(offered))):
            needs = f"{source} needs the column 'family' to be joined on, since several people have the id "
            raise DataError.saying(needs, who(wanted, unclear[0]), ". ", right.absent("family"))
        main.notes.append(f"{source} has no family column, and was joined on the ids alone.")

    theirs.error(
        offered.duplicated(keep=False),
        "The same person appears more than once",
        "Keep one row for each.",
        lambda i: who(offered, i),
    )
    first = np.flatnonzero(~offered.duplicated())
    match = np.append(first, -1)[offered[first].get_indexer(wanted)]
    if (match < 0).all():
        raise DataError.saying(
            f"No row of {source} matches a person: it starts with ",
            who(offered, 0),
            ", and the pedigree with ",
            who(wanted, 0),
            ". Write the ids the same way in both; leading zeros count.",
        )
    ours.warning(match < 0, f"People have no row in {source}", "Their ages are unknown.", lambda i: who(wanted, i))
    theirs.warning(
        ~offered.isin(wanted), "Rows match nobody in the pedigree", "They are not used.", lambda i: who(offered, i)
    )

    columns, codes = dict(told.columns), dict(told.codes)
    taken = {cells.heading for cells in main.columns}
    for name, cells in (right.known | right.covariates).items():
        added = Cells(cells.heading, np.append(cells.texts(), "")[match], (source, ages.rows[match]))
        if name in names:
            columns[name] = left.known[name].heading
        elif name in right.known and name in left.known:
            _merge(name, left.known[name], added, source, main, told)
            columns[name] = left.known[name].heading
            codes.pop(name, None)
        else:
            while added.heading in taken:
                added.heading += "_joined"
            main.columns.append(added)
            columns |= {name: added.heading} if name in right.known else {}
    main.format += f", joined to {source}"
    return main, replace(told, columns=columns, codes=codes, ages_optional=False)


def _merge(name: str, own: Cells, added: Cells, source: str, main: Table, told: Declarations) -> None:
    """Where both files have a column, each fills the other's gaps, and they must not disagree."""
    findings, codes = main.findings, told.codes.get(name, {})
    if name not in COLUMNS or not COLUMNS[name].codes:
        first, second = (ColumnReader(name, cells, codes, findings).ids().by_row() for cells in (own, added))
    else:
        first = ColumnReader(name, own, codes, findings).coded().by_row()
        # A copy of the pedigree's own codes agrees with it; anything else must be in famrisk's.
        is_copy = ((added.texts() == own.texts()) | added.blank()).all()
        second = first if is_copy else ColumnReader(name, added, {}, findings).coded().by_row()
    findings.error(
        (first != second) & (first != "") & (second != ""),
        f"The pedigree and {source} disagree on {name!r}",
        f"Correct one, or remove the column from {source}.",
        lambda i: joined(" against ", [Id(first[i], quoted=False), Id(second[i], quoted=False)]),
    )
    main.replace(own, Cells(own.heading, np.where(first == "", second, first)))
