import io

import numpy as np
import pandas as pd
import pytest

import famrisk as fr
from famrisk.simulate.experiments import experiment
from famrisk.simulate.replication import KEYS, _one_study, published
from tests.helpers import famrisk, refusal

pytestmark = pytest.mark.heavy

CLOSE = fr.simulate.KinCohort(curves=["weibull(3.5, 62)", "weibull(3.5, 78)"])


@pytest.mark.slow
def test_power_is_that_of_a_plain_loop():
    pvalues, widths = [], []
    for child in np.random.SeedSequence([7, 100]).spawn(60):
        rng = np.random.default_rng(child)
        results = fr.WLS(CLOSE.with_changes(n_families=100).study(rng)).fit(seed=int(rng.integers(2**31)))
        risk = results.risk([60]).sel(curve="carrier")
        pvalues.append(results.test_equal().pvalue)
        widths.append((risk["upper"] - risk["lower"]).item())
    row = fr.simulate.power(CLOSE, [30, 100], studies=60, seed=7).table.loc[100]
    assert 0.1 < row["power"] == np.mean(np.array(pvalues) <= 0.05) < 0.9
    assert row["width_carrier_60"] == pytest.approx(np.median(widths))


def test_equal_curves_take_the_power_away():
    flags = "power", "clinic", "--families", 100, "--studies", 10, "--format", "csv"
    apart, equal = (pd.read_csv(io.StringIO(famrisk(*flags, *more).stdout)) for more in ([], ["--equal-curves"]))
    assert equal["power"].item() < 0.5 < apart["power"].item()


@pytest.mark.slow
def test_with_equal_curves_it_is_the_tests_level():
    result = famrisk(
        "power", "clinic", "--equal-curves", "--families", 100, "--studies", 400, "--alpha", 0.1, "--format", "csv"
    )
    assert pd.read_csv(io.StringIO(result.stdout))["power"].item() == pytest.approx(0.1, abs=3 * 0.015)


@pytest.mark.parametrize(("design", "method"), [("pedigrees", "pedigree"), ("two-stage", "two-stage")])
def test_other_designs_and_the_plot(design, method, tmp_path):
    result = famrisk(
        "power", design, "--families", "20,80", "--studies", 6, "--plot", tmp_path / "p.png", "--format", "csv"
    )
    table = pd.read_csv(io.StringIO(result.stdout))
    assert f"Method: {method}" in result.stderr and (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert (table.filter(like="width").diff().iloc[1] < 0).all()
    assert table["power"].isna().all() == (design == "two-stage")


def test_faults_are_errors_and_failures_are_counted():
    assert "Did you mean 'weights'" in refusal(fr.simulate.power, "clinic", [20], options={"weight": "equal"})
    assert "needs parent links" in refusal(
        fr.simulate.power, "clinic", [20], method="pedigree", options={"allele_freq": 0.1}
    )
    assert "whole number" in refusal(fr.simulate.power, "clinic", [])
    with pytest.warns(fr.FamriskWarning, match="Many studies gave no fit"):
        assert fr.simulate.power("clinic", [1], studies=10, seed=1).table["failed"].item() > 0.5


def test_every_published_figure_has_a_simulation():
    figures = published()
    assert not figures.duplicated(KEYS).any()
    for (paper, setting), rows in figures.groupby([figures["table"].str.rpartition("-")[0], "setting"]):
        own = experiment(paper, setting)
        if paper != "jonker" or setting.endswith("small, m = 500"):
            cells = list(zip(rows["estimator"], rows["quantity"], strict=True))
            assert np.isfinite(_one_study(own, cells, np.random.default_rng(0))[:, 0]).all(), setting


def test_a_few_rows_replicate():
    printed = famrisk("replicate", "--table", "ma-wang-2", "--quick", "--format", "csv")
    found = pd.read_csv(io.StringIO(printed.stdout))
    errors = found[found["statistic"] == "se"]
    assert len(found) == 48 and (errors["ours"] - errors["paper"]).abs().max() < 0.002
    assert found["differs"].sum() <= 2 and f"{found['differs'].sum()} of 48" in printed.stderr


def test_a_figure_that_does_not_replicate_is_marked():
    found = fr.simulate.replicate("xu-1", quick=True).set_index(KEYS[2:])["differs"]
    assert found["MW", "F1(2.5)", "se"] and not found["MW", "F1(2.5)", "mean"]
    assert "Did you mean 'xu-1'" in refusal(fr.simulate.replicate, "xu1")
