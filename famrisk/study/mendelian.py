"""What test results say about everyone's genotype, through parent links or through relations to the proband."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Id, Message, Text, joined, listed_ids, listing
from famrisk.genetics import plan as plans
from famrisk.genetics.peeling import conflicting, peel
from famrisk.genetics.transmission import autosomal
from famrisk.numerics.arrays import Bools, Floats, Ints, Texts
from famrisk.study.findings import Findings

# The numbers of copies that each test result allows.
_COPIES = {
    "": (1, 1, 1),
    "noncarrier": (1, 0, 0),
    "carrier": (0, 1, 1),
    "heterozygous": (0, 1, 0),
    "homozygous": (0, 0, 1),
    "other": (1, 1, 0),
}


def allowed_copies(results: Texts) -> Bools:
    """As (person, copies). Someone untested may have any."""
    index, texts = pd.factorize(results)
    if unknown := [repr(text) for text in texts if text not in _COPIES] + ["NaN"] * bool((index < 0).any()):
        raise DataError(f"Test results cannot be {listing(unknown)}. Use {listing(list(_COPIES)[1:])}, or empty text.")
    return np.array([_COPIES[text] for text in texts], dtype=bool).reshape(-1, 3)[index]


def is_tested(allowed: Bools) -> Bools:
    return ~(allowed[:, 0] & allowed[:, 1] & allowed[:, 2])


def text_of(study: xr.Dataset, name: str) -> Texts:
    return study[name].values if name in study else np.full(study.sizes["person"], "", dtype=object)


def probands_of(study: xr.Dataset) -> Bools:
    return study["proband"].values if "proband" in study else np.zeros(study.sizes["person"], dtype=bool)


def has_links(study: xr.Dataset) -> bool:
    return "father" in study and bool((study["father"].values >= 0).any())


@dataclass(frozen=True)
class Inferred:
    prob: Floats  # (person, copies); NaN where nothing is known, or the tests conflict
    conflicts: dict[int, Ints]  # by family, the people whose tests conflict; empty beyond those asked for
    uninformed: Bools  # people who got the population's probabilities for want of any test


def infer(plan: plans.Plan, family: Ints, allowed: Bools, allele_freq: float, explained: int) -> Inferred:
    """Peel, and for the first ``explained`` impossible families find who is involved."""
    loglik, prob = peel(plan, autosomal(allele_freq), np.where(allowed, 0.0, -np.inf))
    tested = is_tested(allowed)
    conflicts = {int(index): np.empty(0, dtype=np.int64) for index in np.flatnonzero(np.isinf(loglik))}
    suspects = np.flatnonzero(tested & np.isinf(loglik)[family])
    suspects = suspects[np.argsort(family[suspects], kind="stable")]
    by_family = np.split(suspects, np.flatnonzero(np.diff(family[suspects])) + 1)
    for index, members in zip(list(conflicts)[:explained], by_family, strict=False):
        conflicts[index] = conflicting(plan, autosomal(0.5), index, members, allowed[members])
    return Inferred(prob, conflicts, (np.bincount(family, tested) == 0)[family])


def parents_of(study: xr.Dataset) -> tuple[Ints, Ints]:
    n_people = study.sizes["person"]
    father, mother = (study[role].values if role in study else np.full(n_people, -1) for role in ("father", "mother"))
    if "father" in study:
        in_place = np.array_equal(study["person"].values, np.arange(n_people))
        parents = np.append(father, mother)
        if not in_place or parents.max(initial=-1) >= n_people or ((father < 0) != (mother < 0)).any():
            raise DataError(
                "People were removed from the study or reordered, which breaks its parent links. Work out the "
                "probabilities on the whole study, then restrict the model with where=."
            )
    return father.astype(np.int64), mother.astype(np.int64)


def first_twins(study: xr.Dataset) -> Ints:
    """Each person's first identical twin, or themselves."""
    same_as, family = np.arange(study.sizes["person"]), study["family_index"].values
    if len(twins := np.flatnonzero((labels := text_of(study, "mz_twin")) != "")):
        same_as[twins] = pd.Series(twins).groupby([family[twins], labels[twins]]).transform("min")
    return same_as


def pedigree_plan(study: xr.Dataset) -> plans.Plan:
    parents, family = parents_of(study), study["family_index"].values
    try:
        return plans.make_plan(*parents, family, study.sizes["family"], first_twins(study))
    except plans.TooComplexError as error:
        raise DataError.saying(
            "Family ",
            listed_ids(study["family"].values[error.families]),
            ": the loops of inbreeding or intermarriage are over the limit for exact probabilities "
            f"(about {plans.largest_clique(3)} people considered jointly). Remove the most distant ancestors, or "
            "give probabilities worked out elsewhere in 'carrier_prob'.",
        ) from None


def tests_of(study: xr.Dataset) -> Bools:
    """What each person's test allows, as (person, copies)."""
    proband, allowed = probands_of(study), allowed_copies(text_of(study, "test_result"))
    if "proband_genotype" in study:
        allowed[proband] &= allowed_copies(study["proband_genotype"].values[proband])
    return allowed


def through_pedigree(study: xr.Dataset, allele_freq: float, given: str, explained: int) -> Inferred:
    allowed = tests_of(study)
    if given == "proband":
        allowed[~probands_of(study)] = True
    return infer(pedigree_plan(study), study["family_index"].values, allowed, allele_freq, explained)


def describe_conflicts(study: xr.Dataset, inferred: Inferred, findings: Findings) -> list[Message]:
    """A sentence for each family whose conflict was traced, and one for all the others."""
    names, ids, tests = study["family"].values, text_of(study, "id"), text_of(study, "test_result")
    relation, proband_test = text_of(study, "relation"), text_of(study, "proband_genotype")

    def describe(person: int) -> Message:
        who = Id(ids[person]) if ids[person] else relation[person] or "someone"
        parts: list[Text] = [Message(who, f" is {tests[person]}")] if tests[person] else []
        return joined(", ", [*parts, *([f"the proband is {proband_test[person]}"] if proband_test[person] else [])])

    fault = "the test results contradict Mendel's rules"
    found = [
        Message("In family ", Id(names[index]), f" {fault}: ", findings.where(involved, describe), ".")
        for index, involved in inferred.conflicts.items()
        if len(involved)
    ]
    if others := [names[index] for index, involved in inferred.conflicts.items() if not len(involved)]:
        found.append(Message(f"In {'further ' * bool(found)}families {fault}: ", listed_ids(others, 25), "."))
    return found
