"""How much famrisk reads. Each limit is far above any real study, so passing one means a wrong file."""

from collections.abc import Iterator
from contextlib import contextmanager

from famrisk._messages import DataError

MAX_BYTES = 1 << 30
MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000


def check_bytes(size: int, what: str = "The file") -> None:
    if size > MAX_BYTES:
        raise DataError(
            f"{what} is over the limit of {MAX_BYTES >> 20:,} MiB. Keep only the columns that the analysis needs."
        )


@contextmanager
def within_memory() -> Iterator[None]:
    """A file within every limit may still be too much for this machine."""
    try:
        yield
    except MemoryError:
        raise DataError(
            "There is too little memory to read the file. Keep only the people and columns that the analysis needs."
        ) from None


def check_table(rows: int, columns: int) -> None:
    for size, limit, unit in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if size > limit:
            raise DataError(
                f"The table is over the limit of {limit:,} {unit}. Keep only the people and columns that the "
                "analysis needs."
            )
