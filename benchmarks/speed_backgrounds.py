"""The cost of a background: one evaluation, a whole fit, and their growth with the number of families."""

from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.measuring import best_seconds, in_new_process, yardstick
from benchmarks.speed_growth import allocated_megabytes
from benchmarks.validate_backgrounds import pedigree_model
from famrisk.model.terms import total
from tests.reference.background import CARRIERS, clinic_pedigrees

TARGETS_YARDSTICK = 1.6  # seconds, on the machine that the targets were set on


def study_of(n_families, rule):
    people = clinic_pedigrees(np.random.default_rng(1), n_families, CARRIERS["high"], 1.5)
    return fr.with_ascertainment(fr.from_frame(people), rule=rule)


def costs(n_families, rule, name, sd):
    study = study_of(n_families, rule)
    likelihood = pedigree_model(study, **{name: True})._fitter.likelihood
    at = likelihood.penetrance.internal(np.append(np.log(CARRIERS["high"]), sd))

    def evaluate():
        at[-1] += 1e-9  # or the baseline's table would be reused
        total(likelihood.terms(at))

    def fit():
        pedigree_model(study, **{name: True}).fit().risk([70])

    each = 1e6 * best_seconds({"": evaluate})[""] / len(likelihood.families)
    seconds = best_seconds({"": fit}, repeats=3 if n_families < 1000 else 1)[""]
    return f"{each:.2f} microseconds a person; a fit takes {seconds:.2f} s and {allocated_megabytes(fit):.0f} MB"


def main():
    sort = yardstick()
    share = sort / TARGETS_YARDSTICK
    print(f"The likelihood with its gradient. The yardstick is {sort:.2f} s, or {share:.2f} of the targets'.")
    cases = [(count, "proband", "polygenic", 1.5) for count in (200, 2000, 20_000)]
    cases += [
        (200, "retrospective", "polygenic", 1.5),
        (200, "proband", "polygenic", 2.5),
        (200, "proband", "frailty", 1),
    ]
    for case in cases:
        print("  {:,} families, {}, {} SD {}:".format(*case), in_new_process(partial(costs, *case)), flush=True)
