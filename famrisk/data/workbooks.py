"""Tables in .xlsx workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from famrisk._errors import DataError, listing, suggestion
from famrisk.data import limits
from famrisk.data.rows import Row, Score, peek, table_from_rows
from famrisk.data.table import Table, as_text


def read_workbook(content: bytes, score: Score, sheet: str | None) -> Table:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            limits.check_bytes(sum(part.file_size for part in archive.infolist()), "Unpacked, the workbook")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it would lose on saving, and we never save.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = _open(content, results=False)
            title = _choose_sheet(book, score, sheet)
            rows = _rows(content, book[title])
            return table_from_rows(rows, score, f"Excel workbook, sheet {title!r}", pad=True)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # openpyxl reports damage with whatever its parsers raise
        raise DataError(
            f"The file is not a readable .xlsx workbook ({type(error).__name__}: {error}). "
            "Open it in a spreadsheet program, and save it as .xlsx or CSV."
        ) from None


def _open(content: bytes, *, results: bool) -> Any:
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results, keep_links=False)
    for sheet in book.worksheets:
        # Some programs record a wrong size, which would cut the table short.
        sheet.reset_dimensions()
    return book


def _choose_sheet(book: Any, score: Score, wanted: str | None) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        if wanted not in titles:
            raise DataError(
                f"The workbook has no sheet {wanted!r}.{suggestion(wanted, titles)} It has: {listing(titles)}."
            )
        return wanted
    tops = {title: peek(book[title].iter_rows(values_only=True))[0] for title in titles}
    filled = [title for title, top in tops.items() if any(as_text(cell) for row in top for cell in row)]
    candidates = [title for title in filled if max(map(score, tops[title])) > 1] or filled or titles[:1]
    if len(candidates) > 1:
        raise DataError(
            f"Several sheets could hold the table: {listing([repr(title) for title in candidates])}. "
            "Choose one with --sheet (Python: sheet=)."
        )
    return candidates[0]


def _rows(content: bytes, sheet: Any) -> Iterator[Row]:
    """Cells as text, a formula by its saved result. The workbook is read twice only if it has formulas."""
    results = None
    for number, row in enumerate(sheet.iter_rows(), 1):
        if results is None and any(cell.data_type == "f" for cell in row):
            results = _open(content, results=True)[sheet.title].iter_rows(min_row=number)
        shown = row if results is None else next(results)
        for cell, result in zip(row, shown, strict=False):
            # A formula that gave empty text is saved with a text type; one never calculated has none.
            if cell.data_type == "f" and result.value is None and result.data_type == "n":
                raise DataError(
                    f"Cell {cell.coordinate} holds a formula with no saved result. Open the workbook in a "
                    "spreadsheet program, and save it again."
                )
        yield [_text(cell) for cell in shown]


def _text(cell: Any) -> str:
    text = as_text(cell.value)
    if cell.data_type == "n" and text.isdecimal() and set(pattern := cell.number_format or "") == {"0"}:
        return text.zfill(len(pattern))  # an id shown as 007
    return text
