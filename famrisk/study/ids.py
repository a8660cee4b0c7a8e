"""Ids are exact text. This undoes what programs do to them, and knows the words that stand for no id."""

import re
from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import pandas as pd

from famrisk._messages import Id, listed_ids
from famrisk.numerics.arrays import Bools, Texts
from famrisk.study.codes import means_unknown
from famrisk.study.findings import Findings
from famrisk.study.variables import MISSING

_NOBODY = frozenset({*MISSING, "0", "-1", "-9", "-99", "-999", "none", "nil", "founder", "no", "not applicable"})
_FLOAT_ID = re.compile(r"(-?\d+)[.,]0+")
_DECIMAL_ID = re.compile(r"-?\d+[.,]\d+")
# R writes a round number so, with every digit. Excel writes a capital E, and has dropped the later digits.
_EXACT_EXPONENT, _ROUNDED_EXPONENT = re.compile(r"\d(\.\d+)?e\+[01]\d"), re.compile(r"\d([.,]\d+)?E\+\d\d")


def names_nobody(texts: Texts) -> Bools:
    """Which of these texts are what people and programs write for no parent, or no twin."""
    return np.array([text.casefold() in _NOBODY or means_unknown(text) for text in texts], dtype=bool)


def whole_number_ids(columns: Mapping[str, Texts], findings: Findings) -> dict[str, Texts]:
    """Undo R's ``1e+05``; and a spreadsheet's ``12.0``, unless other ids such as ``12.1`` show that digits matter."""
    mended = dict(columns)
    for names in (("family",), ("id", "father", "mother"), ("mz_twin",)):
        distinct = {
            name: pd.factorize(columns[name]) for name in names if name in columns and _has_marks(columns[name])
        }
        marked = list(dict.fromkeys(text for _, texts in distinct.values() for text in texts))
        whole = {text: f"{Decimal(text):f}" for text in filter(_EXACT_EXPONENT.fullmatch, marked)}
        if all(matches := [_FLOAT_ID.fullmatch(text) for text in filter(_DECIMAL_ID.fullmatch, marked)]):
            whole |= {match[0]: match[1] for match in matches if match}
        if whole:
            for name, (index, texts) in distinct.items():
                mended[name] = np.array([whole.get(text, text) for text in texts], dtype=object)[index]
            findings.add_note("Ids such as ", Id(next(iter(whole))), " were read as whole numbers.")
        if rounded := list(filter(_ROUNDED_EXPONENT.fullmatch, marked)):
            findings.add_warning(
                "A spreadsheet seems to have rounded the ids ",
                listed_ids(rounded),
                ", which can merge people or cut their links. Format the column as text, and export it again.",
            )
    return mended


def _has_marks(ids: Texts) -> bool:
    joined = "".join(ids.tolist())
    return any(mark in joined for mark in ".,+")
