"""Whether the statuses and ages that were read are those of a real study."""

import numpy as np
import xarray as xr

from famrisk._messages import Message, Remedy, people
from famrisk.io.clues import looks_like
from famrisk.io.sense.columns import Columns, numbers_in
from famrisk.numerics.arrays import Floats
from famrisk.study.findings import Findings
from famrisk.study.mendelian import probands_of
from famrisk.study.spelling import key, meaning_of
from famrisk.study.variables import COLUMNS

_AGES_THAT_MEAN_UNKNOWN = (0, 98, 99)
_NEAR_YEARS = 10
# A few cases with nobody well can be an example, or a small cohort followed to the end.
_MANY_CASES = 5


def check(study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    n_rows = len(findings.rows)
    affected, age = study["affected"].values[:n_rows], study["age"].values[:n_rows]
    if "affected" in columns.known:
        _check_somebody_is_well(affected, study, columns, findings)
        _check_censoring_flag(columns, findings)
    _check_heaps(affected, age, columns, findings)
    _check_counts(columns, findings)
    if "exam_positive" in study:
        contradicted = (affected == 1) & (study["exam_positive"].values[:n_rows] == 0)
        findings.warning(contradicted, "Symptoms with a negative examination", "The two-stage model refuses that.")


def _check_somebody_is_well(affected: Floats, study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    ill, typed = affected == 1, columns.known["affected"]
    if not ill.any() or (affected == 0).any():
        return
    texts, declared = typed.texts(), set(map(key, columns.told.codes.get("affected", {})))
    if (codes := set(map(key, texts[ill]))) >= {"1", "2"} and "1" not in declared:
        findings.add_error(
            f"In {typed.heading!r}, 2 was declared to mean affected, and 1 means that too, so nobody is "
            "well. If 1 means unaffected, add ",
            Remedy(codes={"affected": {"1": "0"}}),
            ". If both mean affected, declare both.",
        )
    elif blanks := sorted(set(texts[~ill]) & {"", "-", "."} - declared):
        count = int(np.isin(texts, blanks).sum())
        findings.add_warning(
            f"Nobody is unaffected, and {typed.heading!r} is blank for {people(count)}, "
            "who are left out, so the risk rises to 1. If a blank means unaffected, use ",
            Remedy(codes={"affected": dict.fromkeys(blanks, "0")}),
            ".",
        )
    elif (ill & ~probands_of(study)[: len(ill)]).sum() >= _MANY_CASES or len(codes) > 1 or not ill.all():
        findings.add_warning(
            "Everyone with a known status is affected, so the risk rises to 1. That is right only if everybody "
            f"was followed until they fell ill. Otherwise add the unaffected, or check how {typed.heading!r} is coded."
        )


def _check_censoring_flag(columns: Columns, findings: Findings) -> None:
    if looks_like("censored", heading := columns.heading("affected")) and "affected" not in columns.told.codes:
        opposites = {"0": "1", "1": "0"}
        meanings = {text: meaning_of(COLUMNS["affected"], text) for text in columns.known["affected"].distinct.texts}
        flipped = {text: opposites[meaning] for text, meaning in sorted(meanings.items()) if meaning in opposites}
        findings.add_warning(
            f"{heading!r} is read with 1 as an onset, but a censoring flag is often 1 for the censored, as in "
            "CDISC's tables. If it is here, use ",
            Remedy(codes={"affected": flipped}),
            ".",
        )


def _check_heaps(affected: Floats, age: Floats, columns: Columns, findings: Findings) -> None:
    """An age that far more people have than the ages near it. The well who leave at 0 change no risk."""
    for code in _AGES_THAT_MEAN_UNKNOWN:
        counted = affected == 1 if code == 0 else ~np.isnan(affected)
        if (count := np.count_nonzero(heap := counted & (age == code))) < 2:
            continue
        near = np.count_nonzero(counted & ~heap & (np.abs(age - code) <= _NEAR_YEARS))
        names = [name for name, cells in columns.ages.items() if (numbers_in(cells) == code).any()]
        if count > 0.8 * near + 1 and not all(str(code) in columns.told.codes.get(name, {}) for name in names):
            as_unknown = Remedy(codes={name: {str(code): None} for name in names})
            remedy = Message("If it stands for unknown, declare so with ", as_unknown, ".")
            findings.warning(heap, f"Far more people have an age of {code} than any age near it", remedy)


def _check_counts(columns: Columns, findings: Findings) -> None:
    for cells in columns.unused("count"):
        values = numbers_in(cells)
        if (values >= 0).all() and (values != 1).any() and not (len(values) > 2 and (np.diff(values) == 1).all()):
            findings.add_warning(
                f"{cells.heading!r} looks like the number of people that each row stands for, but every row counts "
                "once. If it is, repeat each row that many times."
            )
