"""What the results of every parametric model must also do."""

import re
import warnings

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.numerics.maximise import jacobian
from tests.helpers import refusal
from tests.reference import jonker
from tests.results.contract import AGES, SMOOTH

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module", params=SMOOTH, ids=str)
def variant(request):
    return request.param


def test_errors_follow_from_the_parameters_covariance(results, case):
    def quantities(params):
        curves = [jonker.distribution(results._record.options["dist"], *own) for own in params.reshape(2, 2)]
        (now, first), (_, last) = (curve.cdf([50, 60]) for curve in curves)
        return np.array([first, first - last, first / last, (first - now) / (1 - now)])

    tables = results.risk([60]), results.difference([60]), results.ratio([60]), results.remaining_risk(50, 60)
    estimate, se = np.array(
        [table[["estimate", "se"]].to_dataarray().values.reshape(2, -1)[:, 0] for table in tables]
    ).T
    slopes = jacobian(quantities, results.params.values)
    assert list(results.params.index) == [f"{curve}_log_{name}" for curve in case.curves for name in ("shape", "scale")]
    assert_allclose(estimate, quantities(results.params.values))
    assert_allclose(se, np.sqrt(np.diag(slopes @ results.cov_params().values @ slopes.T)), rtol=1e-5)


def test_the_limits_of_a_difference_are_near_walds(results):
    difference = results.difference([60])
    assert (difference["upper"] - difference["lower"]).item() == pytest.approx(3.94 * difference["se"].item(), rel=0.03)


def test_past_follow_up(results):
    with pytest.warns(fr.FamriskWarning, match="Past the end of follow-up.*form alone"):
        risk = results.risk([70, 120])["estimate"]
    assert (risk.diff("age") > 0).all()


def test_nobody_is_ill_at_birth(results):
    assert (results.risk([0]).to_dataarray() == 0).all()


def test_the_likelihood(results):
    assert results.aic == pytest.approx(8 - 2 * results.llf)
    assert f"{results.aic:.3f}" in str(results.summary()) and results.params.index[0] in results.summary().as_html()
    assert "Use the default test" in refusal(results.test_equal, method="permutation")


def test_strata_of_whole_families_equal_separate_fits(model, case):
    people = case.table.assign(site=np.where(case.table["family"] % 2, "a", "b"))
    both, one = (
        model(case.make(people), **choice).fit().risk(AGES) for choice in ({"by": "site"}, {"where": {"site": "a"}})
    )
    xr.testing.assert_allclose(both.sel(site="a", drop=True), one, atol=1e-4)


@settings(max_examples=6)
@given(st.integers(0, 2**32 - 1))
def test_a_few_small_studies_give_ordered_limits_or_a_reason(model, case, seed):
    assert_ordered_limits_or_a_reason(model, case, seed)


@pytest.mark.slow
@settings(max_examples=25)
@given(st.integers(0, 2**32 - 1))
def test_any_small_study_gives_ordered_limits_or_a_reason(model, case, seed):
    assert_ordered_limits_or_a_reason(model, case, seed)


def assert_ordered_limits_or_a_reason(model, case, seed):
    rng = np.random.default_rng(seed)
    families = rng.choice(case.table["family"].unique(), rng.choice([1, 2, 4, 10]))
    try:
        results = model(case.make(case.table[case.table["family"].isin(families)])).fit(
            n_boot=rng.choice([0, 10]), seed=1
        )
    except fr.DataError as error:
        assert re.search("[Nn]o finite estimate|cannot be told apart|needs several|too small to resample", str(error))
        return
    with warnings.catch_warnings(record=True, action="always", category=fr.FamriskWarning) as said:
        risk = results.risk([1, 30, 60, 90]).to_dataarray().values
    lacking = np.isnan(risk[0])
    assert lacking.any() == any("No estimate" in str(each.message) for each in said)
    assert np.isnan(risk[:, lacking]).all()
    estimate, se, lower, upper = risk[:, ~lacking]
    assert results.converged
    assert ((lower >= 0) & (lower <= estimate) & (estimate <= upper) & (upper <= 1) & (se >= 0)).all()
    assert "net risks" in results.summary().as_csv()
