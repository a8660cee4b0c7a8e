"""Keep family and person ids out of what is passed on."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from famrisk._errors import DataError
from famrisk._remedies import ID_COLUMNS, REMOVED
from famrisk.results.record import Record


def _holds_ids(column: str) -> bool:
    return column.strip().casefold() in ID_COLUMNS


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


def anonymous(record: Record) -> Record:
    check_no_ids(record.by, record.options.get("at") or ())
    return replace(
        record,
        where={name: [REMOVED] if _holds_ids(name) else values for name, values in record.where.items()},
        left_out={_reason_without_ids(reason): count for reason, count in record.left_out.items()},
        notes=[note.without_ids() for note in record.notes],
        warnings=[warning.without_ids() for warning in record.warnings],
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
