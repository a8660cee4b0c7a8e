import json

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.numerics.maximise import jacobian
from tests import designs
from tests.helpers import SHARED, assert_gradient_is_exact, assert_is_the_maximum, refusal, study
from tests.reference import jonker

pytestmark = pytest.mark.heavy


def people(seed=0, n_families=30, k=0, before=np.inf, entry=False):
    """Families of three with uncertain genotypes, a covariate, and some onsets at unknown ages."""
    rng, n = np.random.default_rng(seed), 60 * n_families
    prob, dose, last = rng.choice([0, 0.5, 1], n), rng.normal(3, 1, n), rng.uniform(30, 90, n)
    onset = np.where(rng.random(n) < prob, 55, 85) * rng.weibull(3, n) * np.exp(0.1 * (3 - dose))
    start = np.minimum(onset, last) * rng.random(n) * rng.integers(2, size=n)
    dated = (onset <= last) & (rng.random(n) < 0.85)
    columns = {"family": np.arange(n) // 3, "carrier_prob": prob, "dose": dose, "affected": (onset <= last) * 1}
    table = pd.DataFrame(columns | {"onset_age": np.where(dated, onset, np.nan), "last_age": last})
    table = table.assign(entry_age=start) if entry else table
    counts = (table["onset_age"] < before).groupby(table["family"]).transform("sum")
    return table[counts >= k].head(3 * n_families)


def literal(table, dist, **rule):
    def loglik(params):
        def curves_of(person):
            return [
                (
                    p,
                    jonker.distribution(
                        dist, *params[[f"{g}_log_shape", f"{g}_log_scale"]], params["dose"] * person.dose
                    ),
                )
                for p, g in [(person.carrier_prob, "carrier"), (1 - person.carrier_prob, "noncarrier")]
            ]

        return jonker.one_stage(table, curves_of, **rule)

    return loglik


@pytest.mark.parametrize("dist", ["weibull", "gamma"])
@pytest.mark.parametrize(
    ("entry", "rule"),
    [
        (True, {}),
        (True, {"k": 1}),
        (False, {"k": 2, "before": 70}),
        (False, {"k": 1, "before": 60, "exam_ages": [40, 40, 55, 80]}),
        (True, {"k": 1, "before": 60, "absent": 0.3}),
    ],
    ids=str,
)
def test_the_likelihood_is_equation_1(dist, entry, rule):
    k, before = rule.get("k", 0), rule.get("before", np.inf)
    table = people(k=k, before=before, entry=entry)
    data = fr.with_ascertainment(fr.from_frame(table), min_affected=k, onset_before=rule.get("before"))
    model = fr.Parametric(
        data, dist=dist, formula="~ dose", exam_ages=rule.get("exam_ages", "own"), absent=rule.get("absent", 0)
    )
    assert_is_the_maximum(literal(table, dist, **rule), model.fit(), ["dose"])
    assert_gradient_is_exact(model)


def test_those_left_out_are_conditioned_on():
    table = people(k=2).assign(kept=lambda own: np.arange(len(own)) % 3 > 0)
    results = fr.Parametric(fr.with_ascertainment(fr.from_frame(table), min_affected=2), where={"kept": "True"}).fit()
    still_needed = 2 - table[~table["kept"]].set_index("family")["affected"]
    alone = fr.with_ascertainment(fr.from_frame(table[table["kept"]]), min_affected=still_needed.to_dict())
    assert results.llf == pytest.approx(fr.Parametric(alone).fit().llf)


@pytest.mark.parametrize("entry", [False, True])
def test_the_weibull_fit_equals_lifelines(entry):
    import lifelines

    table = people(n_families=100, entry=entry).assign(carrier_prob=1)
    table = table[table["onset_age"].notna() | (table["affected"] == 0)]
    table = table.assign(time=table["onset_age"].fillna(table["last_age"]))
    ours = fr.Parametric(fr.from_frame(table)).fit(cov_type="independent")
    theirs = lifelines.WeibullFitter().fit(
        table["time"], table["affected"], entry=table["entry_age"] if entry else None
    )
    assert ours.llf == pytest.approx(theirs.log_likelihood_, abs=1e-6)
    assert ours.aic == pytest.approx(theirs.AIC_, abs=1e-5)
    assert_allclose(np.exp(ours.params), [theirs.rho_, theirs.lambda_], rtol=1e-4)
    assert_allclose(ours.bse * np.exp(ours.params), theirs.summary["se(coef)"].values[::-1], rtol=1e-3)

    columns = ["time", "affected", "dose", *["entry_age"] * entry]
    theirs = lifelines.WeibullAFTFitter().fit(
        table[columns], "time", "affected", entry_col="entry_age" if entry else None
    )
    ours = fr.Parametric(fr.from_frame(table), formula="~ dose", at={"dose": 4}).fit()
    assert ours.llf == pytest.approx(theirs.log_likelihood_, abs=1e-5)
    survival = theirs.predict_survival_function(pd.DataFrame({"dose": [4], "entry_age": 0}), times=[40, 60])
    assert_allclose(1 - ours.risk([40, 60])["estimate"].values.ravel(), survival.values.ravel(), atol=1e-4)


def test_onsets_at_unknown_ages_equal_lifelines_intervals():
    import lifelines

    table = people(n_families=100).assign(carrier_prob=1)
    low = np.where(table["affected"] == 1, table["onset_age"].fillna(0), table["last_age"])
    high = np.where(table["affected"] == 1, table["onset_age"].fillna(table["last_age"]), np.inf)
    theirs, ours = (
        lifelines.WeibullFitter().fit_interval_censoring(low, high),
        fr.Parametric(fr.from_frame(table)).fit(),
    )
    assert ours.left_out == {}
    assert_allclose(np.exp(ours.params), [theirs.rho_, theirs.lambda_], rtol=1e-4)


@pytest.mark.shared_data
def test_famevent():
    theirs = json.loads((SHARED / "reference/famevent_penmodel.json").read_text())
    data = fr.with_ascertainment(fr.read(SHARED / "data/lsfam.csv", preset="famevent"), rule="affected-proband")
    model = fr.Parametric(
        data, where={"genotype": ["carrier", "noncarrier"]}, formula="~ sex", proportional=True, min_age=18
    )
    results, order = (
        model.fit(cov_type="sandwich"),
        ["noncarrier_log_scale", "noncarrier_log_shape", "sex[T.M]", "carrier_log_ratio"],
    )
    assert results.llf == pytest.approx(-183.827516, abs=1e-6)
    assert_allclose(results.params[order] * [-1, 1, 1, 1], theirs["penmodel_polished"]["estimates"], atol=1e-4)
    risks = [results.at({"sex": sex}).risk([70])["estimate"].values[0, 0] for sex in "MF"]
    assert_allclose(risks, [0.736168, 0.652082], atol=1e-5)
    # FamEvent's errors are at its own estimate, which is up to 0.003 from the maximum.
    assert_allclose(results.bse[order], theirs["penmodel"]["se_robust"], rtol=0.005)
    assert_allclose(model.fit(cov_type="independent").bse[order], theirs["penmodel"]["se"], rtol=0.005)


def test_the_sandwich_is_that_of_the_literal_scores():
    table = people(k=1, n_families=20)
    model = fr.Parametric(fr.with_ascertainment(fr.from_frame(table)), formula="~ dose")
    results, own = model.fit(cov_type="sandwich"), model.fit(cov_type="independent").cov_params().values
    by_family = [literal(family, "weibull", k=1) for _, family in table.groupby("family")]
    scores = jacobian(
        lambda x: np.array([f(pd.Series(x, results.params.index)) for f in by_family]), results.params.values
    )
    assert_allclose(results.cov_params(), own @ scores.T @ scores @ own, rtol=1e-3)
    for smaller in (own, results.cov_params().values):
        assert np.linalg.eigvalsh(model.fit().cov_params().values - smaller).min() > -1e-9


def test_ascertainment_is_corrected_for():
    table = designs.two_stage(np.random.default_rng(1), 3, m=8000, min_affected=2)
    model = fr.Parametric(fr.with_ascertainment(fr.from_frame(table), min_affected=2), dist="gamma")
    risk = model.compare_correction([60]).squeeze()
    corrected, uncorrected = risk["estimate"].values - designs.two_stage_truth([60], 3)[1]
    assert abs(corrected) < 3 * risk["se"].values[0] < 0.04 and uncorrected > 0.2
    assert model.compare_distributions([60])["aic"].idxmin() == "gamma"


def test_probands_stay_out_unless_the_rule_allows_for_them():
    data = fr.from_frame(
        people(k=1).assign(proband=lambda own: own.groupby("family")["affected"].cumsum() * own["affected"] == 1)
    )
    assert fr.Parametric(data).fit().left_out == {"proband": 30}
    assert fr.Parametric(fr.with_ascertainment(data, rule="proband")).fit().left_out == {"proband": 30}
    assert fr.Parametric(fr.with_ascertainment(data, rule="affected-proband")).fit().left_out == {}


def test_the_unit_of_time_and_a_covariates_origin_change_nothing():
    table = people()
    moved = table.assign(
        onset_age=table["onset_age"] * 365, last_age=table["last_age"] * 365, dose=table["dose"] + 1950
    )
    first = fr.Parametric(fr.from_frame(table), formula="~ dose").fit().risk([50])
    second = fr.Parametric(fr.from_frame(moved), formula="~ dose").fit().risk([50 * 365])
    assert_allclose(first.to_dataarray(), second.to_dataarray(), atol=1e-5)


def test_curves_at_other_covariates_need_no_new_fit(tmp_path):
    data = fr.from_frame(people(n_families=60).assign(sex=["F", "M"] * 90))
    fr.save(fr.Parametric(data, formula="~ sex + center(dose)").fit(), tmp_path / "fit.nc")
    moved = fr.load(tmp_path / "fit.nc").at({"sex": "male", "dose": 4})
    refit = fr.Parametric(data, formula="~ sex + center(dose)", at={"sex": "M", "dose": 4}).fit()
    xr.testing.assert_allclose(moved.risk([60]), refit.risk([60]))
    assert "The curves are for sex = M, dose = 4." in moved.summary().as_csv()
    with pytest.warns(fr.FamriskWarning, match="outside the values"):
        moved.at({"dose": 40})
    assert "the fit's covariates (sex, dose)" in refusal(moved.at, {"site": 1})
    assert "with covariates" in refusal(fr.Parametric(data).fit().at, {"sex": "F"})


def test_likelihood_ratio_tests():
    table = people(n_families=100)
    data = fr.from_frame(table)
    full, plain = fr.Parametric(data, formula="~ dose").fit(), fr.Parametric(data).fit()
    test = full.compare_lr_test(plain)
    assert (test.statistic, test.df) == (pytest.approx(2 * (full.llf - plain.llf)), 1)
    assert test.pvalue == pytest.approx(full.covariate_effects()["pvalue"].item(), abs=0.01)
    pooled, equal = (
        fr.Parametric(fr.from_frame(table.assign(carrier_prob=1))).fit(),
        plain.test_equal(method="likelihood-ratio"),
    )
    assert (equal.statistic, equal.df) == (pytest.approx(2 * (plain.llf - pooled.llf), abs=1e-5), 2)
    assert "on the larger fit" in refusal(plain.compare_lr_test, full)
    assert "not nested" in refusal(full.compare_lr_test, fr.Parametric(data, dist="gamma").fit())
    assert "same people" in refusal(full.compare_lr_test, fr.Parametric(fr.from_frame(table[3:])).fit())
    assert "maximum-likelihood fits" in refusal(full.compare_lr_test, fr.WLS(data).fit())


def test_the_hazard_ratio_of_proportional_curves():
    results = fr.Parametric(fr.from_frame(people(n_families=60)), proportional=True).fit()
    ratio = results.hazard_ratio([30, 70])
    assert_allclose(ratio["estimate"], np.exp(results.params["carrier_log_ratio"]))
    assert_allclose(ratio["lower"], np.exp(results.conf_int().loc["carrier_log_ratio", 0]), rtol=0.01)


@pytest.mark.parametrize("bootstrap", ["family", "parametric"])
@pytest.mark.slow
def test_both_bootstraps_agree_with_the_formula(bootstrap):
    data = fr.with_ascertainment(fr.from_frame(people(k=1, before=60, n_families=200, entry=True)), onset_before=60)
    model = fr.Parametric(data, bootstrap=bootstrap)
    resampled, formula = model.fit(n_boot=150, seed=1), model.fit()
    assert_allclose(resampled.bse, formula.bse, rtol=0.25)
    assert (abs(resampled.conf_int().mean(axis=1) - formula.params) < 0.6 * formula.bse).all()


class TestGoodnessOfFit:
    def test_the_statistic_is_qins(self, clinic):
        test = fr.Parametric(clinic).goodness_of_fit(n_boot=39, seed=1)
        ages = test.curves["age"].values
        gap = (
            fr.EMPAVA(clinic).fit(n_boot=0).risk(ages)["estimate"] - fr.Parametric(clinic).fit().risk(ages)["estimate"]
        )
        gap = abs(gap).where(test.curves["nonparametric"].notnull()).sum("curve")
        assert test.statistic == pytest.approx(np.sqrt(clinic.sizes["person"]) * gap.max().item())
        assert test.pvalue > 0.05
        assert [line.get_drawstyle() for line in test.plot().lines] == ["default", "steps-post"] * 2
        plt.close("all")

    def test_a_cured_share_is_found_out(self):
        table = designs.clinic(np.random.default_rng(1), probabilities="known", **designs.CURE)
        assert fr.Parametric(fr.from_frame(table)).goodness_of_fit(n_boot=39, seed=1).pvalue == 1 / 40

    def test_selection_is_no_misfit(self):
        table = designs.two_stage(np.random.default_rng(1), 3, m=1000, min_affected=2)
        model = fr.Parametric(fr.with_ascertainment(fr.from_frame(table), min_affected=2), dist="gamma")
        test = model.goodness_of_fit(n_boot=39, seed=1)
        assert test.pvalue > 0.05
        assert test.curves["expected"].sel(age=60, method="nearest") > model.fit().risk([60])["estimate"].item() + 0.15

    def test_with_delayed_entry_and_no_last_ages(self):
        table = (
            people(n_families=150, entry=True).dropna().drop(columns="last_age").rename(columns={"onset_age": "age"})
        )
        model = fr.Parametric(fr.from_frame(table), formula="~ dose")
        assert model.goodness_of_fit(n_boot=19, seed=1).method == "parametric bootstrap"


@pytest.mark.parametrize("dist", ["weibull", "gamma"])
@pytest.mark.parametrize(
    ("ages", "columns", "message"),
    [
        ("30+ 40+ 50+ 60", {}, "No finite estimate for carrier_log_s"),
        ("50 50 50 40+", {}, "fewer than two different ages"),
        ("40+ 50+ 60+", {}, "No onsets"),
        ("40 50 60 70+", {"carrier_prob": 0.5}, "cannot be told apart"),
    ],
)
def test_data_without_an_estimate(dist, ages, columns, message):
    assert message in refusal(fr.Parametric(study(ages, **columns), dist=dist).fit)


def test_a_genotype_without_onsets_leaves_the_other_curve():
    data = study("35 45 50 62 70+ 40+ 60+ 80+", carrier_prob=[1] * 5 + [0] * 3)
    with pytest.warns(fr.FamriskWarning, match="No finite estimate for noncarrier"):
        results = fr.Parametric(data).fit(cov_type="independent")
    alone = fr.Parametric(study("35 45 50 62 70+")).fit(cov_type="independent")
    xr.testing.assert_allclose(results.risk([55]).isel(curve=[0]), alone.risk([55]), atol=1e-4)
    assert results.risk([55])["upper"].values[1] == 1


def test_cases_that_the_rule_alone_explains():
    table = pd.DataFrame(
        {"onset_age": np.linspace(30, 49.9, 8) ** 0.5 * 7, "last_age": 50, "affected": 1, "genotype": "carrier"}
    )
    table = pd.concat([table, table.assign(affected=0, onset_age=np.nan)]).assign(family=lambda own: own.index + 1)
    assert "hardly more cases" in refusal(
        fr.Parametric(fr.with_ascertainment(fr.from_frame(table)), dist="weibull").fit
    )


def test_a_category_without_onsets():
    model = fr.Parametric(study("35 45 50 62 70+ 40+ 60+", site=list("aaaaabb")), formula="~ site")
    assert "No finite estimate for site[T.b]: a category" in refusal(model.fit)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dist": "weibul"}, "Did you mean 'weibull'"),
        ({"min_age": 45}, "before age 45, where the curves begin: row 0"),
        ({"absent": 20}, "share under 1"),
        ({"absent": 0.2}, "'last_age' is missing: rows 0, 1"),
        ({"exam_ages": "noncarriers"}, "there are none"),
        ({"bootstrap": "paper"}, "Choose from"),
        ({"formula": "~ __import__('os')"}, "cannot hold"),
    ],
)
def test_bad_options(options, message):
    assert message in refusal(fr.Parametric, study("40 50 60+"), **options)


def test_the_correction_needs_last_ages():
    data = fr.with_ascertainment(study("40 50 60+", family=1, proband=[1, 0, 0]))
    assert "'last_age' is missing: rows 0, 1" in refusal(fr.Parametric, data)
    assert "--method pedigree" in refusal(fr.Parametric, fr.with_ascertainment(data, rule="retrospective"))
