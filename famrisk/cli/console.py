"""Results go to standard output, and everything else to standard error."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from famrisk._errors import DataError, FamriskWarning

BAD_INPUT = 2
# Messages name each remedy for both kinds of user; here only the flag is wanted.
_PYTHON_FORM = re.compile(r" \(Python: (?:[^()]|\([^()]*\))*\)")


def for_command_line(message: str) -> str:
    from famrisk.results.text import for_terminal

    return for_terminal(_PYTHON_FORM.sub("", message))


def say(message: str) -> None:
    typer.echo(for_command_line(message), err=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Turn bad input into a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except DataError as error:
        say(f"Error: {error}")
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def warnings_afterwards() -> Iterator[list[str]]:
    """Hold warnings until the reader has been told what they are about. The list is filled on leaving."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as held:
        warnings.simplefilter("always", FamriskWarning)
        try:
            yield messages
        finally:
            messages += dict.fromkeys(str(warning.message) for warning in held)
            for message in messages:
                say(f"Warning: {message}")
