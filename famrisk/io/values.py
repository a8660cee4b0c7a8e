"""Read one column's cells as numbers, codes, ids or a covariate."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from famrisk._messages import DataError, Message, Remedy, Text
from famrisk.io.table import Cells
from famrisk.numerics.arrays import Bools, Floats, Texts
from famrisk.study import codes as coding
from famrisk.study.encoded import Encoded
from famrisk.study.findings import Findings
from famrisk.study.spelling import as_text, is_number, key, meaning_of, spellings_of
from famrisk.study.variables import COLUMNS, MISSING, Variable, column_named

Codes = Mapping[str, Mapping[Any, Any]]

_PLAIN = re.compile(r"[0-9.eE+-]*")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_WITH_SEPARATORS, _GROUPED = re.compile(r"[+-]?\d[\d.,'\s]*"), re.compile(r"[+-]?[1-9]\d{0,2}([.,'\s]\d{3})+([.,]\d+)?")
_LEADING_ZERO = re.compile(r"0\d")
_NUMERIC_MISSING_CODE = re.compile(r"-\d+|(9{2,}[789]|8{3,}|7{3,})")
_MOST_CODES = 12


def checked_codes(codes: Codes | None) -> dict[str, dict[str, str]]:
    """The user's codes as text, with each meaning checked against its column."""
    if codes is None:
        return {}
    if not isinstance(codes, Mapping) or not all(isinstance(pairs, Mapping) for pairs in codes.values()):
        raise DataError("codes must give a mapping for each column, as in codes={'sex': {1: 'M', 2: 'F'}}.")
    checked: dict[str, dict[str, str]] = {}
    problems = []
    for name, pairs in codes.items():
        checked[name] = {}
        variable = column_named(name) if isinstance(name, str) else None
        for theirs, given in pairs.items():
            ours = "" if key(as_text(given)) in MISSING else as_text(given)
            is_unknown_code = variable and variable.kind == "code" and key(ours) not in spellings_of(variable)
            is_no_number = variable and variable.kind in ("age", "probability") and ours and not is_number(ours)
            if variable and (is_unknown_code or is_no_number):
                problems.append(
                    f"The code {as_text(theirs)!r} of {name!r} cannot mean {ours!r}. It can mean "
                    f"{_choices(variable) if is_unknown_code else 'a number'}, or nothing for a missing value."
                )
            checked[name][as_text(theirs)] = ours
    if problems:
        raise DataError(*problems)
    return checked


def _choices(variable: Variable) -> str:
    return ", ".join(value for value in variable.codes if value)


def _each(function: Callable[[str], Any], texts: Texts, dtype: Any = object) -> Any:
    return np.fromiter(map(function, texts), dtype, len(texts))


