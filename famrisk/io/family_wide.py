"""``per_family``: a column that belongs to the whole family, though only some members have it filled in."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, people
from famrisk.study.dataset import labelled
from famrisk.study.findings import Findings
from famrisk.study.levels import levels_of, variable_named
from famrisk.study.variables import STUDY


def spread_over_families(study: xr.Dataset, columns: Sequence[str], findings: Findings) -> xr.Dataset:
    family = study["family_index"].values
    for column in columns:
        if (name := variable_named(study, column, "per_family")) in STUDY:
            raise DataError(f"per_family is for your own columns, such as a gene, and {column!r} is each person's own.")
        level = levels_of(study, name, "per_family")[0]
        known = np.flatnonzero(level >= 0)
        varies = pd.Series(level[known]).groupby(family[known]).transform("nunique").to_numpy() > 1
        findings.error(
            np.isin(np.arange(len(findings.rows)), known[varies]),
            f"Members of one family differ in {column!r}",
            "Give each family one value, or leave the column as each person's own.",
        )
        source = np.full(study.sizes["family"], -1)
        source[family[known]] = known
        filling = (level < 0) & (source[family] >= 0)
        values = study[name].values.copy()
        values[filling] = values[source[family[filling]]]
        study = study.assign({name: labelled(("person",), values)})
        findings.add_note(f"{people(int(filling.sum()))} got their family's value of {column!r}.")
    return study
