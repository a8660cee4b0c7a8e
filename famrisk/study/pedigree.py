"""From ids to families and parent positions, with the checks that a pedigree needs."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from famrisk._messages import Id, Message, Remedy, counted, listed, listed_ids
from famrisk.numerics.arrays import Bools, Ints, Texts
from famrisk.study.encoded import Encoded, numbered_together
from famrisk.study.families import read_families, split_families
from famrisk.study.findings import Findings
from famrisk.study.ids import names_nobody, whole_number_ids

ID_COLUMNS = ("family", "id", "father", "mother", "mz_twin")
_NOT_IDENTICAL = re.compile(r"n|f|false|dz.*|dizygo.*|fraternal.*|non ?-?identical.*|singleton|not .*", re.IGNORECASE)
# A parent with no row whose id is like this may be a way to write "unknown".
_WORD_OR_CODE = re.compile(r"\D+|9{2,}|0{2,}|-\d+")
_ROLES = {"father": "M", "mother": "F"}


@dataclass
class Pedigree:
    """Arrays over people, with the placeholders last. Without an id column, ``ids`` has no entries."""

    family_ids: Texts
    family: Ints
    ids: Texts
    parents: dict[str, Ints] = field(default_factory=dict)
    twin: Texts | None = None
    added_sex: Texts = field(default_factory=lambda: np.empty(0, dtype=object))

    def who(self, person: int) -> Message:
        family = self.family_ids[self.family[person]]
        name = Id(self.ids[person]) if len(self.ids) else "someone"
        return Message(name, Message(" of family ", Id(family)) if family else "")

    @cached_property
    def graph(self) -> csr_array:
        """From each person to their parents, once the placeholders have given everyone both or neither."""
        size = len(self.family)
        children = np.flatnonzero(self.parents["father"] >= 0) if self.parents else np.empty(0, dtype=np.int64)
        starts, parents = np.zeros(size + 1, dtype=np.int32), np.empty((len(children), 2), dtype=np.int32)
        starts[children + 1] = 2
        for column, parent in enumerate(self.parents.values()):
            parents[:, column] = parent[children]
        graph = csr_array((np.ones(parents.size), parents.ravel(), starts.cumsum(dtype=np.int32)), shape=(size, size))
        if (parents[:, 0] == parents[:, 1]).any():  # SciPy's search for cycles may never end if a link is there twice
            graph.sum_duplicates()
        return graph

    def add_founders(self, family: Ints, ids: Texts, sex: Texts) -> None:
        self.family = np.append(self.family, family)
        self.ids = np.append(self.ids, ids)
        self.added_sex = np.append(self.added_sex, sex)
        self.parents = {role: np.append(parent, np.full(len(ids), -1)) for role, parent in self.parents.items()}


def build_pedigree(
    columns: Mapping[str, Encoded], sex: Encoded | None, founding: Bools, findings: Findings
) -> Pedigree:
    """``founding`` marks those through whom families were found, who show where one id covers several."""
    n_rows, n_errors = len(findings.rows), len(findings.faulty)
    mended = whole_number_ids({name: column.texts for name, column in columns.items()}, findings)
    columns = {name: column._replace(texts=mended[name]) for name, column in columns.items()}
    if "family" in columns:
        family, family_ids = read_families(columns["family"], findings)
    else:
        family, family_ids = np.zeros(n_rows, dtype=np.int64), np.array([""], dtype=object)
    pedigree = Pedigree(family_ids, family, columns["id"].by_row() if "id" in columns else np.empty(0, dtype=object))
    if "id" in columns:
        _link(pedigree, columns, sex, findings)
    if "mz_twin" in columns:
        _add_twins(pedigree, columns["mz_twin"], sex, findings)

    linked = bool(pedigree.parents) and bool((pedigree.parents["father"] >= 0).any())
    if "family" not in columns:
        pedigree.family = _joined_by_links(pedigree)
        pedigree.family_ids = np.array([str(number + 1) for number in range(pedigree.family.max() + 1)], dtype=object)
        how = "families were traced from the parent links" if linked else "everyone counts as unrelated"
        findings.add_note(f"There is no family column: {how}.")
    elif (linked or family_ids.tolist() == ["0"]) and len(findings.faulty) == n_errors:
        founding = np.append(founding, np.zeros(len(pedigree.added_sex), dtype=bool))
        pedigree.family, pedigree.family_ids = split_families(
            pedigree.family, family_ids, _joined_by_links(pedigree), founding, findings
        )
    findings.broken_families = sorted({int(i) for rows in findings.faulty[n_errors:] for i in pedigree.family[rows]})
    return pedigree


def _link(pedigree: Pedigree, columns: Mapping[str, Encoded], sex: Encoded | None, findings: Findings) -> None:
    n_rows, has_parents = len(pedigree.family), "father" in columns or "mother" in columns
    parents = [columns.get(role) or Encoded.blank(n_rows) for role in _ROLES if has_parents]
    codes, texts = numbered_together(columns["id"], *parents)
    keys = pedigree.family * len(texts) + codes
    is_nameless = columns["id"].equals("")

    people = pd.Index(keys[0])
    repeated = np.zeros(n_rows, dtype=bool) if people.is_unique else people.duplicated(keep=False) & ~is_nameless
    findings.error(
        repeated,
        "The same id appears more than once in a family",
        "Give each person one row, and an id of their own.",
        pedigree.who,
    )
    if not has_parents:
        return
    findings.error(is_nameless, "Column 'id' is empty", "In a table with parents, everyone needs an id.")

    rows = np.flatnonzero(~is_nameless if people.is_unique else ~is_nameless & ~people.duplicated())
    people = people if len(rows) == n_rows else people[rows]
    found = np.append(rows, -1)[people.get_indexer(keys[1:].ravel())].reshape(2, n_rows)
    pedigree.parents = dict(zip(_ROLES, found, strict=True))
    # A word for no parent is an id instead where someone in the family has it.
    is_absent = np.zeros(len(texts), dtype=bool)
    is_absent[codes[1:][found < 0]] = True
    is_absent[is_absent] = ~names_nobody(texts[is_absent])
    if is_absent.any():
        _add_absent_parents(pedigree, is_absent[codes[1:]] & (found < 0), keys[1:], texts, findings)
    _add_unknown_spouses(pedigree, findings)
    _check_parents(pedigree, sex, findings)


def _add_absent_parents(pedigree: Pedigree, absent: Bools, keys: Ints, texts: Texts, findings: Findings) -> None:
    """Those who are named but have no row. ``absent`` and ``keys`` are (role, child); a key joins family and text."""
    n_rows, typed = len(pedigree.family), list(texts[keys % len(texts)])
    _warn_of_words(absent, typed, findings)
    _warn_of_near_misses(pedigree, absent, typed, findings)
    added, first, index = np.unique(keys[absent], return_index=True, return_inverse=True)
    parents = np.array(list(pedigree.parents.values()))
    parents[absent] = n_rows + index
    pedigree.parents = dict(zip(_ROLES, parents, strict=True))
    added_sex = np.array(list(_ROLES.values()), dtype=object)[np.nonzero(absent)[0][first]]
    pedigree.add_founders(added // len(texts), texts[added % len(texts)], added_sex)
    names = listed([pedigree.who(n_rows + i) for i in range(min(len(added), 5))], 5, len(added))
    findings.add_note(f"Added {counted(len(added), 'parent')} with no row, as unobserved: ", names, ".")


def _warn_of_near_misses(pedigree: Pedigree, absent: Bools, parents: list[Texts], findings: Findings) -> None:
    """Ids are exact text, but a spreadsheet that dropped a zero, or a slip of case, should not cut a link unseen."""
    family = pedigree.family
    concerned = np.flatnonzero(np.isin(family, family[absent[0] | absent[1]]))
    loose = {(family[i], pedigree.ids[i].casefold().lstrip("0")) for i in concerned}
    for role, lacking, ids in zip(_ROLES, absent, parents, strict=True):
        near = lacking.copy()
        near[lacking] = [(family[i], ids[i].casefold().lstrip("0")) in loose for i in np.flatnonzero(lacking)]
        findings.warning(
            near,
            f"A {role} has no row, but someone's id differs from theirs only in case or leading zeros",
            "They count as two people. If they are one, write the id the same way.",
            lambda i, ids=ids: Id(ids[i]),  # type: ignore[misc]
        )


def _warn_of_words(absent: Bools, parents: list[Texts], findings: Findings) -> None:
    """Taken for an id, a word for "unknown" makes half siblings of strangers."""
    words = {
        role: list(filter(_WORD_OR_CODE.fullmatch, dict.fromkeys(ids[lacking])))
        for role, lacking, ids in zip(_ROLES, absent, parents, strict=True)
    }
    if not (typed := list(dict.fromkeys(word for own in words.values() for word in own))):
        return
    remedy = Remedy(codes={role: dict.fromkeys(own) for role, own in words.items() if own})
    findings.add_warning(
        "A parent with no row has an id that is a word or a code: ",
        listed_ids(typed),
        ". Each counts as one person in a family. If it stands for unknown, ",
        Message("declare so with ", remedy) if len(typed) <= 3 else "empty those cells",
        ".",
    )


def _add_unknown_spouses(pedigree: Pedigree, findings: Findings) -> None:
    for role, other in permutations(_ROLES):
        parent, partner = pedigree.parents[role], pedigree.parents[other]
        if len(lacking := np.flatnonzero((parent < 0) & (partner >= 0))):
            known, index = np.unique(partner[lacking], return_inverse=True)
            parent[lacking] = len(pedigree.family) + index
            ids = "(partner of " + pedigree.ids[known] + ")"
            pedigree.add_founders(pedigree.family[known], ids, np.full(len(known), _ROLES[role], dtype=object))
            findings.add_note(
                f"Added {counted(len(known), 'unobserved ' + role)} where only the {other} is given (",
                findings.where(lacking[:5]),
                f"{', ...' if len(lacking) > 5 else ''}). Children of one {other} "
                f"share the added {role}; for half siblings, give their {role}s different ids.",
            )


def _check_parents(pedigree: Pedigree, sex: Encoded | None, findings: Findings) -> None:
    father, mother = pedigree.parents["father"], pedigree.parents["mother"]
    size, n_rows = len(father), len(findings.rows)
    remedy = "Correct the parents' ids."
    both = (father == mother) & (father >= 0)
    findings.error(
        both, "One person is both father and mother", remedy, lambda i: Message("parent ", pedigree.who(father[i]))
    )
    is_mother = np.zeros(size + 1, dtype=bool)
    is_mother[mother[~both]] = True
    findings.error(
        (father >= 0) & ~both & is_mother[father],
        "The father is someone else's mother",
        remedy,
        lambda i: Message("father ", pedigree.who(father[i])),
    )
    if sex is not None:
        for role, other in (("father", "F"), ("mother", "M")):
            is_parent = np.bincount(pedigree.parents[role] + 1, minlength=size + 1)[1 : n_rows + 1] > 0
            findings.error(
                is_parent & sex.equals(other),
                f"A {role} is recorded as {'female' if other == 'F' else 'male'}",
                "Correct the sex or its codes, or swap the parents.",
                pedigree.who,
            )
    _, cycle = connected_components(pedigree.graph, connection="strong")
    person = np.arange(size)
    findings.error(
        (np.bincount(cycle)[cycle] > 1) | (father == person) | (mother == person),
        "Someone is their own ancestor",
        remedy,
        pedigree.who,
    )


def _add_twins(pedigree: Pedigree, column: Encoded, sex: Encoded | None, findings: Findings) -> None:
    texts = column.texts
    no_twin = names_nobody(texts) | np.array([bool(_NOT_IDENTICAL.fullmatch(text)) for text in texts])
    labels = np.where(no_twin, "", texts)[column.of_row]
    pedigree.twin = np.append(labels, np.full(len(pedigree.added_sex), "", dtype=object))
    twins = np.flatnonzero(labels != "")
    facts = {role: parent[twins] for role, parent in pedigree.parents.items()}
    if sex is not None:
        facts["sex"] = np.where(sex.texts == "", None, sex.texts)[sex.of_row[twins]]  # type: ignore[call-overload]
    sets = pd.DataFrame(facts, index=twins).groupby([pedigree.family[twins], labels[twins]])
    size, unlike = np.zeros(len(labels), dtype=np.int64), np.zeros(len(labels), dtype=bool)
    size[twins] = sets.transform("size")
    for fact in facts:
        unlike[twins] |= (sets[fact].transform("nunique") > 1).to_numpy(dtype=bool)

    def describe(person: int) -> Message:
        return Message(pedigree.who(person), ", mz_twin ", Id(labels[person]))

    findings.warning(size == 1, "An identical twin has no row for the other twin", "The label has no effect.", describe)
    findings.warning(
        size > 2,
        "Three or more people share a label for identical twins",
        "They all count as identical. Give each set its own label, and leave the cell empty for anyone else.",
        describe,
    )
    findings.error(
        unlike,
        "Identical twins differ in parents or sex",
        "Correct them, and give each set of twins in a family its own label.",
        describe,
    )


def _joined_by_links(pedigree: Pedigree) -> Ints:
    """A number for each set of people joined by parent links, in order of appearance."""
    return connected_components(pedigree.graph, directed=False)[1].astype(np.int64)
