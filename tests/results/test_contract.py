"""What every registered model's results must do."""

import json
import pickle
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.iolib.summary import Summary

import famrisk as fr
from famrisk.estimators.registry import MODELS, model_class
from tests import designs
from tests.helpers import EXAMPLE, refusal, risk_table, study

AGES = [50, 60, 70]
FOUR = ["estimate", "se", "lower", "upper"]


# Options under which a model is, in effect, another estimator.
VARIANTS = [("npmle", {"type": 2}), ("wls", {"estimator": "ind"})]


@pytest.fixture(scope="module", params=[*((name, {}) for name in MODELS), *VARIANTS], ids=str)
def variant(request):
    return request.param


@pytest.fixture(scope="module")
def method(variant):
    return variant[0]


@pytest.fixture(scope="module", autouse=True)
def fewer_resamples():
    with pytest.MonkeyPatch.context() as patch:
        for module in ("estimators.model", "results.results"):
            patch.setattr(f"famrisk.{module}.DEFAULT_RESAMPLES", 100)
        yield


@pytest.fixture(scope="module")
def model(variant):
    return partial(model_class(variant[0]), **variant[1])


@pytest.fixture(scope="module")
def results(model, clinic):
    return model(clinic).fit(ages=AGES, seed=1)


@pytest.fixture(scope="module")
def by_sex(model, clinic):
    return model(clinic, by="sex").fit(ages=AGES, seed=1)


def assert_ordered(table, low=0, high=1):
    assert list(table.data_vars) == FOUR
    assert ((low <= table["lower"]) & (table["lower"] <= table["estimate"])).all()
    assert ((table["estimate"] <= table["upper"]) & (table["upper"] <= high)).all()
    assert (table["lower"] < table["upper"]).all()


def test_the_model_is_exported(model):
    assert getattr(fr, model.func.__name__) is model.func


def test_risk(results):
    risk = results.risk(AGES)
    assert isinstance(results, fr.Results)
    assert risk["estimate"].dims == ("curve", "age")
    assert risk["curve"].values.tolist() == ["carrier", "noncarrier"]
    assert (abs(risk["estimate"] - designs.clinic_truth(AGES)) < 4 * risk["se"]).all()
    assert_ordered(results.risk(np.arange(0, 90)))


def test_bands_are_wider_than_limits(results):
    for member in (results.risk, results.difference, results.ratio):
        band, limits = member(AGES, simultaneous=True), member(AGES)
        assert ((band["lower"] <= limits["lower"]) & (limits["upper"] < band["upper"])).all()


def test_alpha(results):
    assert (results.risk(AGES, alpha=0.2)["upper"] < results.risk(AGES)["upper"]).all()
    assert "between 0 and 1" in refusal(results.risk, AGES, alpha=95)


def test_other_ages_asked_for_change_nothing(results):
    xr.testing.assert_allclose(results.risk([70, 50, 50]), results.risk(range(90)).sel(age=[70, 50, 50]), atol=1e-10)
    xr.testing.assert_allclose(results.risk(60), results.risk(AGES).sel(age=[60]), atol=1e-10)


@pytest.mark.parametrize("ages", [[], [-1], [np.nan], "old", [[50, 60]]], ids=str)
def test_bad_ages(results, ages):
    assert "Ages must be" in refusal(results.risk, ages)


def test_past_follow_up(results):
    with pytest.warns(fr.FamriskWarning, match="Past the end of follow-up"):
        assert results.risk([120]).to_dataarray().isnull().all()
    with pytest.warns(fr.FamriskWarning, match="carried forward"):
        carried = results.risk([95, 120], extrapolate=True).to_dataarray().values
    assert np.isfinite(carried).all()
    assert_allclose(carried[..., 0], carried[..., 1])


def test_row_order_does_not_matter(model, results, clinic_table):
    shuffled = model(fr.from_frame(clinic_table.sample(frac=1, random_state=0))).fit(ages=AGES, seed=1)
    xr.testing.assert_allclose(shuffled.risk(), results.risk(), atol=1e-9)
    assert shuffled.test_equal().pvalue == results.test_equal().pvalue


