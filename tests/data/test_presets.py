"""Tables of R packages whose columns do not mean what their names suggest."""

import pandas as pd
import pytest

import famrisk as fr
from tests.helpers import CASES


def homozygous(study):
    study = fr.with_genotype_probs(study, allele_freq=0.01, inheritance="recessive")
    return study["genotype_prob"].sel(genotype="homozygous").values


@pytest.mark.parametrize("dropped", [[], ["majorgene"]])
def test_mgene_marks_homozygotes_under_recessive_inheritance(dropped):
    table = pd.read_csv(CASES / "famevent-recessive.csv").drop(columns=dropped)
    # The father has one copy; the untested mother has a second with the allele's frequency.
    assert homozygous(fr.from_frame(table, preset="famevent")) == pytest.approx([0, 0.01, 1, 0.2525])


def test_mgene_follows_each_change_of_inheritance():
    study = fr.from_frame(pd.read_csv(CASES / "famevent-recessive.csv").drop(columns="majorgene"), preset="famevent")
    recessive = fr.with_genotype_probs(study, allele_freq=0.01, inheritance="recessive")
    dominant = fr.with_genotype_probs(recessive, allele_freq=0.01)
    assert dominant["test_result"].values.tolist() == ["noncarrier", "", "carrier", ""]


def test_a_recessive_table_warns_under_dominant_inheritance():
    with pytest.warns(fr.FamriskWarning, match="--inheritance recessive"):
        fr.with_genotype_probs(fr.read(CASES / "famevent-recessive.csv", preset="famevent"), allele_freq=0.01)
