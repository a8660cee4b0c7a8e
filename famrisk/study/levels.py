"""A study's column as categories: finding it by name, its values, and who has which."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import ID_COLUMNS, DataError, Id, Message, Remedy, listed, listing, suggestion
from famrisk.numerics.arrays import Bools, Ints
from famrisk.study.spelling import as_text, key, meaning_of
from famrisk.study.variables import MISSING, STUDY

Label = str | int | float
_PUNCTUATION = re.compile(r"(?<=\w)[\s_.-]+(?=[^\W\d])|(?<=[^\W\d])[\s_.-]+(?=\w)")  # but not between digits


def wanted_values(where: Mapping[str, Any] | None) -> dict[str, list[str]]:
    """``where`` with a list of texts for each column."""
    if where is not None and not isinstance(where, Mapping):
        raise DataError(f"where must map columns to values, as in where={{'sex': 'F'}}, not {where!r}.")
    return {
        name: [as_text(value) for value in (wanted if pd.api.types.is_list_like(wanted) else [wanted])]
        for name, wanted in (where or {}).items()
    }


def variable_named(study: xr.Dataset, name: object, option: str) -> str:
    """The study's variable over people that the user means, whatever the letter case."""
    names = [str(known) for known, variable in study.data_vars.items() if variable.dims == ("person",)]
    aliases = {variable.name: stored for stored, variable in STUDY.items() if stored in names and variable.kind}
    spellings = {known.casefold(): known for known in names} | aliases | {known: known for known in [*names, "family"]}
    if isinstance(name, str) and (found := spellings.get(name) or spellings.get(name.casefold())):
        return found
    offered = [known for known in names if known not in STUDY or STUDY[known].kind]
    raise DataError(
        f"{option} must name one column of the study, and {name!r} is none.{suggestion(name, offered)} "
        f"The study has: {listing(offered, 30)}."
    )


def levels_of(study: xr.Dataset, name: str, option: str) -> tuple[Ints, list[Label]]:
    """Each person's position among the column's sorted values, or -1 if theirs is unknown; and the values."""
    name = variable_named(study, name, option)
    values = study["family"].values[study["family_index"].values] if name == "family" else study[name].values
    index, levels = pd.factorize(values, sort=True)
    if values.dtype.kind in "biuf":
        whole = bool((levels == np.round(levels.astype(float))).all())
        return index, [int(level) if whole else float(level) for level in levels]
    texts = [as_text(level) for level in levels]
    unknown = {""} if name in ("family", "id") else MISSING
    known = np.array([text.casefold() not in unknown for text in texts] + [False])
    return np.where(known[index], index, -1), list(texts)


def matching(study: xr.Dataset, name: str, values: list[str]) -> Bools:
    index, labels = levels_of(study, name, "where")
    stored = variable_named(study, name, "where")
    texts = [as_text(label) for label in labels]
    levels = []
    for value in values:
        meant = key(meaning_of(STUDY[stored], value) if stored in STUDY else value)
        found = [texts.index(value)] if value in texts else [i for i, text in enumerate(texts) if key(text) == meant]
        if not found:
            shown = Id if stored in ID_COLUMNS else repr
            known = listed(list(map(shown, texts[:10])), 10, len(texts))
            raise DataError.saying(f"Nobody has {name} = ", shown(value), ". Its values are: ", known, ".")
        levels += found
    return np.isin(index, levels)


def near_spellings(study: xr.Dataset, name: str, wanted: list[str] | None = None) -> list[Message]:
    """A warning if values differ only in case or punctuation. They are never merged: ``Aa`` is not ``AA``."""
    if (stored := variable_named(study, name, "where")) in STUDY or study[stored].dtype.kind not in "OUT":
        return []
    alike: dict[str, list[str]] = {}
    for label in map(str, levels_of(study, name, "where")[1]):
        alike.setdefault(_PUNCTUATION.sub("", label).casefold(), []).append(label)
    sets = [labels for labels in alike.values() if len(labels) > 1]
    if wanted is not None:
        sets = [labels for labels in sets if set(labels) & set(wanted) and not set(labels) <= set(wanted)]
    if not sets:
        return []
    fault = f"In {name!r}, {listing([' and '.join(map(repr, labels)) for labels in sets], 3)} "
    fault += "count as different values. If they are the same, "
    if wanted is None:
        return [Message(fault, "write them in one way.")]
    spellings = sorted(set(wanted).union(*sets))
    return [Message(fault, "use ", Remedy(where={name: spellings}), ".")]
