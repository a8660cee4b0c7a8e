"""Cells that stand for something else: ditto marks, and the errors of a spreadsheet's formulas."""

import numpy as np

from famrisk.io.table import Cells, Table
from famrisk.study.findings import Findings

_STROKES = ('"', "''", "“", "”", "„", "″", "〃", "\u2019\u2019")
_WORDS = ("ditto", "idem", "same as above", "as above")
_DITTOS = frozenset(
    [form.format(stroke) for stroke in _STROKES for form in ("{}", "-{}-", "- {} -", "--{}--")]
    + [spelling for word in _WORDS for spelling in (word, word.capitalize(), word.upper())]
    + ["-//-", "do."]
)
FORMULA_ERRORS = frozenset({"#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#SPILL!", "#CALC!"})


def resolve_marks(table: Table, errors: frozenset[str] = FORMULA_ERRORS) -> Table:
    """Errors become missing, and a ditto mark becomes the value above it."""
    marked = [cells for cells in table.columns if cells.has_any(errors | _DITTOS)]
    for cells in marked:
        failed = cells.matching(lambda text: text in errors)
        table.findings.warning(
            failed, f"Column {cells.heading!r} has a spreadsheet's errors", "They count as missing.", cells.shown
        )
        table.replace(cells, _with_dittos_filled(cells.emptied(failed), table.findings))
    return table.without_blanks() if marked else table


def _with_dittos_filled(cells: Cells, findings: Findings) -> Cells:
    ditto = cells.matching(lambda text: text in _DITTOS)
    if not ditto.any():
        return cells
    above = np.maximum.accumulate(np.where(ditto, 0, np.arange(len(ditto))))
    filled = cells.take(above)
    # Under an empty cell, the mark may repeat either the gap or the last value before it.
    unclear = ditto & (ditto[above] | filled.blank())
    findings.error(
        unclear, f"Column {cells.heading!r} has ditto marks with no value just above", "Write the values out."
    )
    # Not a mere note: '' may also be a program's empty text, and Ditto a surname.
    findings.warning(
        ditto & ~unclear,
        f"Column {cells.heading!r} has ditto marks",
        "Each was read as the value above it. If one means something else, write that out.",
    )
    return filled.emptied(unclear)
