"""Tables in text files, whichever separator they use."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from famrisk._errors import DataError
from famrisk.data.table import Row, Score, Table, peek, table_from_rows

_SEPARATORS = {",": "comma", "\t": "tab", ";": "semicolon", "|": "bar", " ": "space"}
_DECLARED = re.compile(r'"?sep=([,\t;|])"?[ \t]*(?=\r|\n)', re.IGNORECASE)
_SAMPLE = 1 << 20


def read_delimited(text: str, score: Score) -> Table:
    if declared := _DECLARED.match(text):
        # Excel's own way to name the separator. The line stays, empty, so that row numbers hold.
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fitness(text[:_SAMPLE], candidate, score))
    return table_from_rows(_rows(text, separator), score, f"{_SEPARATORS[separator]}-separated text")


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = io.StringIO(text, newline="")
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _fitness(sample: str, separator: str, score: Score) -> tuple[int, bool]:
    """How well a separator reads the top of the file: by known headings, then by rows of one width."""
    try:
        top, _ = peek(_reader(sample, separator))
    except csv.Error:
        return 0, False
    widths = [len(row) for row in top if row]
    usual = max(widths, key=widths.count, default=0)
    if usual < 2:
        return 0, False
    return max(score(row) for row in top), True


def _rows(text: str, separator: str) -> Iterator[Row]:
    number = 0
    quoted = '"' in text
    try:
        for number, row in enumerate(_reader(text, separator), 1):
            if quoted and _swallowed_rows(row, separator):
                raise DataError(
                    f"A quotation mark in row {number} is not closed, so the rows after it would be lost. "
                    "Remove it, or close it."
                )
            yield row
    except csv.Error as error:
        raise DataError(
            f"Cannot split row {number + 1} into cells ({error}). Look for an unclosed quotation mark."
        ) from None


def _swallowed_rows(row: list[str], separator: str) -> bool:
    """Whether a cell runs over several lines, and a later one of them looks like a whole row."""
    if "\n" not in (joined := "".join(row)) and "\r" not in joined:
        return False
    later_lines = itertools.chain.from_iterable(cell.splitlines()[1:] for cell in row)
    return any(line.count(separator) >= max(len(row) - 1, 2) for line in later_lines)
