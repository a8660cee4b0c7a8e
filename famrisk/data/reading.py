"""The two ways in: a file, or a data frame."""

import os
from collections.abc import Mapping
from functools import partial
from numbers import Real
from pathlib import Path

import pandas as pd
import xarray as xr

from famrisk._errors import DataError, check_choice, warn
from famrisk.data import files
from famrisk.data.assemble import Declarations, assemble
from famrisk.data.delimited import read_delimited
from famrisk.data.findings import Findings
from famrisk.data.headings import checked_columns, header_score
from famrisk.data.table import table_from_frame
from famrisk.data.values import Codes, checked_codes


def read(
    path: str | os.PathLike[str],
    *,
    columns: Mapping[str, str | None] | None = None,
    codes: Codes | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    max_age: float | None = None,
) -> xr.Dataset:
    """Read a table of relatives, one row a person, from a CSV, TSV or xlsx file.

    Parameters
    ----------
    path
        The file. Its content, not its name, decides how it is read.
    columns
        Our names mapped to the table's headings, as in ``{"age": "AgeDx"}``. ``None`` in place of a heading
        keeps the column of that name as an ordinary one.
    codes
        For each column, the table's codes mapped to ours, as in ``{"sex": {1: "M", 2: "F"}}``. ``None`` means
        missing: ``{"age": {999: None}}``.
    sheet
        The sheet of a workbook, where more than one holds a table.
    encoding
        The text encoding, where the file does not mark it and is not UTF-8.
    decimal
        ``"."`` or ``","``, where the numbers leave it in doubt.
    max_age
        The largest possible age. Without it, ages over 125 that lie far from the rest are errors.

    Returns
    -------
    xarray.Dataset
        The study, with people in the order of the file.

    Raises
    ------
    DataError
        With all of the file's problems. Rows are numbered as a spreadsheet shows them.

    Examples
    --------
    >>> import famrisk as fr
    >>> fr.read("examples/simulated_kin_cohort.csv").sizes["family"]
    300
    """
    told = _declarations(columns, codes, decimal, max_age)
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read needs the path of a file, not {type(path).__name__}. For a DataFrame, use from_frame.")
    file = Path(path).expanduser()
    content = files.read_bytes(file)
    score = partial(header_score, columns=told.columns)
    if content.startswith(b"PK\x03\x04"):
        from famrisk.data.workbooks import read_workbook

        table = read_workbook(content, score, sheet)
    elif sheet is not None:
        raise DataError(f"{file.name} is not a workbook, so it has no sheet {sheet!r}. Leave that option out.")
    else:
        text, warnings = files.decode(content, encoding)
        table = read_delimited(text, score)
        table.warnings += warnings
    return _accepted(*assemble(table, file.name, told))


def from_frame(
    df: pd.DataFrame,
    *,
    columns: Mapping[str, str | None] | None = None,
    codes: Codes | None = None,
    decimal: str | None = None,
    max_age: float | None = None,
) -> xr.Dataset:
    """Make a study from a data frame with one row a person. The options are those of `read`.

    Messages name a row by its index if that holds distinct integers, and by its position from 0 if not.

    Examples
    --------
    >>> import pandas as pd, famrisk as fr
    >>> table = pd.DataFrame({"AgeDx": [41, 67], "affected": ["yes", "no"], "carrier_prob": [1, 0.5]})
    >>> fr.from_frame(table, columns={"age": "AgeDx"})["genotype_prob"].values.tolist()
    [[1.0, 0.0], [0.5, 0.5]]
    """
    told = _declarations(columns, codes, decimal, max_age)
    return _accepted(*assemble(table_from_frame(df), "table", told))


def _declarations(
    columns: Mapping[str, str | None] | None, codes: Codes | None, decimal: str | None, max_age: float | None
) -> Declarations:
    if decimal is not None:
        check_choice("The decimal mark", decimal, (".", ","))
    if max_age is not None and not (isinstance(max_age, Real) and float(max_age) > 0):
        raise DataError(f"max_age must be a positive number, not {max_age!r}.")
    return Declarations(checked_columns(columns), checked_codes(codes), decimal, max_age)


def _accepted(study: xr.Dataset, findings: Findings) -> xr.Dataset:
    findings.raise_errors()
    for message in findings.warnings:
        warn(message)
    return study
