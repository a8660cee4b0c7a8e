"""Genotype probabilities from what the table itself says: given probabilities, and test results."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from famrisk._messages import Message, Remedy
from famrisk.io.values import ColumnReader
from famrisk.numerics.arrays import Floats, Texts
from famrisk.study.findings import Findings
from famrisk.study.variables import CODOMINANT, DOMINANT, PROBABILITY_PREFIX, RECESSIVE

# Three probabilities rounded to two digits may miss 1 by this much.
_ROUNDING = 0.0151
_ARITHMETIC = 1e-9
_ALLOWED = {
    "noncarrier": {"noncarrier", "other"},
    "carrier": {"carrier", "heterozygous", "homozygous"},
    "heterozygous": {"carrier", "heterozygous", "other"},
    "homozygous": {"carrier", "homozygous"},
    "other": {"other", "noncarrier", "heterozygous", "carrier"},
}


def read_genotype_probs(
    readers: Mapping[str, ColumnReader], tests: Texts | None, decimal: str | None, findings: Findings
) -> tuple[Sequence[str], Floats] | None:
    """The labels and (person, genotype) probabilities, NaN where unknown; None if the table has neither."""
    names = [name for name in readers if name.startswith(PROBABILITY_PREFIX)]
    labels: Sequence[str]
    if "carrier_prob" in readers:
        if names:
            fault = f"The table has both 'carrier_prob' and {', '.join(map(repr, names))}. Set one kind aside, as with "
            findings.add_error(fault, Remedy(columns={"carrier_prob": None}), ".")
        carrier = _read(readers["carrier_prob"], decimal)
        labels, prob = DOMINANT, np.column_stack([carrier, 1 - carrier])
    elif names:
        labels = [name.removeprefix(PROBABILITY_PREFIX) for name in names]
        labels = next((known for known in (DOMINANT, CODOMINANT) if set(known) == set(labels)), labels)
        prob = _read_several([readers[PROBABILITY_PREFIX + label] for label in labels], decimal, findings)
    elif tests is not None:
        labels = _labels_of(set(pd.unique(tests)), findings)
        prob = np.full((len(tests), len(labels)), np.nan)
    else:
        return None
    if tests is not None:
        _add_tests(prob, labels, tests, findings)
    return labels, prob


def _read(reader: ColumnReader, decimal: str | None) -> Floats:
    values = reader.numbers(decimal, percent=True)
    outside = (values < -_ARITHMETIC) | (values > 1 + _ARITHMETIC)
    reader.reject(outside, "has probabilities outside 0..1", "Correct them (50% is 0.5)")
    return np.where(outside, np.nan, values.clip(0, 1))


def _read_several(readers: list[ColumnReader], decimal: str | None, findings: Findings) -> Floats:
    errors_before = len(findings.errors)
    prob = np.column_stack([_read(reader, decimal) for reader in readers])
    unknown = np.isnan(prob)
    headings = ", ".join(repr(reader.cells.heading) for reader in readers)
    if len(findings.errors) == errors_before:
        findings.error(
            unknown.sum(axis=1) % len(readers) > 0,
            f"Only some of {headings} are filled in",
            "Fill in all of a row's probabilities, or none.",
        )
    total = prob.sum(axis=1)
    wrong = np.abs(total - 1) > _ROUNDING
    findings.error(
        wrong,
        f"Columns {headings} do not sum to 1",
        "Give one column for each genotype, and rename any others.",
        lambda i: f"{total[i]:g}",
    )
    if (np.abs(total - 1) > 1e-6).any():
        findings.add_note("Rounded genotype probabilities were scaled to sum to 1.")
    return prob / np.where(wrong, np.nan, total)[:, None]


def _labels_of(results: set[str], findings: Findings) -> Sequence[str]:
    if "other" in results and "carrier" not in results:
        return RECESSIVE
    if not results & {"heterozygous", "homozygous"}:
        return DOMINANT
    if "carrier" not in results:
        return CODOMINANT
    findings.add_note("Some carriers' zygosity is unknown, so heterozygous and homozygous count as 'carrier'.")
    return DOMINANT


def _add_tests(prob: Floats, labels: Sequence[str], tests: Texts, findings: Findings) -> None:
    """Fill empty probabilities from test results, and report those that a test contradicts."""
    contradicted = np.zeros(len(tests), dtype=bool)
    for result, names in _ALLOWED.items():
        allowed = np.array([label in names for label in labels])
        if not allowed.any() and not set(labels) <= {*DOMINANT, *CODOMINANT}:
            continue
        tested = tests == result
        contradicted |= tested & (prob @ allowed < 1 - _ROUNDING)
        if allowed.sum() == 1:
            prob[tested & np.isnan(prob[:, 0])] = allowed
    findings.error(
        contradicted,
        "The test result and the genotype probability disagree",
        Message(
            "Empty the probability to use the test. To use the probabilities alone, set the tests aside with ",
            Remedy(columns={"genotype": None}),
            ".",
        ),
        lambda i: f"{tests[i]}, P({labels[0]}) = {prob[i, 0]:g}",
    )
