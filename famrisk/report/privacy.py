"""Keep family and person ids out of what is passed on.

Messages quote every id as Python does. So whatever they quote is removed, unless it is known to be something else;
that holds for a saved fit too, whose ids are not at hand.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from famrisk._errors import DataError
from famrisk.data.variables import RESERVED
from famrisk.results.record import Record

REMOVED = "[removed]"
_ID_COLUMNS = frozenset({"family", "family_index", "id", "father", "mother", "mz_twin"})
_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)""")
# The values of options, as in "constraint='monotone'".
_OPTION = re.compile(r"\w=$")


def _holds_ids(column: str) -> bool:
    return column.strip().casefold() in _ID_COLUMNS


def without_ids(message: str, columns: Collection[str] = ()) -> str:
    harmless = {repr(name) for name in (*RESERVED, *columns)}

    def kept(match: re.Match[str]) -> str:
        return match[0] if match[0] in harmless or _OPTION.search(message[: match.start()][-2:]) else REMOVED

    return _QUOTED.sub(kept, message)


def check_no_ids(by: object, covariates: Collection[str]) -> None:
    for column in [by, *covariates]:
        if isinstance(column, str) and _holds_ids(column):
            raise DataError(
                f"A report holds no ids, and this fit's curves or terms are labelled by {column!r}. Give those a "
                "column of neutral labels, and use that."
            )


def _reason_without_ids(reason: str) -> str:
    column, is_not, _ = reason.partition(" is not ")
    return column + is_not + REMOVED if is_not and _holds_ids(column) else reason


def anonymous(record: Record, columns: Collection[str] = ()) -> Record:
    check_no_ids(record.by, record.options.get("at") or ())
    return replace(
        record,
        where={name: [REMOVED] if _holds_ids(name) else values for name, values in record.where.items()},
        left_out={_reason_without_ids(reason): count for reason, count in record.left_out.items()},
        notes=[without_ids(note, columns) for note in record.notes],
        warnings=[without_ids(warning, columns) for warning in record.warnings],
    )


def anonymous_command(words: Sequence[str]) -> list[str]:
    """Without the ids that ``--where``, ``--code``, ``--option`` and the rules for each family can name."""
    kept, flag = [], ""
    for word in words:
        prefix, value = "", word
        if word.startswith("--") and "=" in word:
            flag, _, value = word.partition("=")
            prefix = f"{flag}="
        name, separator = re.match(r"([^=:]*)([=:]?)", value).groups()  # type: ignore[union-attr]
        in_mapping = any(_holds_ids(key) for key in re.findall(r'"([^"]*)"\s*:', value))
        if (flag in ("--where", "--code") and _holds_ids(name)) or (flag == "--option" and in_mapping):
            value = name + separator + REMOVED
        elif flag in ("--min-affected", "--onset-before", "--ascertainment") and "{" in value:
            value = REMOVED
        kept.append(prefix + value)
        flag = word if word.startswith("--") and not prefix else ""
    return kept
