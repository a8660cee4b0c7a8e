"""The study as an ``xarray.Dataset``: making one, checking one, and the record of how it was read."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from famrisk._messages import (
    ID_COLUMNS,
    DataError,
    Id,
    Message,
    Text,
    counted,
    listing,
    messages_as_json,
    with_messages,
)
from famrisk.numerics.arrays import Bools
from famrisk.study.variables import BY_DISEASE, DISEASE, STUDY

_KINDS = {"text": "OUT", "float64": "fiub", "int64": "iu", "bool": "b"}
_RECORD = "reading"


@dataclass
class Reading:
    """How a study came about. It is kept as JSON in one attribute, which netCDF can hold."""

    source: str = "dataset"
    format: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # our name, and how it was read
    covariates: list[str] = field(default_factory=list)
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    genotype_source: str = ""  # given, tests, pedigree or relations
    tests_mark_risk: bool = False  # a positive test is any genotype at risk, so inheritance settles its meaning
    on_x: bool = False  # the tests are of a marker that its map puts on X
    has_hemizygotes: bool = False  # some test was written so, and read as a carrier's
    like_weights: list[str] = field(default_factory=list)  # covariates that are headed like sampling weights
    diseases: dict[str, str] = field(default_factory=dict)  # those that were named, with their headings
    limited_to: dict[str, str] = field(default_factory=dict)  # the one sex at risk, by disease
    censored_at: dict[str, list[str]] = field(default_factory=dict)  # the headings that end follow-up, by disease
    disease_name: str = ""  # for titles; empty if it is not known, or there are several
    gene_name: str = ""
    # These three are replaced whenever the probabilities are worked out again.
    genetics: dict[str, Any] = field(default_factory=dict)  # the fields of the `Genetics` behind them
    genotype_notes: list[Text] = field(default_factory=list)
    genotype_warnings: list[Text] = field(default_factory=list)

    @classmethod
    def of(cls, study: xr.Dataset) -> "Reading":
        return cls(**with_messages(json.loads(study.attrs.get(_RECORD, "{}"))))

    @property
    def only_sex(self) -> str:
        """In a study of one disease, the one sex at risk; or nothing."""
        return next(iter(self.limited_to.values()), "")

    def as_attrs(self) -> dict[str, str]:
        return {_RECORD: json.dumps(messages_as_json(vars(self)))}


def declared(name: str, values: Any) -> xr.Variable:
    """The values as a variable with its declared dimensions, type and meaning."""
    variable = STUDY.get(name) or BY_DISEASE[name]
    data = np.asarray(values, dtype=object if variable.dtype == "text" else variable.dtype)
    return labelled(variable.dims, data, {"long_name": variable.long_name})


def labelled(dims: tuple[str, ...], data: Any, attrs: Mapping[str, Any] | None = None) -> xr.Variable:
    # Without the fast path, xarray lets pandas guess a type for text, which differs between its versions.
    return xr.Variable(dims, data, attrs, fastpath=True)


def as_labels(labels: Any) -> Any:
    """As an array in which text stays Python's own."""
    return np.array(labels, dtype=object if isinstance(labels[0], str) else None)


def check_study(study: object) -> xr.Dataset:
    """Refuse anything that does not have a study's variables, dimensions and types."""
    if not isinstance(study, xr.Dataset):
        raise DataError(
            f"A study is needed, not {type(study).__name__}. Make one with famrisk.read(path) or "
            "famrisk.from_frame(frame)."
        )
    problems, variables = [], study.variables
    for name, variable in (STUDY | BY_DISEASE if DISEASE in study.coords else STUDY).items():
        if (found := variables.get(name)) is None:
            if variable.always:
                problems.append(f"The study lacks the variable {name!r}.")
        elif found.dims != variable.dims:
            problems.append(f"The study's {name!r} must have the dimensions {variable.dims}, not {found.dims}.")
        elif found.dtype.kind not in _KINDS[str(variable.dtype)]:
            problems.append(f"The study's {name!r} must be {variable.dtype}, not {found.dtype}.")
    if not problems and study.sizes["person"]:
        index = variables["family_index"].values
        if index.min() < 0 or index.max() >= study.sizes["family"]:
            problems.append("The study's 'family_index' points outside 'family'.")
    if problems:
        raise DataError(f"{' '.join(problems)} Change the table, and make the study again with read or from_frame.")
    return study


def listed_people(study: xr.Dataset) -> Bools:
    """Everyone but the parents who were added."""
    return ~study["placeholder"].values if "placeholder" in study else np.ones(study.sizes["person"], dtype=bool)


def consultands(study: xr.Dataset) -> Bools:
    """Those whose risk was asked for, which only CanRisk's and BOADICEA's files say."""
    if not Reading.of(study).format.startswith(("CanRisk", "BOADICEA")) or "Target" not in study:
        return np.zeros(study.sizes["person"], dtype=bool)
    return np.isin(study["Target"].values.astype(object), np.array([1, "1"], dtype=object))


def describe_reading(study: xr.Dataset) -> list[Message]:
    """Lines that say how each column was read, and what was done to the table."""
    reading = Reading.of(study)
    rows = int(listed_people(study).sum())
    families = counted(study.sizes["family"], "family", "families")
    lines = [Message(f"Read {reading.source} ({reading.format}): {counted(rows, 'row')}, {families}")]
    width = max(map(len, reading.columns), default=0)
    for name, how in reading.columns.items():
        heading, colon, codes = how.partition(": ")
        shown = Id(codes, quoted=False) if codes and name in ID_COLUMNS else codes
        lines.append(Message(f"  {name:<{width}}  {heading}{colon}", shown))
    if reading.covariates:
        lines.append(Message(f"  Other columns, kept: {listing(reading.covariates, 20)}"))
    if reading.disease_name and reading.disease_name not in reading.diseases:
        lines.append(Message(f"  The disease is called {reading.disease_name!r}."))
    if reading.gene_name:
        lines.append(Message(f"  The gene is called {reading.gene_name!r}."))
    return lines + [Message("  ", note) for note in reading.notes]