def test_difference_and_ratio(results):
    first, last = results.risk(AGES)["estimate"].values
    difference, ratio = results.difference(AGES), results.ratio(AGES)
    assert difference["estimate"].dims == ratio["estimate"].dims == ("age",)
    assert_ordered(difference, -1, 1)
    assert_ordered(results.difference([1]), -1, 1)
    assert_ordered(ratio, 0, np.inf)
    assert_allclose(difference["estimate"], first - last)
    assert_allclose(ratio["estimate"], first / last)
    assert_allclose(results.difference(AGES, curves=("noncarrier", "carrier"))["estimate"], last - first)
    cov = results.cov_params().loc[["carrier_60", "noncarrier_60"], ["carrier_60", "noncarrier_60"]].values
    for table, slope in [(difference, [1, -1]), (ratio, [1 / last[1], -first[1] / last[1] ** 2])]:
        assert table["se"].sel(age=60) == pytest.approx(np.sqrt(slope @ cov @ slope))


def test_a_ratio_of_zero_risks_says_why_it_has_no_value(results):
    with pytest.warns(fr.FamriskWarning, match="The risk is 0"):
        assert results.ratio([0])["estimate"].isnull().all()


def test_remaining_risk(results):
    now, later = results.risk([50, 70])["estimate"].values.T
    remaining = results.remaining_risk(50, 70)
    assert_ordered(remaining)
    assert_allclose(remaining["estimate"], (later - now) / (1 - now))
    slope = np.array([-(1 - later[0]) / (1 - now[0]) ** 2, 1 / (1 - now[0])])
    cov = results.cov_params().loc[["carrier_50", "carrier_70"], ["carrier_50", "carrier_70"]].values
    assert remaining["se"].sel(curve="carrier") == pytest.approx(np.sqrt(slope @ cov @ slope))
    xr.testing.assert_allclose(results.remaining_risk(0, AGES), results.risk(AGES), atol=1e-9)
    assert "before" in refusal(results.remaining_risk, 70, 50)


def test_equality(results):
    assert results.test_equal().pvalue < 0.01
    assert results.test_equal(statistic="integral").pvalue < 0.01
    assert results.test_equal(AGES).pvalue < 0.01
    assert results.test_equal([60]).pvalue == pytest.approx(
        results.t_test("carrier_60 = noncarrier_60").pvalue, rel=1e-6, abs=0
    )
    with pytest.warns(fr.FamriskWarning, match="treats relatives as unrelated"):
        assert results.test_equal([60], method="permutation", n_resamples=19).pvalue == 0.05
    assert "follow-up ends" in refusal(results.test_equal, [120])
    assert "Did you mean 'wald'" in refusal(results.test_equal, method="wold")


def test_parameters(results):
    risk = results.risk(AGES)
    assert list(results.params.index) == [f"{curve}_{age}" for curve in ("carrier", "noncarrier") for age in AGES]
    assert_allclose(results.params, risk["estimate"].values.ravel())
    assert_allclose(results.bse, risk["se"].values.ravel())
    assert_allclose(results.bse**2, np.diag(results.cov_params()))
    assert_allclose(results.conf_int(), np.column_stack([risk[limit].values.ravel() for limit in ("lower", "upper")]))
    assert_allclose(results.t_test(np.eye(6)).tvalue, results.params / results.bse)
    contrasts = np.hstack([np.eye(3), -np.eye(3)])
    assert results.wald_test(contrasts, use_f=False).statistic == pytest.approx(results.test_equal(AGES).statistic)


def test_risks_without_an_estimate_are_not_parameters(model, clinic):
    results = model(clinic).fit(ages=[60, 120])
    assert list(results.params.index) == ["carrier_60", "noncarrier_60"]
    assert np.isfinite(results.t_test("carrier_60 = 0.5").pvalue)


