"""One date, as a spreadsheet or a person writes it."""

import re
from datetime import date, timedelta
from typing import NamedTuple

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_TIME = re.compile(r"(?:[ t]|(?<=\d{4}):)\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)? ?(?:[ap]m|z|[+-]\d{2}:?\d{2})?$")
_SHAPE, _FIELD = re.compile(r"[a-z\d]+(?:[ ,./-]+[a-z\d]+){0,2}\.?", re.ASCII), re.compile(r"\d+|[a-z]+")
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)\b(?: of)?")
_YEARS = range(1700, 2200)
_DAY_NUMBERS, _DAY_ZERO = range(_YEARS.stop, 110_000), date(1899, 12, 30)
_LEAP_YEAR = 2000


class Written(NamedTuple):
    """The month and the day are 0 where they were left out. A year under 100 lacks its century."""

    year: int
    month: int = 0
    day: int = 0

    def span(self) -> tuple[float, float]:
        """Where it begins and ends, in years. Every year has 366 days here, so that birthdays fall on whole ages."""
        if not self.month:
            return self.year, self.year + 1
        first = date(_LEAP_YEAR, self.month, self.day or 1)
        after = first + timedelta(1) if self.day else (first + timedelta(32)).replace(day=1)
        start, end = ((own - date(_LEAP_YEAR, 1, 1)).days / 366 for own in (first, after))
        return self.year + start, self.year + end


def is_day_number(text: str) -> bool:
    """As a spreadsheet shows a date that has lost its format."""
    return text.isascii() and text.isdecimal() and len(text) < 7 and int(text) in _DAY_NUMBERS


def readings(text: str) -> dict[str, Written]:
    """What the text would mean under each order of day, month and year in which it is a date."""
    if is_day_number(text):
        found = _DAY_ZERO + timedelta(int(text))
        return dict.fromkeys(ORDERS, Written(found.year, found.month, found.day))
    text = _ORDINAL.sub("", _TIME.sub("", text.casefold()))
    if len(text) > 30 or not _SHAPE.fullmatch(text):
        return {}
    fields = _FIELD.findall(text)
    if len(text) == 8 and text.isdecimal():
        fields = [text[:4], text[4:6], text[6:]]
    if layout := _evident_layout(fields):
        return dict.fromkeys(ORDERS, own) if (own := _written(layout, fields)) else {}
    return {order: own for order in ORDERS if len(fields) == 3 and (own := _written(order, fields))}


def _evident_layout(fields: list[str]) -> str:
    if len(fields[0]) == 4 and fields[0].isdecimal():
        return "ymd"[: len(fields)]
    if len(fields) == 2 and (fields[0].isalpha() or len(fields[1]) == 4):
        return "my"
    if len(fields) == 3 and (fields[0].isalpha() or fields[1].isalpha()):
        return "mdy" if fields[0].isalpha() else "dmy"
    return ""


def _written(layout: str, fields: list[str]) -> Written | None:
    if len(layout) != len(fields):
        return None
    typed = dict(zip(layout, fields, strict=True))
    month = typed.get("m", "0")
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month)]
    try:
        found = Written(int(typed["y"]), named[0] if named else int(month), int(typed.get("d", "0")))
        date(
            found.year if found.year > 99 else _LEAP_YEAR,
            found.month if found.day else found.month or 1,
            found.day or 1,
        )
    except (ValueError, OverflowError):
        return None
    return found if len(typed["y"]) == 2 or found.year in _YEARS else None
