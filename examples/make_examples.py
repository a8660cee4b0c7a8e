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
    }.items():
        table.to_csv(Path(__file__).with_name(f"simulated_{name}.csv"), index=False, float_format="%g")
