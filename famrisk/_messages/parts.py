"""What famrisk tells its user. A message keeps its ids and remedies as data, and is worded only where it is shown."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from famrisk._messages.remedies import ID_COLUMNS, REMOVED, Remedy

Language: TypeAlias = Literal["Python", "TOML"] | None  # in which to give a remedy, besides its flags

_QUOTED = re.compile(r"""(?<![\w=])('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")
_NO_IDS_IN_FORMAT_1 = frozenset(
    map(repr, [*ID_COLUMNS, "affected", "age", "last_age", "onset_age", "entry_age", "proband", "carrier_prob"])
)


@dataclass(frozen=True, repr=False)
class Id:
    """A family's or a person's id, or any other text from the data that could name someone."""

    text: str
    quoted: bool = True

    def __repr__(self) -> str:
        return REMOVED


class Message:
    """Words, ids and remedies, in order. Its ids come out only through `shown`, never through ``str`` or a format.

    Examples
    --------
    >>> message = Message("Family ", Id("Smith"), " has no proband. Use ", Remedy(include_probands=True), ".")
    >>> message.shown()
    "Family 'Smith' has no proband. Use --include-probands (Python: include_probands=True)."
    >>> message.without_ids().shown(None)
    'Family [removed] has no proband. Use --include-probands.'
    """

    def __init__(self, *parts: "Part") -> None:
        joined: list[str | Id | Remedy] = []
        for part in (each for given in parts for each in (given.parts if isinstance(given, Message) else [given])):
            if isinstance(part, str) and joined and isinstance(joined[-1], str):
                joined[-1] += part
            elif part != "":
                joined.append(part)
        self.parts: tuple[str | Id | Remedy, ...] = tuple(joined)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(self.parts)

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __repr__(self) -> str:
        return self.without_ids().shown()

    def shown(self, language: Language = "Python") -> str:
        return "".join(_shown(part, language) for part in self.parts)

    def without_ids(self) -> "Message":
        return Message(*(REMOVED if _names_someone(part) else part for part in self.parts))

    def as_json(self) -> list[Any]:
        return [
            part if isinstance(part, str) else vars(part) if isinstance(part, Id) else part.as_json()
            for part in self.parts
        ]

    @classmethod
    def from_json(cls, stored: list[Any] | str) -> "Message":
        if isinstance(stored, str):
            # Format 1 kept messages as plain text, with every id in quotes.
            pieces = enumerate(_QUOTED.split(stored))
            return cls(*(Id(p, quoted=False) if i % 2 and p not in _NO_IDS_IN_FORMAT_1 else p for i, p in pieces))
        return cls(*(p if isinstance(p, str) else Remedy.from_json(p) if "remedy" in p else Id(**p) for p in stored))


Part: TypeAlias = str | Id | Remedy | Message
Text: TypeAlias = str | Message  # plain text is a message that has no id and no remedy


def _names_someone(part: str | Id | Remedy) -> bool:
    return isinstance(part, Id) or (isinstance(part, Remedy) and part.names_ids)


def _shown(part: str | Id | Remedy, language: Language) -> str:
    if isinstance(part, str):
        return part
    if isinstance(part, Id):
        return repr(str(part.text)) if part.quoted else part.text
    other = language and (part.as_python() if language == "Python" else part.as_toml())
    return f"{part.as_flags()} ({language}: {other})" if other else part.as_flags()


def joined(separator: str, items: Sequence[Part]) -> Message:
    return Message(*[part for item in items for part in (separator, item)][1:])


def listed(items: Sequence[Part], limit: int = 10, total: int | None = None) -> Message:
    """The first few items, and how many more there are (``total`` if ``items`` is only their start)."""
    hidden = (len(items) if total is None else total) - limit
    return Message(joined(", ", items[:limit]), f" and {hidden:,} more" if hidden > 0 else "")


def listed_ids(ids: Any, limit: int = 10) -> Message:
    return listed([Id(name) for name in ids[:limit]], limit, len(ids))


def _holds_messages(field: str) -> bool:
    return field.endswith(("notes", "warnings"))


def messages_as_json(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a record, ready to be saved. `with_messages` undoes it."""
    return {
        name: [Message(each).as_json() for each in own] if _holds_messages(name) else own
        for name, own in fields.items()
    }


def with_messages(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {name: list(map(Message.from_json, own)) if _holds_messages(name) else own for name, own in stored.items()}
