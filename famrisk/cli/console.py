"""Results go to standard output, and everything else to standard error."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from famrisk._errors import DataError, held_warnings, message_of
from famrisk._messages import Message, Part

BAD_INPUT = 2


def for_command_line(*parts: Part) -> str:
    from famrisk.results.text import for_terminal, without_python_forms

    return for_terminal(without_python_forms(Message(*parts).shown(None)))


def say(*parts: Part) -> None:
    typer.echo(for_command_line(*parts), err=True)


@contextmanager
def reporting() -> Iterator[None]:
    """Turn bad input into a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except DataError as error:
        say("Error: ", message_of(error))
        raise typer.Exit(BAD_INPUT) from None


@contextmanager
def warnings_afterwards() -> Iterator[list[Message]]:
    """Hold warnings until the reader has been told what they are about. The list is filled on leaving."""
    try:
        with held_warnings() as messages:
            yield messages
    finally:
        for message in messages:
            say("Warning: ", message)
