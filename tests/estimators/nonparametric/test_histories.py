"""Deaths, intervals, unknown ages and sampling weights, with no form of curve."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import SHARED, refusal, study, table
from tests.reference import histories as reference
from tests.reference.background import CARRIERS, weibull_risk

pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")

CLINICS, AGES = SHARED / "reference/clinics", [50, 60, 70]
TAKE_DEATHS = fr.WLS, fr.EMPAVA, fr.Sieve


def estimates(results, ages=AGES, **how):
    return results.risk(ages, **how)["estimate"].values


def small(seed=1, n_families=120, **columns):
    """With ties, three groups, and weights that differ within families."""
    rng = np.random.default_rng(seed)
    people = reference.with_deaths(rng, n_families)
    prob = np.where(rng.random(len(people)) < 0.3, 0.8, people["carrier_prob"])
    return people.assign(age=np.ceil(people["age"]), carrier_prob=prob, w=rng.uniform(0.5, 3, len(people)), **columns)


def jackknife(risks, weight, unit):
    """By numerical derivatives in each unit's weight."""
    changes = [
        risks(weight * (1 + 1e-5 * (unit == own))) - risks(weight * (1 - 1e-5 * (unit == own))) for own in set(unit)
    ]
    return np.linalg.norm(changes, axis=0) / 2e-5


@pytest.mark.shared_data
@pytest.mark.parametrize("weight", ["none", "family_weight", "person_weight"])
@pytest.mark.parametrize(("kind", "file"), [("crude", "aalen_johansen"), ("net", "kaplan_meier")])
def test_known_genotypes_give_survivals_curves(weight, kind, file):
    cohort, expected = fr.read(CLINICS / "cohort.csv"), pd.read_csv(CLINICS / f"cohort_{file}.csv")
    expected, ages = expected[expected["weight"] == weight], expected["age"].unique()
    weighted = {"sampling_weight": None if weight == "none" else weight}
    for competing in ["dead", None][: 1 + (kind == "net" and weight != "none")]:
        for cov_type, column in (("family", "se_cluster"), ("independent", "se_person")):
            found = fr.WLS(cohort, competing=competing, **weighted).fit(cov_type=cov_type).risk(ages, kind=kind)
            assert_allclose(found["estimate"].values.ravel(), expected[f"{kind}_risk"], atol=1e-10)
            assert_allclose(found["se"].values.ravel(), expected[column], atol=1e-10)
        monotone = fr.EMPAVA(cohort, competing=competing, **weighted).fit(n_boot=0)
        assert_allclose(estimates(monotone, ages, kind=kind).ravel(), expected[f"{kind}_risk"], atol=1e-10)


@pytest.mark.shared_data
def test_known_genotypes_give_turnbulls_curves():
    expected = pd.read_csv(CLINICS / "screened_turnbull.csv")
    found = estimates(fr.Turnbull(fr.read(CLINICS / "screened.csv")).fit(n_boot=0), expected["age"].unique())
    assert_allclose(found.ravel(), expected["risk_converged"], atol=1e-6)


@pytest.mark.parametrize("late_entry", [False, True])
def test_a_mixture_with_deaths_is_the_literal_one(late_entry):
    people = small()
    if late_entry:
        people["entry_age"] = np.floor(people["age"] * np.resize([0, 0, 0.5], len(people)))
    results = fr.WLS(fr.from_frame(people), competing="dead", sampling_weight="w", constraint="none").fit()
    for kind, expected in zip(("net", "crude"), reference.unmixed_risks(AGES, people, people["w"].values), strict=True):
        assert_allclose(estimates(results, kind=kind), expected, atol=1e-12)


