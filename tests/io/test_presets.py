"""Tables of R packages whose columns do not mean what their names suggest."""

import pandas as pd
import pytest

import famrisk as fr
from tests.helpers import CASES, famrisk, offered_flags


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


@pytest.mark.parametrize("probands", [[1, 1, 1, 0, 0, 0], [1] * 6])
def test_a_table_from_kc_simul(probands):
    study = fr.from_frame(pd.read_csv(CASES / "kin-cohort-simulated.csv").assign(carrier=probands), preset="kin.cohort")
    assert study["age"].values.tolist() == [68, 51, 44, 55, 80, 58]
    assert study["last_age"].values.tolist() == [68, 72, 64, 55, 80, 58]
    assert study["family_index"].values.tolist() == [0, 0, 0, 1, 1, 1]
    assert study["relation"].values.tolist() == ["self", "parent", "sibling"] * 2
    carrier = fr.with_genotype_probs(study, allele_freq=1e-6)["genotype_prob"].values[:, 0]
    assert carrier[[0, 1, 4]] == pytest.approx([1, 0.5, probands[4] / 2], abs=1e-4)


def test_the_preset_is_offered_for_a_table_from_kc_simul():
    assert "kin.cohort" in offered_flags(famrisk("check", CASES / "kin-cohort-simulated.csv").output)


def test_penetrance_follows_the_well_to_their_current_age():
    assert fr.read(CASES / "penetrance-current-age.csv", preset="penetrance")["age"].values.tolist() == [80, 75, 41]
    table = pd.DataFrame({"isAff": [0, 0, 0, 0, 1], "Age": [30, 95, 1, 60, 1], "CurAge": [80, 75, None, None, 50]})
    with pytest.warns(fr.FamriskWarning, match=r"unknown age: row 4\. .*--code age:1="):
        study = fr.from_frame(table, preset="penetrance")
    assert study["age"].fillna(-1).values.tolist() == [80, 75, -1, 60, 1]
