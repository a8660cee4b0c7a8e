"""When two cells say the same."""

import re
from functools import cache
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from famrisk.study.variables import MISSING, Variable

_INVISIBLE = re.compile("[\u200b\u200c\u200d\u200e\u200f\u2060\ufeff]")


def as_text(value: Any) -> str:
    """A cell as trimmed text. Whole numbers lose the ``.0`` that a float column gave them."""
    if isinstance(value, str):
        return value.strip() if value.isascii() else _INVISIBLE.sub("", value).strip()
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text))


def key(text: str) -> str:
    """What two spellings of one code share: case, spacing and ``1`` against ``1.0`` do not count."""
    if NUMBER.fullmatch(text):
        return as_text(float(text.replace(",", ".")))
    return re.sub(r"(?<=\w)[\s_-]+(?=\w)", " ", text).casefold()


def spellings_of(variable: Variable) -> MappingProxyType[str, str]:
    return MappingProxyType(_spellings(tuple(variable.codes.items())))


@cache
def _spellings(codes: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, str]:
    return dict.fromkeys(MISSING, "") | {key(own): value for value, others in codes for own in (value, *others)}


def meaning_of(variable: Variable, text: str) -> str:
    """The declared value that a text spells, or else the text itself."""
    return spellings_of(variable).get(key(text)) or text
