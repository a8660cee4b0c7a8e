"""CanRisk 1 to 4 and BOADICEA 4 files. Like their own programs, this reads columns by position."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from famrisk._errors import DataError, check_choice, listing
from famrisk.data.declarations import Declarations
from famrisk.data.findings import Findings, column_option
from famrisk.data.rows import Row, gather
from famrisk.data.table import Cells, Table
from famrisk.data.values import ColumnReader, key
from famrisk.numerics.arrays import Texts

_FIRST_LINE = re.compile(
    r'\s*"?(?:##\s*(CanRisk)|(BOADICEA) import pedigree file format)[ \t]*(\d{0,9})', re.IGNORECASE
)
DISEASES = ("BC1", "BC2", "OC", "PRO", "PAN")
_PERSON = ("FamID", "Name", "Target", "IndivID", "FathID", "MothID", "Sex", "MZtwin", "Dead", "Age", "Yob")
_OURS = {"family": "FamID", "id": "IndivID", "father": "FathID", "mother": "MothID", "sex": "Sex", "mz_twin": "MZtwin"}
_FIRST_GENES = ("BRCA1", "BRCA2", "PALB2", "ATM", "CHEK2")
_LATER_GENES = ("BARD1", "RAD51D", "RAD51C", "BRIP1")
_GENES = {
    ("CanRisk", "1"): (*_FIRST_GENES, *_LATER_GENES[1:]),
    ("CanRisk", "2"): (*_FIRST_GENES, *_LATER_GENES),
    ("CanRisk", "3"): (*_FIRST_GENES, *_LATER_GENES),
    ("CanRisk", "4"): (*_FIRST_GENES, *_LATER_GENES, "HOXB13"),
    ("BOADICEA", "4"): _FIRST_GENES,
}
_BOADICEA_DISEASES = dict(zip(("1STBRCA", "2NDBRCA", "OVCA", "PROCA", "PANCA"), DISEASES, strict=True))
_PATHOLOGY = ("ER", "PR", "HER2", "CK14", "CK56")
_RESULTS = {"0": "", "N": "noncarrier", "P": "carrier", "HET": "heterozygous", "HOM": "homozygous"}
_AT_RISK = {"OC": "F", "PRO": "M"}


def looks_like_canrisk(text: str) -> bool:
    return bool(_FIRST_LINE.match(text))


def read_canrisk(text: str, told: Declarations, disease: str | None, gene: str | None) -> tuple[Table, Declarations]:
    first = _FIRST_LINE.match(text)
    assert first is not None
    program, version = "CanRisk" if first[1] else "BOADICEA", first[3]
    if (program, version) not in _GENES:
        raise DataError(
            f"This is {program} format {version or '(none given)'}; famrisk reads CanRisk 1 to 4 and BOADICEA 4. "
            "Export it as one of those."
        )
    genes = _GENES[program, version]
    disease = str(disease or "BC1").upper()
    disease, gene = _BOADICEA_DISEASES.get(disease, disease), str(gene or "BRCA1").upper()
    check_choice("The disease", disease, DISEASES)
    check_choice(f"The gene, in {program} {version},", gene, genes)

    split = program == "BOADICEA"
    tests = [name + part for name in genes for part in "tr"] if split else list(genes)
    headings = [*_PERSON, *DISEASES, "Ashkn", *tests, *(_PATHOLOGY if split else ["pathology"])]
    table = gather(headings, _rows(text, len(headings)), 1, f"{program} {version}")
    column = {cells.heading: cells for cells in table.columns}
    findings = Findings(table.rows, table.errors, table.warnings, table.notes)
    results = {
        name: column[name + "t"].texts() + ":" + column[name + "r"].texts() if split else column[name].texts()
        for name in genes
    }

    derived = {"genotype": _test_results(gene, results[gene], findings), **_outcome(disease, column, findings)}
    table.columns += [Cells(name, values) for name, values in derived.items()]
    tested = [name for name, values in results.items() if name != gene and (values != "0:0").any()]
    table.notes.append(
        f"Disease {disease} and gene {gene}; choose others with --disease and --gene."
        + (f" The file also has tests of {listing(tested)}." if tested else "")
    )
    if "proband" not in told.columns:
        table.warnings.append(
            "This format marks no probands: its Target is whoever's risk was wanted. If the families were found "
            f"through their Targets, say so with {column_option('proband', 'Target')}."
        )
    return table, replace(told, columns={**_OURS, "age": None, **told.columns})


def _rows(text: str, width: int) -> Iterator[Row]:
    for line in io.StringIO(text, newline=None):
        line = line.strip()
        if line.lstrip('"').startswith("##") or _FIRST_LINE.match(line) or line[:6].rstrip().lower() == "famid":
            yield []
        else:
            # Only tabs can keep a name with a space in it whole.
            fields = line.split()
            yield fields if len(fields) == width or line.count("\t") != width - 1 else line.split("\t")


def _test_results(gene: str, texts: Texts, findings: Findings) -> Texts:
    parts = [text.upper().partition(":") for text in texts]
    kind, result = (np.array([part[index] for part in parts], dtype=object) for index in (0, 2))
    valid = np.array([a in ("0", "S", "T") and b in _RESULTS for a, _, b in parts], dtype=bool)

    def shown(person: int) -> str:
        return repr(texts[person])

    findings.error(
        ~valid, f"Column {gene!r} has tests that are not type:result", "Write them like 0:0, S:N or T:P.", shown
    )
    findings.warning(
        valid & (kind == "0") & (result != "0"), f"A {gene} result has no type of test", "The result is used.", shown
    )
    findings.warning(
        valid & (kind != "0") & (result == "0"), f"A {gene} test has no result", "They count as untested.", shown
    )
    return np.array([_RESULTS.get(text, "") for text in result], dtype=object)


def _outcome(disease: str, column: dict[str, Cells], findings: Findings) -> dict[str, Texts]:
    """An age of 0 is unknown. A diagnosis of 0 is none, and AU is one at an unknown age."""
    onset = ColumnReader(disease, column[disease], {"0": "", "AU": ""}, findings).numbers(None)
    last = ColumnReader("Age", column["Age"], {"0": ""}, findings).numbers(None)
    codes = np.array([key(text) for text in column[disease].texts()], dtype=object)
    affected = np.where(codes == "0", 0.0, np.where((codes == "au") | ~np.isnan(onset), 1.0, np.nan))
    if disease in _AT_RISK:
        other = np.array([text.upper() != _AT_RISK[disease] for text in column["Sex"].texts()], dtype=bool)
        findings.error(
            other & (affected == 1), f"{disease} is recorded for the wrong sex", "Correct the sex or the cancer."
        )
        affected[other], onset[other] = np.nan, np.nan
        findings.notes.append(
            f"Only sex {_AT_RISK[disease]} is at risk of {disease}; the others' status counts as unknown."
        )
    elif disease != "PAN":
        findings.notes.append("Breast cancer is rare in men: use --where sex=F or --by sex.")
    if disease == "BC2":
        findings.warnings.append("BC2 is timed from birth, in everyone, and not from a first breast cancer.")
    return {"affected": affected, "onset_age": onset, "last_age": last}
