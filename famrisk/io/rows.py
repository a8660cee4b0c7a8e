"""From a file's rows to a table: find the header, and check that every row fits it."""

import itertools
import operator
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from famrisk._messages import DataError, counted, listing
from famrisk.io import limits
from famrisk.io.table import Cells, Table
from famrisk.numerics.arrays import Ints, Texts
from famrisk.study.findings import rows_shown
from famrisk.study.spelling import as_text

_HEADER_SEARCH = 30
_CHUNK_CELLS = 20_000

Row = Sequence[Any]
HeaderScore = Callable[[Row], int]
_Line = TypeVar("_Line", bound=Row)


def find_header(top: Sequence[Row], score: HeaderScore) -> int:
    """The row that names most known columns; failing that, the first of the fullest."""
    filled = [sum(bool(as_text(cell)) for cell in row) for row in top]
    if not any(filled):
        raise DataError("The file is empty. It needs a header, then one row a person.")
    # A line with one cell is a title, whatever it says; and so is a comment after ##.
    scores = [score(row) if count > 1 else 0 for row, count in zip(top, filled, strict=True)]
    for index, row in enumerate(top):
        if filled[index] and scores[index] < 2 and as_text(row[0]).startswith("##"):
            filled[index], scores[index] = 1, 0
    if max(scores) > 0:
        best = scores.index(max(scores))
        # Cells such as "affected" are data when an equally full row lies above them.
        if max(scores) > 1 or max(filled[:best], default=0) < filled[best]:
            return best
    full = [index for index, count in enumerate(filled) if 2 * count > max(filled)]
    # Split at its spaces, a title looks full too. But it is not as wide as the rows of data.
    usual = statistics.mode(len(top[index]) for index in full)
    first_usual = next(index for index in full if len(top[index]) == usual)
    return full[0] if any(re.fullmatch(r"[\d.,]+", as_text(cell)) for cell in top[first_usual]) else first_usual


def peek(rows: Iterable[_Line]) -> tuple[list[_Line], Iterator[_Line]]:
    """The rows where a header may be, and an iterator over the rest."""
    rest = iter(rows)
    return list(itertools.islice(rest, _HEADER_SEARCH)), rest


def table_from_rows(rows: Iterable[Row], score: HeaderScore, format: str, numbers: Ints | None = None) -> Table:
    """Find the header and gather the rows under it. Where empty rows were left out, ``numbers`` numbers the rest."""
    top, rest = peek(rows)
    at = find_header(top, score)
    headings = [as_text(cell) for cell in top[at]]
    below = [row for row in top[at + 1 :] if row]
    notes = []
    if skipped := sum(any(map(as_text, row)) for row in top[:at]):
        header = at + 1 if numbers is None else numbers[at]
        notes.append(f"The header is row {header}; {counted(skipped, 'row')} above it skipped as a title.")
    if _has_row_names(headings, below):
        headings.insert(0, "row name")
        notes.append("Each row starts with a row name, as R writes them.")
    table = gather_columns(headings, itertools.chain(top[at + 1 :], rest), at + 2, format)
    if numbers is not None:
        table.rows = numbers[table.rows - 1]
    table.notes[:0] = notes
    return table


def _has_row_names(headings: list[str], below: list[Row]) -> bool:
    one_longer = len(below) > 1 and all(len(row) == len(headings) + 1 for row in below)
    return one_longer and any(as_text(row[-1]) for row in below) and _rising([row[0] for row in below])


def _rising(cells: list[Any]) -> bool:
    """R's row names count upwards. Without this check, a decimal comma in every row would pass for them."""
    texts = [as_text(cell) for cell in cells]
    return all(map(str.isdecimal, texts)) and all((len(a), a) < (len(b), b) for a, b in itertools.pairwise(texts))


def gather_columns(
    headings: list[str],
    rows: Iterable[Row],
    first_row: int,
    format: str,
    *,
    fields: tuple[int, list[int]] | None = None,
) -> Table:
    """Turn rows into columns, a chunk at a time, with one object for each repeated text.

    Where only some fields are wanted, ``fields`` gives how many a row has, and which to keep.
    """
    width, kept = fields or (len(headings), [])
    named = width if fields else max((number for number, heading in enumerate(headings, 1) if heading), default=0)
    chunks: list[list[Texts]] = [[] for _ in headings]
    remaining, misfits, count = iter(rows), [], 0
    while chunk := list(itertools.islice(remaining, 1 + _CHUNK_CELLS // width)):
        limits.check_table(count + len(chunk), len(headings))
        for index in np.flatnonzero(np.fromiter(map(len, chunk), np.int64, len(chunk)) != width):
            row = chunk[index]
            too_short = len(row) < named and any(map(as_text, row))
            if too_short or any(map(as_text, row[width:])):
                misfits.append(f"{first_row + count + index} ({counted(len(row), 'cell')})")
                row = []
            chunk[index] = [*row[:width], *[""] * (width - len(row))]
        if fields and len(kept) < width:
            chunk = list(map(operator.itemgetter(*kept), chunk))
        block = np.array(chunk, dtype=object)
        for parts, column in zip(chunks, block.T, strict=True):
            codes, values = pd.factorize(column)
            parts.append(values[codes])
        count += len(chunk)
    columns = [
        Cells(heading, np.concatenate(parts) if parts else np.empty(0, dtype=object))
        for heading, parts in zip(headings, chunks, strict=True)
    ]
    table = Table(columns, np.arange(first_row, first_row + count), format)
    if misfits:
        table.errors.append(
            f"The table has {width} columns, but these rows do not fit them: {listing(misfits, rows_shown())}. Give "
            "every row one cell for each column, quote cells that hold the separator, and remove notes under the table."
        )
    return table.without_blanks()
