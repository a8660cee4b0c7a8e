"""Tables in text files, whichever separator they use."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from famrisk._errors import DataError
from famrisk.data import limits
from famrisk.data.rows import Row, Score, find_header, peek, table_from_rows
from famrisk.data.table import Cells, Table, as_text

_SEPARATORS = {",": "comma", "\t": "tab", ";": "semicolon", "|": "bar", " ": "space"}
_DECLARED = re.compile(r'"?sep=([,\t;|])"?[ \t]*(?=\r|\n)', re.IGNORECASE)
_SAMPLE = 1 << 20
LARGE = 1 << 20


def read_delimited(text: str, score: Score) -> Table:
    if declared := _DECLARED.match(text):
        # Excel's own way to name the separator. The line stays, empty, so that row numbers hold.
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda candidate: _fitness(text[:_SAMPLE], candidate, score))
    name = f"{_SEPARATORS[separator]}-separated text"
    if len(text) > LARGE and separator != " " and (table := _read_regular(text, separator, score, name)):
        return table
    return table_from_rows(_rows(text, separator), score, name)


def _read_regular(text: str, separator: str, score: Score, name: str) -> Table | None:
    """pandas is several times faster, but pads short rows in silence. So it reads only files that have none."""
    top, _ = peek(_rows(text[:_SAMPLE], separator))
    content = text.encode("utf-8", "surrogatepass").replace(b"\r\n", b"\n").rstrip(b"\n") + b"\n"
    if find_header(top, score) > 0 or b"\r" in content or not _is_regular(content, separator, len(top[0])):
        return None
    limits.check_table(content.count(b"\n") - 1, len(top[0]))
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=separator,
            header=None,
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
        )
    except (pd.errors.ParserError, UnicodeError):
        return None
    columns = [Cells(as_text(values[0]), values[1:]) for values in (frame[label].to_numpy() for label in frame)]
    return Table(columns, np.arange(2, len(frame) + 1), name).without_blanks()


def _is_regular(content: bytes, separator: str, width: int) -> bool:
    """Whether every line is one row of that many cells."""
    marks = np.frombuffer(content.translate(None, bytes(set(range(256)) - {*b'\n"', ord(separator)})), np.uint8)
    is_quote = marks == ord('"')
    quoted = np.logical_xor.accumulate(is_quote) | is_quote
    line = separator.encode() * (width - 1) + b"\n"
    return marks[~quoted].tobytes() == line * content.count(b"\n")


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
