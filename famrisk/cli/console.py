"""Results go to standard output, and everything else to standard error."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar

import typer

from famrisk._messages import DataError, Language, Message, Part, Remedy, held_warnings, message_of

BAD_INPUT = 2
# In which to give remedies besides their flags: TOML, once a command has been given a model file.
LANGUAGE: ContextVar[Language] = ContextVar("language", default=None)
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def worded(*parts: Part) -> str:
    return Message(*parts).shown(LANGUAGE.get())


def for_command_line(*parts: Part) -> str:
    from famrisk.results.text import for_terminal

    return for_terminal(worded(*parts))


def say(*parts: Part) -> None:
    typer.echo(for_command_line(*parts), err=True)


def buffer_output() -> None:
    """Under PYTHONUNBUFFERED, a write that a full disk cuts short would pass for a whole one."""
    if isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        sys.stdout = os.fdopen(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)


def say_unused(why: str, **settings: object) -> None:
    """Of each of these settings that was given, say that it changes nothing."""
    for name, value in settings.items():
        if value is not None and value is not False:
            say("Warning: ", Remedy(**{name: ...}), f" has no effect {why}.")


@contextmanager
def reporting() -> Iterator[None]:
    """Turn bad input, or a full disk, into a message and exit status 2."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    token = LANGUAGE.set(None)
    try:
        yield
    except DataError as error:
        say("Error: ", message_of(error))
        raise typer.Exit(BAD_INPUT) from None
    except SystemError as error:  # numba wraps an interrupt that comes while it hands back a result
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise cause if isinstance(cause, KeyboardInterrupt) else error from None
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        say(f"Error: Cannot write {error.filename or 'the output'}: {error.strerror}. Make room, and run again.")
        with suppress(OSError):  # or Python would fail again as it exits, in flushing what is left
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(BAD_INPUT) from None
    finally:
        LANGUAGE.reset(token)


@contextmanager
def warnings_afterwards() -> Iterator[list[Message]]:
    """Hold warnings until the reader has been told what they are about. The list is filled on leaving."""
    try:
        with held_warnings() as messages:
            yield messages
    finally:
        for message in messages:
            say("Warning: ", message)