class ColumnReader:
    """Reads one column, and reports each cell that it cannot. Those become missing, so other checks go on."""

    def __init__(self, name: str, cells: Cells, codes: Mapping[str, str], findings: Findings) -> None:
        self.name, self.cells, self.codes, self.findings = name, cells, codes, findings.about(cells.origin)

    @property
    def title(self) -> str:
        heading = self.cells.heading
        return f"Column {heading!r}" + ("" if heading == self.name else f" ({self.name})")

    def recoded(self, match: Callable[[str], str] = key) -> Texts:
        """The column's distinct texts, with the declared codes replaced."""
        texts = self.cells.distinct.texts
        if not self.codes:
            return texts
        meanings = {match(theirs): ours for theirs, ours in self.codes.items()}
        return _each(lambda text: meanings.get(match(text), text), texts)

    def _by_row(self, per_text: Any) -> Any:
        return per_text[self.cells.distinct.of_row]

    def reject(self, rows: Bools, fault: str, remedy: Text = "Correct them") -> None:
        """Report cells that cannot be right. Only those that look like a code for unknown are offered as one.

        Declaring any other as missing would drop people for their very age, which biases the risks.
        """
        if not rows.any():
            return
        typed = sorted(set(self.cells.texts()[rows]))
        unknown = [text for text in typed if _may_mean_unknown(text)]
        offer: Text = "."
        if 0 < len(unknown) <= _MOST_CODES:
            doubt = f". If {' or '.join(map(repr, unknown))} stands for unknown, declare so with "
            offer = Message(doubt, Remedy(codes={self.name: dict.fromkeys(unknown)}), ".")
        self.findings.error(rows, f"{self.title} {fault}", Message(remedy, offer), self.cells.shown)

    def ids(self) -> Encoded:
        return self.cells.distinct._replace(texts=self.recoded(str))

    def coded(self, others: Mapping[str, Cells] | None = None) -> Encoded:
        """The declared value of each cell; empty where it is missing. ``others`` may show what unknown codes mean."""
        variable = COLUMNS[self.name]
        texts, spellings = self.recoded(), spellings_of(variable)
        keys = _each(key, texts)
        if self.name == "relation":
            keys = _each(coding.plain_relation, keys)
        typed, meant = set(map(key, self.cells.distinct.texts)), set(map(spellings.get, keys))
        declared = {key(theirs): spellings.get(key(ours), ours) for theirs, ours in self.codes.items()}
        meanings = spellings | coding.signs(variable, typed, declared, meant - {None, *declared.values()})  # type: ignore[arg-type]
        if "other" in typed and "other" not in declared:
            meanings["other"] = None  # as typed in a clinic, it is more likely another variant than "not homozygous"
        values = _each(meanings.get, keys)
        unknown = _each(lambda value: value is None, values, bool)
        if unknown.any() and variable.kind == "code":
            known = dict(zip(keys[~unknown], values[~unknown], strict=True)) if not self.codes else {}
            strange = dict(zip(keys[unknown], texts[unknown], strict=True))
            shown = _shown_by_other_columns(self.name, others, self._by_row(keys)) if others else {}
            offer = Message(f"It knows {_choices(variable)}. ", coding.offer_codes(self.name, strange, known, shown))
            fault = f"{self.title} has codes that famrisk will not guess"
            self.findings.error_of_kinds(self._by_row(unknown), self._by_row(keys), fault, offer, self.cells.shown)
        values[unknown] = "" if variable.kind == "code" else texts[unknown]
        return self.cells.distinct._replace(texts=values)

    def numbers(self, decimal: str | None, *, percent: bool = False) -> Floats:
        """The cells as finite numbers; NaN where they are missing."""
        values = None if self.codes else self.cells.numbers
        if values is None:
            texts = self.recoded()
            parsed = _plain_numbers(texts) if decimal != "," else None
            values = self._by_row(self._typed_numbers(texts, decimal, percent) if parsed is None else parsed)
        self.reject(np.isinf(values), "has values that are not finite")
        values[np.isinf(values)] = np.nan
        return values + 0.0  # turns minus zero into zero

    def _typed_numbers(self, texts: Texts, decimal: str | None, percent: bool) -> Floats:
        hundredths = _each(lambda text: percent and text.endswith("%"), texts, bool)
        texts = texts.copy()
        texts[hundredths] = [text[:-1].strip() for text in texts[hundredths]]
        numeric = _each(is_number, texts, bool)
        missing = _each(lambda text: text.casefold() in MISSING, texts, bool)
        self.reject(self._by_row(~numeric & ~missing), "has values that are not numbers")

        comma, point = (numeric & _each(lambda text, mark=mark: mark in text, texts, bool) for mark in ",.")  # type: ignore[misc]
        grouped = _each(lambda text: bool(_THOUSANDS.fullmatch(text)), texts, bool)
        if decimal:
            wrong = point if decimal == "," else comma
            self.reject(self._by_row(wrong), f"does not use the declared decimal mark {decimal!r}")
        elif comma.any():
            mixed = (point & ~grouped).any() or not (comma & ~grouped).any()
            self.findings.error(
                self._by_row(grouped & (point | comma if point.any() and (comma & ~grouped).any() else comma & mixed)),
                f"{self.title} has numbers whose mark could separate decimals or thousands",
                Message("Remove thousands separators, or declare the decimal mark with ", Remedy(decimal=...), "."),
                self.cells.shown,
            )
        values = np.full(len(texts), np.nan)
        values[numeric] = [float(text.replace(",", ".")) for text in texts[numeric]]
        values[hundredths] /= 100
        return values

    def covariate(self, decimal: str | None) -> Floats | Texts:
        """Numbers if every cell is one and nothing would be lost by it, and text otherwise."""
        numbers = None if self.codes else self.cells.numbers
        if numbers is not None and not (np.abs(numbers) > 1e15).any():
            return numbers
        texts = self.recoded()
        given = [text for text in texts if text.casefold() not in MISSING]
        if given and all(is_number(text) and not _is_label(text) for text in given):
            trial = Findings(self.findings.rows)
            values = ColumnReader(self.name, self.cells, self.codes, trial).numbers(decimal)
            if not trial.errors:
                return values
        if given and all(map(_WITH_SEPARATORS.fullmatch, given)) and any(map(_GROUPED.fullmatch, given)):
            self.findings.add_warning(
                f"{self.title} looks like numbers with thousands separators, and was kept as text. Remove them to use "
                "it as a number."
            )
        return self._by_row(texts)


