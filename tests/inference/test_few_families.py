"""The repairs that make limits and tests hold in small studies."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import famrisk as fr
from famrisk.inference.intervals import risk_interval, upper_with_borrowed_error
from famrisk.inference.sandwich import uncertainty
from famrisk.numerics.logs import risk_of
from tests import designs
from tests.helpers import refusal
from tests.reference import histories

AGES = np.array([50.0, 65.0])
AS_THEY_ARE = {"min_group_size": 1}


@pytest.fixture(scope="module")
def small():
    return designs.clinic(np.random.default_rng(5), 14, tested=0.5)


def width(table):
    return (table["upper"] - table["lower"]).values


def assert_is_jackknifed(people, fit, **kind):
    """Each family that holds over 1% of a genotype goes three quarters of the way to its whole effect."""

    def view(rows):
        return fit(fr.from_frame(rows))._as_kind(kind.get("kind", "net"), kind.get("mortality"), AGES)._estimates

    whole = view(people)
    rows = np.concatenate(list(whole._blocks(AGES)))
    expected = people.assign(other=1 - people["carrier_prob"]).groupby("family")[["carrier_prob", "other"]].sum()
    for index, (family, shares) in enumerate((expected / expected.sum()).iterrows()):
        if shares.max() > 0.01:
            effect = whole.raw(AGES) - view(people[people["family"] != family]).raw(AGES)
            rows[index] = np.where(np.isnan(effect), rows[index], 0.25 * rows[index] + 0.75 * effect)
    assert_allclose(whole.for_limits.standard_error(AGES), np.linalg.norm(rows, axis=0), rtol=1e-7)
    assert not np.allclose(whole.for_limits.standard_error(AGES), whole.standard_error(AGES), rtol=1e-3)


@pytest.mark.parametrize("model", [fr.WLS, fr.GEE, fr.CWLS, fr.BinomialMLE])
def test_the_limits_variance_follows_from_fits_without_each_family(small, model):
    assert_is_jackknifed(small, lambda study: model(study, **AS_THEY_ARE).fit())


@pytest.mark.parametrize("kind", ["net", "crude"])
def test_so_it_does_with_deaths(kind):
    people = histories.with_deaths(np.random.default_rng(1), 16)
    assert_is_jackknifed(people, lambda study: fr.WLS(study, competing="dead", **AS_THEY_ARE).fit(), kind=kind)


def test_and_under_a_life_table(small):
    table = pd.DataFrame({"age": np.arange(100), "mx": 0.01})
    assert_is_jackknifed(small, lambda study: fr.WLS(study, **AS_THEY_ARE).fit(), kind="crude", mortality=table)


def test_limits_and_tests_are_repaired_and_standard_errors_stay(small):
    repaired, plain = (fr.WLS(fr.from_frame(small)).fit(cov_type=kind, seed=1) for kind in ("family", "sandwich"))
    for name in ("risk", "difference", "ratio"):
        ours, theirs = (getattr(own, name)([65]) for own in (repaired, plain))
        assert_allclose(ours[["estimate", "se"]].to_dataarray(), theirs[["estimate", "se"]].to_dataarray())
        assert (width(ours) > width(theirs)).all()
    assert repaired.test_equal([65]).pvalue > plain.test_equal([65]).pvalue
    assert repaired.test_equal(statistic="integral").pvalue > plain.test_equal(statistic="integral").pvalue
    assert repaired.test_equal().pvalue == plain.test_equal().pvalue
    assert ["weigh most" in own.summary().as_csv() for own in (repaired, plain)] == [True, False]


@pytest.mark.parametrize(
    ("cov_type", "n_ages", "lost"), [("sandwich", 2, 1), ("family", 1, 0), ("family", 2, 0), ("family", 3, 1)]
)
def test_the_wald_test_gains_one_degree_of_freedom_with_the_jackknife(cov_type, n_ages, lost):
    study = fr.from_frame(designs.clinic(np.random.default_rng(5), 30, tested=0.5))
    results, ages = fr.WLS(study).fit(cov_type=cov_type), np.array([50.0, 65, 40])[:n_ages]
    estimates = results._estimates
    rows, df = np.concatenate(list(estimates.for_limits._blocks(ages))), estimates.df.min()
    rows, gap = rows[:, 0] - rows[:, 1], np.subtract(*estimates.raw(ages))
    if cov_type == "family":
        rows = rows * np.sqrt(1 + 1.25 / estimates.at_risk(ages).min(axis=0).clip(1))
    statistic = gap @ np.linalg.solve(rows.T @ rows, gap)
    expected = stats.f.sf(statistic * (df - lost) / (n_ages * df), n_ages, df - lost)
    assert results.test_equal(ages).pvalue == pytest.approx(expected)


@pytest.mark.parametrize("model", [fr.WLS, fr.Sieve, fr.BLRE])
def test_a_large_studys_limits_need_no_repair(model):
    study, n_boot = fr.simulate.preset("clinic", n_families=600).study(1), 20 * (model is fr.Sieve)
    repaired, plain = (model(study).fit(cov_type=own, n_boot=n_boot, seed=1) for own in ("family", "sandwich"))
    assert repaired.risk(AGES).identical(plain.risk(AGES))


@pytest.mark.parametrize("fit", [fr.NPMLE, lambda study: fr.WLS(study, weights="equal")])
def test_a_tiny_group_that_weighs_much_has_the_variance_that_the_others_imply(fit):
    """Its one carrier is well, so Greenwood's formula gives it none."""
    prob, ill = np.repeat([1, 0.5, 0], [1, 40, 40]), np.r_[0, np.arange(40) < 20, np.arange(40) < 10]
    people = pd.DataFrame({"carrier_prob": prob, "affected": ill, "age": np.where(ill, 50, 70)})
    estimates, at = fit(fr.from_frame(people)).fit()._estimates, np.array([60.0])
    expected = np.linalg.lstsq(np.c_[prob, 1 - prob], ill)[0][0]
    pull = np.linalg.pinv([[1, 0], [0.5, 0.5], [0, 1]])[:, 0]
    added = estimates.for_limits.standard_error(at) ** 2 - estimates.standard_error(at) ** 2
    assert_allclose(added[:, 0], pull**2 * expected * (1 - expected))


