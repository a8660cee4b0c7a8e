"""The simulator's deaths, visits, vague and unknown ages, dates and sampling."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import famrisk, offered_flags, refusal, risk_table
from tests.reference import histories as reference

pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")

DEATHS = ["weibull(3.2, 68)", "weibull(6, 92)"]


@pytest.mark.heavy
@pytest.mark.parametrize(
    "changes",
    [
        {"deaths": DEATHS},
        {"visits": 3},
        {"vague": 0.7},
        {"missing_ages": (0.4, 0.05)},
        {"sampled": (0.2, 1)},
        {"dates": True},
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_the_truth_is_recovered_with_what_the_design_asks_for(changes):
    design = fr.simulate.preset("clinic", n_families=3000, whole_years=False, **changes)
    assert not design.table(1).equals(fr.simulate.preset("clinic", n_families=3000, whole_years=False).table(1))
    results = fr.Parametric(design.study(1), **design._recording).fit()
    for kind in ["net", "crude"][: 1 + bool(design.deaths)]:
        found = results.risk([50, 70], kind=kind)
        assert (abs(found["estimate"] - design.truth([50, 70], kind)) < 3.5 * found["se"]).all()


def test_whole_ages_survive_being_written_as_dates():
    design = fr.simulate.preset("clinic", n_families=50)
    assert_allclose(design.with_changes(dates=True).study(1)["age"], design.study(1)["age"], atol=0, rtol=0)


def test_the_crude_truth_is_the_integral():
    design = fr.simulate.KinCohort(curves=["weibull(4, 92)", "weibull(4.5, 190)"], deaths=DEATHS)
    assert_allclose(design.truth([80, 60], "crude")[0], [reference.crude_truth(age) for age in (80, 60)], atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"deaths": DEATHS[:1]}, "a curve for each genotype"),
        ({"visits": 2, "dates": True}, "Choose one"),
        ({"sampled": (0, 1)}, "a chance over 0"),
        ({"missing_ages": 0.3}, "the shares of the unaffected and the affected"),
    ],
)
def test_a_bad_setting_is_refused(changes, words):
    assert words in refusal(fr.simulate.preset, "clinic", **changes)


@pytest.mark.heavy
def test_simulated_examinations_are_written_beside_the_study_and_fitted_as_told(tmp_path):
    settings = "two-stage", "--set", "visits=3", "--set", "exam_sensitivity=0.8"
    assert "second table" in famrisk("simulate", *settings).stderr
    said = famrisk("simulate", *settings, "--out", tmp_path / "study.csv", "--ages", 40).stderr
    found = risk_table(tmp_path / "study.csv", *offered_flags(said.partition("Analyse it")[2]), "--ages", 40)
    truth = pd.read_csv(tmp_path / "study_truth.csv")["risk"]
    assert (abs(found["estimate"] - truth) < 3.5 * found["se"]).all()
    design = fr.simulate.preset("two-stage", visits=3, exam_sensitivity=0.8)
    assert fr.simulate.power(design, 30, studies=2, seed=1).table["failed"].item() == 0
