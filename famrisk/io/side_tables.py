"""A small table that goes with a study, from a file or from memory."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from famrisk._messages import DataError, Message, listing, problems_of, warn
from famrisk.io import files, limits
from famrisk.io.formats.frames import table_from_frame
from famrisk.io.formats.recognise import FileOptions, plain_table
from famrisk.io.table import Table, normal
from famrisk.study.findings import Findings

SideTable: TypeAlias = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]


def side_table(source: SideTable, headings: Collection[str]) -> Table:
    """``headings`` are those that it may have, by which a file's header is found."""
    if isinstance(source, str | os.PathLike):
        content = files.read_bytes(Path(source).expanduser())
        return plain_table(content, lambda cells: sum(normal(str(cell)) in headings for cell in cells), FileOptions())
    try:
        return table_from_frame(pd.DataFrame(source))
    except (ValueError, TypeError):
        raise DataError(
            f"Give a file, a data frame, or a mapping from headings to lists. Its headings can be "
            f"{listing(list(headings))}."
        ) from None


@contextmanager
def named_in_errors(name: str, row: str) -> Iterator[Callable[[Table], Findings]]:
    """Every message says which table it is about. Gives a maker of the table's findings, whose warnings are issued."""

    def about(message: Message) -> Message:
        parts = (p.replace("one row a person", f"one row {row}") if isinstance(p, str) else p for p in message.parts)
        return Message(f"In {name}: ", *parts)

    tables: list[Table] = []

    def findings_of(table: Table) -> Findings:
        tables.append(table)
        return table.findings

    try:
        with limits.within_memory():
            yield findings_of
    except DataError as error:
        raise DataError(*map(about, problems_of(error))) from None
    for message in (message for table in tables for message in table.warnings):
        warn(about(Message(message)))