@pytest.mark.heavy
def test_errors_are_the_jackknifes_with_deaths_entry_and_unknown_ages():
    people = small(n_families=100).query("carrier_prob < 0.8")  # with two groups, their sizes play no part
    people["entry_age"] = np.floor(people["age"] * np.resize([0, 0, 0.5], len(people)))
    lost = np.resize([True, False, False, False, False], len(people))
    unaged = people.assign(
        age=people["age"].mask(lost), entry_age=people["entry_age"].mask(lost), family=people["family"] % 12
    )
    options = {"competing": "dead", "sampling_weight": "w", "missing_ages": "average", "constraint": "none"}

    def fitted(weight):
        return fr.WLS(fr.from_frame(unaged.assign(w=weight)), **options).fit()

    results = fitted(people["w"])
    assert results.left_out == {}
    for kind in ("net", "crude"):
        expected = jackknife(lambda w, kind=kind: estimates(fitted(w), kind=kind), people["w"], unaged["family"])
        assert_allclose(results.risk(AGES, kind=kind)["se"], expected, rtol=1e-5)


@pytest.mark.parametrize("model", [*TAKE_DEATHS, fr.Turnbull])
def test_a_whole_weight_is_that_many_people_and_its_scale_is_nothing(model):
    people = small().query("carrier_prob < 0.8").assign(w=lambda rows: 1 + rows["family"] % 3)
    options = (
        {}
        if model is fr.Turnbull
        else {"competing": "dead"}
        if model is not fr.Sieve
        else {"knots": 0, "penalty": 0, "degree": 0}
    )
    repeated = model(fr.from_frame(people.loc[people.index.repeat(people["w"])].reset_index()), **options).fit(n_boot=0)
    for scale in (1, 1e-4):
        weighted = model(fr.from_frame(people.assign(w=people["w"] * scale)), sampling_weight="w", **options)
        assert_allclose(estimates(weighted.fit(n_boot=0)), estimates(repeated), atol=2e-5)


@pytest.mark.heavy
@pytest.mark.parametrize("model", TAKE_DEATHS)
def test_deaths_that_depend_on_genotype_are_allowed_for(model):
    people = fr.from_frame(reference.with_deaths(np.random.default_rng(2), 8000))
    net, crude = weibull_risk(AGES, reference.ONSETS[0]), [reference.crude_truth(age) for age in AGES]
    results = model(people, competing="dead").fit(n_boot=0)
    assert estimates(model(people).fit(n_boot=0))[0, -1] < net[-1] - 0.05
    assert_allclose(estimates(results)[0], net, atol=0.025)
    assert_allclose(estimates(results, kind="crude")[0], crude, atol=0.015)


def test_the_two_sieves_reach_their_joint_maximum():
    people = small(n_families=200)
    curves = fr.Sieve(fr.from_frame(people), competing="dead").fit(n_boot=0)._estimates.strata[0]
    both, factors = curves._both, []
    for fit, ages, own in ((both.onset, curves.steps.ages, "affected"), (both.death, curves._deaths.ages, "dead")):
        hazard = -np.expm1(-np.diff(fit.cumulative_hazard(), prepend=0))  # (genotype, age), the baseline first
        is_then = (ages == people["age"].values[:, None]) & (people[own].values == 1)[:, None]
        reached = ages <= (people["age"] - 0.5 * people["affected"] * (own == "dead")).values[:, None]
        factors.append(np.where(is_then, hazard[:, None], 1 - hazard[:, None] * reached).prod(axis=2))
    joint = np.array([1 - people["carrier_prob"], people["carrier_prob"]]) * factors[0] * factors[1]
    for fit in (both.onset, both.death):
        assert_allclose(fit.work.posterior[curves._records.exit_record], joint[1] / joint.sum(axis=0), atol=1e-4)


@pytest.mark.heavy
@pytest.mark.parametrize("model", TAKE_DEATHS)
def test_resamples_follow_both_kinds_of_risk(model, tmp_path):
    people = fr.from_frame(small(n_families=300))
    results = model(people, competing="dead", sampling_weight="w").fit(n_boot=150, seed=1)
    by_formula = fr.WLS(people, competing="dead", sampling_weight="w").fit()
    fr.save(results, tmp_path / "fit.nc")
    for kind in ("net", "crude"):
        assert_allclose(results.risk([60], kind=kind)["se"][0], by_formula.risk([60], kind=kind)["se"][0], rtol=0.3)
        assert fr.load(tmp_path / "fit.nc").risk(AGES, kind=kind).identical(results.risk(AGES, kind=kind))


