"""Write the simulated example studies: ``python -m examples.make_examples``."""

from pathlib import Path

import numpy as np
import pandas as pd

from tests import designs


def kin_cohort() -> pd.DataFrame:
    table = designs.clinic(np.random.default_rng(1), 300)
    table.insert(1, "id", table.groupby("family").cumcount() + 1)
    table.insert(5, "genotype", table["carrier_prob"].map({1: "carrier", 0: "noncarrier"}))
    return table


if __name__ == "__main__":
    for name, table in {
        "kin_cohort": kin_cohort(),
        "pedigrees": designs.pedigrees(np.random.default_rng(1), 120),
        "affected_probands": designs.affected_probands(np.random.default_rng(1), 40, last_ages=True).round(1),
        "incidence": designs.population_incidence(5),
        "fshd": designs.fshd(np.random.default_rng(1)),
    }.items():
        table.to_csv(Path(__file__).with_name(f"simulated_{name}.csv"), index=False, float_format="%g")
