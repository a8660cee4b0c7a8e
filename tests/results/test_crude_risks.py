"""Crude risks from a life table, and the naming of each kind of risk wherever one is shown."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import EXAMPLE, famrisk, refusal, risk_table, study
from tests.reference import histories as reference
from tests.reference.background import weibull_risk

pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")

AGES, YEARS, DEATH = [50, 70], np.arange(111.0), (5.0, 80.0)
ALIVE = 1 - weibull_risk(np.arange(112), DEATH)
RATE = -np.diff(np.log(ALIVE))
LIFE_TABLE = pd.DataFrame({"age": YEARS, "mx": RATE})


@pytest.fixture(scope="module")
def weibull():
    return fr.Parametric(fr.read(EXAMPLE)).fit()


def crude(results, table=LIFE_TABLE, ages=AGES, **how):
    return results.risk(ages, kind="crude", mortality=table, **how)


def test_a_smooth_curve_is_integrated_against_the_table(weibull):
    onset = np.exp(weibull.params.values[:2])
    expected = [reference.crude_truth(age, onset, DEATH) for age in AGES]
    assert_allclose(crude(weibull)["estimate"][0], expected, atol=1e-4)


@pytest.mark.parametrize("n_boot", [0, 40])
def test_each_step_counts_for_those_alive_at_it(n_boot):
    results = fr.WLS(fr.read(EXAMPLE), constraint="none").fit(ages=YEARS[1:71], n_boot=n_boot, seed=1)
    weights = -np.diff(ALIVE[1:71], append=0)  # the sum by parts
    own = [f"carrier_{age:g}" for age in YEARS[1:71]]
    found = crude(results, ages=[70]).isel(curve=0)
    assert found["estimate"].item() == pytest.approx(weights @ results.params[own], abs=1e-10)
    assert found["se"].item() == pytest.approx(
        np.sqrt(weights @ results.cov_params().loc[own, own] @ weights), rel=1e-8
    )


@pytest.mark.parametrize(
    "table",
    [
        {"Age": YEARS, "qx": -np.expm1(-RATE)},
        {"x": YEARS[::-1], "lx": 1e5 * ALIVE[-2::-1]},
        {"age": [*map(int, YEARS[:-1]), "110+"], "rate_per_100000": 1e5 * RATE},
        {"age_from": YEARS, "age_to": YEARS + 1, "rate": RATE},
    ],
    ids=lambda table: list(table)[-1],
)
def test_every_layout_of_life_table_gives_the_same(weibull, table):
    assert_allclose(crude(weibull, table).to_dataarray(), crude(weibull).to_dataarray(), atol=1e-9)


def test_each_sex_gets_its_own_rates():
    table = pd.concat([LIFE_TABLE.assign(sex="male", mx=2 * RATE), LIFE_TABLE.assign(sex="female")])
    example = fr.read(EXAMPLE)
    by_sex = crude(fr.WLS(example, by="sex").fit(), table)["estimate"]
    for sex, factor in (("F", 1), ("M", 2)):
        own = fr.WLS(example, where={"sex": sex}).fit()
        assert_allclose(by_sex.sel(sex=sex), crude(own, LIFE_TABLE.assign(mx=factor * RATE))["estimate"])
        assert_allclose(by_sex.sel(sex=sex), crude(own, table)["estimate"])
    assert "by='sex'" in refusal(crude, fr.WLS(example).fit(), table)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "crude"}, "needs death rates"),
        ({"mortality": LIFE_TABLE}, "kind='crude'"),
        ({"kind": "absolute"}, "net, crude"),
        ({"kind": "crude", "mortality": LIFE_TABLE[:60]}, "covers ages 0 to 60, and these risks need 0 to 70"),
        ({"kind": "crude", "mortality": LIFE_TABLE[20:]}, "covers ages 20 to"),
        ({"kind": "crude", "mortality": LIFE_TABLE.assign(mx=1000 * RATE)}, "units are in doubt"),
        ({"kind": "crude", "mortality": pd.concat([LIFE_TABLE] * 2)}, "An age comes twice"),
        ({"kind": "crude", "mortality": {"age": [0, 1], "qx": [5, 6]}}, "qx lies in 0..1"),
        ({"kind": "crude", "mortality": {"years": [0], "deaths": [1]}}, "In the life table: The headings are"),
    ],
)
def test_a_crude_risk_is_never_made_up(weibull, options, words):
    assert words in refusal(weibull.risk, AGES, **options)


def test_with_no_deaths_the_two_kinds_agree():
    results = fr.WLS(study("40 50+ 60+", dead=0), competing="dead").fit()
    assert results.risk([45], kind="crude").equals(results.risk([45]))


@pytest.mark.parametrize("kind", ["net", "crude"])
def test_tables_plots_and_summaries_say_their_kind(kind):
    results = fr.WLS(fr.from_frame(reference.with_deaths(np.random.default_rng(1), 100)), competing="dead").fit()
    assert results.risk(kind=kind).attrs["kind"] == kind
    assert f"Cumulative {kind} risk" in results.plot(kind=kind).get_ylabel()
    assert f"These are {kind} risks" in results.summary(kind=kind).as_csv()
    assert results.difference().attrs["kind"] == "net"


@pytest.mark.heavy
def test_the_command_carries_deaths_and_kinds_into_every_file(tmp_path, write):
    people = reference.with_deaths(np.random.default_rng(1), 200)
    people.to_csv(file := tmp_path / "study.csv", index=False)
    LIFE_TABLE.to_csv(tmp_path / "life.csv", index=False)
    results = fr.WLS(fr.from_frame(people), competing="dead").fit()
    common = file, "--method", "wls", "--ages", "50,70"
    shown = famrisk("fit", *common, "--competing", "dead", "--kind", "crude", "--out", tmp_path / "out")
    assert "crude risk" in shown.stdout.splitlines()[0]
    written = pd.read_csv(tmp_path / "out/risk.csv")
    assert_allclose(written["estimate"], results.risk(AGES, kind="crude")["estimate"].values.ravel())
    assert set(written["kind"]) == {"crude"}
    page = (tmp_path / "out/report.html").read_text()
    assert "Cumulative crude risk" in page
    assert page.count("net risk") == page.count("The tests are of the net risks.") == 1
    assert_allclose(fr.load(tmp_path / "out").risk()["estimate"], results.risk(AGES)["estimate"])
    model = write('[model]\ncompeting = "dead"\n[limits]\nkind = "crude"\nmortality = "life.csv"\n', "model.toml")
    assert_allclose(risk_table(*common, "--model", model)["estimate"], crude(results)["estimate"].values.ravel())
    assert json.loads(famrisk("fit", *common, "--model", model, "--format", "json").stdout)["kind"] == "crude"