@pytest.mark.parametrize("seed", range(3))
def test_turnbull_is_the_literal_one_for_any_mix_of_histories(seed):
    rng = np.random.default_rng(seed)
    age, ill, weight = rng.integers(30, 45, 60), rng.random(60) < 0.6, rng.uniform(0.5, 2, 60)
    last_well = np.where(ill, (age - rng.choice([0, 1, 4, 99], 60)).clip(0), np.nan)
    people = pd.DataFrame({"age": age, "affected": ill, "last_well_age": last_well, "w": weight, "carrier_prob": 1})
    results = fr.Turnbull(fr.from_frame(people), sampling_weight="w").fit(n_boot=0)
    ages = np.unique(age[ill & (last_well == age)])
    expected = reference.turnbull(ages, np.where(ill, last_well, age), np.where(ill, age, np.inf), weight)
    assert results.converged
    assert_allclose(estimates(results, ages)[0], expected, atol=2e-4)


def test_turnbull_with_exact_onsets_is_wls(clinic):
    assert_allclose(estimates(fr.Turnbull(clinic).fit(n_boot=0)), estimates(fr.WLS(clinic).fit()), atol=1e-7)


def test_turnbull_unmixes_onsets_between_visits():
    people = fr.from_frame(reference.between_visits(np.random.default_rng(3), 5000, tested=0.1))
    assert_allclose(estimates(fr.Turnbull(people).fit(n_boot=0))[0], weibull_risk(AGES, CARRIERS["high"]), atol=0.04)


def test_before_the_first_visits_turnbull_rules_little_out():
    rng = np.random.default_rng(1)
    visit, onset = np.append(rng.uniform(40, 70, 1000), [39, 39]), np.append(60 * rng.weibull(2, 1000), [50, 50])
    people = pd.DataFrame({"age": visit, "affected": onset < visit, "last_well_age": 0, "carrier_prob": 1})
    risk = fr.Turnbull(fr.from_frame(people)).fit(n_boot=50, seed=1).risk([30])
    assert risk["estimate"].item() == 0 < weibull_risk(30, (2, 60)) < risk["upper"].item()


def test_turnbull_says_where_the_data_are_silent():
    people = fr.from_frame(table("1 1 60+ 60+").assign(age=["40s", "40s", 60, 60]))
    with pytest.warns(fr.FamriskWarning, match="when the risk rises between 40 and 50"):
        assert_allclose(estimates(fr.Turnbull(people).fit(n_boot=0), [40, 45, 50]), [[0, 0.25, 0.5]], atol=1e-8)


@pytest.mark.parametrize("model", [*TAKE_DEATHS, fr.Turnbull])
def test_those_with_an_age_stand_for_those_without(model):
    people = table("40 50 60+ 70+ 1+ 1+ 1+ 1+").assign(age=[40, 50, 60, 70, *[np.nan] * 4])
    results = model(fr.from_frame(people), missing_ages="average").fit(n_boot=0)
    assert (results.nobs, results.left_out) == (8, {})
    assert_allclose(estimates(results, [40, 50]), [[1 / 8, 2 / 8]], atol=1e-6)


def test_unknown_ages_are_filled_generation_by_generation():
    relation = ["parent"] * 12 + ["child"] * 12
    age = [60] * 6 + [80] * 6 + [30] * 6 + [np.nan] * 6
    people = pd.DataFrame({"age": age, "affected": [1] * 6 + [0] * 18, "relation": relation, "carrier_prob": 1})
    assert estimates(fr.WLS(fr.from_frame(people), missing_ages="average").fit(), [60]).item() == pytest.approx(0.5)


def test_ages_may_be_missing_more_often_in_one_genotype_group():
    rng = np.random.default_rng(4)
    people = reference.followed_up(rng, 3000)
    whole, at_risk = (
        estimates(fr.WLS(fr.from_frame(people)).fit()),
        (people["carrier_prob"] > 0.5) & (people["affected"] == 0),
    )
    some = fr.from_frame(
        people.assign(age=people["age"].mask(at_risk & (rng.random(len(people)) < 0.6))).drop(columns="last_age")
    )
    assert_allclose(estimates(fr.WLS(some, missing_ages="average").fit()), whole, atol=0.015)
    with pytest.warns(fr.FamriskWarning, match="Others stand for them"):
        fr.WLS(
            fr.from_frame(people.assign(age=people["age"].mask(at_risk)).drop(columns="last_age")),
            missing_ages="average",
        ).fit()
    with pytest.warns(fr.FamriskWarning, match=r"probably too high\.$"):  # it offers no option that it lacks
        fr.GEE(some).fit()


