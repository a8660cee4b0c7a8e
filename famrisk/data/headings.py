"""Decide which of the table's columns is which."""

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from famrisk._errors import DataError, listing, suggestion
from famrisk.data.findings import Findings, column_option
from famrisk.data.rows import Row
from famrisk.data.table import Cells, Table, as_text
from famrisk.data.variables import COLUMNS, PROBABILITY_COLUMN, PROBABILITY_PREFIX, RESERVED, column_named

_NAMES = [name for name in COLUMNS if name != PROBABILITY_COLUMN.name]
# Other programs' headings. They are offered, never taken: `status` is vital status in some tables.
_LOOKALIKES = {
    "family": ("famid", "fid", "fam", "familyid", "ped", "pedigree", "pedigreeid", "pedid", "kindred"),
    "id": ("iid", "indid", "indiv", "individ", "individual", "personid", "person"),
    "father": ("fatherid", "dadid", "fathid", "dad", "paternalid"),
    "mother": ("motherid", "momid", "mothid", "mom", "maternalid"),
    "sex": ("gender",),
    "proband": ("isproband", "indexcase"),
    "affected": ("status", "aff", "isaff", "event", "delta", "cancer", "disease"),
    "age": ("time", "y", "endage", "agedx"),
    "entry_age": ("entry", "ageatentry", "ageentry"),
    "genotype": ("geno", "carrier", "mutation", "mgene", "test"),
    "carrier_prob": ("p0g", "pcarrier", "prob", "probability", "probcarrier"),
    "relation": ("rel", "relationship"),
}
# Missing one of these changes the answer without any error to show it.
_SILENT = ("family", "proband", "entry_age")


def normal(heading: str) -> str:
    return re.sub(r"[\s_.-]+", "_", heading.lstrip("#").strip()).casefold()


def _own_name(heading: str) -> str | None:
    """Our name for a heading that already is one, apart from case and spacing."""
    name = normal(heading)
    if name.startswith(PROBABILITY_PREFIX) and (label := heading[len(PROBABILITY_PREFIX) :].strip()):
        known = re.sub(r"[\s_-]", "", label).casefold()
        return PROBABILITY_PREFIX + (known if known in COLUMNS["genotype"].codes else label)
    return name if name in _NAMES else None


def header_score(row: Row, expected: Iterable[str]) -> int:
    """How many of a row's cells name a column that we know, or were told to expect."""
    theirs = set(map(normal, expected))
    texts = {as_text(cell) for cell in row}
    return sum(normal(text) in theirs or _own_name(text) is not None for text in texts)


def checked_columns(columns: Mapping[str, str | None] | None) -> dict[str, str | None]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise DataError("columns must map our names to the table's headings, as in columns={'age': 'AgeDx'}.")
    problems = []
    for name, heading in columns.items():
        if not isinstance(name, str) or column_named(name) is None:
            swapped = f" Our name comes first: {column_option(heading, str(name))}." if heading in _NAMES else ""
            problems.append(
                f"famrisk has no column called {name!r}.{suggestion(name, _NAMES)}{swapped} "
                f"Its columns are: {', '.join(COLUMNS)}."
            )
    if problems:
        raise DataError(*problems)
    return {name: as_text(heading) or None for name, heading in columns.items()}


@dataclass
class Assignment:
    known: dict[str, Cells] = field(default_factory=dict)
    covariates: dict[str, Cells] = field(default_factory=dict)

    def lookalike(self, name: str) -> str | None:
        """A spare column that may be ``name`` under another heading."""
        for cells in self.covariates.values():
            squeezed = normal(cells.heading).replace("_", "")
            near = difflib.SequenceMatcher(None, squeezed, name.replace("_", "")).ratio() >= 0.8
            if squeezed in _LOOKALIKES.get(name, ()) or (near and squeezed != name):
                return cells.heading
        return None

    def absent(self, name: str) -> str:
        """The remedy for a column that is needed and was not found."""
        if heading := self.lookalike(name):
            return f"If it is {heading!r}, say so with {column_option(name, heading)}."
        spare = [repr(cells.heading) for cells in self.covariates.values()]
        others = f" The unused headings are {listing(spare, 20)}." if spare else ""
        return f"Add it, or name its heading with {column_option(name, 'HEADING')}.{others}"


def assign(table: Table, columns: Mapping[str, str | None], findings: Findings) -> Assignment:
    """Give each column its meaning: by the user's word first, then by its heading."""
    found = Assignment()
    headings = [cells.heading for cells in table.columns]
    if repeated := [repr(heading) for heading, count in Counter(headings).items() if count > 1]:
        findings.errors.append(f"More than one column is headed {listing(repeated)}. Rename or remove all but one.")

    for name, heading in columns.items():
        if heading is None:
            continue
        matches = [cells for cells in table.columns if cells.heading == heading] or [
            cells for cells in table.columns if normal(cells.heading) == normal(heading)
        ]
        if len({cells.heading for cells in matches}) == 1:
            found.known[name] = matches[0]
        else:
            findings.errors.append(
                f"The table has no column headed {heading!r}, which was given for {name!r}."
                f"{suggestion(heading, headings)} Its headings are {listing([repr(h) for h in headings], 30)}."
            )

    taken = {id(cells) for cells in found.known.values()}
    spare = []
    for cells in (cells for cells in table.columns if id(cells) not in taken):
        own = _own_name(cells.heading)
        if own is None or own in columns:
            spare.append(cells)
        elif own not in found.known:
            found.known[own] = cells
        elif (other := found.known[own].heading) != cells.heading:
            findings.errors.append(
                f"Both {other!r} and {cells.heading!r} could be the column {own!r}. "
                f"Choose one with {column_option(own, other)}."
            )

    # One column of probabilities cannot describe a set of genotypes, so it is something else.
    probabilities = [name for name in found.known if name.startswith(PROBABILITY_PREFIX)]
    if len(probabilities) == 1 and probabilities[0] not in columns:
        spare.append(found.known.pop(probabilities[0]))

    for cells in spare:
        name = cells.heading
        while name in RESERVED or name in found.covariates or (name != cells.heading and name in headings):
            name += "_column"
        found.covariates[name] = cells

    for name in _SILENT:
        if name not in found.known and name not in columns and (heading := found.lookalike(name)):
            findings.warnings.append(
                f"There is no {name!r} column, so {heading!r} was kept as an ordinary one. {found.absent(name)}"
            )
    return found
