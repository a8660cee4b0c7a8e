import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from statsmodels.duration.hazard_regression import PHReg

import famrisk as fr
from tests import designs
from tests.helpers import SHARED, mixture, refusal, study
from tests.reference import wang

pytestmark = pytest.mark.heavy


def fit(data, n_boot=0, **options):
    results = fr.Sieve(data, **options).fit(n_boot=n_boot, seed=1)
    assert results.converged
    return results


def curves(results, ages):
    """The steps themselves, also past the end of follow-up."""
    return results._estimates.strata[0].raw(np.asarray(ages, dtype=float))


@pytest.mark.parametrize(("tied", "knots", "degree"), [(True, [45], 1), (False, [], 2), (False, [35, 55], 1)])
def test_the_papers_form_equals_the_printed_em(tied, knots, degree):
    data = mixture(2, tied)
    ages, expected, log_ratio = wang.paper_em(data.age, data.onset, data.prob[:, 0], knots, degree, steps=400)
    results = fit(data.study, form="paper", knots=knots, degree=degree)
    assert_allclose(curves(results, ages), expected, atol=1e-5)
    assert_allclose(np.log(results.hazard_ratio(ages[:-10])["estimate"]), log_ratio[:-10], atol=1e-4)


@pytest.mark.parametrize("late_entry", [False, True])
@pytest.mark.parametrize("formula", [None, "~ omega"])
def test_the_discrete_form_maximises_its_likelihood(late_entry, formula):
    data = mixture(2, True, late_entry, unit=6)
    x = data.omega if formula else None
    ages, expected, llf, effect = wang.discrete_fit(data.age, data.onset, data.prob[:, 0], [5, 9], 3, 2, data.entry, x)
    results = fit(data.study, knots=[5, 9], formula=formula)
    assert_allclose(curves(results, ages), expected, atol=1e-5)
    assert results.llf == pytest.approx(llf, abs=1e-3)
    assert_allclose(np.log(results.covariate_effects()["estimate"]), [effect] if formula else [], atol=1e-5)


@pytest.mark.shared_data
def test_the_papers_form_equals_gsse():
    results = fit(fr.read(SHARED / "data/gsse_simulated.csv", preset="gsse"), form="paper", knots=2, degree=1)
    expected = pd.read_csv(SHARED / "reference/gsse_sieve_full.csv")
    assert_allclose(
        curves(results, expected["time"] + 1e-12).T, expected[["k2d1_fitA_carrier", "k2d1_fitA_noncarrier"]], atol=1e-6
    )
    assert results.llf == pytest.approx(-1164.815480, abs=1e-6)


def test_known_genotypes_and_a_constant_ratio_give_coxs_model():
    rng = np.random.default_rng(0)
    people = designs.clinic(rng, probabilities="known")
    people["dose"] = rng.normal(size=len(people)) - people["age"] / 50
    results = fit(fr.from_frame(people), form="paper", knots=0, degree=0, formula="~ dose + sex")
    terms = people[["carrier_prob", "dose"]].assign(male=people["sex"] == "M").astype(float)
    cox = PHReg(people["age"], terms, people["affected"], ties="breslow").fit()
    found = [results.hazard_ratio([60])["estimate"].item(), *results.covariate_effects()["estimate"]]
    assert_allclose(np.log(found), cox.params, atol=1e-5)


@pytest.mark.parametrize("form", ["discrete", "paper"])
def test_switching_the_baseline_changes_nothing(clinic_table, form):
    switched = clinic_table.assign(carrier_prob=1 - clinic_table["carrier_prob"])
    one, other = (
        curves(fit(fr.from_frame(table), form=form, knots=1), range(90)) for table in (clinic_table, switched)
    )
    assert_allclose(one, other[::-1], atol=1e-5)


def test_a_resample_by_weights_equals_one_by_copies():
    data = mixture(2, False, True)
    main = fit(data.study, knots=0, degree=1)._estimates.strata[0]
    counts = np.random.default_rng(0).integers(0, 3, len(data.age))
    counts[np.isin(data.age, [data.age[data.onset].min(), data.age[data.onset].max()])] = 1  # the same splines
    copies = main.refit(main.sample.take(np.repeat(np.arange(len(counts)), counts)))
    assert_allclose(main.reweighted(counts).raw(np.arange(100.0)), copies.raw(np.arange(100.0)), atol=1e-3)