@pytest.mark.parametrize("model", TAKE_DEATHS)
def test_in_a_stratum_with_no_deaths_the_two_kinds_agree(model):
    people = small(site=lambda rows: rows["family"] % 2)
    results = model(
        fr.from_frame(people.assign(dead=people["dead"] * people["site"])), competing="dead", by="site"
    ).fit(n_boot=3)
    net, crude = (estimates(results, [60], kind=kind)[:, 0, 0] for kind in ("net", "crude"))
    assert crude[0] == pytest.approx(net[0], abs=1e-6)
    assert crude[1] < net[1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sampling_weight": "negative"}, "missing, negative or no numbers: row 1 (-1)"),
        ({"sampling_weight": "gap"}, "row 2 (empty)"),
        ({"sampling_weight": "age"}, "a column of your own"),
        ({"competing": "negative"}, "must be 1 for a death without the disease"),
        ({"competing": "daed"}, "Did you mean 'dead'"),
        ({"missing_ages": "mean"}, "average"),
        ({"competing": "dead", "estimator": "ind"}, "default weights and estimator"),
    ],
)
def test_bad_options_are_refused(options, words):
    people = study("40 50+ 60+", negative=[1, -1, 1], gap=[1, 1, np.nan], dead=[0, 1, 0])
    assert words in refusal(fr.WLS, people, **options)


def test_what_a_method_cannot_use_is_refused_for_one_that_can():
    people = study("40 50+ 60+", dead=[0, 1, 0], w=[1, 2, 1])
    assert "Use WLS, EMPAVA, Sieve" in refusal(fr.GEE, people, competing="dead")
    assert "Use Turnbull" in refusal(fr.WLS, people, ages_rounded="down")
    assert "cannot be shuffled" in refusal(
        fr.WLS(study("40 50+", genotype=["pos", "neg"], w=[1, 2]), sampling_weight="w").fit().test_equal,
        method="permutation",
    )
    for model in (*TAKE_DEATHS, fr.CWLS, fr.NPMLE):
        assert "interval: row 0. The likelihoods can, and with no form of curve Turnbull" in refusal(
            model, study("40 50+", last_well_age=[30, np.nan])
        )
    nobody_aged = fr.from_frame(table("40 50+").assign(age=[40, np.nan]))
    assert "needs some known ages" in refusal(fr.WLS, nobody_aged, missing_ages="average")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"competing": "both"}, "Cases are marked in 'both': row 0"),
        ({"competing": "nobody"}, "competing has no effect"),
        ({"missing_ages": "average"}, "missing_ages has no effect"),
        ({}, "'ipw' looks like sampling weights"),
    ],
)
def test_doubts_are_warned_of(options, words):
    with pytest.warns(fr.FamriskWarning, match=words):
        fr.WLS(study("40 50+ 60+", both=["yes", "dead", "no"], nobody=0, ipw=[1, 2, 3]), **options).fit()


def test_weights_explain_families_that_look_loaded():
    people = reference.followed_up(np.random.default_rng(1), 1500)
    has_case = people.groupby("family")["affected"].transform("any")
    people = fr.from_frame(people.assign(w=np.where(has_case, 1, 20))[has_case | (people["family"] % 20 == 0)])
    said = [fr.WLS(people, sampling_weight=own).fit().summary().as_csv() for own in (None, "w")]
    assert ["look more loaded" in own for own in said] == [True, False]


def test_a_weight_of_zero_leaves_a_person_out():
    assert fr.WLS(study("40 50+ 60+", w=[1, 0, 1]), sampling_weight="w").fit().left_out == {"sampling weight of 0": 1}
