"""One person's risk, and the test's predictive values."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests import designs
from tests.helpers import EXAMPLE, FSHD, PEDIGREES, famrisk, refusal, study
from tests.results.contract import assert_ordered

pytestmark = pytest.mark.heavy

UNTIL = [60, 70, 80]


@pytest.fixture(scope="module", params=[fr.WLS, fr.Sieve, fr.Parametric])
def results(request, clinic):
    return request.param(clinic).fit(seed=1)


def by_bayes_rule(risks, chances):
    """From (genotype, age), with the person's age first: the genotypes' chances now, and the later risks."""
    now = chances * (1 - risks[:, 0]) / (chances @ (1 - risks[:, 0]))
    return now, now @ ((risks[:, 1:] - risks[:, :1]) / (1 - risks[:, :1]))


@pytest.mark.parametrize("share", [1e-6, 0.25, 0.5, 0.999])
def test_a_carrier_probability_is_updated_for_having_stayed_well(results, share):
    now, later = by_bayes_rule(results.risk([50, *UNTIL])["estimate"].values, np.array([share, 1 - share]))
    predicted = results.predict(50, UNTIL, carrier_prob=share)
    assert_allclose(predicted["estimate"], later, rtol=1e-9)
    assert float(predicted["carrier_prob"]) == pytest.approx(now[0])
    assert now[0] < share
    assert_ordered(predicted)
    assert "research estimates of net risk" in predicted.attrs["note"]


@pytest.mark.parametrize(("result", "share"), [("carrier", 1), ("heterozygous", 1), ("Non-carrier", 0)])
def test_a_test_result_gives_that_curve(results, result, share):
    expected = results.remaining_risk(50, UNTIL).isel(curve=1 - share).to_dataarray()
    for given in ({"genotype": result}, {"carrier_prob": share}, {"carrier_prob": abs(share - 1e-12)}):
        assert_allclose(results.predict(50, UNTIL, **given).to_dataarray()[:2], expected[:2], atol=1e-7)


def test_the_error_is_that_of_the_delta_method(clinic):
    for results in (fr.WLS(clinic).fit(ages=[50, 70]), fr.WLS(clinic).fit(ages=[50, 70], cov_type="independent")):
        risks, chances = results.params.to_numpy(), np.array([0.3, 0.7])

        def later(values, chances=chances):
            return by_bayes_rule(values.reshape(2, 2), chances)[1][0]

        slope = np.array([(later(risks + step) - later(risks - step)) / 2e-6 for step in 1e-6 * np.eye(4)])
        se = results.predict(50, 70, carrier_prob=0.3)["se"].item()
        assert se == pytest.approx(np.sqrt(slope @ results.cov_params().to_numpy() @ slope), rel=1e-6)


@pytest.mark.parametrize("model", [fr.WLS, pytest.param(fr.Parametric, marks=pytest.mark.slow)])
def test_limits_cover_the_truth(model):
    truth, rng = by_bayes_rule(designs.clinic_truth([50, 70]), np.array([0.5, 0.5]))[1], np.random.default_rng(1)
    tables = [
        model(fr.from_frame(designs.clinic(rng, 200, whole_years=False))).fit().predict(50, 70, carrier_prob=0.5)
        for _ in range(100)
    ]
    assert 0.88 <= np.mean([(each["lower"] <= truth) & (truth <= each["upper"]) for each in tables]) < 1
    assert np.mean([each["estimate"] for each in tables]) == pytest.approx(truth[0], abs=0.012)


def test_each_group_and_stage_has_its_row(clinic):
    by_sex = fr.WLS(clinic, by="sex").fit().predict(50, UNTIL, carrier_prob=0.5)
    women = fr.WLS(clinic, where={"sex": "F"}).fit().predict(50, UNTIL, carrier_prob=0.5)
    assert_allclose(by_sex.sel(sex="F").to_dataarray(), women.to_dataarray())
    assert by_sex["carrier_prob"].sel(sex="F") == pytest.approx(women["carrier_prob"].item())

    stages = fr.TwoStage(fr.with_ascertainment(fr.read(FSHD), min_affected=2)).fit()
    predicted = stages.predict(30, [50], carrier_prob=0.5)
    for stage, risks in zip(predicted["curve"].values, stages.risk([30, 50])["estimate"].values, strict=True):
        now, later = by_bayes_rule(np.array([risks, [0, 0]]), np.array([0.5, 0.5]))
        assert_allclose(
            [predicted[name].sel(curve=stage).item() for name in ("estimate", "carrier_prob")], [*later, now[0]]
        )
    assert "never fall ill" in refusal(stages.predict, 30, 50, genotype="noncarrier")
    assert "one curve for a positive test" in refusal(stages.predictive_values)


def test_other_modes_of_inheritance():
    read = fr.from_frame(designs.pedigrees(np.random.default_rng(1), 300, 0.3))
    three, two = (
        fr.WLS(fr.with_genotype_probs(read, allele_freq=0.3, inheritance=mode)).fit()
        for mode in ("codominant", "recessive")
    )
    chances = {"homozygous": 0.25, "heterozygous": 0.5, "noncarrier": 0.25}
    expected = by_bayes_rule(three.risk([50, 70])["estimate"].values, np.array(list(chances.values())))[1]
    assert_allclose(three.predict(50, 70, genotype=chances)["estimate"], expected)
    assert two.predict(50, 70, genotype="heterozygous").equals(two.predict(50, 70, genotype="other"))
    for results in (three, two):
        assert "no one curve" in refusal(results.predict, 50, 70, genotype="carrier")
        assert "needs curves for carriers" in refusal(results.predict, 50, 70, carrier_prob=0.5)


def test_only_the_curves_that_matter_need_follow_up():
    genotype = ["carrier"] * 4 + ["noncarrier"] * 2
    results = fr.WLS(study("40 60 70 80+ 30 45+", genotype=genotype)).fit()
    assert results.predict(50, 70, genotype="carrier")["estimate"].item() == pytest.approx(2 / 3)
    with pytest.warns(fr.FamriskWarning, match="Past the end of follow-up: noncarrier"):
        assert np.isnan(results.predict(50, 70, carrier_prob=0.5)["estimate"].item())
    carried = results.predict(50, 70, carrier_prob=0.5, extrapolate=True)
    assert (carried["estimate"].item(), carried["carrier_prob"].item()) == pytest.approx((0.4, 0.6))


def test_predictive_values(results):
    risk, values = results.risk(UNTIL), results.predictive_values(UNTIL)
    assert values["test"].values.tolist() == ["positive", "negative"]
    assert_allclose(values.sel(test="positive").to_dataarray(), risk.sel(curve="carrier").to_dataarray())
    estimate, se, lower, upper = risk.sel(curve="noncarrier").to_dataarray().values
    assert_allclose(values.sel(test="negative").to_dataarray(), [1 - estimate, se, 1 - upper, 1 - lower])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "Give either"),
        ({"genotype": "carrier", "carrier_prob": 0.5}, "Give either"),
        ({"carrier_prob": 50}, "50% is 0.5"),
        ({"genotype": "carier"}, "It has: carrier, noncarrier"),
        ({"genotype": {"carrier": 0.5}}, "sum to 0.5"),
        ({"genotype": "carrier", "until": 40}, "must not be before"),
        ({"genotype": "carrier", "age": 120}, "None of the fit's ages"),
    ],
)
def test_refusals(clinic, given, message):
    assert message in refusal(fr.WLS(clinic).fit().predict, **{"age": 50} | given)


def test_the_command(tmp_path):
    results = fr.Parametric(fr.read(EXAMPLE), formula="~ sex").fit()
    fr.save(results, saved := tmp_path / "fit.nc")
    args = "predict", tmp_path, "--age", 45, "--until", "60,70", "--carrier-prob", 0.5, "--at", "sex=M"
    expected = results.at({"sex": "M"}).predict(45, [60, 70], carrier_prob=0.5)
    assert_allclose(pd.read_csv(io.StringIO(famrisk(*args, "--format", "csv").stdout))["upper"], expected["upper"])
    document = json.loads(famrisk(*args, "--format", "json").stdout)
    assert document["risk"][0]["carrier_prob"] == pytest.approx(expected["carrier_prob"].item())
    assert "research estimates of net risk" in famrisk(*args).stdout
    assert "negative" in famrisk("predict", saved, "--predictive-values").stdout
    mixed = famrisk("predict", saved, "--age", 45, "--genotype", "carrier=.5", "--genotype", "noncarrier=0.5")
    assert mixed.exit_code == 0
    assert "Choose other values with --at" in mixed.stderr


def test_the_command_picks_a_group_and_explains_mistakes(tmp_path):
    fr.save(fr.WLS(fr.read(EXAMPLE), by="sex").fit(), saved := tmp_path / "fit.nc")
    fr.save(fr.read(EXAMPLE), tmp_path / "study.nc")
    person = "--age", 45, "--genotype", "carrier"
    printed = famrisk("predict", saved, *person, "--at", "sex=M", "--format", "csv").stdout
    assert set(pd.read_csv(io.StringIO(printed))["sex"]) == {"M"}
    for args, message in [
        ((PEDIGREES, *person), "famrisk fit FILE --out"),
        ((tmp_path / "study.nc", *person), "is not a saved fit"),
        ((saved, "--genotype", "carrier"), "--age 45"),
        ((saved, *person, "--at", "sex=X"), "The fit has: F, M"),
        ((saved, *person, "--at", "dose=2"), "do not depend on 'dose'"),
        ((saved, *person, "--predictive-values"), "not one person"),
    ]:
        result = famrisk("predict", *args)
        assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
