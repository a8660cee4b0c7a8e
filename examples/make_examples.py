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
    kin_cohort().to_csv(Path(__file__).with_name("simulated_kin_cohort.csv"), index=False, float_format="%g")