def test_counts_and_likelihood(results, clinic):
    assert (results.nobs, results.n_families, results.converged) == (clinic.sizes["person"], 400, True)
    assert np.isnan(results.llf) == np.isnan(results.aic) == np.isnan(results.bic)


def test_summary(results):
    summary = results.summary()
    assert isinstance(summary, Summary)
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert f"{results.params['carrier_60']:.4f}" in text
        assert "net risks" in text


def test_plot(results, clinic_table):
    ax = results.plot()
    carrier, noncarrier = ax.lines
    assert carrier.get_drawstyle() == "steps-post"
    assert carrier.get_linestyle() != noncarrier.get_linestyle()
    assert carrier.get_ydata()[carrier.get_xdata() == 60] == pytest.approx(results.params["carrier_60"])
    assert len(ax.collections) == 2
    assert f"{(clinic_table['age'] >= 60).sum():,}" in [text.get_text() for text in ax.texts]
    assert results.plot(ax) is ax
    plt.close("all")


def test_to_xarray(results, method):
    dataset = results.to_xarray()
    xr.testing.assert_equal(dataset, results.risk(AGES))
    fit = json.loads(dataset.attrs["fit"])
    assert (fit["method"], fit["seed"], fit["versions"]["famrisk"]) == (method, 1, fr.__version__)


def test_immutable(model, clinic):
    study = clinic.copy(deep=True)
    results = model(study).fit(ages=AGES)
    before = results.risk().copy(deep=True)
    with pytest.raises(AttributeError):
        results.nobs = 1
    results.risk()["estimate"].values[:] = 0
    for name in ("age", "affected", "genotype_prob", "family_index"):
        study[name].values[:] = 0
    xr.testing.assert_identical(results.risk(), before)


def test_strata_equal_separate_fits(model, by_sex, clinic):
    assert by_sex.risk()["estimate"].dims == ("sex", "curve", "age")
    for sex in "FM":
        alone = model(clinic, where={"sex": sex}).fit(ages=AGES, seed=1)
        # A bootstrap of both sexes draws other families than one of either.
        compared = ["estimate"] if alone._record.n_boot else FOUR
        for both, one in [(by_sex.risk(), alone.risk()), (by_sex.difference(), alone.difference())]:
            xr.testing.assert_allclose(both.sel(sex=sex, drop=True)[compared], one[compared], atol=1e-9)


def test_strata_share_their_families(model, clinic_table):
    """Where each woman has a brother just like her, the two curves move together."""
    twice = pd.concat([clinic_table.assign(sex=sex) for sex in "FM"])
    results = model(fr.from_frame(twice), by="sex").fit(ages=[60], seed=1)
    assert results.cov_params().loc["F_carrier_60", "M_carrier_60"] == pytest.approx(results.bse["F_carrier_60"] ** 2)
    assert results.test_equal([60], groups=("F", "M"), method="permutation", n_resamples=19).pvalue == 1


def test_strata_are_compared(by_sex):
    difference = by_sex.difference([60], groups=("F", "M"))
    test = by_sex.t_test("F_carrier_60 - M_carrier_60")
    assert_allclose([difference["estimate"].item(), difference["se"].item()], [test.effect.item(), test.sd.item()])
    assert by_sex.test_equal(groups=("F", "M")).pvalue > 0.01
    assert "There is no sex group 'X'" in refusal(by_sex.difference, groups=("F", "X"))


def test_strata_that_differ_are_told_apart(model, clinic_table):
    earlier = clinic_table.assign(age=clinic_table["age"] * np.where(clinic_table["sex"] == "F", 0.6, 1))
    results = model(fr.from_frame(earlier), by="sex").fit(seed=1)
    assert results.test_equal(curve="carrier").pvalue < 0.01
    assert results.test_equal([35], curve="carrier", method="permutation", n_resamples=19).pvalue == 0.05


