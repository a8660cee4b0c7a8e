"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from famrisk._messages import DataError, Id, Message, Remedy
from famrisk.io import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_PROGRAMS = {
    b"\xd0\xcf\x11\xe0": "is an old (.xls) or password-protected workbook. Save it as .xlsx or CSV.",
    b"\x89HDF": "is a netCDF or HDF5 file, not a table. Open a saved study or fit with famrisk.load.",
    b"%PDF": "is a PDF, not a table. Save the table as .xlsx or CSV.",
}
_NAME_ENCODING = Message("name its encoding with ", Remedy(encoding=...), ".")
_PIECE = 1 << 20


def read_bytes(path: Path) -> bytes:
    """The file's content, unpacked if it is gzip."""
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            content = _read_within_limit(stream, "The file")
    except OSError as error:
        raise DataError(f"Cannot read {path}: {error.strerror}. Check the name and the folder.") from None
    if content.startswith(b"\x1f\x8b"):
        try:
            content = _read_within_limit(gzip.GzipFile(fileobj=io.BytesIO(content)), "Unpacked, the file")
        except (OSError, EOFError, zlib.error) as error:
            raise DataError(f"{path.name} is a damaged gzip file ({error}). Copy or compress it again.") from None
    for signature, explanation in _OTHER_PROGRAMS.items():
        if content.startswith(signature):
            raise DataError(f"{path.name} {explanation}")
    return content


def _read_within_limit(stream: io.BufferedIOBase, what: str) -> bytes:
    content = io.BytesIO()
    while part := stream.read(1 << 24):
        limits.check_bytes(content.tell() + len(part), what)
        content.write(part)
    return content.getvalue()


def lines(text: str) -> Iterator[str]:
    """With their ends. A piece at a time, since StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield from io.StringIO(text[start:end], newline="")
        start = end


def count_lines(text: str) -> int:
    return (text.count("\n") or text.count("\r")) + (not text.endswith(("\n", "\r")))


def decode(content: bytes, encoding: str | None) -> tuple[str, list[Message]]:
    """The text, and a warning if its encoding had to be assumed."""
    warnings = []
    chosen = encoding or _marked_encoding(content)
    try:
        try:
            text = content.decode(chosen or "utf-8")
        except UnicodeError:
            if chosen:
                raise
            chosen = "cp1252"
            text = content.decode(chosen)
            example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
            assumed = "The file is not UTF-8, and was read as Windows-1252. If "
            warnings.append(Message(assumed, Id(example[0] if example else ""), " looks wrong, ", _NAME_ENCODING))
    except LookupError:
        raise DataError(f"{encoding!r} is not a text encoding. Examples: utf-8, cp1252, shift_jis.") from None
    except UnicodeError:
        raise DataError.saying(f"The file is not {chosen} text. Save it as CSV UTF-8, or ", _NAME_ENCODING) from None
    if "\x00" in text:
        raise DataError("The file is not text: it holds zero bytes. Save the table as CSV or .xlsx.")
    # DOS programs end a file with control-Z.
    return text.lstrip("\ufeff").rstrip("\x1a"), warnings


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset::2].count(0) > len(start) // 4:
            return encoding
    return None
