"""Collect everything that reading finds, so that all of a file's problems come at once."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from famrisk._errors import DataError, listing
from famrisk.numerics.arrays import Bools, Ints

_SHOWN = 25


@dataclass
class Findings:
    """Errors stop the analysis, warnings may change its meaning, and notes say what was done."""

    rows: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def where(self, chosen: Bools | Ints, detail: Callable[[int], str] | None = None) -> str:
        """The rows of the chosen people, as "rows 3 (-9), 8 (-1)"."""
        positions = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        shown = [f"{self.rows[i]} ({detail(i)})" if detail else str(self.rows[i]) for i in positions[:_SHOWN]]
        return f"{'row' if len(positions) == 1 else 'rows'} {listing(shown, _SHOWN, len(positions))}"

    def error(self, chosen: Bools, fault: str, remedy: str, detail: Callable[[int], str] | None = None) -> None:
        if chosen.any():
            self.errors.append(f"{fault}: {self.where(chosen, detail)}. {remedy}")

    def warning(self, chosen: Bools, fault: str, outcome: str, detail: Callable[[int], str] | None = None) -> None:
        if chosen.any():
            self.warnings.append(f"{fault}: {self.where(chosen, detail)}. {outcome}")

    def raise_errors(self) -> None:
        if self.errors:
            raise DataError(*self.errors)


def code_option(name: str, theirs: str, ours: str = "") -> str:
    """How to declare a code, on the command line and in Python."""
    flag = f"{name}:{theirs}={ours}"
    flag = repr(flag) if " " in flag else flag
    return f"--code {flag} (Python: codes={{{name!r}: {{{theirs!r}: {ours or None!r}}}}})"


def column_option(name: str, theirs: str = "") -> str:
    """How to name a column, or with no heading to set it aside, on the command line and in Python."""
    flag = f"{name}={theirs}"
    flag = repr(flag) if " " in flag else flag
    return f"--column {flag} (Python: columns={{{name!r}: {theirs or None!r}}})"
