"""The markers of a .ped file: which fields hold the chosen one, and the genotypes that its alleles make."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from famrisk._messages import DataError, Message, Remedy, counted, listing, suggestion
from famrisk.io import files
from famrisk.io.rows import Row
from famrisk.io.table import Cells
from famrisk.numerics.arrays import Texts
from famrisk.study.findings import Findings
from famrisk.study.spelling import is_number

_NOT_AUTOSOMAL = {"23": "X", "24": "Y", "25": "XY", "26": "MT", "M": "MT", "PAR1": "XY", "PAR2": "XY"}
_UNTYPED = frozenset({"", "0", "00", ".", "?", "-9", "-1", "NA"})
_NUCLEOTIDES = frozenset("ACGT")
_COMPOUND = re.compile(r"[ACGTDIBN0.-]{2}|[^/|]+[/|][^/|]+", re.IGNORECASE)
_TWO_DIGITS = re.compile(r"[0-4]{2}")  # alleles 1 to 4 side by side, or one allele of a microsatellite


@dataclass(frozen=True)
class MarkerMap:
    file_name: str
    chromosomes: list[str]  # empty if there is no such file
    names: list[str]

    @classmethod
    def beside(cls, pedigree: Path) -> "MarkerMap":
        plain = pedigree.with_name(pedigree.name.removesuffix(".gz")).with_suffix(".map")
        for path in (plain, plain.with_suffix(".map.gz"), plain.with_suffix(".MAP")):
            if path.is_file():
                rows = map(str.split, files.lines(files.decode(files.read_bytes(path), None)[0]))
                markers = [row for row in rows if len(row) > 1 and not row[0].startswith("#")]
                if markers and len(markers[0]) > 2 and not any(map(is_number, markers[0])):
                    del markers[0]  # a header, as Merlin has
                return cls(path.name, [row[0] for row in markers], [row[1] for row in markers])
        return cls(plain.name, [], [])

    def chromosome(self, marker: int) -> str:
        code = self.chromosomes[marker].upper().removeprefix("CHR") if self.names else ""
        return _NOT_AUTOSOMAL.get(code, code)


def are_compound(fields: list[Row], known: MarkerMap) -> bool | None:
    """Whether each field is a whole genotype, such as ``AG``; None if it could as well be one allele."""
    width, texts = len(fields[0]), {text for row in fields for text in row}
    if known.names and width in (len(known.names), 2 * len(known.names)):
        return width == len(known.names)
    typed = texts - _UNTYPED
    if typed and all(map(_COMPOUND.fullmatch, typed)) and not any(map(str.isdecimal, typed)):
        return True
    if typed and "0" not in texts and all(map(_TWO_DIGITS.fullmatch, typed)):
        return True if width % 2 or "00" in texts else None
    return False


def marker_number(marker: str | int | None, n_markers: int, known: MarkerMap) -> int:
    """From 0. It must be autosomal or on X, as far as the .map file tells."""
    if n_markers == 0:
        raise DataError("The file has no markers. Give test results in a 'genotype' column of the table of ages.")
    if known.names and len(known.names) != n_markers:
        raise DataError(
            f"{known.file_name} lists {counted(len(known.names), 'marker')}, but the pedigree has {n_markers:,}."
        )
    if marker is None and n_markers == 1:
        number = 0
    elif str(marker).isdecimal() and len(str(marker)) < 10 and 1 <= int(str(marker)) <= n_markers:
        number = int(str(marker)) - 1
    elif known.names.count(str(marker)) == 1 and marker is not None:
        number = known.names.index(str(marker))
    else:
        if marker in known.names:
            fault = f" {marker!r} names several."
        else:
            fault = "" if marker is None else f" {marker!r} is neither.{suggestion(marker, known.names)}"
        choose = Message(f"Choose one of the file's {n_markers:,} markers with ", Remedy(marker=...))
        raise DataError.saying(choose, f": a number from 1, or a name in {known.file_name}.{fault}")
    if (chromosome := known.chromosome(number)) in ("Y", "XY", "MT"):
        raise DataError(
            f"Marker {number + 1} ({known.names[number]}) is on chromosome {chromosome}, according to "
            f"{known.file_name}. famrisk knows only autosomal and X-linked inheritance, which would give relatives the "
            "wrong probabilities."
        )
    return number


def describe_marker(marker: int, variant_allele: str | None, on_x: bool) -> str:
    where = (
        "which is on X. A man's one copy is written twice, and reads as homozygous" if on_x else "as an autosomal one"
    )
    return f"Genotypes count allele {str(variant_allele).upper()} of marker {marker + 1}, {where}."


def genotypes(fields: list[Cells], marker: int, variant_allele: str | None, findings: Findings) -> Cells:
    """From a marker's two columns of alleles, or its one of compound genotypes."""
    name, variant = f"Marker {marker + 1}", str(variant_allele).upper()
    alleles = _alleles(fields, name, findings)
    untyped = _untyped_codes(alleles, variant, name, findings)
    seen = sorted(set(alleles.ravel()) - untyped)
    if variant_allele is None or variant not in seen:
        fault = f"{name} has the alleles {listing(seen) or '(none typed)'}. Say which is the variant with "
        raise DataError(*findings.errors, Message(fault, Remedy(variant_allele=...), "."))
    missing = np.isin(alleles, list(untyped)).sum(axis=1)
    findings.error(missing == 1, f"{name} has one allele missing", "Give both alleles, or 0 0 if untyped.")
    if len(seen) > 2:
        findings.add_warning(f"{name} has the alleles {listing(seen)}; only {variant} is the variant.")
    results = np.array(["noncarrier", "heterozygous", "homozygous"], dtype=object)
    return Cells("genotype", np.where(missing > 0, "", results[(alleles == variant).sum(axis=1)]))


def _alleles(fields: list[Cells], name: str, findings: Findings) -> Texts:
    """As (person, 2), in upper case."""
    columns = [(np.array([text.upper() for text in f.distinct.texts], dtype=object), f.distinct.of_row) for f in fields]
    if len(columns) == 2:
        return np.column_stack([texts[index] for texts, index in columns])
    texts, index = columns[0]
    pairs = [["0", "0"] if t in _UNTYPED else list(t) if len(t) == 2 else re.split(r"[/|]", t) for t in texts]
    unreadable = np.array([len(pair) != 2 for pair in pairs])
    findings.error(unreadable[index], f"{name} is not a pair of alleles", "Write it like AG or A/G.", fields[0].shown)
    return np.array([pair if len(pair) == 2 else ["0", "0"] for pair in pairs], dtype=object)[index]


def _untyped_codes(alleles: Texts, variant: str, name: str, findings: Findings) -> frozenset[str]:
    """N, X and - mostly mean untyped. But N may be the normal allele, and - a deletion."""
    seen, untyped = set(alleles.ravel()), _UNTYPED
    others = seen - _UNTYPED - {"N", "X", "-"}
    for code in sorted(seen - _UNTYPED - others):
        could_be_allele = len(others) < 2 and not (code == "N" and others and others <= _NUCLEOTIDES)
        beside_another = bool(set(alleles[(alleles == code).any(axis=1)].ravel()) & others)
        if could_be_allele and (beside_another or code == variant):
            continue
        untyped |= {code}
        if could_be_allele:
            findings.add_warning(
                f"{name} has {code!r}, which was read as untyped. If it is an allele, give it another letter."
            )
    if unusual := sorted(seen & untyped - {"0", ""}):
        findings.add_note(f"{name}: {listing(list(map(repr, unusual)))} read as untyped, like 0.")
    return untyped
