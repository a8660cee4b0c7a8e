"""Real studies, each prepared as a plain table, through `famrisk fit`."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import SurvfuncRight

from tests.helpers import SHARED, famrisk, risk_table

pytestmark = pytest.mark.shared_data


def saved(frame, folder):
    frame.to_csv(folder / "plain.csv", index=False)
    return folder / "plain.csv"


@pytest.fixture
def minnesota():
    people = pd.read_csv(SHARED / "data/minnbreast.csv")
    people = people.rename(columns={"famid": "family", "endage": "age", "cancer": "affected"})
    return people.loc[people["sex"] == "F", ["family", "proband", "age", "affected", "yob"]].assign(carrier_prob=1)


@pytest.mark.parametrize("entry", ["none", "1952-yob"])
@pytest.mark.parametrize(("cov_type", "column"), [("family", "se_cluster"), ("independent", "se_greenwood")])
def test_minnesota_equals_r_survival(minnesota, tmp_path, entry, cov_type, column):
    expected = pd.read_csv(SHARED / "reference/minnbreast_km.csv").query("entry == @entry")
    if entry != "none":
        minnesota = minnesota.assign(entry_age=(1952 - minnesota["yob"]).clip(lower=0)).query("age > entry_age")
    ages = ",".join(map(str, expected["age"]))
    printed = risk_table(saved(minnesota, tmp_path), "--include-probands", "--ages", ages, "--cov-type", cov_type)
    assert_allclose(printed[["estimate", "se"]], expected[["risk", column]], atol=1e-12, rtol=0)


def test_minnesota_probands_stay_out_by_default(minnesota, tmp_path):
    stderr = famrisk("fit", saved(minnesota, tmp_path)).stderr
    assert "Left out: proband (426)" in stderr
    assert "9,620 people with 798 onsets" in stderr


def test_listeria_gives_three_curves(tmp_path):
    mice = pd.read_csv(SHARED / "data/listeria.csv").dropna(subset="T264")
    prob = mice.filter(like="c5_").rename(columns=lambda name: "prob_" + name[-2:])
    plain = prob.assign(age=mice["T264"], affected=mice["T264"] < 264)
    printed = risk_table(saved(plain, tmp_path), "--ages", "200").set_index("curve")["estimate"]
    assert list(printed.index) == ["CC", "CB", "BB"]
    # The mixing is mild, so each curve is near that of the mice most likely to have its genotype.
    for column, likeliest in plain.groupby(prob.idxmax(axis=1)):
        curve = SurvfuncRight(likeliest["age"], likeliest["affected"])
        assert printed[column[-2:]] == pytest.approx(1 - curve.surv_prob[curve.surv_times <= 200][-1], abs=0.05)


def test_lynch_syndrome(tmp_path):
    people = pd.read_csv(SHARED / "data/lsfam.csv").merge(pd.read_csv(SHARED / "reference/clipp_lsfam_carrierprob.csv"))
    names = {"famID": "family", "proband": "proband", "time": "age", "status": "affected", "p_carrier": "carrier_prob"}
    path = saved(people[list(names)].rename(columns=names), tmp_path)
    assert_allclose(
        risk_table(path, "--method", "wls", "--ages", "50,60,70")["estimate"][:3], [0.30, 0.52, 0.70], atol=0.03
    )
    assert_allclose(risk_table(path, "--ages", "50,60,70")["estimate"][:3], [0.30, 0.52, 0.70], atol=0.05)  # the sieve
    published = risk_table(
        path, "--method", "wls", "--ages", "70", "--option", "min_group_size=1", "--option", "drop_ended_groups=false"
    )
    assert published["estimate"][0] == pytest.approx(0.53, abs=0.005)
