"""Covariates from a formula. A formula may name columns and a few transforms, and so cannot run code."""

import ast
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd
import xarray as xr

from famrisk._errors import DataError, listing, suggestion
from famrisk.data.findings import Findings
from famrisk.data.table import as_text
from famrisk.data.values import meaning_of
from famrisk.data.variables import STUDY
from famrisk.numerics.arrays import Bools, Floats

_TRANSFORMS = ("C", "I", "log", "log10", "exp", "center", "scale")
_ARITHMETIC = (ast.Expression, ast.Load, ast.BinOp, ast.UnaryOp, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub)
_OUTCOMES = ("age", "affected")
_MOST_CHARACTERS, _MOST_TERMS = 500, 100
_EXAMPLE = "as in '~ sex + log(dose)'"


class Design(NamedTuple):
    terms: list[str]
    values: Floats  # (person, term)
    origin: Floats  # the terms' values for the profile
    profile: dict[str, Any]


class Formula:
    def __init__(self, text: str, study: xr.Dataset) -> None:
        if (
            not isinstance(text, str)
            or len(text) > _MOST_CHARACTERS
            or text.count("*") > 8
            or re.search(r"\)\s*(\*\*|\^)", text)
        ):
            raise DataError(f"formula must be short text that lists its terms, {_EXAMPLE}.")
        outcome, _, terms = text.rpartition("~")
        if outcome.strip():
            raise DataError(f"A formula has nothing before its '~', since the outcome is always the onset, {_EXAMPLE}.")
        try:
            self._formula = formulaic.Formula(terms)
            factors = [factor for term in self._formula for factor in term.factors]
        except Exception as error:  # formulaic raises several kinds, Python's own among them
            raise DataError(
                f"Cannot understand the formula {text!r}: {_first_line(error)} Write it {_EXAMPLE}."
            ) from None
        if "1" not in map(str, self._formula):
            raise DataError("A formula cannot drop its intercept: the baseline hazard is always there.")
        names = [name for factor in factors for name in _columns_in(factor.expr, factor.eval_method.value)]
        self.columns = list(dict.fromkeys(names))
        known = [
            str(name)
            for name, values in study.data_vars.items()
            if values.dims == ("person",) and name not in _OUTCOMES
        ]
        for name in self.columns:
            if name not in known:
                offered = [column for column in known if column not in STUDY or STUDY[column].kind]
                raise DataError(
                    f"The formula names {name!r}, which is no covariate.{suggestion(name, offered)} "
                    f"The study has: {listing(offered, 30)}."
                )

    def design(self, study: xr.Dataset, chosen: Bools, at: Mapping[str, Any] | None) -> Design:
        """The chosen people's covariates, and those of the profile ``at``."""
        frame = pd.DataFrame({name: _column(study[name].values[chosen]) for name in self.columns})
        profile = self._profile(frame, at or {})
        point = pd.DataFrame({name: pd.Series([value], dtype=frame[name].dtype) for name, value in profile.items()})
        if any(frame[name].nunique() > _MOST_TERMS and not self._is_numeric(frame, name) for name in frame):
            raise DataError(
                f"A category in the formula has over {_MOST_TERMS} values. Group them, or mend a number typed as text."
            )
        try:
            with np.errstate(all="ignore"):
                matrix = self._formula.get_model_matrix(frame, na_action="ignore", context={})
                origin = matrix.model_spec.get_model_matrix(point, context={}).to_numpy(dtype=float)
        except Exception as error:
            raise DataError(
                f"Cannot work out the formula: {_first_line(error)} Transforms need numeric columns."
            ) from None
        values = matrix.to_numpy(dtype=float)
        findings = Findings(study["source_row"].values[chosen])
        findings.error(
            ~np.isfinite(values.sum(axis=1)), "The formula has no finite value", "Correct the values, or the transform."
        )
        findings.raise_errors()
        if not np.isfinite(origin).all():
            raise DataError(f"The formula has no finite value at {profile}. Choose other values with at=.")
        terms = np.flatnonzero(matrix.columns != "Intercept")
        return Design(matrix.columns[terms].tolist(), values[:, terms], origin[0, terms], profile)

    def _is_numeric(self, frame: pd.DataFrame, name: str) -> bool:
        return frame[name].dtype == float and not re.search(rf"\bC\(`?{re.escape(name)}`?\)", str(self._formula))

    def _profile(self, frame: pd.DataFrame, at: Mapping[str, Any]) -> dict[str, Any]:
        """By default a number's mean, and a category's first value. A column of 0 and 1 is at 0."""
        if not isinstance(at, Mapping) or not set(at) <= set(self.columns):
            raise DataError(f"at must map the formula's columns ({listing(self.columns)}) to values, not {at!r}.")
        profile: dict[str, Any] = {}
        for name in self.columns:
            if self._is_numeric(frame, name):
                usual = frame[name].min() if frame[name].isin([0, 1]).all() else frame[name].mean()
                profile[name] = float(pd.to_numeric(as_text(at.get(name, usual)), errors="coerce"))
                continue
            levels = {as_text(level): level for level in sorted(frame[name].unique().tolist())}
            wanted = as_text(at.get(name, next(iter(levels))))
            wanted = meaning_of(STUDY[name], wanted) if name in STUDY else wanted
            if wanted not in levels:
                raise DataError(f"Nobody analysed has {name} = {wanted!r}. Its values are: {listing(list(levels))}.")
            profile[name] = levels[wanted]
        return profile


def _column(values: Any) -> Any:
    return values.astype(float) if values.dtype.kind in "biuf" else pd.Categorical(values)


def _first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".") + "."


def _columns_in(expression: str, kind: str) -> list[str]:
    """The columns that one factor names, once it is known to hold nothing but allowed transforms and arithmetic."""
    if kind != "python":
        return [expression] if kind == "lookup" else []
    quoted = re.findall(r"`([^`]*)`", expression)
    refusal = DataError(
        f"A formula cannot hold {expression!r}. It may use columns, numbers, arithmetic inside I(), and the "
        f"transforms {', '.join(_TRANSFORMS)}."
    )
    # With a quote or a comment about, formulaic and Python could disagree on where a `name` ends.
    if re.search(r"""['"#\\\n]""", expression):
        raise refusal
    try:
        nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", " _quoted ", expression).strip(), mode="eval")))
    except SyntaxError:
        raise refusal from None
    functions = [node.func for node in nodes if isinstance(node, ast.Call)]
    for node in nodes:
        if isinstance(node, ast.Call):
            allowed = isinstance(node.func, ast.Name) and node.func.id in _TRANSFORMS and len(node.args) == 1
        elif isinstance(node, ast.Constant):
            allowed = isinstance(node.value, int | float)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            allowed = isinstance(node.left, ast.Name)  # a tower of whole numbers would never finish
        else:
            allowed = isinstance(node, (*_ARITHMETIC, ast.Name))
        if not allowed:
            raise refusal
    return quoted + [
        node.id for node in nodes if isinstance(node, ast.Name) and node not in functions and node.id != "_quoted"
    ]
