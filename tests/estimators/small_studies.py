"""For each method, a table that is quick to fit, and on which every option matters."""

from functools import cache

import numpy as np

import famrisk as fr
from famrisk.estimators.registry import model_class
from tests import designs


@cache
def small_table(method):
    rng = np.random.default_rng(3)
    if method == "pedigree":
        rows = designs.affected_probands(rng, 30, allele_freq=0.2, tested=0.6)
    elif method == "two-stage":
        rows = designs.two_stage(rng, 3, m=150).drop(columns="genotype", errors="ignore").assign(carrier_prob=1)
    else:
        rows = designs.clinic(rng, 60, probabilities="distinct")
        rows["last_age"] = rows["age"] + rows["affected"] * rng.integers(10, size=len(rows))
    if "proband" not in rows:
        rows["proband"] = ~rows["family"].duplicated()
    return rows.assign(site=np.where(rows["family"] % 2, "a", "b"), dose=rng.random(len(rows)).round(2))


def small_model(method, data, **options):
    required = {"allele_freq": 0.2} if method == "pedigree" else {}
    return model_class(method)(
        data if "person" in getattr(data, "dims", ()) else fr.from_frame(data), **required | options
    )
