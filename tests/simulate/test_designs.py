import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import famrisk as fr
from famrisk.simulate.presets import PRESETS
from tests.helpers import famrisk, refusal

KINDS = ["clinic", "xu-1", "pedigrees", "two-stage"]


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_gives_a_study_that_its_seed_repeats(name):
    design = fr.simulate.preset(name, n_families=60)
    assert design.study(1).identical(design.study(1)) and not design.table(1).equals(design.table(2))
    assert design.count_before_selection or design.study(1).sizes["family"] == 60
    assert design.truth([1, 50]).dims == ("curve", "age")


@pytest.mark.parametrize("name", KINDS[:3])
def test_onsets_follow_the_curves_asked_for(name):
    changes = {"curves": ["gamma(8, 7)", "lognormal(0.3, 90)"], "censoring": (30, 90), "tested": 1, "n_families": 6000}
    design = fr.simulate.preset(name, **changes, **({"allele_freq": 0.2} if name == "pedigrees" else {}))
    risk, truth = fr.WLS(design.study(1)).fit().risk([50, 70]), [stats.gamma(8, scale=7), stats.lognorm(0.3, scale=90)]
    assert_allclose(design.truth([50, 70]), [curve.cdf([50, 70]) for curve in truth])
    assert (abs(risk["estimate"] - design.truth([50, 70])) < 4 * risk["se"]).all() and risk["se"].max() < 0.015


def test_stages_follow_any_curves_in_order():
    design = fr.simulate.TwoStages(
        curves=["weibull(2, 40)", "weibull(3, 70)"], n_families=2000, min_affected=2, whole_years=False
    )
    risk = fr.TwoStage(design.study(1), dist="weibull").fit().risk([40, 60])
    assert (abs(risk["estimate"] - design.truth([40, 60])) < 4 * risk["se"]).all()
    assert "earlier stage first" in refusal(design.with_changes, curves=design.curves[::-1])


@pytest.mark.parametrize("name", KINDS)
def test_selection(name):
    study = fr.simulate.preset(name, n_families=40, min_affected=3).study(1)
    assert np.bincount(study["family_index"], study["affected"]).min() == 3
    assert study["ascertainment_min_affected"].values.tolist() == [3] * 40


@pytest.mark.parametrize("name", KINDS[:3])
def test_testing_may_depend_on_disease(name):
    table = fr.simulate.preset(name, n_families=1500, tested=(0.1, 0.7)).table(1)
    table = table[table["proband"] == 0] if name == "pedigrees" else table
    tested = table["genotype"] != "" if name == "pedigrees" else table["carrier_prob"].isin([0, 1])
    assert_allclose(tested.groupby(table["affected"]).mean(), [0.1, 0.7], atol=0.04)


def test_relatives_are_as_alike_as_the_copula_says():
    for name in ("clinic", "xu-1"):
        changes = {"curves": ["weibull(3, 50)"] * 2, "censoring": (900, 901), "sizes": [2], "whole_years": False}
        ages = fr.simulate.preset(name, n_families=4000, clayton=2, **changes).table(1)["age"].values
        assert stats.kendalltau(ages[::2], ages[1::2]).statistic == pytest.approx(2 / (2 + 2), abs=0.03)


def test_transmission_is_mendelian():
    table = fr.simulate.Pedigrees(n_families=4000, allele_freq=0.02, tested=1, affected_proband=False).table(1)
    shares = (table["genotype"] == "carrier").groupby(table["id"]).mean()
    assert_allclose(shares[[6, 7, 10, 9]], [1, 0.5174, 0.5149, 0.0396], atol=0.025)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("clinc", {}, "Did you mean 'clinic'"),
        ("clinic", {"testd": 1}, "Did you mean 'tested'"),
        ("clinic", {"curves": ["weibull(3, 60)"]}, "one for each of carrier, noncarrier"),
        ("clinic", {"curves": ["weibull(3, 60)", "__import__('os')"]}, "Cannot understand the curve"),
        ("clinic", {"tested": 30}, "must be a share"),
        ("clinic", {"censoring": (90, 20)}, "lowest and then the highest"),
        ("clinic", {"sizes": [0, 2]}, "from 1 up"),
        ("clinic", {"min_affected": 9}, "No family of this design"),
        ("clinic", {"n_families": 10**9}, "Simulate fewer"),
        ("xu-1", {"probabilities": [[0.5, 0.6]], "shares": None}, "sum to 1"),
        ("pedigrees", {"allele_freq": 0}, "between 0.0001 and 1"),
    ],
)
def test_bad_designs(name, changes, message):
    assert message in refusal(fr.simulate.preset, name, **changes)


@pytest.mark.heavy
def test_a_rule_that_is_never_met_ends():
    assert "Hardly any" in refusal(fr.simulate.KinCohort(n_families=9000, censoring=(1, 2), min_affected=8).table, 1)


def test_the_command_writes_a_study_with_its_truth(tmp_path):
    args = ["simulate", "pedigrees", "--families", 50, "--set", "tested=0.5", "--seed", 3, "--out", tmp_path / "a.csv"]
    assert "--allele-freq 0.01" in famrisk(*args).stderr
    design, truth = fr.simulate.preset("pedigrees", n_families=50, tested=0.5), pd.read_csv(tmp_path / "a_truth.csv")
    assert_allclose(fr.read(tmp_path / "a.csv")["age"], design.study(3)["age"])
    assert_allclose(truth["risk"], design.truth(truth["age"].unique()).values.ravel())
    assert "--force" in famrisk(*args).stderr and famrisk(*args, "--force").exit_code == 0
    assert len(pd.read_csv(io.StringIO(famrisk("simulate", "ma-wang").stdout))) == 1000
