"""CanRisk exports that were put into one file. They often share a family id, since each gets the same by default."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from famrisk._messages import Message, listed_ids
from famrisk.io.table import Cells, Table
from famrisk.numerics.arrays import Ints


@dataclass
class _Family:
    ids: set[str]
    parents: set[str]
    has_target: bool

    def goes_on_in(self, part: "_Family") -> bool:
        """Whether a header only interrupted this family: one side names a parent who has a row on the other alone."""
        linked = (part.parents - part.ids) & self.ids or (self.parents - self.ids) & part.ids
        return bool(linked) and not (self.has_target and part.has_target)


def split_exports(table: Table, header_rows: list[int]) -> None:
    """Where a family id recurs under another header, give each pedigree an id of its own."""
    column = {cells.heading: cells for cells in table.columns}
    names = column["FamID"].texts()
    people = pd.DataFrame({"name": names, "block": np.searchsorted(header_rows, table.rows)})
    shared = np.flatnonzero((people.groupby("name")["block"].transform("nunique") > 1).to_numpy() & (names != ""))
    ids, fathers, mothers, targets = (column[heading].texts() for heading in ("IndivID", "FathID", "MothID", "Target"))
    latest: dict[str, _Family] = {}
    members: dict[str, list[Ints]] = {}
    for (name, _), positions in sorted(people.iloc[shared].groupby(["name", "block"]).indices.items()):
        own = shared[positions]
        part = _Family(set(ids[own]), {*fathers[own], *mothers[own]}, "1" in targets[own])
        if name in latest and (family := latest[name]).goes_on_in(part):
            latest[name] = _Family(
                family.ids | part.ids, family.parents | part.parents, family.has_target or part.has_target
            )
            members[name][-1] = np.append(members[name][-1], own)
        else:
            latest[name] = part
            members.setdefault(name, []).append(own)
    if not (split := [name for name, families in members.items() if len(families) > 1]):
        return
    for name in split:
        for number, own in enumerate(members[name], 1):
            names[own] = f"{name} ({number})"
    table.replace(column["FamID"], Cells("FamID", names))
    outcome = (
        f". They were read as {sum(len(members[name]) for name in split):,} families, numbered in the order of the "
        "file. If one family was exported twice, keep one export, or its members count twice."
    )
    table.warnings.append(Message("Separate exports share a FamID: ", listed_ids(split), outcome))
