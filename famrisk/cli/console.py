"""Results go to standard output, and everything else to standard error."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from famrisk._errors import DataError, FamriskWarning

BAD_INPUT = 2
# Messages name each remedy for both kinds of user; here only the flag is wanted.
_PYTHON_FORM = re.compile(r" \(Python: [^()]*\)")


def say(message: str) -> None:
    from famrisk.results.text import for_terminal

    typer.echo(for_terminal(_PYTHON_FORM.sub("", message)), err=True)


@contextmanager
def reporting() -> Iterator[list[str]]:
    """Print each warning once, and turn bad input into exit status 2. Yields the warnings so far."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    seen: list[str] = []

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.append(str(message))
            say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", FamriskWarning)
        warnings.showwarning = show
        try:
            yield seen
        except DataError as error:
            say(f"Error: {error}")
            raise typer.Exit(BAD_INPUT) from None
