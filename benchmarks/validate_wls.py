"""Bias, coverage and test level of WLS on simulated studies: ``python -m benchmarks.validate_wls [STUDIES]``."""

import sys
from functools import partial

from benchmarks.simulation import labelled, publish, rejections, risk_rows
from tests.designs import clinic, clinic_truth

PUBLISHED = {"min_group_size": 1, "drop_ended_groups": False}
DESIGNS = {
    "Clinic": clinic,
    "All probabilities distinct": partial(clinic, probabilities="distinct"),
    "One group followed only to 50": partial(clinic, young=True),
}


def three_centres(rng, families_each):
    people = clinic(rng, 3 * families_each)
    return people.assign(centre=people["family"].factorize()[0] % 3)


def coverage(count):
    rows = labelled(risk_rows(count, clinic, clinic_truth, [20, 30, 40, 60, 80]), Design="Clinic", Fit="Default")
    independent = risk_rows(count, clinic, clinic_truth, fit={"cov_type": "independent"})
    rows += labelled(independent, Design="Clinic", Fit="Relatives as independent")
    for name, design in list(DESIGNS.items())[1:]:
        for fit, options in (("Default", {}), ("As published", PUBLISHED)):
            rows += labelled(risk_rows(count, design, clinic_truth, options=options), Design=name, Fit=fit)
    publish("wls", rows)


def levels(count):
    rows = [{"Design": name} | rejections(count, partial(design, null=True)) for name, design in DESIGNS.items()]
    rows.append(
        {"Design": "30 families, at 40 and 50"} | rejections(count, partial(clinic, null=True, n_families=30), [40, 50])
    )
    rows.append({"Design": "Between the sexes"} | rejections(count, clinic, by="sex"))
    for each in (100, 30):
        found = rejections(count, partial(three_centres, families_each=each), [50, 65], by="centre")
        rows.append({"Design": f"Between three centres of {each} families, at 50 and 65"} | found)
    publish("wls_tests", rows)
    shuffling = {"Rejections (%)": {"method": "permutation", "n_resamples": 99}}
    publish("permutation", [{"Design": "Clinic"} | rejections(count // 2, partial(clinic, null=True), tests=shuffling)])


if __name__ == "__main__":
    for part in (levels, coverage):
        part(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
