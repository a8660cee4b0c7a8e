"""What a study's disease and gene are called in titles: as the user says, or else as the file does."""

import re
from collections.abc import Mapping

from famrisk._messages import DataError, Remedy
from famrisk.io.declarations import Declarations
from famrisk.io.table import Cells, normal
from famrisk.study.variables import MISSING

# A heading such as 'status' or 'Dx' names nothing.
_NAMES_A_DISEASE = re.compile(r"([a-z]+_){0,2}(cancer|carcinoma|melanoma|lymphoma|leuka?emia|dementia)")
_OPENS_A_QUESTION = ("has_", "had_", "is_", "any_", "ever_", "no_", "status_")


def disease_name(told: Declarations, known: Mapping[str, Cells]) -> str:
    named = list(told.diseases.headings)
    if len(named) > 1 and told.disease_name:
        each = Remedy(disease={"NAME": "HEADING"})
        raise DataError.saying("disease_name is for one disease. Several take their names from ", each, ".")
    if told.disease_name or named:
        return told.disease_name or (named[0] if len(named) == 1 else "")
    heading = normal(known["affected"].heading) if "affected" in known else ""
    is_name = _NAMES_A_DISEASE.fullmatch(heading) and not heading.startswith(_OPENS_A_QUESTION)
    return heading.replace("_", " ") if is_name else ""


def gene_name(told: Declarations, others: Mapping[str, Cells]) -> str:
    """A column ``gene`` names it, if it holds just one name."""
    columns = [cells for cells in others.values() if normal(cells.heading) == "gene"]
    names = {text for cells in columns for text in cells.distinct.texts if text.casefold() not in MISSING}
    is_one_name = len(names) == 1 and re.match(r"[A-Z][A-Z0-9]+", only := min(names))
    return told.gene_name or (only if is_one_name else "")