class TestAgainstTruth:
    def large(self, **design):
        return fr.from_frame(designs.clinic(np.random.default_rng(0), 20_000, **design))

    @pytest.mark.parametrize("name", designs.OTHER_CURVES)
    def test_curves_of_other_shapes(self, name):
        pair, ages = designs.OTHER_CURVES[name], [40, 60, 80]
        assert_allclose(curves(fit(self.large(curves=pair)), ages), designs.clinic_truth(ages, pair), atol=0.02)

    def test_tied_ages_bias_only_the_papers_form(self):
        people = designs.clinic(np.random.default_rng(0), 20_000)
        data, truth = fr.from_frame(people.assign(age=np.ceil(people["age"] / 5) * 5)), designs.clinic_truth(70)[0]
        discrete, paper = (curves(fit(data, form=form, penalty=2), [70])[0, 0] for form in ("discrete", "paper"))
        assert abs(discrete - truth) < abs(paper - truth) - 0.02

    def test_case_2(self):
        rng = np.random.default_rng(0)
        risks = np.array(
            [curves(fit(fr.from_frame(designs.case_2(rng))), designs.CASE_2_TIMES.ravel()) for _ in range(200)]
        )
        errors = np.array([risks[:, 0, :3], risks[:, 1, 3:]]) - designs.QUARTILES
        assert np.sqrt(np.mean(errors**2)) < 0.0725  # from table 1 of Wang et al. (2015)

    def test_delayed_entry(self):
        rng = np.random.default_rng(0)
        people = designs.clinic(rng, 30_000)
        people = people.assign(entry_age=rng.integers(-10, 70, len(people)).clip(0)).query("age > entry_age")
        assert_allclose(curves(fit(fr.from_frame(people)), [60, 80]), designs.clinic_truth([60, 80]), atol=0.02)

    def test_the_hazard_ratio_and_its_band(self):
        results, ages = fit(self.large(whole_years=True), n_boot=200), np.arange(40, 80, 5)
        odds_ratio = designs.clinic_odds_ratio(ages)
        band, pointwise = results.hazard_ratio(ages, simultaneous=True), results.hazard_ratio(ages)
        assert ((band["lower"] < odds_ratio) & (odds_ratio < band["upper"])).all()
        assert ((band["lower"] < pointwise["lower"]) & (pointwise["upper"] < band["upper"])).all()
        assert_allclose(band["estimate"], odds_ratio, rtol=0.25)
        with pytest.warns(fr.FamriskWarning, match="No hazard ratio at 120"):
            assert results.hazard_ratio([120])["estimate"].isnull().all()

    def test_cure_fractions(self):
        results = fit(self.large(**designs.CURE), n_boot=20, cure_age=90)
        cured = results.cure_fraction()
        assert_allclose(cured["estimate"], designs.CURE["cured"], atol=0.02)
        assert (cured["lower"] < cured["estimate"]).all()
        assert_allclose(
            results.susceptible_risk([50, 200])["estimate"],
            designs.clinic_truth([50, 200], designs.CURE["curves"]),
            atol=0.03,
        )
        assert_allclose(results.risk([200])["estimate"][:, 0], 1 - cured["estimate"])

    def test_covariates(self):
        rng = np.random.default_rng(0)
        # Scaling a Weibull curve's ages multiplies its hazard, by the same factor where the shapes are equal.
        pair = np.array([(4.0, 62.0), (4.0, 100.0)])
        doubled = pair * [1, 2 ** (-1 / 4)]
        people = pd.concat(
            [designs.clinic(rng, 5_000, curves=own).assign(sex=sex) for sex, own in (("F", pair), ("M", doubled))]
        )
        data = fr.from_frame(people)
        women, men = fit(data, n_boot=20, formula="~ sex"), fit(data, formula="~ sex", at={"sex": "male"})
        effect = women.covariate_effects().loc["sex[T.M]"]
        assert 1.7 < effect["lower"] < 2 < effect["upper"] < 2.3
        assert_allclose(curves(women, [60]), designs.clinic_truth([60], pair), atol=0.02)
        assert_allclose(curves(men, [60]), designs.clinic_truth([60], doubled), atol=0.02)
        assert "curves are for sex = F" in str(women.summary())


def test_bic_chooses_its_smallest(clinic):
    chosen = fit(clinic, knots="bic")
    assert (
        chosen.bic
        <= min(fit(clinic, knots=knots, degree=degree).bic for knots in (0, 2, 5) for degree in (1, 3)) + 1e-6
    )
    assert "chosen by BIC" in chosen.summary().as_csv()


def test_no_finite_maximum_says_what_to_try():
    data = study("30 35 40 45 50+ 60+ 70+ 80+", carrier_prob=[1, 1, 1, 1, 1, 0, 0, 0])
    with pytest.warns(fr.FamriskWarning, match="no finite maximum.*penalty"):
        fr.Sieve(data, form="paper", degree=1).fit(n_boot=0)
    assert_allclose(curves(fit(data), [50]), [[0.8], [0]], atol=0.01)


def test_a_fit_with_every_option_saves_and_loads(clinic_table, tmp_path):
    data = fr.from_frame(clinic_table.assign(dose=np.arange(len(clinic_table)) % 7 + 1))
    original = fit(data, n_boot=10, by="sex", formula="~ log(dose)", at={"dose": 2}, cure_age=95, knots=[50])
    fr.save(original, tmp_path / "fit.nc")
    loaded = fr.load(tmp_path / "fit.nc")
    for member in ("risk", "hazard_ratio", "cure_fraction", "susceptible_risk"):
        xr.testing.assert_identical(getattr(loaded, member)(), getattr(original, member)())
    pd.testing.assert_frame_equal(loaded.covariate_effects(), original.covariate_effects())
    assert loaded.aic == original.aic
    assert loaded.plot().get_xlim()[1] < 100


def test_members_that_need_the_sieve_say_so(clinic):
    results = fr.WLS(clinic).fit()
    assert "Only a Sieve" in refusal(results.hazard_ratio)
    assert "cure_age" in refusal(results.cure_fraction)
    assert results.covariate_effects().empty


def test_three_genotypes_are_refused():
    assert "EMPAVA or WLS" in refusal(fr.Sieve, mixture(3, True).study)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"form": "exact"}, "discrete, paper"),
        ({"penalty": -1}, "from 0 up"),
        ({"knots": "aic"}, "Did you mean 'bic'"),
        ({"knots": 2.5}, "whole number"),
        ({"knots": 1000}, "at most 200"),
        ({"degree": 7}, "0, 1, 2 or 3"),
        ({"cure_age": 60}, "after the cure age of 60: rows"),
        ({"at": {"sex": "F"}}, "Add --formula"),
        ({"formula": "~ sex", "at": {"sex": "X"}}, "Nobody analysed has sex = 'X'"),
        ({"formula": "~ sex", "at": {"height": 1}}, "formula's columns"),
        ({"formula": "~ sex", "by": "sex"}, "constant within a sex"),
    ],
    ids=str,
)
def test_bad_options(clinic, options, message):
    assert message in refusal(fr.Sieve, clinic, **options)
