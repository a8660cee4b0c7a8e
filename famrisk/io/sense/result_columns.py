"""An unused column that holds the results of genetic tests, in a table that has no other source of genotype."""

import pandas as pd
import xarray as xr

from famrisk._messages import Remedy
from famrisk.io.clues import looks_like
from famrisk.io.sense.columns import Columns
from famrisk.io.table import Cells
from famrisk.study.findings import Findings
from famrisk.study.genotype_labels import has_genotypes
from famrisk.study.spelling import key, spellings_of
from famrisk.study.variables import COLUMNS


def _holds_results(cells: Cells) -> bool:
    """The heading counts too, since a tumour's markers are also positive or negative."""
    if not looks_like("test_result", cells.heading):
        return False
    spellings = spellings_of(COLUMNS["genotype"])
    meanings = {spellings.get(key(text)) for text in cells.distinct.texts} - {""}
    return bool(meanings) and None not in meanings


def check(study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    if has_genotypes(study) or not columns.is_open("genotype"):
        return
    for cells in filter(_holds_results, columns.unused()):
        family = study["family_index"].values[: len(findings.rows)]
        is_one_each = pd.Series(cells.texts()).groupby(family).nunique().max() == 1
        is_probands = is_one_each and "relation" in columns.known
        name, whose = ("proband_genotype", "the proband's") if is_probands else ("genotype", "each person's")
        findings.add_warning(
            f"{cells.heading!r} was kept as an ordinary column, so nobody counts as tested. If it holds {whose} "
            "result for the variant, use ",
            Remedy(columns={name: cells.heading}),
            ".",
        )
