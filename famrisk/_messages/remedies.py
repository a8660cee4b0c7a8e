"""A remedy is a value: some options, and what to set them to. It is printed as flags, as Python, or as TOML."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from famrisk._options import BY_NAME, TOP

ID_COLUMNS = frozenset({"family", "family_index", "id", "father", "mother", "mz_twin"})
REMOVED = "[removed]"


class Remedy:
    """Options by their names in Python. ``...`` stands for a value that only the user knows.

    ``call`` names the function or class that takes them, where a user of Python may not have called it yet.

    Examples
    --------
    >>> remedy = Remedy(codes={"age": {"not known": None}})
    >>> print(remedy.as_flags(), remedy.as_python(), remedy.as_toml(), sep="\\n")
    --code 'age:not known='
    codes={'age': {'not known': None}}
    under [reading], codes.age."not known" = ""
    """

    def __init__(self, call: str = "", /, **settings: Any) -> None:
        self.call, self.settings = call, settings

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Remedy) and (self.call, self.settings) == (other.call, other.settings)

    def __hash__(self) -> int:
        return hash(self.as_python())

    @property
    def names_ids(self) -> bool:
        return any(ID_COLUMNS & set(self._given(name)) for name in ("codes", "where", "at"))

    def _given(self, name: str) -> Mapping[str, Any]:
        return value if isinstance(value := self.settings.get(name), Mapping) else {}

    def as_flags(self) -> str:
        return shlex.join(word for name, value in self.settings.items() for word in _flag_words(name, value))

    def as_python(self) -> str:
        keywords = [
            f"{name}={'...' if value is ... else repr(value)}"
            for name, value in self.settings.items()
            if not (self.call and name == "method")  # the class is the method
        ]
        if not self.call:
            return ", ".join(keywords)
        return f"{'study = ' * self.call.islower()}famrisk.{self.call}({', '.join(['study', *keywords])})"

    def as_toml(self) -> str:
        """Empty if a model file cannot say it."""
        lines: dict[str, list[str]] = {}
        for name, value in self.settings.items():
            table = BY_NAME[name].table if name in BY_NAME else "model"
            if table is None:
                return ""
            lines.setdefault(table, []).extend(_toml_lines([name], value))
        places = {table: "at the top" if table == TOP else f"under [{table}]" for table in lines}
        return "; ".join(f"{places[table]}, {' and '.join(own)}" for table, own in lines.items())

    def as_json(self) -> dict[str, Any]:
        return {"call": self.call, "remedy": {name: None if v is ... else v for name, v in self.settings.items()}}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Remedy":
        return cls(stored["call"], **{name: ... if v is None else v for name, v in stored["remedy"].items()})


def _flag_words(name: str, value: Any) -> Iterator[str]:
    option = BY_NAME.get(name)
    if option is None:  # it is a method's own
        given = "VALUE" if value is ... else value if isinstance(value, str) else json.dumps(value)
        yield from ("--option", f"{name}={given}")
    elif value is ... or isinstance(value, bool):
        yield option.flag if value else option.flag.replace("--", "--no-")
    else:
        for argument in _arguments(value):
            yield from (option.flag, argument)


def _arguments(value: Any) -> Iterator[str]:
    """One for each time that the flag is given."""
    if not isinstance(value, Mapping):
        yield ",".join(map(_plain, value)) if isinstance(value, list) else _plain(value)
        return
    for key, own in value.items():
        if isinstance(own, Mapping):
            yield from (f"{key}:{argument}" for argument in _arguments(own))
        else:
            yield from (f"{key}={_plain(each)}" for each in (own if isinstance(own, list) else [own]))


def _plain(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)


def _toml_lines(path: list[str], value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for key, own in value.items():
            yield from _toml_lines([*path, str(key)], own)
        return
    key = ".".join(part if re.fullmatch(r"[A-Za-z0-9_-]+", part) else _toml_value(part) for part in path)
    yield f"{key} = {'...' if value is ... else _toml_value(value)}"


def _toml_value(value: Any) -> str:
    """JSON's numbers, lists and text are TOML's too. TOML has no null, so empty text stands for it."""
    return json.dumps("" if value is None else value, ensure_ascii=False)