def test_an_error_borrowed_from_uncertain_genotypes_does_not_die_away_near_one():
    risk, people, critical = np.array(0.7), np.array(20.0), np.array(2.0)
    binomial = np.sqrt(risk * (1 - risk) / people)
    wilson = stats.binomtest(14, 20).proportion_ci(2 * stats.norm.cdf(2) - 1, "wilson").high
    assert upper_with_borrowed_error(risk, risk, binomial, people, critical) == pytest.approx(wilson)
    arguments = risk, risk, 1.3 * binomial, people, critical
    assert risk_interval(*arguments).upper < upper_with_borrowed_error(*arguments) < risk + 2 * 1.3 * binomial


def test_a_fit_is_freed_without_the_garbage_collector(clinic):
    results = fr.WLS(clinic).fit()
    results.risk(AGES)
    held = [weakref.ref(own) for own in (results.model, results._estimates)]
    gc.disable()
    try:
        del results
        assert [own() for own in held] == [None, None]
    finally:
        gc.enable()


def test_a_group_that_leaves_with_a_family_does_no_harm():
    study = fr.simulate.preset("clinic", n_families=30, carrier_probs=None).study(3)
    groups = fr.WLS(study).fit()._estimates.strata[0].groups
    assert groups.pooling.pooled
    assert_allclose(groups.reweighted(1.0 * (groups.cells.group != 0)).shares.sum(axis=1), 1)


@pytest.mark.parametrize("model", [fr.BLRE, fr.BQIF])
def test_few_families_draws_are_pooled_into_wls_with_one_vote_a_family(model):
    people = designs.clinic(np.random.default_rng(2), 40, sizes=(1, 2, 3, 4, 6))
    people["share"] = 1 / people.groupby("family")["age"].transform("size")
    study = fr.from_frame(people)
    pooled, expected = model(study, draws=12).fit(seed=1), fr.WLS(study, sampling_weight="share").fit()
    assert_allclose(pooled.risk(AGES).to_dataarray(), expected.risk(AGES).to_dataarray(), rtol=1e-9)
    apart = model(study, draws=12, pool_draws=False).fit(seed=1)
    assert not np.allclose(apart.risk(AGES)["estimate"], pooled.risk(AGES)["estimate"])
    assert "too few for reliable risks" in apart.summary().as_csv()
    assert "nothing to shrink" in refusal(model, study, pool_draws=True, shrinkage=0.5)


