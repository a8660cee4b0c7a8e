"""Which of a model's curves each member of a new family follows: their stratum, their rates and their covariates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Id, Message, listed, listing
from famrisk.counselling.risk_model import RiskModel
from famrisk.estimators.likelihood.incidence import years_of_birth
from famrisk.io.rates.bands import SEXES
from famrisk.model.forms import Points
from famrisk.numerics.arrays import Bools, Floats, Ints, Texts
from famrisk.study.dataset import Reading
from famrisk.study.diseases import several_diseases, usual_sex
from famrisk.study.findings import Findings, add_column
from famrisk.study.formulas.coding import Coding
from famrisk.study.genetics import Genetics
from famrisk.study.levels import levels_of, variable_named
from famrisk.study.mendelian import sexes_of
from famrisk.study.spelling import as_text, key, meaning_of
from famrisk.study.variables import COLUMNS, STUDY

NOT_AT_RISK = "not at risk"


@dataclass(frozen=True)
class Placed:
    """Each array is over (person, disease), flat. Someone who has no curve is placed anywhere."""

    points: Points  # with no ages
    end: Floats  # the last age that their curves hold for
    why_not: Texts  # why they have none; or nothing


class _Members:
    """The columns of the new families, as the model needs them."""

    def __init__(self, study: xr.Dataset, findings: Findings) -> None:
        self.study, self.findings, self.size = study, findings, study.sizes["person"]
        self.sex = sexes_of(study)
        self.why_not = np.full(self.size, "", dtype=object)

    def leave_out(self, chosen: Bools, reason: str) -> None:
        self.why_not[chosen & (self.why_not == "")] = reason

    def has(self, column: str) -> bool:
        try:
            return bool(variable_named(self.study, column, ""))
        except DataError:
            return False

    def need(self, column: str) -> None:
        if not self.has(column):
            remedy = add_column(column) if column in COLUMNS else f"Add a column {column!r}, with each person's value."
            raise DataError.saying(f"The model's risks depend on {column!r}, which the families lack. ", remedy)

    def texts(self, column: str) -> Texts:
        """Empty where unknown. A parent's sex follows from their role."""
        self.need(column)
        if variable_named(self.study, column, "") == "sex":
            return np.array([*SEXES, ""], dtype=object)[self.sex]
        index, levels = levels_of(self.study, column, "")
        return np.array([*map(as_text, levels), ""], dtype=object)[index]

    def known_texts(self, column: str) -> Texts:
        self.leave_out((texts := self.texts(column)) == "", f"{column} unknown")
        return texts


def place(model: RiskModel, genetics: Genetics, study: xr.Dataset, variant: Ints | None, findings: Findings) -> Placed:
    members, only_sex, rates = _Members(study, findings), model.only_sexes, model.rates_by_sex
    by_sex = rates is not None
    at_risk = [own or read_with for own, read_with in zip(only_sex, _limited_to(model, study), strict=True)]
    if not model.tells_sexes_apart and not genetics.is_by_sex:
        _warn_of_diseases_of_one_sex(model, at_risk, members)
    if by_sex or any(only_sex):
        members.need("sex")
    members.leave_out((members.sex < 0) & by_sex, "sex unknown")
    _keep_to_where(model, members)
    sex, cohort = members.sex.clip(0), _cohorts(model, members)
    stratum = _strata(model, members)
    covariates = np.empty((members.size, 0)) if model.coding is None else _covariates(model.coding, members)

    # Nobody needs a curve that their sex cannot have.
    genotypes = np.array(genetics.mode.genotypes)[sex * genetics.is_by_sex]
    end = np.where(stratum < 0, -np.inf, model.ends[stratum[..., None], genotypes[:, None]].min(axis=-1))
    if rates is not None:
        end[(rates.values.sum(axis=(1, 3)) == 0)[:, sex].T] = -np.inf
    why_not = np.where(end < 0, "the model has no curve for them", "").astype(object)
    why_not = np.where(members.why_not[:, None] != "", members.why_not[:, None], why_not)
    for disease, only in ((index, only) for index, only in enumerate(at_risk) if only):
        why_not[members.sex == 1 - SEXES.index(only), disease] = NOT_AT_RISK
        why_not[(members.sex < 0) & bool(only_sex[disease]), disease] = "sex unknown"

    person, stratum = np.arange(members.size).repeat(len(only_sex)), stratum.ravel().clip(0)
    variant = 0 * person if variant is None else variant[person]
    rate_row = model.curves.rate_rows[stratum], cohort[person], sex[person] * by_sex
    return Placed(
        Points(np.zeros(len(person)), covariates[person], stratum, *rate_row, variant), end.ravel(), why_not.ravel()
    )


