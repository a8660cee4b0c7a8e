"""Tables as an Excel workbook, in which text is never a formula."""

import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from famrisk.results import text

_LONGEST_SHEET_NAME, _WIDEST_COLUMN = 31, 100


def _write(cell: Any, value: object) -> None:
    if isinstance(value, float) and not np.isfinite(value):
        value = None if np.isnan(value) else str(value)
    if isinstance(value, str):
        # A workbook cannot hold control characters. The prefix keeps the cell text when someone edits it.
        cell.value = text.for_terminal(value)
        cell.data_type, cell.quotePrefix = "s", text.for_spreadsheet(value) != value
    else:
        cell.value = value


def as_workbook(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for name, frame in sheets.items():
        sheet = book.create_sheet(name[:_LONGEST_SHEET_NAME])
        sheet.freeze_panes = "A2"
        for column, (heading, values) in enumerate(frame.items(), 1):
            is_fraction = values.dtype.kind == "f" and not (values.dropna() % 1 == 0).all()
            for row, value in enumerate([str(heading), *values.tolist()], 1):
                _write(cell := sheet.cell(row, column), value)
                if is_fraction and heading != "age":
                    cell.number_format = "0.0000"
            sheet.cell(1, column).font = Font(bold=True)
            widest = max(len(each) for each in [str(heading), *values.tolist(), "0.0000"] if isinstance(each, str))
            sheet.column_dimensions[get_column_letter(column)].width = min(widest + 4, _WIDEST_COLUMN)
    book.save(stream := io.BytesIO())
    return stream.getvalue()
