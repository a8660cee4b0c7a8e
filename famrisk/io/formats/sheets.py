"""What one sheet of a workbook holds, as its user sees it.

openpyxl's streaming sheets hide merged cells and hidden rows, and make up every cell as far as the last formatted
one; its ordinary sheets need many times the memory. So this uses the parser beneath both.
"""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

from famrisk._messages import DataError
from famrisk.study.spelling import as_text

_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it, and save it again."


@dataclass
class Sheet:
    """Rows and columns are numbered from 1. Only cells that hold something are kept."""

    rows: dict[int, dict[int, str]] = field(default_factory=dict)
    digits: dict[tuple[int, int], int] = field(default_factory=dict)  # by row and column, for 7 shown as 007
    errors: set[str] = field(default_factory=set)
    has_formulas: bool = False
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merged: list[Any] = field(default_factory=list)  # openpyxl's ranges


class _Parser(WorkSheetParser):  # type: ignore[misc]
    """Gives a formula's saved result, and also says that it is a formula."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        cell: dict[str, Any] = super().parse_cell(element)
        cell["is_formula"] = element.find(FORMULA_TAG) is not None
        return cell


def _parser(worksheet: Any, source: Any) -> _Parser:
    book = worksheet.parent
    return _Parser(source, worksheet._shared_strings, True, book.epoch, book._date_formats, book._timedelta_formats)


def filled_rows(worksheet: Any) -> Iterator[list[str]]:
    """The cells that hold something, row by row: enough to tell whether the sheet has a table."""
    with worksheet._get_source() as source:
        for _, cells in _parser(worksheet, source).parse():
            if texts := [text for cell in cells if (text := as_text(cell["value"]) or "=" * cell["is_formula"])]:
                yield texts


def read_sheet(worksheet: Any, *, awaits_calculation: bool) -> Sheet:
    sheet, digits_of_style = Sheet(), {0: 0}
    first_formula: dict[int, int] = {}
    calculated: set[int] = set()
    with worksheet._get_source() as source:
        parser = _parser(worksheet, source)
        for number, cells in parser.parse():
            row = {}
            for cell in cells:
                column, text = cell["column"], as_text(cell["value"])
                if cell["is_formula"]:
                    _check_has_result(cell)
                    first_formula.setdefault(column, number)
                    if text not in ("", "0"):
                        calculated.add(column)
                if not text:
                    continue
                row[column] = text
                if cell["data_type"] == "e":
                    sheet.errors.add(text)
                elif (style := cell["style_id"]) and cell["data_type"] == "n" and text.isdecimal():
                    if style not in digits_of_style:
                        digits_of_style[style] = _digits_shown(worksheet, style)
                    if digits_of_style[style] > len(text):
                        sheet.digits[number, column] = digits_of_style[style]
            if row:
                sheet.rows[number] = row
    if awaits_calculation and (idle := sorted(first_formula.keys() - calculated)):
        raise DataError(
            f"The formulas from cell {get_column_letter(idle[0])}{first_formula[idle[0]]} down were never calculated: "
            f"the program that wrote the workbook saved 0 or nothing for each. {_RECALCULATE}"
        )
    sheet.has_formulas = bool(first_formula)
    sheet.hidden_rows = [int(row) for row, shape in parser.row_dimensions.items() if _is_hidden(shape, "ht")]
    sheet.hidden_columns = [
        range(int(shape["min"]), int(shape["max"]) + 1)
        for shape in parser.column_dimensions.values()
        if _is_hidden(shape, "width")
    ]
    sheet.merged = list(parser.merged_cells.mergeCell) if parser.merged_cells else []
    _fill_merged(sheet)
    return sheet


def _check_has_result(cell: dict[str, Any]) -> None:
    # A formula that gave empty text is saved with a text type; one never calculated has none.
    if cell["value"] is None and cell["data_type"] == "n":
        raise DataError(
            f"Cell {get_column_letter(cell['column'])}{cell['row']} holds a formula with no saved result. "
            f"{_RECALCULATE}"
        )


def _digits_shown(worksheet: Any, style: int) -> int:
    pattern = ReadOnlyCell(worksheet, 1, 1, None, style_id=style).number_format or ""
    return len(pattern) if set(pattern) == {"0"} else 0


def _is_hidden(shape: dict[str, str], size: str) -> bool:
    return shape.get("hidden") in ("1", "true") or float(shape.get(size, 1)) == 0


def _fill_merged(sheet: Sheet) -> None:
    """A merged cell's value holds for all its rows. A row with nothing of its own is only the foot of a tall one."""
    numbers = sorted(sheet.rows)

    def rows_of(area: Any) -> list[int]:
        return numbers[bisect.bisect_left(numbers, area.min_row) : bisect.bisect_right(numbers, area.max_row)]

    for area in sheet.merged:
        for number in rows_of(area):
            # Some programs keep what the covered cells held before they were merged.
            for column in [column for column in sheet.rows[number] if area.min_col <= column <= area.max_col]:
                if (number, column) != (area.min_row, area.min_col):
                    del sheet.rows[number][column]
    numbers = [number for number in numbers if sheet.rows[number]]
    sheet.rows = {number: sheet.rows[number] for number in numbers}
    for area in sheet.merged:
        if text := sheet.rows.get(area.min_row, {}).get(area.min_col):
            for number in rows_of(area):
                sheet.rows[number][area.min_col] = text
                if digits := sheet.digits.get((area.min_row, area.min_col)):
                    sheet.digits[number, area.min_col] = digits