def _shown_by_other_columns(name: str, known: Mapping[str, Cells], codes: Texts) -> dict[str, str | None]:
    """What each row's ``codes`` mean, where other columns show it. None says that the usual meaning is in doubt."""
    present = {code for code in pd.unique(codes) if code not in MISSING}
    if name == "sex" and {"id", "father", "mother"} <= known.keys():
        fathers, mothers = (set(codes[_is_named_as(role, known)]) & present for role in ("father", "mother"))
        are_clear = len(fathers) == len(mothers) == 1 and fathers != mothers
        return {fathers.pop(): "M", mothers.pop(): "F"} if are_clear else {}
    if name == "proband" and present == {"1", "2"}:
        return {"1": None} if (codes == "1").sum() < (codes == "2").sum() else {}
    if name != "affected" or len(present) != 2:
        return {}
    if "onset_age" in known and len(ill := set(codes[~known["onset_age"].blank()]) & present) == 1:
        return {code: "1" if code in ill else "0" for code in present}
    if "proband" in known:
        is_proband = known["proband"].matching(lambda text: meaning_of(COLUMNS["proband"], text) == "1")
        if (codes[is_proband] == "1").sum() > (codes[is_proband] == "2").sum():
            return {"1": None}
    return {}


def _is_named_as(role: str, known: Mapping[str, Cells]) -> Bools:
    family = [known["family"].texts()] if "family" in known else []
    people, parents = (pd.MultiIndex.from_arrays([*family, known[name].texts()]) for name in ("id", role))
    return people.isin(parents)


def _may_mean_unknown(text: str) -> bool:
    """An age such as ``50s`` or ``childhood`` says something, and so is no such code."""
    return (
        coding.means_unknown(text)
        or text.casefold() in ("x", "u", "none")
        or bool(_NUMERIC_MISSING_CODE.fullmatch(key(text)))
    )


def _is_label(text: str) -> bool:
    return bool(_LEADING_ZERO.match(text)) or (len(text) > 15 and text.isdecimal())


def _plain_numbers(texts: Texts) -> Floats | None:
    """The quick way, for a column that holds nothing but numbers with decimal points and the usual blanks."""
    given = (texts != "") & (texts != "NA")
    if not _PLAIN.fullmatch("".join(texts[given])):
        return None
    values = np.full(len(texts), np.nan)
    try:
        values[given] = texts[given].astype(float)
    except ValueError:
        return None
    return values
