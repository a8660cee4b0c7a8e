"""What every registered model's results must do."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.iolib.summary import Summary

import famrisk as fr
from tests.helpers import refusal, risk_table
from tests.results.contract import AGES, SMOOTH, STEPS, VARIANTS, assert_ordered


@pytest.fixture(scope="module", params=VARIANTS, ids=str)
def variant(request):
    return request.param


def test_the_model_is_exported(model):
    assert getattr(fr, model.func.__name__) is model.func


def test_risk(results, case):
    risk = results.risk(AGES)
    assert isinstance(results, fr.Results)
    assert risk["estimate"].dims == ("curve", "age")
    assert risk["curve"].values.tolist() == case.curves
    assert (abs(risk["estimate"] - case.truth) < 4 * risk["se"]).all()
    assert_ordered(results.risk(np.arange(1, 90)))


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


@pytest.mark.heavy
def test_row_order_does_not_matter(model, results, case):
    shuffled = model(case.make(case.table.sample(frac=1, random_state=0))).fit(ages=AGES, seed=1)
    xr.testing.assert_allclose(shuffled.risk(), results.risk(), atol=1e-9)
    assert shuffled.test_equal().pvalue == results.test_equal().pvalue


def test_difference_and_ratio(results, case):
    first, last = results.risk(AGES)["estimate"].values
    difference, ratio = results.difference(AGES), results.ratio(AGES)
    assert difference["estimate"].dims == ratio["estimate"].dims == ("age",)
    assert_ordered(difference, -1, 1)
    assert_ordered(results.difference([1]), -1, 1)
    assert_ordered(ratio, 0, np.inf)
    assert_allclose(difference["estimate"], first - last)
    assert_allclose(ratio["estimate"], first / last)
    assert_allclose(results.difference(AGES, curves=case.curves[::-1])["estimate"], last - first)


def test_a_ratio_of_zero_risks_says_why_it_has_no_value(results):
    with pytest.warns(fr.FamriskWarning, match="The risk is 0"):
        assert results.ratio([0])["estimate"].isnull().all()


def test_remaining_risk(results):
    now, later = results.risk([50, 70])["estimate"].values.T
    remaining = results.remaining_risk(50, 70)
    assert_ordered(remaining)
    assert_allclose(remaining["estimate"], (later - now) / (1 - now))
    xr.testing.assert_allclose(results.remaining_risk(0, AGES), results.risk(AGES), atol=1e-9)
    assert "before" in refusal(results.remaining_risk, 70, 50)


def test_equality(results):
    assert results.test_equal().pvalue < 0.01
    assert results.test_equal(statistic="integral").pvalue < 0.01
    assert results.test_equal(AGES).pvalue < 0.01
    assert "Did you mean 'wald'" in refusal(results.test_equal, method="wold")


def test_counts_and_likelihood(results, case):
    assert (results.nobs, results.n_families, results.converged) == (
        len(case.table),
        case.table["family"].nunique(),
        True,
    )
    assert np.isnan(results.llf) == np.isnan(results.aic) == np.isnan(results.bic)


def test_summary(results):
    summary = results.summary()
    assert isinstance(summary, Summary)
    for text in (summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv()):
        assert f"{results.risk([60])['estimate'].values[0, 0]:.4f}" in text
        assert "net risks" in text


def test_plot(results, case):
    ax = results.plot()
    first, last = ax.lines
    assert first.get_linestyle() != last.get_linestyle()
    assert np.interp(60, *first.get_data()) == pytest.approx(results.risk([60])["estimate"].values[0, 0], abs=1e-4)
    assert len(ax.collections) == 2
    assert f"{(case.table['age'] >= 60).sum():,}" in [text.get_text() for text in ax.texts]
    assert results.plot(ax) is ax
    plt.close("all")


def test_to_xarray(results, method):
    dataset = results.to_xarray()
    xr.testing.assert_equal(dataset, results.risk(AGES))
    fit = json.loads(dataset.attrs["fit"])
    assert (fit["method"], fit["seed"], fit["versions"]["famrisk"]) == (method, 1, fr.__version__)


def test_immutable(model, case):
    study = case.study.copy(deep=True)
    results = model(study).fit(ages=AGES)
    before = results.risk().copy(deep=True)
    with pytest.raises(AttributeError):
        results.nobs = 1
    results.risk()["estimate"].values[:] = 0
    for name in ("age", "affected", "genotype_prob", "family_index"):
        study[name].values[:] = 0
    xr.testing.assert_identical(results.risk(), before)


@pytest.mark.heavy
def test_strata_are_compared(by_sex):
    assert by_sex.risk()["estimate"].dims == ("sex", "curve", "age")
    women, men = by_sex.risk([60])["estimate"].values[:, 0, 0]
    assert by_sex.difference([60], groups=("F", "M"))["estimate"].item() == pytest.approx(women - men)
    assert by_sex.test_equal(groups=("F", "M")).pvalue > 0.01
    assert "There is no sex group 'X'" in refusal(by_sex.difference, groups=("F", "X"))


@pytest.mark.heavy
def test_strata_that_differ_are_told_apart(model, method, case):
    ages = case.table.filter(["age", "last_age"]).mul(np.where(case.table["sex"] == "F", 0.6, 1), axis=0)
    results = model(case.make(case.table.assign(**ages)), by="sex").fit(seed=1)
    assert results.test_equal(curve="symptomatic" if method == "two-stage" else "carrier").pvalue < 0.01
    if method in dict(STEPS):
        assert results.test_equal([35], curve="carrier", method="permutation", n_resamples=19).pvalue == 0.05


def test_parameters_agree_with_each_other(results):
    assert_allclose(results.bse**2, np.diag(results.cov_params()))
    assert_allclose(results.t_test(np.eye(len(results.params))).tvalue, results.params / results.bse)
    assert ((results.conf_int()[0] < results.params) & (results.params < results.conf_int()[1])).all()


def checked_bootstrap(model, results, case, n_boot):
    """It is the same in one process and in two, and changes only the errors."""
    one, two = (
        model(case.study).fit(ages=AGES, n_boot=n_boot, seed=1, n_jobs=n_jobs, progress=False) for n_jobs in (1, 2)
    )
    xr.testing.assert_identical(one.risk(), two.risk())
    assert_allclose(one.params, results.params)
    assert not np.allclose(one.bse, results.bse)
    return one


@pytest.mark.heavy
def test_bootstrap(model, results, case):
    assert (checked_bootstrap(model, results, case, n_boot=6).bse > 0).all()


@pytest.mark.slow
def test_a_long_bootstrap_gives_much_the_same_errors(model, results, case):
    assert_allclose(checked_bootstrap(model, results, case, n_boot=200).bse, results.bse, rtol=0.3)


@pytest.mark.parametrize(("by", "n_boot"), [(None, 0), pytest.param("sex", 0, marks=pytest.mark.slow), ("sex", 6)])
@pytest.mark.heavy
def test_a_loaded_fit_answers_as_the_original(model, method, case, tmp_path, by, n_boot):
    refitting = {"ages": [60], "method": "permutation", "n_resamples": 3}
    if method in dict(SMOOTH):
        refitting = {"method": "wald" if method == "two-stage" else "likelihood-ratio"}

    def answers(fit):
        tables = [fit.to_xarray(), fit.risk([33.3, 77]), fit.remaining_risk(41, 66)]
        pvalues = [fit.test_equal(**test).pvalue for test in ({}, refitting)]
        return tables, pvalues, str(fit.summary())

    original = model(case.study, by=by).fit(n_boot=n_boot)
    fr.save(original, tmp_path / "fit.nc")
    copies = fr.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(original))
    tables, pvalues, summary = answers(original)
    for own_tables, own_pvalues, own_summary in map(answers, copies):
        assert own_tables[0].attrs == tables[0].attrs
        for own, table in zip(own_tables, tables, strict=True):
            xr.testing.assert_allclose(own, table, rtol=0, atol=1e-11)
        assert np.equal(own_pvalues, pvalues).all()
        assert own_summary == summary


@pytest.mark.heavy
def test_command_line(model, method, case):
    options = [f"--option={name}={value}" for name, value in model.keywords.items()]
    printed = risk_table(case.example, "--method", method, *options, "--ages", "50,60,70")
    assert_allclose(printed["estimate"], model(fr.read(case.example)).fit(seed=1).risk(AGES)["estimate"].values.ravel())
