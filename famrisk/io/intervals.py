"""The age at which a case was last known to be well, from its own column and from vague ages at onset."""

import numpy as np

from famrisk._messages import Message, Remedy
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Floats
from famrisk.study.findings import Findings


def from_column(reader: ColumnReader, given: Floats, age: Floats, affected: Floats) -> Floats:
    """For the cases. An empty cell can mean an exact onset or that the person was never seen well."""
    findings, ill, well = reader.findings, affected == 1, affected == 0
    findings.warning(
        well & (given > 0) & (given < age),
        f"{reader.title} is before the last age of someone unaffected",
        "They count as well until that last age. If only an examination could show the disease, make the two agree.",
    )
    last_well, empty = np.where(ill, given, np.nan), ill & np.isnan(given) & ~np.isnan(age)
    if "" in reader.codes or (last_well == 0).any() or np.isnan(given).all():
        return last_well
    fault = f"{reader.title} is empty for cases"
    as_exact, as_never = (Remedy(codes={"last_well_age": {"": meaning}}) for meaning in (None, "0"))
    # A column that the unaffected have too is the last normal examination, so an empty cell means that there was none.
    if np.count_nonzero(given[well] > 0) > well.sum() / 2:
        outcome = Message("They count as never seen well. If their ages at onset are exact, use ", as_exact, ".")
        findings.warning(empty, fault, outcome)
        return np.where(empty, 0.0, last_well)
    outcome = Message("Their ages at onset count as exact. If they were never seen well, use ", as_never, ".")
    findings.warning(empty, fault, outcome)
    return last_well


def check_order(last_well: Floats, age: Floats, findings: Findings) -> None:
    findings.error(
        last_well > age,
        "The interval of an onset is reversed: the person was last seen well after the age by which they were ill",
        "Correct one of them.",
        lambda i: f"last_well_age {last_well[i]:g}, age {age[i]:g}",
    )
