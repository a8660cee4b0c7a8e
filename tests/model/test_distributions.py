import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import famrisk as fr
from famrisk.model.distributions import DISTRIBUTIONS, Distribution
from famrisk.numerics import poisson_binomial
from famrisk.numerics.logs import log_risk_of
from tests.helpers import study
from tests.reference import jonker

seeds = st.integers(0, 2**32 - 1)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@given(seed=seeds)
def test_values_and_derivatives(name, seed):
    rng, own = np.random.default_rng(seed), DISTRIBUTIONS[name]
    level, form = own.near(rng.uniform(0.5, 2), np.exp(rng.uniform(-3, 0.7)))
    theirs = jonker.distribution(name, *own.log_shape_and_scale(level, form))
    risk = np.array([1e-30, 1e-8, 0.01, 0.3, 0.5, 0.7, 0.99, 1 - 1e-9])
    log_age, level = np.log(theirs.ppf(risk)), np.array([level])
    assert_allclose(own.quantile(risk, level, form), theirs.ppf(risk), rtol=1e-9)
    assert_allclose(own.log_cumulative_hazard(log_age, level, form)[0], np.log(-np.log1p(-risk)), atol=1e-7)
    assert_allclose(own.log_density(log_age, level, form)[0], theirs.logpdf(np.exp(log_age)), atol=1e-8)
    for function in (own.log_cumulative_hazard, own.log_density):
        for slope, (a, b) in zip(function(log_age, level, form)[1:], np.eye(2) * 1e-6, strict=True):
            change = function(log_age, level + a, form + b)[0] - function(log_age, level - a, form - b)[0]
            assert_allclose(slope, change / 2e-6, rtol=1e-5, atol=1e-5)


def test_far_tails():
    cumulative = DISTRIBUTIONS["weibull"].log_cumulative_hazard(np.log([100 / 50]), np.zeros(1), np.log(8))[0]
    assert -np.exp(cumulative) == pytest.approx(-256)
    # With shape 3 the upper tail is exp(-x) (1 + x + x^2 / 2), and the lower one starts as x^3 / 6.
    high, low = DISTRIBUTIONS["gamma"].log_cumulative_hazard(np.log([5000, 1e-200]), np.log([3]), 0.0)[0]
    assert -np.exp(high) == pytest.approx(-5000 + np.log(1 + 5000 + 5000**2 / 2), rel=1e-14)
    assert log_risk_of(np.array([low])) == pytest.approx(3 * np.log(1e-200) - np.log(6), rel=1e-14)


class LogLogistic(Distribution):
    title, effect, bounds = "Log-logistic", "odds ratio", ((-50, 50), (-4, 5))

    def log_cumulative_hazard(self, log_age, level, form):
        growth = np.exp(form) * log_age
        total = np.logaddexp(0, level + growth)
        slope = special.expit(level + growth) / total
        return np.log(total), slope, slope * growth

    def log_density(self, log_age, level, form):
        growth = np.exp(form) * log_age
        slope = 1 - 2 * special.expit(level + growth)
        return form + level + growth - log_age - 2 * np.logaddexp(0, level + growth), slope, 1 + slope * growth

    def quantile(self, risk, level, form):
        return np.exp((special.logit(risk) - level) / np.exp(form))

    def log_shape_and_scale(self, level, form):
        return form, -level / np.exp(form)

    def level_and_form(self, log_shape, log_scale):
        return -log_scale * np.exp(log_shape), log_shape

    def near(self, mean, variation):
        return -np.log(mean) / variation, -np.log(variation)


def test_a_third_distribution_needs_nothing_else(monkeypatch):
    monkeypatch.setitem(DISTRIBUTIONS, "log-logistic", LogLogistic())
    ages = stats.fisk(5, scale=60).rvs(300, random_state=1)
    results = fr.Parametric(study(" ".join(map(str, ages))), dist="log-logistic").fit(n_boot=5, seed=1)
    assert_allclose(np.exp(results.params), np.array(stats.fisk.fit(ages, floc=0))[[0, 2]], rtol=1e-4)


@given(seeds, st.integers(1, 7), st.integers(0, 7))
def test_the_chance_of_k_cases_equals_enumeration(seed, n, k):
    chance, k = np.random.default_rng(seed).random(n), min(k, n)
    (tail,), slope = poisson_binomial.log_tail(np.array([0, n]), np.array([k]), np.log(chance))
    assert np.exp(tail) == pytest.approx(jonker.at_least(k, chance))
    moved = [np.log(jonker.at_least(k, chance * np.exp(-1e-7 * row))) for row in np.eye(n)]
    assert_allclose(slope, (tail - np.array(moved)) / 1e-7, atol=1e-5)


def test_a_rare_selection_does_not_underflow():
    tail, _ = poisson_binomial.log_tail(np.array([0, 4]), np.array([2]), np.full(4, -1000.0))
    assert tail == pytest.approx(np.log(6) - 2000)


def test_draws_are_those_of_redrawing_until_the_rule_is_met():
    rng, chance, n = np.random.default_rng(0), np.array([0.1, 0.5, 0.3, 0.8]), 40_000
    plain = rng.random((3 * n, 4)) < chance
    drawn = poisson_binomial.draw_given_tail(
        4 * np.arange(n + 1), np.full(n, 2), np.tile(np.log(chance), n), rng.random(4 * n)
    )
    patterns = [
        np.bincount(each @ [1, 2, 4, 8], minlength=16) / len(each)
        for each in (plain[plain.sum(axis=1) >= 2], drawn.reshape(n, 4))
    ]
    assert_allclose(*patterns, atol=0.01)
