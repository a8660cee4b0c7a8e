"""The command as it was typed, flag by flag: to catch a flag that is given twice, and to show it without ids."""

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from typer.core import TyperCommand

from famrisk import _options as opt
from famrisk._messages import REMOVED, DataError
from famrisk.cli.console import reporting
from famrisk.cli.parsing import json_or_text, parse


class Given(NamedTuple):
    flag: str | None  # None for the argument
    value: str | None  # None for a switch

    @property
    def words(self) -> list[str]:
        return [word for word in self if word is not None]


class Command(TyperCommand):
    """Refuses two values for one flag, of which the last would win in silence. Keeps what was given, for the report."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        optional = {opt.BY_NAME[each.name].flag for each in self.params if each.metavar and each.metavar[0] == "["}
        words = list(_with_values(args, optional))
        left = super().parse_args(ctx, list(words))
        options = {flag: each for each in self.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"}
        ctx.meta["given"] = list(_grouped(iter(words), options))
        first: dict[str, Given] = {}
        with reporting():
            for given in ctx.meta["given"]:
                if given.flag and not options[given.flag].multiple:
                    _check_same(first.setdefault(options[given.flag].name, given), given)
        return left


def _with_values(words: Sequence[str], optional: Container[str]) -> Iterator[str]:
    """typer has no flag whose value may be left out, so each of those is given one."""
    for word, following in zip(words, [*words[1:], ""], strict=False):
        if word in optional and not re.fullmatch(r"true|false|nan|[-+]?(inf|[\d.,]+(e[-+]?\d+)?%?)", following.lower()):
            yield f"{word}=true"
        elif word.startswith("--no-") and (flag := word.replace("--no-", "--")) in optional:
            yield f"{flag}=false"
        else:
            yield word


def _grouped(words: Iterator[str], options: Mapping[str, Any]) -> Iterator[Given]:
    """The words are known to parse."""
    for word in words:
        flag, equals, value = word.partition("=")
        if word == "--":
            yield from (Given(None, rest) for rest in [word, *words])
        elif flag not in options:
            yield Given(None, word)
        else:
            yield Given(flag, None if options[flag].is_flag else value if equals else next(words))


def _check_same(first: Given, second: Given) -> None:
    def meaning(given: Given) -> object:
        try:
            return given.flag if given.value is None else float(given.value)
        except ValueError:
            return given.value

    if first != second and meaning(first) != meaning(second):
        raise DataError(f"Both {' '.join(first.words)} and {' '.join(second.words)} are given. Keep one.")


def shareable_words(command: Sequence[Given], holds_ids: Callable[[str], bool]) -> list[str]:
    """Each value is read as the command read it, and goes if it could name a family or a person."""
    options = {option.flag: option for option in opt.FIT if option.flags}

    def shareable(option: opt.Option, value: str) -> str:
        if option.kind in (opt.TEXT_BY_FAMILY, opt.NUMBER_BY_FAMILY):
            return REMOVED if isinstance(json_or_text(value), Mapping) else value
        if option.kind is opt.CODES:
            [column] = parse(option, [value])
            return f"{column}:{REMOVED}" if holds_ids(column) else value
        if option.table == "model" and option.kind in (opt.PAIRS, opt.ALTERNATIVES):
            column = value.partition("=")[0]
            return f"{column}={REMOVED}" if holds_ids(column) else value
        if option.kind is opt.KEYWORDS:
            [(name, own)] = parse(option, [value]).items()
            return f"{name}={REMOVED}" if isinstance(own, Mapping) and any(map(holds_ids, own)) else value
        return value

    shared = [Given(flag, shareable(options[flag], value) if flag and value else value) for flag, value in command]
    return [word for given in shared for word in given.words]
