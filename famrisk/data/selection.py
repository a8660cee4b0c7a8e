"""Who is analysed, in which stratum, and why the others are not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from famrisk._errors import DataError, listing, people
from famrisk._messages import Text
from famrisk.data.findings import Findings, column_option
from famrisk.data.inheritance import has_links, probands_of
from famrisk.data.levels import Label, levels_of, matching, variable_named
from famrisk.data.sample import Sample
from famrisk.data.study import Reading
from famrisk.numerics.arrays import Bools, Ints

MAX_STRATA = 50
_BY_RELATIVES = ("affected", "retrospective")
# Strata of the outcome mean nothing, and results use the other names for their own dimensions and variables.
_NOT_STRATA = ("age", "affected", "curve", "estimate", "se", "lower", "upper", "risk", "term", "pvalue")
_NEEDS_FREQUENCY = (
    "Some relatives are untested. To work out their genotype probabilities, give the variant's frequency in the "
    "population with --allele-freq (Python: study = famrisk.with_genotype_probs(study, allele_freq=...))."
)


@dataclass
class Selection:
    sample: Sample
    chosen: Bools  # over the study's people
    genotypes: list[str]
    groups: list[Label]  # the values of `by`; empty without it
    stratum: Ints | None
    left_out: dict[str, int]
    warnings: list[Text] = field(default_factory=list)

    def strata(self) -> list[Sample]:
        if self.stratum is None:
            return [self.sample]
        return [self.sample.take(self.stratum == index) for index in range(len(self.groups))]


@dataclass(frozen=True)
class Modelled:
    """What a likelihood can use that the other estimators cannot, and whom it has no curve for."""

    probands: Bools  # people who stay in if they are probands, since their selection is allowed for
    unusable: Mapping[str, Bools]  # by the reason for leaving them out
    every_genotype: bool = False  # whether to keep one that nobody analysed can have
    own_values: tuple[str, ...] = ()  # columns that the curves depend on, even outside a formula


def select(
    study: xr.Dataset,
    *,
    by: str | None,
    where: Mapping[str, list[str]],
    include_probands: bool,
    needs: Sequence[str] = (),
    modelled: Modelled | None = None,
) -> Selection:
    reading = Reading.of(study)
    can_work_out = reading.genotype_source in ("", "tests") and (has_links(study) or "relation" in study)
    if "genotype_prob" not in study:
        raise DataError(_NEEDS_FREQUENCY if can_work_out and "proband_genotype" in study else _no_genotypes(reading))
    age, affected = study["age"].values, study["affected"].values
    if modelled and "last_age" in study:
        age = np.where(np.isnan(age) & (affected == 1), study["last_age"].values, age)
    probands = probands_of(study) & ~modelled.probands if modelled else probands_of(study)
    prob = study["genotype_prob"].values
    entry = study["entry_age"].values if "entry_age" in study else None
    chosen = ~study["placeholder"].values if "placeholder" in study else np.ones(len(age), dtype=bool)
    left_out: dict[str, int] = {}
    findings = Findings(study["source_row"].values)

    def leave_out(reason: str, condition: Bools, consequence: str = "") -> None:
        if condition.any() and (count := int(np.count_nonzero(leaving := chosen & condition))):
            chosen[leaving] = False
            left_out[reason] = count
            if consequence:
                findings.warnings.append(f"Left out {people(count)} {consequence.format(findings.where(leaving))}")

    for name, wanted in where.items():
        leave_out(f"{name} is not {' or '.join(wanted)}", ~matching(study, name, wanted))
    if not include_probands:
        leave_out("proband", probands)
    for reason, condition in modelled.unusable.items() if modelled else ():
        leave_out(reason, condition)
    if by is not None:
        strata, labels = levels_of(study, by, "by")
        leave_out(f"{by} unknown", strata < 0)
    for name in needs:
        leave_out(f"{name} unknown", levels_of(study, name, "A term of the formula")[0] < 0)
    leave_out("disease status unknown", np.isnan(affected))
    onset, no_age = affected == 1, np.isnan(age)
    leave_out(
        "affected at an unknown age",
        onset & no_age,
        "affected at an unknown age ({}), so the risks are too low. "
        "Add their ages at onset if you can. The parametric methods need only their 'last_age'.",
    )
    leave_out("age unknown", no_age)
    if entry is not None:
        leave_out("no follow-up after entry", entry >= age)
    if "inconsistent" in study:
        leave_out("family's tests inconsistent", study["inconsistent"].values[study["family_index"].values])
    no_genotype = np.isnan(prob[:, 0])
    if can_work_out and (no_genotype & chosen).any():
        raise DataError(_NEEDS_FREQUENCY)
    if reading.genotype_source == "relations":
        leave_out("proband's genotype or relation unknown", no_genotype)
    leave_out(
        "genotype unknown",
        no_genotype,
        "with neither a test result nor a genotype probability ({}). If being tested is tied to being affected, "
        "the risks are biased. Give their probabilities in 'carrier_prob'.",
    )
    if not chosen.any():
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in left_out.items())
        hint = (
            " To analyse probands, use --include-probands (Python: include_probands=True)."
            if "proband" in left_out
            else ""
        )
        raise DataError(f"Nobody is left to analyse ({reasons}). Fill in what is unknown, or check the codes.{hint}")

    everyone = bool(chosen.all())

    def kept(values: Any, dtype: Any) -> Any:
        # Always a copy: the fit must not change when the study does.
        return values.astype(dtype, order="C") if everyone else values[chosen].astype(dtype, order="C", copy=False)

    if entry is not None:
        entry = kept(np.where(np.isnan(entry), -np.inf, entry), float) if (entry[chosen] > 0).any() else None
    prob = kept(prob, float)
    present = (prob[:1000] > 0).any(axis=0) | bool(modelled and modelled.every_genotype)
    present = present if present.all() else (prob > 0).any(axis=0)
    prob = prob if present.all() else np.ascontiguousarray(prob[:, present])
    sample = Sample(kept(age, float), kept(onset, bool), prob, kept(study["family_index"].values, np.int64), entry)
    selection = Selection(
        sample, chosen, study["genotype"].values[present].tolist(), [], None, left_out, findings.warnings
    )
    if by is not None:
        used, selection.stratum = np.unique(strata[chosen], return_inverse=True)
        selection.groups = [labels[level] for level in used]
        _check_strata(by, len(used))
    if not modelled and "ascertainment" in study and np.isin(study["ascertainment"].values, _BY_RELATIVES).any():
        selection.warnings.append(
            "The families were chosen for their cases, and this method cannot correct for that, so its risks are too "
            "high. Parametric, TwoStage and PedigreeLikelihood can."
        )
    if include_probands and probands[chosen].any():
        selection.warnings.append(
            "Probands are included. If they were chosen for being affected, the risks are too high."
        )
    if "sex" not in (*needs, *(modelled.own_values if modelled else ())) and (
        by is None or variable_named(study, by, "by") != "sex"
    ):
        selection.warnings += _one_sex_falls_ill(study, chosen, onset)
    return selection


def _one_sex_falls_ill(study: xr.Dataset, chosen: Bools, onset: Bools) -> list[str]:
    """Counting men in a study of breast cancer halves the risk, and nothing else would show it."""
    if "sex" not in study:
        return []
    sex = study["sex"].values
    # A large study's first people are enough to rule it out, and comparing text is slow.
    for part in (slice(5_000), slice(None)):
        ill = sex[part][chosen[part] & onset[part]]
        counts = {label: int(np.count_nonzero(ill == label)) for label in ("F", "M")}
        rare, usual = sorted(counts, key=lambda label: counts[label])
        if counts[rare] > 0.25 * len(ill):
            return []
    if counts[usual] < 20 or counts[rare] > 0.05 * len(ill) or np.mean(sex[chosen] == rare) < 0.25:
        return []
    return [
        f"{counts[usual]:,} of {len(ill):,} onsets are in sex {usual}, yet the risks average over both sexes. "
        f"Use --where sex={usual} or --by sex (Python: where= or by=)."
    ]


def _no_genotypes(reading: Reading) -> str:
    spare = reading.covariates
    return (
        "The study has no source of genotype. Add a column 'genotype', 'carrier_prob' or 'prob_<label>', or name "
        f"its heading, as with {column_option('carrier_prob', 'HEADING')}. For one curve of everyone, add a "
        "'carrier_prob' of 1."
        + (f" The unused headings are {listing([repr(name) for name in spare], 20)}." if spare else "")
    )


def _check_strata(by: str, count: int) -> None:
    if by in _NOT_STRATA:
        raise DataError(
            f"Cannot fit by {by!r}: it is the outcome, or a name that results use. Choose or rename the column."
        )
    if count > MAX_STRATA:
        raise DataError(f"{by!r} has {count:,} values, and by takes at most {MAX_STRATA}. Group them into categories.")