def test_bootstrap(model, results, clinic):
    one, two = (model(clinic).fit(ages=AGES, n_boot=200, seed=1, n_jobs=n_jobs, progress=False) for n_jobs in (1, 2))
    xr.testing.assert_identical(one.risk(), two.risk())
    assert_allclose(one.params, results.params)
    assert_allclose(one.bse, results.bse, rtol=0.3)
    assert not np.allclose(one.bse, results.bse)


@pytest.mark.parametrize(("by", "n_boot"), [(None, 0), ("sex", 0), ("sex", 20)])
def test_a_loaded_fit_answers_as_the_original(model, clinic, tmp_path, by, n_boot):
    original = model(clinic, by=by).fit(n_boot=n_boot)
    fr.save(original, tmp_path / "fit.nc")
    for copy in (fr.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(original))):
        assert copy.to_xarray().attrs == original.to_xarray().attrs
        for ask in (
            lambda fit: fit.to_xarray(),
            lambda fit: fit.risk([33.3, 77]),
            lambda fit: fit.remaining_risk(41, 66),
        ):
            xr.testing.assert_allclose(ask(copy), ask(original), rtol=0, atol=1e-11)
        for test in ({}, {"ages": [60], "method": "permutation", "n_resamples": 3}):
            assert copy.test_equal(**test).pvalue == original.test_equal(**test).pvalue
        assert str(copy.summary()) == str(original.summary())


class TestAwkwardStudies:
    @given(st.integers(0, 2**32 - 1))
    def test_any_small_study_gives_ordered_limits_or_a_reason(self, model, seed):
        rng = np.random.default_rng(seed)
        n = int(rng.choice([1, 2, 5, 12, 40]))
        people = {
            "family": rng.integers(rng.choice([1, 3, 30]), size=n) + 1,
            "age": rng.integers(0, rng.choice([2, 8, 90]), n) * rng.choice([1, 0.37]),
            "affected": rng.random(n) < rng.choice([0.1, 0.6, 1]),
            "carrier_prob": rng.choice([[0, 1], [0, 0.5], [0.01, 0.505], rng.random(2)][rng.integers(4)], n),
        }
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fr.FamriskWarning)
            try:
                results = model(fr.from_frame(pd.DataFrame(people))).fit(n_boot=rng.choice([None, 10]), seed=1)
            except fr.DataError as error:
                assert "cannot be told apart" in str(error) or "too few" in str(error)
                return
            risk = results.risk(np.unique(people["age"]))
        assert results.converged
        assert caught or risk.to_dataarray().notnull().all()
        assert_ordered(risk.stack(point=["curve", "age"]).dropna("point"))
        assert "net risks" in results.summary().as_csv()

    def test_no_onsets(self, model):
        with pytest.warns(fr.FamriskWarning, match="No onsets"):
            results = model(study("40+ 50+ 60+ " * 6, carrier_prob=[0.5, 0] * 9)).fit(seed=1)
        assert (results.risk([45])["estimate"] == 0).all()
        assert_ordered(results.risk([45]))
        assert "no onsets" in refusal(results.test_equal)

    def test_one_genotype_gives_kaplan_meier(self, model):
        assert model(study("40 40 40+ 50+")).fit(seed=1).risk([40])["estimate"].item() == pytest.approx(0.5)

    def test_one_uncertain_group(self, model):
        assert "cannot be told apart" in refusal(model(study("40 50+ 60", carrier_prob=0.5)).fit)

    def test_resamples_without_onsets(self, model):
        data = study("30 " + "50+ " * 39, carrier_prob=[0.5, 0] * 20)
        assert_ordered(model(data).fit(n_boot=50, seed=1).risk([20, 40]))


def test_command_line(model, method):
    options = [f"--option={name}={value}" for name, value in model.keywords.items()]
    printed = risk_table(EXAMPLE, "--method", method, *options, "--ages", "50,60,70")
    assert_allclose(printed["estimate"], model(fr.read(EXAMPLE)).fit(ages=AGES, seed=1).params)
