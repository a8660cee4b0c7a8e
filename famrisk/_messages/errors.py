"""The one error and the one warning that users meet, and the wording they share."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Self

from famrisk._messages.parts import Message, Part, Text, joined


class DataError(ValueError):
    """Input that famrisk cannot use. ``problems`` lists each fault, with its remedy."""

    def __init__(self, *problems: Text) -> None:
        self._messages = tuple(map(Message, problems))
        self.problems = tuple(message.shown() for message in self._messages)
        super().__init__(*self.problems)

    @classmethod
    def saying(cls, *parts: Part) -> Self:
        """One problem, told in words, ids and remedies."""
        return cls(Message(*parts))

    def __str__(self) -> str:
        return message_of(self).shown()


class NoEstimateError(DataError):
    """The data are sound, but the likelihood has no finite maximum. A posterior may still exist."""


class FamriskWarning(UserWarning):
    """Something that may change how a result should be read."""


def problems_of(error: DataError) -> tuple[Message, ...]:
    return error._messages


def message_of(raised: Exception) -> Message:
    """What an error or a warning says, with its ids and remedies still apart from its words."""
    first, *others = getattr(raised, "_messages", None) or [Message(*map(str, raised.args))]
    return joined("\n- ", [f"{len(others) + 1} problems:", first, *others]) if others else first


def warn(*parts: Part) -> None:
    """Warn at the user's line, however deep in famrisk the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("famrisk."):
        frame, level = frame.f_back, level + 1
    warning = FamriskWarning((message := Message(*parts)).shown())
    vars(warning)["_messages"] = (message,)
    warnings.warn(warning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[Message]]:
    """Hold warnings back. On leaving, even by an error, the list is filled with each distinct message."""
    messages: list[Message] = []
    with warnings.catch_warnings(record=True) as held:
        warnings.simplefilter("always", FamriskWarning)
        try:
            yield messages
        finally:
            messages += dict.fromkeys(message_of(each.message) for each in held if isinstance(each.message, Warning))


def suggestion(name: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_lower = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise DataError(
            f"{what} cannot be {value!r}.{suggestion(value, choices)} Choose from: {listing(list(choices), 30)}."
        )


def check_flag(what: str, value: object) -> None:
    if value not in (True, False):
        raise DataError(f"{what} must be true or false, not {value!r}.")


def check_number(what: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < float("inf"):
        raise DataError(f"{what} must be a number from 0 up, not {value!r}.")
    return float(value)


def listing(items: Sequence[object], limit: int = 10, total: int | None = None) -> str:
    """The first few items, and how many more there are (``total`` if ``items`` is only their start)."""
    shown = ", ".join(f"{item:g}" if isinstance(item, float) else str(item) for item in items[:limit])
    hidden = (len(items) if total is None else total) - limit
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def counted(number: int, singular: str, plural: str | None = None) -> str:
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def people(number: int) -> str:
    return counted(number, "person", "people")
