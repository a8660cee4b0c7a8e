"""PLINK .fam and .ped files, and LINKAGE pre-makeped files: six fixed columns, then two alleles a marker."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from famrisk._errors import DataError, counted, listing, suggestion
from famrisk.data import files
from famrisk.data.declarations import Declarations
from famrisk.data.findings import Findings
from famrisk.data.rows import Row, Score, gather, peek
from famrisk.data.table import Cells, Table
from famrisk.data.values import is_number, key

_FIXED = ("family", "id", "father", "mother", "sex", "affected")
_SEX = {"1": "M", "2": "F"}
_PHENOTYPE = {"1": "0", "2": "1", "0": "", "-9": ""}
_CODE = re.compile(r"-?\d+|NA|na|\.|x|[MFmf]|unknown|other")
_NOT_DATA = re.compile(r"\s*(#|FID\s+IID\s)", re.IGNORECASE)
_CHOOSE = "--marker and --variant-allele (Python: marker=, variant_allele=)"


def _rows(text: str) -> Iterator[Row]:
    return ([] if _NOT_DATA.match(line) else line.split() for line in io.StringIO(text, newline=None))


def looks_like_ped(text: str, score: Score) -> bool:
    """No header, and codes where sex should be."""
    top = text[: 1 << 20]
    rows = peek(filter(None, _rows(top)))[0]
    # A commented header is a table's if it names an age, which this format cannot hold.
    commented = re.match(r"\s*#.*\baffected\b.*", top, re.IGNORECASE)
    if commented and re.search(r"\bage\b", commented[0], re.IGNORECASE):
        return False
    if any(score(re.split(r"[\s,;|\"]+", " ".join(row[:100]))) > 1 for row in rows):
        return False
    fitting = [len(row) >= 6 and bool(_CODE.fullmatch(row[4])) and "," not in row[0] for row in rows]
    return 2 * sum(fitting) > len(rows)


def read_ped(
    text: str, path: Path, told: Declarations, preset: str | None, marker: str | int | None, variant_allele: str | None
) -> tuple[Table, Declarations]:
    first = next(filter(None, _rows(text)), [])
    if len(first) < len(_FIXED):
        raise DataError(
            f"A PLINK or LINKAGE file needs six columns ({', '.join(_FIXED)}), and this one has {len(first)}. "
            "If it has other columns, add a header and read it as a table."
        )
    _refuse_post_makeped(text)
    extra = _named_attributes(text, len(first))
    if not extra and len(first) % 2:
        if preset != "linkage" and len(first) > 7:
            raise DataError(
                "An odd number of fields follows the sixth, so the alleles cannot be paired. If column 7 is a "
                "LINKAGE liability class, say so with --preset linkage (Python: preset='linkage')."
            )
        extra = ["liability" if preset == "linkage" else "column 7"]
    n_markers = (len(first) - len(_FIXED) - len(extra)) // 2
    chosen = _marker_number(marker, n_markers, path) if marker is not None or variant_allele is not None else None

    # A .ped file may hold very many markers, so only the chosen one is kept.
    kept = list(range(len(_FIXED) + len(extra)))
    kept += [] if chosen is None else [len(kept) + 2 * chosen, len(kept) + 2 * chosen + 1]
    headings = [*_FIXED, *extra, "allele 1", "allele 2"][: len(kept)]
    name = "LINKAGE pedigree" if preset == "linkage" else "PLINK or LINKAGE pedigree"
    table = gather(headings, _rows(text), 1, name, fields=(len(first), kept))
    if chosen is not None:
        table.columns.append(_genotypes(table, chosen, variant_allele))
    elif n_markers:
        table.warnings.append(f"The file has {counted(n_markers, 'marker')}, and none is used. Choose with {_CHOOSE}.")
    codes = {"sex": _sex_codes(table.columns[4]), "affected": _phenotype_codes(table, told)}
    merged = {name: {**own, **told.codes.get(name, {})} for name, own in codes.items() if name not in told.columns}
    return table, replace(told, codes={**told.codes, **merged}, ages_optional=True)


def _named_attributes(text: str, width: int) -> list[str]:
    """A commented header, as peddy writes, names the columns after the sixth."""
    header = next(io.StringIO(text[: 1 << 20].lstrip(), newline=None), "")
    names = header.lstrip("#").split() if _NOT_DATA.match(header) else []
    return names[len(_FIXED) :] if len(names) == width and names[4].lower() in ("sex", "gender") else []


def _refuse_post_makeped(text: str) -> None:
    """After makeped, column 5 is the first child and column 8 the sex."""
    rows = [row for row in peek(filter(None, _rows(text)))[0] if len(row) >= 10]
    parents = {(row[0], row[1]): row[2:4] for row in rows}
    named = [(row[1], parents.get((row[0], row[4]))) for row in rows if row[4] != "0"]
    points_to_child = [own in theirs for own, theirs in named if theirs is not None]
    if points_to_child and all(points_to_child) and all(row[7] in _SEX for row in rows):
        raise DataError(
            "This is a post-makeped LINKAGE file, whose fifth column is the first child. Use the pre-makeped file."
        )


def _sex_codes(cells: Cells) -> dict[str, str]:
    return {text: _SEX.get(key(text), "") for text in cells.distinct[0] if text.upper() not in ("M", "F")}


def _phenotype_codes(table: Table, told: Declarations) -> dict[str, str]:
    """Any other number makes the column a quantitative trait, and is left for the reader of codes to refuse."""
    texts = table.columns[5].distinct[0]
    values = {key(text) for text in texts}
    if "1" in values and "2" not in values and "affected" not in {*told.codes, *told.columns}:
        table.warnings.append(
            "No phenotype is 2, so nobody counts as affected. If 1 means affected here (PLINK's --1), declare "
            "--code affected:1=1 --code affected:0=0."
        )
    return _PHENOTYPE | {text: "" for text in texts if not is_number(text) and not text.lower().endswith("affected")}


def _marker_number(marker: str | int | None, n_markers: int, path: Path) -> int:
    """From 0. A name is looked up in the .map file beside the pedigree."""
    if n_markers == 0:
        raise DataError("The file has no markers. Give test results in a 'genotype' column of the table of ages.")
    if marker is None and n_markers == 1:
        return 0
    if str(marker).isdecimal() and len(str(marker)) < 10 and 1 <= int(str(marker)) <= n_markers:
        return int(str(marker)) - 1
    map_file, names = path.with_name(path.name.removesuffix(".gz")).with_suffix(".map"), []
    if map_file.is_file():
        names = [row[1] for row in _rows(files.decode(files.read_bytes(map_file), None)[0]) if len(row) > 1]
        if len(names) != n_markers:
            raise DataError(f"{map_file.name} lists {len(names):,} markers, but the pedigree has {n_markers:,}.")
    if marker not in names:
        raise DataError(
            f"Choose one of the file's {n_markers:,} markers with --marker (Python: marker=): a number from 1, or a "
            f"name in {map_file.name}.{'' if marker is None else f' {marker!r} is neither.'}{suggestion(marker, names)}"
        )
    return names.index(marker)


def _genotypes(table: Table, marker: int, variant_allele: str | None) -> Cells:
    alleles = np.column_stack([table.columns.pop(-2).texts(), table.columns.pop().texts()])
    seen = sorted(set(alleles.ravel()) - {"0"})
    if str(variant_allele) not in seen:
        raise DataError(
            f"Marker {marker + 1} has the alleles {listing(seen) or '(none typed)'}. Say which is the variant with "
            "--variant-allele (Python: variant_allele=)."
        )
    missing = (alleles == "0").sum(axis=1)
    findings = Findings(table.rows, table.errors)
    findings.error(missing == 1, f"Marker {marker + 1} has one allele missing", "Give both alleles, or 0 0 if untyped.")
    if len(seen) > 2:
        table.warnings.append(
            f"Marker {marker + 1} has the alleles {listing(seen)}; only {variant_allele} is the variant."
        )
    results = np.array(["noncarrier", "heterozygous", "homozygous"], dtype=object)
    table.notes.append(f"Genotypes count allele {variant_allele} of marker {marker + 1}.")
    return Cells("genotype", np.where(missing > 0, "", results[(alleles == str(variant_allele)).sum(axis=1)]))