def _limited_to(model: RiskModel, study: xr.Dataset) -> list[str]:
    """For each of the model's diseases, the one sex at risk that the families were read with; or nothing."""
    if not (several := {key(name): sex for name, sex in several_diseases(study).items()}):
        return [Reading.of(study).only_sex]
    return [several[key(name)] for name in model.diseases]


def _warn_of_diseases_of_one_sex(model: RiskModel, at_risk: list[str], members: _Members) -> None:
    """For a model with the same curves for both, as a published table of breast cancer often has no column 'sex'."""
    for name, only in zip(model.diseases, at_risk, strict=True):
        name = name or Reading.of(members.study).disease_name
        if not only and (sex := usual_sex(name)) and (members.sex == 1 - SEXES.index(sex)).any():
            usual, other = ("women", "men") if sex == "F" else ("men", "women")
            members.findings.add_warning(
                f"The model gives {other} the same risk of {name} as {usual}. If its risks are those of {usual}, then "
                f"the risks for {other} are wrong, and those who are well make the variant seem less likely in their "
                f"relatives. In a table, give that disease's rows {sex} in a column 'sex'; or use a fit of "
                f"{usual} alone."
            )


def _keep_to_where(model: RiskModel, members: _Members) -> None:
    for column, wanted in model.where.items():
        restriction = f"{column} is not {' or '.join(wanted)}"
        if column.casefold() != "sex" and not members.has(column):
            members.findings.add_warning(
                f"The fit was of people whose {column} is {' or '.join(wanted)}, and the families have no column "
                f"{column!r}. Check that its risks apply to them."
            )
            continue
        meant = [key(meaning_of(STUDY[column], value) if column in STUDY else value) for value in wanted]
        members.leave_out(~np.isin(list(map(key, members.known_texts(column))), meant), restriction)


def _cohorts(model: RiskModel, members: _Members) -> Ints:
    if model.birth_column is None or (years := model.curves.outside.birth_years) is None:
        return np.zeros(members.size, dtype=np.int64)
    members.need(model.birth_column)
    born = years_of_birth(members.study, model.birth_column)
    members.leave_out(np.isnan(born), "year of birth unknown")
    members.findings.warning(
        (born < years[0]) | (born > years[-1]),
        f"The model has rates for those born from {years[0]:g} to {years[-1]:g}, and some were not",
        "They take those of the nearest year.",
    )
    return np.nan_to_num(born - years[0]).clip(0, len(years) - 1).astype(np.int64)


def _strata(model: RiskModel, members: _Members) -> Ints:
    """As (person, disease); -1 for a combination that the model lacks."""
    strata, own = model.strata, []
    for column in strata.by:
        texts, labels = members.known_texts(column), list(map(as_text, strata.labels(column)))
        members.findings.error(
            ~np.isin(texts, labels) & (members.why_not == "") & (column != strata.sex_column),
            f"The model has no curves for these values of {column!r}",
            Message("Write one of ", listed(list(map(Id, labels))), ", or leave the cell empty."),
            lambda i, texts=texts: Id(texts[i]),  # type: ignore[misc]
        )
        own.append(texts)
    members.findings.raise_errors()
    number = {tuple(map(as_text, cell)): index for index, cell in enumerate(strata.cells)}
    cells = list(zip(*own, strict=True)) if own else [()] * members.size
    diseases: list[tuple[str, ...]] = [(name,) for name in strata.diseases] or [()]
    return np.array([[number.get((*disease, *cell), -1) for disease in diseases] for cell in cells], dtype=np.int64)


def _covariates(coding: Coding, members: _Members) -> Floats:
    from famrisk.study.formulas.design import Formula

    findings = members.findings
    columns: dict[str, Any] = {}
    for name, span in coding.spans.items():
        columns[name] = texts = members.known_texts(name)
        if span:
            columns[name] = _numbers(name, texts, span, members)
    findings.raise_errors()
    found, chosen = np.tile(coding.origin, (members.size, 1)), members.why_not == ""
    if chosen.any():
        people = xr.Dataset({name: ("person", values[chosen]) for name, values in columns.items()})
        found[chosen] = Formula(coding.formula, people).coded(coding, people, Findings(findings.rows[chosen]))
    return found


def _numbers(name: str, texts: Texts, span: list[float], members: _Members) -> Floats:
    typed = pd.Series(texts).replace({"True": "1", "False": "0"})
    values, findings = pd.to_numeric(typed, errors="coerce").to_numpy(dtype=float), members.findings
    fault = f"Column {name!r} held numbers in the study, and here it has text"
    findings.error(
        np.isnan(values) & (texts != ""), fault, "Write numbers, in the same unit.", lambda i: repr(texts[i])
    )
    findings.warning(
        ((values < span[0]) | (values > span[1])) & (members.why_not == ""),
        f"In the study, {name!r} ran from {listing(span[:1])} to {listing(span[1:])}, and some people lie outside that",
        "Its effect is extrapolated for them. Check its unit.",
        lambda i: texts[i],
    )
    return values
