"""Who is analysed in a whole study. With several diseases, those for each are stacked, as further strata."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from famrisk._messages import DataError, Message, problems_of
from famrisk.numerics.arrays import Bools
from famrisk.study.dataset import Reading, declared
from famrisk.study.diseases import of_one_disease, several_diseases
from famrisk.study.genotype_labels import has_genotypes, no_genotypes, order_by_label
from famrisk.study.sample import Sample
from famrisk.study.selection import NOT_AT_RISK, Selection, select_for_disease
from famrisk.study.sense.selected import of_analysis, of_each_disease
from famrisk.study.strata import By, Strata, by_columns
from famrisk.study.unknown_ages import Peers
from famrisk.study.variables import ANY_DISEASE, DISEASE, EVERYONE


def select(study: xr.Dataset, *, by: By, **how: Any) -> Selection:
    """``how`` is as for `select_for_disease`.

    A likelihood gets no rows for any disease, since that risk follows from the others. The other methods fit it.
    """
    if not has_genotypes(study):
        everyone = {"genotype_prob": declared("genotype_prob", np.ones((study.sizes["person"], 1)))}
        found = select(study.assign_coords(genotype=declared("genotype", [EVERYONE])).assign(everyone), by=by, **how)
        return replace(found, warnings=[no_genotypes(study), *found.warnings])
    how["by"] = by_columns(by)
    if not (diseases := several_diseases(study)):
        return select_for_disease(study, Reading.of(study).only_sex, of_analysis, **how)
    first = select_for_disease(of_one_disease(study, ANY_DISEASE), "", of_analysis, **how)
    each = {name: _for_one(study, name, sex, how) for name, sex in diseases.items()}
    parts = list(each.values()) if how.get("inclusion") else [*each.values(), first]
    cells = [(name, *cell) for name, own in {**each, ANY_DISEASE: first}.items() for cell in own.strata.cells]
    starts = np.cumsum([0, *(len(own.strata) for own in parts)])
    stratum = [
        np.full(len(own.sample), start) if own.stratum is None else own.stratum + start
        for own, start in zip(parts, starts, strict=False)
    ]
    genotypes = [label for label in study["genotype"].values.tolist() if any(label in own.genotypes for own in parts)]
    chosen = np.logical_or.reduce([own.chosen for own in parts])
    return Selection(
        _stacked(parts, genotypes),
        np.concatenate([own.position for own in parts]),
        np.concatenate([own.ill for own in parts]),
        chosen,
        genotypes,
        Strata((DISEASE, *how["by"]), tuple(cells), diseases),
        np.concatenate(stratum),
        _first_reasons([own.reasons for own in each.values()], ~chosen),
        list(dict.fromkeys(Message(said) for own in (first, *each.values()) for said in own.warnings)),
        sum(own.n_onsets for own in each.values()),
    )


def _for_one(study: xr.Dataset, name: str, only_sex: str, how: Mapping[str, Any]) -> Selection:
    try:
        return select_for_disease(of_one_disease(study, name), only_sex, partial(of_each_disease, name), **how)
    except DataError as error:
        raise DataError(*(Message(f"For {name}: ", problem) for problem in problems_of(error))) from None


def _first_reasons(by_disease: Sequence[Mapping[str, Bools]], left_out: Bools) -> dict[str, Bools]:
    """Someone counts as not at risk only if that holds for every disease."""
    found: dict[str, Bools] = {}
    pairs = [pair for reasons in by_disease for pair in reasons.items()]
    for reason, who in sorted(pairs, key=lambda pair: pair[0] == NOT_AT_RISK):
        if (who := who & left_out).any():
            found[reason], left_out = who | found.get(reason, False), left_out & ~who
    return found


def _stacked(parts: Sequence[Selection], genotypes: list[str]) -> Sample:
    samples = [own.sample for own in parts]

    def column(name: str, plain: object = None) -> Any:
        """``plain`` stands in where a sample lacks it."""
        each = [getattr(sample, name) for sample in samples]
        filled = [np.full(len(s), plain) if own is None else own for s, own in zip(samples, each, strict=True)]
        return None if all(own is None for own in each) else np.concatenate(filled)

    prob = pd.concat([pd.DataFrame(own.sample.prob, columns=own.genotypes) for own in parts])[genotypes].fillna(0.0)
    order = order_by_label(genotypes)
    stacked = Sample(
        column("age"),
        column("onset"),
        np.array(prob, order="C"),
        column("family"),
        column("entry", -np.inf),
        genotype_order=None if order == sorted(order) else order,
        last_well=column("last_well", np.nan),
        died=column("died", False),
        weight=column("weight"),
    )
    if all(sample.peers is None for sample in samples):
        return stacked
    peers = [own.peers or Peers(np.zeros(len(own), np.int64), np.zeros(len(own), bool)) for own in samples]
    starts = np.cumsum([0, *(own.group.max() + 1 for own in peers)])
    group = np.concatenate([own.group + start for own, start in zip(peers, starts, strict=False)])
    return replace(stacked, peers=Peers(group, np.concatenate([own.unaged for own in peers])))
