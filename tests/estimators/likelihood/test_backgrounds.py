"""Fits with a polygene or a frailty, as users make and read them."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import famrisk as fr
from tests.helpers import EXAMPLE, PEDIGREES, SHARED, famrisk, offered_flags, refusal, risk_table, study
from tests.reference import background as reference

pytestmark = pytest.mark.heavy

MODERATE = reference.CARRIERS["moderate"]
TRUTH = reference.weibull_risk(70, MODERATE)


def clinic(seed, n_families=200, sd=1.5, **more):
    return fr.from_frame(reference.clinic_pedigrees(np.random.default_rng(seed), n_families, MODERATE, sd, **more))


def pedigree_model(families, **options):
    return fr.PedigreeLikelihood(
        families, allele_freq=0.001, incidence=reference.incidence(), dist="weibull", **options
    )


def sibships(seed, n_families=300, sd=1.0):
    people = reference.selected_sibships(np.random.default_rng(seed), n_families, MODERATE, sd)
    return fr.with_ascertainment(fr.from_frame(people), min_affected=2)


def carrier_risk(results, **options):
    table = results.risk([70], **options).sel(curve="carrier").squeeze("age")
    return {name: column.values[()] for name, column in table.items()}


def said(results):
    return " ".join(str(results.summary()).split())


@pytest.fixture(scope="module")
def families():
    return clinic(1)


@pytest.fixture(scope="module")
def plain(families):
    return pedigree_model(families).fit()


@pytest.fixture(scope="module")
def fitted(families):
    return pedigree_model(families, polygenic=True).fit()


def test_the_polygene_removes_a_bias_of_which_the_plain_fit_warns(plain, fitted):
    assert carrier_risk(plain)["lower"] > TRUTH + 0.05
    assert "resemble each other more than the model explains" in said(plain)
    assert "polygenic=True" in said(plain)
    assert carrier_risk(fitted)["lower"] < TRUTH < carrier_risk(fitted)["upper"]
    assert fitted.conf_int().loc["polygenic_sd", 0] < 1.5 < fitted.conf_int().loc["polygenic_sd", 1]
    assert "resemble" not in said(fitted)


def test_the_frailty_removes_a_bias_of_which_the_plain_fit_warns():
    without, results = (fr.Parametric(sibships(2), frailty=frailty).fit() for frailty in (False, True))
    assert carrier_risk(without)["lower"] > TRUTH + 0.05
    assert "frailty=True" in said(without)
    assert carrier_risk(results)["lower"] < TRUTH < carrier_risk(results)["upper"]
    assert results.params["frailty_sd"] == pytest.approx(1, abs=0.4)
    assert without.test_background().statistic == pytest.approx(2 * (results.llf - without.llf), abs=1e-4)


def test_the_limits_of_the_sd_are_where_its_profile_has_fallen_far_enough(families, fitted):
    for sd in fitted.conf_int(0.1).loc["polygenic_sd"]:
        given = pedigree_model(families, polygenic=sd).fit()
        assert "polygenic_sd" not in given.params
        assert 2 * (fitted.llf - given.llf) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.03)
    assert fitted.compare_lr_test(given).pvalue == pytest.approx(0.1, abs=0.003)
    sd, (lower, upper) = fitted.params["polygenic_sd"], fitted.conf_int().loc["polygenic_sd"]
    assert f"SD of {sd:.2f} (95% profile limits {lower:.2f} to {upper:.2f})" in said(fitted)
    assert f"relative risk of {np.exp(sd**2 / 2):.2f}" in said(fitted)


def test_the_test_allows_for_the_boundary(families, plain, fitted):
    statistic = 2 * (fitted.llf - plain.llf)
    given = pedigree_model(families, polygenic=1.0).fit()
    for test in (
        fitted.test_background(),
        plain.test_background(),
        given.test_background(),
        fitted.compare_lr_test(plain),
    ):
        assert test.statistic == pytest.approx(statistic, abs=1e-4)
        assert test.pvalue == pytest.approx(stats.chi2.sf(statistic, 1) / 2, rel=1e-3, abs=0)
    assert plain.test_background().sd == {"polygenic_sd": pytest.approx(fitted.params["polygenic_sd"], abs=1e-3)}
    assert "restricted fit must be" in refusal(pedigree_model(families, frailty=True).fit().compare_lr_test, given)
    assert "maximum-likelihood fit" in refusal(fr.WLS(fr.read(EXAMPLE)).fit().test_background)


def test_the_centiles_average_to_the_curve(fitted):
    centiles = np.arange(0.25, 100, 0.5)
    spread, average = carrier_risk(fitted, centile=centiles), carrier_risk(fitted)["estimate"]
    assert spread["estimate"].mean() == pytest.approx(average, abs=2e-4)
    sd, one = fitted.params["polygenic_sd"], carrier_risk(fitted, centile=90)
    baseline = reference.baseline_of(float(average), sd)
    assert one["estimate"] == pytest.approx(-np.expm1(-baseline * np.exp(sd * stats.norm.ppf(0.9))))
    assert fitted.risk(centile=90).sizes == fitted.risk().sizes
    assert len(fitted.plot(centile=[10, 50, 90]).lines) == 8


def test_a_centile_has_the_error_that_its_parameters_give_it(fitted):
    def risk(shape, scale, sd):
        return -np.expm1(-reference.baseline_of(reference.weibull_risk(70, np.exp([shape, scale])), sd) * np.exp(sd))

    slope = np.array([risk(*fitted.params + step) - risk(*fitted.params - step) for step in 1e-5 * np.eye(3)]) / 2e-5
    found = carrier_risk(fitted, centile=100 * stats.norm.cdf(1))["se"]
    assert found == pytest.approx(np.sqrt(slope @ fitted.cov_params() @ slope), rel=1e-4)


@pytest.mark.parametrize("centile", [0, 100, -5, np.nan, "90", True, []])
def test_a_bad_centile_is_refused(fitted, centile):
    assert "between 0 and 100" in refusal(fitted.risk, centile=centile)


def test_a_centile_needs_a_background_and_is_no_share(plain, fitted):
    assert "polygenic=True" in refusal(plain.risk, centile=90)
    with pytest.warns(fr.FamriskWarning, match="write 90"):
        fitted.risk([70], centile=0.9)


def alike_in_pairs(n_families, together):
    """Sibships of four with two cases each; or with four or none, at nearly the same age."""
    rng, family = np.random.default_rng(3), np.repeat(np.arange(n_families), 4)
    ill = family % 2 == 0 if together else np.arange(len(family)) % 2 == 0
    age = np.where(ill, rng.uniform(30, 70, n_families)[family] + rng.random(len(family)), 80)
    if not together:
        age = np.where(ill, rng.uniform(30, 70, len(family)), 80)
    return fr.from_frame(pd.DataFrame({"family": family, "age": age, "affected": ill, "carrier_prob": 1}))


@pytest.mark.parametrize(("together", "sd", "words"), [(False, 0, "ends at 0"), (True, 3, "ends at its bound of 3")])
def test_an_sd_at_either_bound_is_reported_with_usable_limits(together, sd, words):
    results, given = (fr.Parametric(alike_in_pairs(40, together), frailty=own).fit() for own in (True, sd))
    assert results.params["frailty_sd"] == pytest.approx(sd, abs=1e-3)
    assert sd in results.conf_int().loc["frailty_sd"].round(3).tolist()
    assert words in said(results)
    risk, if_known = carrier_risk(results), carrier_risk(given)
    assert risk["estimate"] == pytest.approx(if_known["estimate"], abs=1e-4)
    assert if_known["se"] * 0.999 <= risk["se"] < 2 * if_known["se"]
    assert 0 < carrier_risk(results, centile=60)["lower"] < carrier_risk(results, centile=60)["upper"] < 1
    assert np.isfinite(results.bse).all()
    assert (results.test_background().pvalue == 1) == (sd == 0)


@pytest.mark.parametrize("sd", [-1, 3.5, np.nan, np.inf, "yes", None, [1]])
def test_a_bad_sd_is_refused_with_a_remedy(families, sd):
    assert "polygenic=True" in refusal(pedigree_model, families, polygenic=sd)
    assert "frailty=True" in refusal(fr.Parametric, sibships(1, 5), frailty=sd)


def test_a_model_that_cannot_have_a_background_names_one_that_can():
    assert "Use PedigreeLikelihood" in refusal(fr.Parametric, fr.read(EXAMPLE), polygenic=True)
    assert "Use Parametric" in refusal(fr.Sieve, fr.read(EXAMPLE), frailty=1.0)
    assert "These have: pedigree" in famrisk("fit", EXAMPLE, "--method", "wls", "--polygenic").stderr
    assert "no two people analysed are in one family" in refusal(fr.Parametric, study("40 50 60+ 55"), frailty=True)


def test_both_backgrounds_need_relatives_of_several_degrees():
    people = reference.clinic_pedigrees(np.random.default_rng(4), 30, MODERATE, 1.5)
    siblings = fr.from_frame(people.assign(affected=people["affected"].where(people["id"] > 12)))
    assert "cannot be told apart" in refusal(pedigree_model(siblings, polygenic=True, frailty=True).fit)


@pytest.mark.slow
def test_both_backgrounds_can_be_fitted_to_whole_pedigrees():
    model = partial(pedigree_model, clinic(5, 60), polygenic=True)
    both = model(frailty=True).fit()
    assert list(both.params.index[-2:]) == ["polygenic_sd", "frailty_sd"]
    assert both.llf >= model().fit().llf - 1e-4
    assert both.test_background().pvalue < 0.05


def test_too_many_loops_are_refused_with_a_remedy_that_works(tmp_path):
    member = np.arange(12)  # brother and sister, in six generations
    people = {"id": member + 1, "father": (member // 2 * 2 - 1).clip(0), "mother": member // 2 * 2, "family": "A"}
    people |= {"age": 40 + 3 * member, "affected": member % 3 == 0, "genotype": "carrier"}
    pd.DataFrame(people).to_csv(path := tmp_path / "inbred.csv", index=False)
    refused = famrisk("fit", path, "--allele-freq", 0.1, "--polygenic")
    assert "at most 2 loops" in refused.stderr
    assert "'A'" in refused.stderr
    flags = offered_flags(refused.stderr.partition("Error")[2])
    assert famrisk("fit", path, "--allele-freq", 0.1, "--method", "pedigree", *flags).exit_code == 0


def test_probands_that_a_frailty_cannot_use_are_warned_of():
    people = reference.selected_sibships(np.random.default_rng(6), 40, MODERATE, 1.0)
    people["proband"] = 1 * (people.groupby("family")["affected"].cumsum() * people["affected"] == 1)
    assert "cannot allow" not in said(fr.Parametric(fr.from_frame(people), frailty=1.0).fit())
    people["site"] = np.where(
        people["proband"] & (people["family"] <= 7), "elsewhere", np.resize(["a", "b"], len(people))
    )
    for options in ({"where": {"site": ["a", "b"]}}, {"formula": "~ site"}, {"by": "site"}):
        assert "cannot allow for 7 people" in said(fr.Parametric(fr.from_frame(people), frailty=1.0, **options).fit())


def test_a_saved_fit_keeps_its_background(fitted, tmp_path):
    people = reference.selected_sibships(np.random.default_rng(6), 40, MODERATE, 1.0)
    with_probands = fr.from_frame(people.assign(proband=1 - people["family"].duplicated()))
    for index, results in enumerate([fitted, fr.Parametric(with_probands, frailty=True).fit()]):
        fr.save(results, tmp_path / f"{index}.nc")
        loaded = fr.load(tmp_path / f"{index}.nc")
        assert loaded.risk(centile=[10, 90]).equals(results.risk(centile=[10, 90]))
        assert_allclose(loaded.conf_int(), results.conf_int(), atol=5e-3)
        assert loaded.test_background().statistic == pytest.approx(results.test_background().statistic)


@pytest.mark.parametrize("joint", [False, True])
def test_two_stages_recover_a_frailty_and_resample_with_it(joint):
    design = fr.simulate.preset("two-stage", n_families=120, frailty=0.8, min_affected=2)
    results = fr.TwoStage(design.study(1), frailty=True, joint=joint).fit()
    risk, truth = results.risk([50], alpha=0.01), design.truth([50])
    assert ((risk["lower"] < truth) & (truth < risk["upper"])).all()
    assert results.params["frailty_sd"] == pytest.approx(0.8, abs=0.3)
    resampled = fr.TwoStage(design.with_changes(n_families=20).study(2), frailty=0.8, joint=joint).fit(n_boot=3, seed=1)
    assert (resampled.risk([50])["se"] > 0).all()


def test_a_nonparametric_fit_says_whose_risk_it_is(families, tmp_path):
    with_probs = fr.with_genotype_probs(families, allele_freq=0.001)
    assert "that of carriers related to a case" in said(results := fr.WLS(with_probs).fit())
    assert "carriers related to a case" in fr.write_report(results, tmp_path).read_text().partition("<h2>")[0]
    assert "related to a case" not in said(fr.WLS(fr.read(EXAMPLE)).fit())


def test_the_report_shows_how_a_retrospective_risk_moves_with_the_sd(tmp_path):
    chosen = fr.with_ascertainment(clinic(7, 40, min_affected=3), rule="retrospective")
    results = pedigree_model(chosen).fit(ages=[70])
    assert "polygenic=1.5" in said(results)
    assert "held at each value" in fr.write_report(results, tmp_path).read_text()
    moved = pd.read_csv(tmp_path / "risk_by_polygenic_sd.csv").iloc[0]
    for sd in (0, 1.5):
        expected = carrier_risk(pedigree_model(chosen, polygenic=sd).fit())["estimate"]
        assert moved[f"SD {sd}"] == pytest.approx(expected, abs=1e-4)


def test_the_command_takes_a_background_as_a_flag_or_a_key(tmp_path, write):
    common = PEDIGREES, "--allele-freq", 0.01, "--ages", 70
    model = write("[model]\npolygenic = 1\n", "model.toml")
    expected = fr.PedigreeLikelihood(fr.read(PEDIGREES), allele_freq=0.01, polygenic=1.0).fit().risk([70])["estimate"]
    for words in (["--polygenic", "1"], ["--polygenic=1.0"], ["--model", model], ["--option", "polygenic=1"]):
        assert_allclose(risk_table(*common, *words)["estimate"], expected.values.ravel(), atol=1e-9)
    assert "Method: sieve" in famrisk("fit", *common, "--model", model, "--no-polygenic").stderr
    assert "from 0 to 3" in famrisk("fit", *common, "--polygenic", "-1").stderr
    document = json.loads(famrisk("fit", "--polygenic", *common, "--format", "json", "--out", tmp_path / "out").stdout)
    assert document["options"]["polygenic"] is True
    assert list(document["tests"][-1]["sd"]) == ["polygenic_sd"]
    assert {"background.csv", "centiles.csv", "centiles.png"} <= {file.name for file in (tmp_path / "out").iterdir()}


@pytest.mark.parametrize("background", ["polygenic", "frailty"])
def test_the_simulator_keeps_the_average_curves_and_the_fit_finds_its_background(background):
    design = fr.simulate.preset("pedigrees", n_families=600, **{background: 1.2})
    results = fr.PedigreeLikelihood(design.study(1), allele_freq=0.01, **{background: True}).fit()
    risk, truth = results.risk([50, 70], alpha=0.005), design.truth([50, 70])
    assert ((risk["lower"] < truth) & (truth < risk["upper"])).all()
    assert results.params[f"{background}_sd"] == pytest.approx(1.2, abs=0.15)


def test_power_allows_for_the_designs_background():
    assert "passes down a pedigree" in famrisk("simulate", "clinic", "--polygenic", 1).stderr
    assert (
        "--polygenic"
        in famrisk("simulate", "pedigrees", "--polygenic", 1, "--families", 2).stderr.partition("Analyse")[2]
    )
    design, how = fr.simulate.preset("pedigrees", polygenic=1.0), {"studies": 2, "seed": 1}
    usual, told, without = (
        fr.simulate.power(design, 40, options=options, **how).table
        for options in (None, {"polygenic": True}, {"polygenic": False})
    )
    assert usual.equals(told)
    assert not usual.equals(without)


@pytest.mark.shared_data
def test_the_minnesota_families_have_the_known_familial_risk_of_breast_cancer():
    people = pd.read_csv(SHARED / "data/minnbreast.csv").assign(genotype="noncarrier")
    families = fr.from_frame(people, preset="kinship2")
    results = fr.PedigreeLikelihood(families, allele_freq=0.001, where={"sex": "F"}, polygenic=True).fit()
    assert 1.8 < np.exp(results.params["polygenic_sd"] ** 2 / 2) < 3  # a sister's risk is about doubled
