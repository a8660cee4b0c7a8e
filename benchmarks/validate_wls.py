"""Bias, coverage and test level of WLS on simulated studies: ``python -m benchmarks.validate_wls [STUDIES]``."""

import sys
from functools import partial

from benchmarks.simulation import report_rejections, report_risks
from tests import designs

PUBLISHED = {"min_group_size": 1, "drop_ended_groups": False}


def main(count):
    clinic, truth = designs.clinic, designs.clinic_truth
    paper = {"truth": designs.simulation_1_truth, "ages": designs.SIMULATION_1_TIMES}
    independent = {"cov_type": "independent"}
    report_risks("Simulation 1", count, designs.simulation_1, **paper, fit=independent)
    for name, model in [("IND", {"estimator": "ind"}), ("equal weights", {"weights": "equal"})]:
        report_risks(f"Simulation 1, {name}", count, designs.simulation_1, **paper, options=model, fit={"n_boot": 0})
    report_risks("Clinic", count, clinic, truth)
    report_risks("Clinic, relatives as independent", count, clinic, truth, fit=independent)
    report_risks("Clinic, 30 families", count, partial(clinic, n_families=30), truth)
    for name, design in [
        ("all probabilities distinct", partial(clinic, probabilities="distinct")),
        ("one young group", partial(clinic, young=True)),
    ]:
        report_risks(f"Clinic, {name}", count, design, truth)
        report_risks(f"Clinic, {name}, as published", count, design, truth, options=PUBLISHED)

    print("\nShare of studies in which a 5% test rejects")
    null = partial(clinic, null=True)
    report_rejections("Clinic, equal genotypes", count, null)
    report_rejections("Clinic, equal genotypes", count, null, permute=True)
    report_rejections("Clinic, equal genotypes, distinct probabilities", count, partial(null, probabilities="distinct"))
    report_rejections("Clinic, equal genotypes, one young group", count, partial(null, young=True))
    report_rejections("Clinic, equal genotypes, 30 families", count, partial(null, n_families=30), [40, 50])
    report_rejections("Clinic, equal sexes", count, clinic, by="sex")
    report_rejections("Simulation 1, equal", count, partial(designs.simulation_1, null=True), paper["ages"])
    report_rejections("Simulation 1, unequal", count, designs.simulation_1, paper["ages"])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000)
