"""Against what clipp 1.1.1 and kin.cohort 0.7 return."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.genetics.peeling import peel
from famrisk.genetics.transmission import autosomal
from famrisk.study.mendelian import pedigree_plan
from tests.helpers import SHARED

pytestmark = pytest.mark.shared_data


def by_id(study):
    return pd.DataFrame(study["genotype_prob"].values, study["id"].values)


def test_clipp_genotype_probabilities():
    study = fr.read(SHARED / "data/clipp_dat_small.csv", preset="clipp")
    found = by_id(fr.with_genotype_probs(study, allele_freq=0.1, inheritance="codominant"))
    expected = pd.read_csv(SHARED / "reference/clipp_genotype_probs.csv", index_col="indiv")
    assert_allclose(found.loc[expected.index], expected[["p22", "p12", "p11"]], atol=1e-12, rtol=0)


def test_lynch_syndrome_carrier_probabilities():
    found = by_id(fr.with_genotype_probs(fr.read(SHARED / "data/lsfam.csv", preset="famevent"), allele_freq=0.02))
    expected = pd.read_csv(SHARED / "reference/clipp_lsfam_carrierprob.csv", dtype={"indID": str})
    assert_allclose(found.loc[expected["indID"], 0], expected["p_carrier"], atol=1e-12, rtol=0)


def test_kin_cohort_carrier_probabilities():
    reference = pd.read_csv(SHARED / "reference/kincohort_carrier_prob.csv")
    for _, expected in reference.groupby("gene"):
        table = expected.assign(genes=expected["proband_genotype"], t=50, delta=0)[["genes", "rel", "t", "delta"]]
        study = fr.with_genotype_probs(fr.from_frame(table, preset="kin.cohort"), allele_freq=expected["f"].iloc[0])
        assert_allclose(study["genotype_prob"][:, 0], expected["p_carrier"], atol=1e-12, rtol=0)


@pytest.mark.parametrize(("name", "expected"), [("small", -527.827758072), ("large", -4929.200005912)])
def test_clipp_log_likelihood(name, expected):
    study = fr.read(SHARED / f"data/clipp_dat_{name}.csv", preset="clipp")
    weight = np.where(study["affected"].values[:, None] == 1, [0.1, 0.4, 0.6], [0.9, 0.6, 0.4])
    assert peel(pedigree_plan(study), autosomal(0.1), np.log(weight))[0].sum() == pytest.approx(expected, abs=1e-8)
