"""PLINK's codes, and its tables with a header: .psam, phenotype and covariate files. Their columns go by name."""

import re
from collections.abc import Iterable
from dataclasses import replace

from famrisk._messages import DataError, Message, Remedy, listing
from famrisk.io.clues import looks_like
from famrisk.io.declarations import Declarations
from famrisk.io.table import Cells, Table, normal
from famrisk.study.spelling import is_number, key

_ID_HEADINGS = {
    "family": ("fid",),
    "id": ("iid",),
    "father": ("pat", "pid", "father", "father_id", "fatherid", "paternal_id", "dad"),
    "mother": ("mat", "mid", "mother", "mother_id", "motherid", "maternal_id", "mom"),
}
PLINK_IDS = frozenset(heading for headings in _ID_HEADINGS.values() for heading in headings)
SEX_CODES = {"1": "M", "2": "F"}
_PHENOTYPE_CODES = {"1": "0", "2": "1", "0": "", "-9": "", "x": ""}
_PHENOTYPE = re.compile(r"phen(o|otype)?_?\d*|aff|affection(_status)?")
_MINUS_NINE = frozenset({"-9", "-9.0", "-9.00", "-9,0"})


def empty_minus_nines(table: Table, columns: Iterable[Cells]) -> None:
    for cells in [cells for cells in columns if cells.has_any(_MINUS_NINE)]:
        negatives = {text for text in cells.distinct.texts if text.startswith("-") and is_number(text)} - _MINUS_NINE
        if negatives:
            table.warnings.append(
                f"In {cells.heading!r}, -9 was read as missing, as in PLINK, though other values are negative too. If "
                "it is a value, write it as -9.0001."
            )
        else:
            table.notes.append(f"In {cells.heading!r}, -9 was read as missing, as in PLINK.")
        table.replace(cells, cells.emptied(cells.matching(lambda text: text in _MINUS_NINE)))


def measured_columns(table: Table) -> list[Cells]:
    """All but the ids."""
    return [cells for cells in table.columns if normal(cells.heading) not in PLINK_IDS]


def declare_plink_table(table: Table, told: Declarations) -> Declarations:
    """Add what PLINK's headings say to what the user said, which comes first."""
    by_heading, claimed = table.by_heading, told.claimed_headings
    free = {heading: cells for heading, cells in by_heading.items() if heading not in claimed}
    ids = {
        name: found[0].heading
        for name, headings in _ID_HEADINGS.items()
        if (found := [free[heading] for heading in (name, *headings) if heading in free])
    }
    if ("father" in ids) != ("mother" in ids):
        # Alone, PID may be a person's id; and beside MID alone, FID may be the father.
        ids = {name: ids[name] for name in ("id", "family")[: 1 if "mid" in free else 2] if name in ids}
    told = told.with_default_columns(ids)
    phenotypes = [cells.heading for heading, cells in free.items() if _PHENOTYPE.fullmatch(heading)]
    if not phenotypes and list(by_heading)[4:5] == ["sex"]:
        # Where a .fam file has its phenotype.
        sixth = list(by_heading)[5:6]
        phenotypes = [free[heading].heading for heading in sixth if heading in free and looks_like("affected", heading)]
    # Many tables borrow FID and IID alone, and have codes of their own.
    has_phenotype = phenotypes or any(map(_PHENOTYPE.fullmatch, claimed))
    if has_phenotype or "father" in ids or table.columns[0].heading.startswith("#"):
        if phenotypes and "affected" not in by_heading and "affected" not in told.columns:
            if len(phenotypes) > 1:
                fault = f"The file has several phenotypes: {listing(list(map(repr, phenotypes)))}. "
                raise DataError.saying(fault, "Name the disease with ", Remedy(columns={"affected": "HEADING"}), ".")
            told = told.with_default_columns({"affected": phenotypes[0]})
        sex, phenotype = (by_heading.get(told.heading_of(name)) for name in ("sex", "affected"))
        told = with_plink_codes(table, told, sex, None if phenotype is None or _is_zero_one(phenotype) else phenotype)
        table.format += ", with PLINK's headings and codes"
    declared = {told.heading_of(name) for name, codes in told.codes.items() if "-9" in codes}
    empty_minus_nines(table, [cells for cells in measured_columns(table) if normal(cells.heading) not in declared])
    return told


def _is_zero_one(cells: Cells) -> bool:
    """Whether a column that is not named as PLINK's phenotype is in famrisk's codes."""
    heading, values = normal(cells.heading), set(map(key, cells.distinct.texts))
    return "2" not in values and not _PHENOTYPE.fullmatch(heading) and ("0" in values or heading == "affected")


def with_plink_codes(table: Table, told: Declarations, sex: Cells | None, phenotype: Cells | None) -> Declarations:
    """Words, and a quantitative phenotype, are left for the reader of codes to read or refuse."""
    if sex is not None:
        coded = [text for text in sex.distinct.texts if is_number(text) or key(text) in ("x", "other")]
        told = told.with_default_codes("sex", {text: SEX_CODES.get(key(text), "") for text in coded})
    if phenotype is not None:
        values = set(map(key, phenotype.distinct.texts))
        if "1" in values and "2" not in values and "affected" not in told.codes:
            fault = "No phenotype is 2, so nobody counts as affected. If 1 means affected here and 0 unaffected, use "
            table.warnings.append(Message(fault, Remedy(codes={"affected": {1: 1, 0: 0}}), "."))
        told = told.with_default_codes("affected", _PHENOTYPE_CODES)
    return replace(told, ages_optional=True)