def test_pooled_draws_warn_where_a_few_people_decide():
    people = designs.clinic(np.random.default_rng(2), 40, sizes=(1, 20))
    sizes = people.groupby("family")["age"].transform("size")
    worth = (1 / sizes).sum() ** 2 / (sizes**-2.0).sum()
    with pytest.warns(fr.FamriskWarning, match=f"the {len(people)} people are worth about {worth:.0f}, .* Use GEE"):
        fr.BLRE(fr.from_frame(people)).fit(seed=1)


@pytest.mark.parametrize("model", [fr.WLS, fr.GEE, fr.BLRE, fr.Sieve])
def test_a_saved_fit_keeps_its_repairs(small, model, tmp_path):
    results = model(fr.from_frame(small)).fit(seed=1, n_boot=30 * (model is fr.Sieve))
    fr.save(results, tmp_path / "fit.nc")
    loaded = fr.load(tmp_path / "fit.nc")
    assert_allclose(loaded.risk(AGES).to_dataarray(), results.risk(AGES).to_dataarray())
    assert loaded.test_equal(AGES).pvalue == pytest.approx(results.test_equal(AGES).pvalue)
    if model is fr.Sieve:
        assert_allclose(loaded.hazard_ratio(AGES).to_dataarray(), results.hazard_ratio(AGES).to_dataarray())


def test_the_hazard_ratios_limits_allow_for_the_penalty(clinic):
    """With a huge penalty the ratio is flat in every resample, and its prior says that nothing is lost."""
    sizes = []
    for penalty in (2, 1e6):
        curves = fr.Sieve(clinic, penalty=penalty).fit(n_boot=0)._estimates.strata[0]
        fit, rows = curves._fit, curves.smoothing_error()
        inverse = np.linalg.inv(fit.information + fit.problem.penalty)
        assert_allclose(rows.T @ rows, inverse - inverse @ fit.information @ inverse, atol=1e-8)
        sizes.append(np.linalg.norm(rows))
    assert sizes[1] < sizes[0] / 100


def test_the_retrospective_likelihoods_limits_are_near_its_profiles():
    people = designs.affected_probands(np.random.default_rng(4), 60, tested=0.5, min_affected=3, allele_freq=0.1)
    study = fr.with_ascertainment(fr.from_frame(people), rule="retrospective")
    results = fr.PedigreeLikelihood(
        study, allele_freq=0.1, incidence=designs.population_incidence(), dist="weibull"
    ).fit()
    fitted, found = results._estimates, results.risk([40]).sel(curve="carrier").squeeze()
    likelihood, solution, evaluate = fitted.likelihood, fitted.solution, fitted.evaluator(np.array([40.0]))
    value, slope = (part[0, 0] for part in evaluate(solution.parameters))
    own = uncertainty(likelihood, solution.parameters, "independent").covariance
    error, own_error = (np.sqrt(slope @ each @ slope) for each in (solution.covariance, own))
    critical = stats.t.ppf(0.975, fitted.df[0])

    def excess(log_hazard):
        """The level adds to the log cumulative hazard at every age, so the profile is over the shape alone."""

        def fall(shape):
            level = log_hazard - evaluate(np.array([0.0, shape])).value[0, 0]
            return results.llf - likelihood.by_family(np.array([level, shape])).sum()

        return np.sqrt(max(2 * optimize.minimize_scalar(fall, bounds=(-1, 3)).fun, 0)) - critical

    roots = np.array([optimize.brentq(excess, value, value + way * 6 * own_error) for way in (-1, 1)])
    expected, wald = (
        risk_of(value + (roots - value) * error / own_error),
        risk_of(value + np.array([-1, 1]) * critical * error),
    )
    limits = np.array([found["lower"], found["upper"]])
    assert_allclose(limits, expected, atol=0.01)
    assert np.abs(limits - expected).sum() < np.abs(wald - expected).sum() / 2


@pytest.mark.slow
@pytest.mark.parametrize("model", [fr.WLS, fr.BLRE])
def test_limits_cover_with_twenty_families(model):
    design, covered = fr.simulate.preset("clinic", n_families=20, tested=0.3), []
    for seed in range(500):
        risk, truth = model(design.study(seed)).fit(seed=1).risk([60, 75]), design.truth([60, 75])
        covered.append(((risk["lower"] <= truth) & (truth <= risk["upper"])).where(risk["lower"] >= 0))
    assert (np.nanmean(covered, axis=0) > 0.92).all()
