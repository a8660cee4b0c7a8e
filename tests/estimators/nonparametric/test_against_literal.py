"""Each estimator of Ma and Wang (2014) against the literal version."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import VECTORS, mixture
from tests.reference import ma_wang

pytestmark = pytest.mark.heavy

AGES = [30.5, 45.5, 60.5]


def estimates(data, model=fr.WLS, **options):
    return model(data.study, constraint="none", **options).fit(n_boot=0).risk(AGES)["estimate"].values.T


@pytest.fixture(params=[(2, True), (2, False), (3, True), (3, False)], ids=str)
def data(request):
    return mixture(*request.param)


@pytest.mark.parametrize("weights", ["size", "equal", "inverse-variance"])
def test_equations_1_and_2(data, weights):
    assert_allclose(
        estimates(data, weights=weights), [ma_wang.wls(*data.arrays, t, weights) for t in AGES], atol=1e-10, rtol=0
    )


def test_weights_from_a_column(data):
    assert_allclose(
        estimates(data, weights="omega"), [ma_wang.wls(*data.arrays, t, data.omega) for t in AGES], atol=1e-10, rtol=0
    )


def test_weights_given_for_each_group(data):
    vectors = VECTORS[data.prob.shape[1]]
    given = {vector if len(vector) > 2 else vector[0]: 1.0 + rank for rank, vector in enumerate(vectors)}
    omega = sum(
        (members := (data.prob == v).all(axis=1)) * (1.0 + rank) / members.sum() for rank, v in enumerate(vectors)
    )
    assert_allclose(
        estimates(data, weights=given), [ma_wang.wls(*data.arrays, t, omega) for t in AGES], atol=1e-10, rtol=0
    )


def test_ind(data):
    assert_allclose(estimates(data, estimator="ind"), [ma_wang.ind(*data.arrays, t) for t in AGES], atol=1e-10, rtol=0)


@pytest.mark.parametrize("weights", ["size", "omega"])
def test_imputation(data, weights):
    omega = data.omega if weights == "omega" else np.ones(len(data.age))
    expected = [ma_wang.imputation(*data.arrays, t, omega) for t in AGES]
    assert_allclose(estimates(data, estimator="imputation", weights=weights), expected, atol=1e-10, rtol=0)


def test_binomial_mle(data):
    assert_allclose(estimates(data, fr.BinomialMLE), [ma_wang.binomial_mle(*data.arrays, t) for t in AGES], atol=1e-6)


def test_binomial_mle_on_the_boundary():
    rng = np.random.default_rng(0)
    prob, age = np.repeat([0.2, 0.6], 100), rng.uniform(20, 80, 200)
    onset = (prob > 0.5) & (rng.random(200) < 0.5)
    study = fr.from_frame(pd.DataFrame({"age": age, "affected": onset, "carrier_prob": prob}))
    estimate = fr.BinomialMLE(study).fit().risk([60])["estimate"].values.ravel()
    assert estimate[1] == 0
    assert_allclose(estimate, ma_wang.binomial_mle(age, onset, np.column_stack([prob, 1 - prob]), 60), atol=1e-6)


@pytest.mark.parametrize("late_entry", [False, True])
@pytest.mark.parametrize("shape", [(2, True), (3, False)], ids=str)
class TestCovariance:
    def test_the_papers(self, shape, late_entry):
        data = mixture(*shape, late_entry)
        results = fr.WLS(data.study, constraint="none").fit(ages=AGES, cov_type="independent")
        expected = [ma_wang.wls(*data.arrays, t, entry=data.entry) for t in AGES]
        assert_allclose(results.params, np.transpose(expected).ravel(), atol=1e-10, rtol=0)
        found = results.cov_params().values.reshape(shape[0], 3, shape[0], 3)
        for a, b in [(0, 0), (0, 2), (1, 2), (2, 2)]:
            assert_allclose(
                found[:, a, :, b], ma_wang.covariance(*data.arrays, AGES[a], AGES[b], data.entry), atol=1e-12
            )

    def test_clustered(self, shape, late_entry):
        data = mixture(*shape, late_entry)
        expected = ma_wang.clustered_covariance(*data.arrays, data.family, AGES, data.entry)
        assert_allclose(fr.WLS(data.study).fit(ages=AGES).cov_params(), expected, atol=1e-9)


def test_the_papers_wald_statistic(data):
    from scipy.stats import chi2

    a = np.zeros(data.prob.shape[1])
    a[[0, -1]] = 1, -1
    difference = np.array([a @ ma_wang.wls(*data.arrays, t) for t in AGES])
    variance = [[a @ ma_wang.covariance(*data.arrays, min(s, t), max(s, t)) @ a for s in AGES] for t in AGES]
    test = fr.WLS(data.study).fit(cov_type="independent").test_equal(AGES, curves=("g0", f"g{len(a) - 1}"))
    assert test.statistic == pytest.approx(difference @ np.linalg.inv(variance) @ difference)
    assert test.pvalue == pytest.approx(chi2.sf(test.statistic, 3))


@pytest.mark.parametrize(
    "options",
    [{}, {"estimator": "ind"}, {"weights": "inverse-variance"}, {"estimator": "imputation", "weights": "omega"}],
    ids=str,
)
def test_a_resample_by_weights_equals_one_by_copies(data, options):
    curves = fr.WLS(data.study, min_group_size=1, **options).fit(n_boot=0)._estimates.strata[0]
    counts = np.random.default_rng(0).integers(0, 3, len(data.age))
    copies = curves.refit(curves.sample.take(np.repeat(np.arange(len(counts)), counts)))
    ages = np.arange(0.0, 120, 3)
    assert_allclose(curves.reweighted(counts).within_follow_up(ages), copies.within_follow_up(ages), atol=1e-10)
