"""EM-PAVA, and the NPMLEs that Qin et al. (2014) compare it with."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.estimators.nonparametric.empava import solver as monotone_mixture
from tests import designs
from tests.helpers import SHARED, mixture, refusal
from tests.reference import qin

pytestmark = pytest.mark.heavy


def estimate(model, ages):
    results = model.fit(n_boot=0)
    assert results.converged
    return results.risk(ages)["estimate"].values


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n_genotypes", "tied"), [(2, True), (2, False), (3, True)])
def test_it_equals_the_printed_em(seed, n_genotypes, tied):
    data = mixture(n_genotypes, tied, n=80, seed=seed)
    ages, expected = qin.em_pava(*data.arrays)
    if (n_genotypes, tied, seed) == (2, True, 1):
        # This study has two solutions, though the paper says that there is one. The printed EM stays at ours too.
        ours = fr.EMPAVA(data.study).fit(n_boot=0)._estimates.strata[0].raw(ages)
        other, expected = expected, qin.em_pava(*data.arrays, start=ours.clip(1e-6, 1 - 1e-6))[1]
        assert 0.03 < abs(other - expected).max() < 0.04
    found = estimate(fr.EMPAVA(data.study), ages)
    assert np.isfinite(found).mean() > 0.8
    assert_allclose(found, np.where(np.isnan(found), np.nan, expected), atol=2e-5)


def test_it_equals_the_printed_em_when_all_probabilities_differ():
    people = designs.clinic(np.random.default_rng(0), 15, probabilities="distinct")
    prob = people["carrier_prob"].values
    ages, expected = qin.em_pava(
        people["age"].values, people["affected"].values == 1, np.column_stack([prob, 1 - prob])
    )
    assert_allclose(estimate(fr.EMPAVA(fr.from_frame(people)), ages[:-8]), expected[:, :-8], atol=2e-5)


def test_pooling_for_speed_changes_little():
    study = fr.from_frame(designs.clinic(np.random.default_rng(0), probabilities="distinct"))
    assert_allclose(estimate(fr.EMPAVA(study), [50, 70]), estimate(fr.EMPAVA(study, pool=False), [50, 70]), atol=5e-4)
    assert "pooled into" in str(fr.EMPAVA(study).fit(n_boot=0).summary())


def test_settling_the_tail_apart_solves_the_same_equations(monkeypatch):
    calls, settle = [], monotone_mixture._settle
    monkeypatch.setattr(monotone_mixture, "_settle", lambda *args: calls.append(args) or settle(*args))
    study = fr.from_frame(designs.clinic(np.random.default_rng(1), 22_222, whole_years=False))
    assert fr.EMPAVA(study).fit(n_boot=0).converged
    assert len(calls) > 1
    # One step of the printed EM, summed within groups, leaves the solution where it is.
    (shares, well, onsets, censored), risk = calls[0][:2]
    survival = 1 - risk.T @ shares.T
    w = well - censored + survival * np.cumsum(censored / survival, axis=0)
    everyone = onsets[-1] + censored.sum(axis=0)
    ill, spared = risk * (((everyone - w) / (1 - survival)) @ shares).T, (1 - risk) * ((w / survival) @ shares).T
    stepped = [qin.isotonic_regression(u / (u + v), weights=u + v).x for u, v in zip(ill, spared, strict=True)]
    assert_allclose(stepped, risk, atol=1e-8)


@pytest.mark.parametrize(
    ("model", "options"), [(fr.EMPAVA, {}), (fr.NPMLE, {"type": 1}), (fr.NPMLE, {"type": 2})], ids=str
)
def test_known_genotypes_give_kaplan_meier(model, options):
    study = fr.from_frame(designs.clinic(np.random.default_rng(0), probabilities="known", whole_years=False))
    assert_allclose(estimate(model(study, **options), range(90)), estimate(fr.WLS(study), range(90)), atol=1e-12)


def test_the_solver_itself_gives_kaplan_meier():
    people = designs.clinic(np.random.default_rng(0), probabilities="known")
    nearly = people.assign(carrier_prob=people["carrier_prob"].clip(1e-11, 1 - 1e-11))
    expected = estimate(fr.WLS(fr.from_frame(people)), range(90))
    assert_allclose(estimate(fr.EMPAVA(fr.from_frame(nearly)), range(90)), expected, atol=1e-6)


@pytest.mark.shared_data
@pytest.mark.parametrize(
    ("file", "grid", "columns"),
    [
        ("full", np.arange(1, 366) / 100, ["carrier_tight", "noncarrier_tight"]),
        ("datagrid", None, ["carrier", "noncarrier"]),
    ],
    ids=["grid", "observed ages"],
)
def test_it_equals_gsse(file, grid, columns):
    expected = pd.read_csv(SHARED / f"reference/gsse_empava_{file}.csv")
    results = fr.EMPAVA(fr.read(SHARED / "data/gsse_simulated.csv", preset="gsse"), grid=grid).fit(n_boot=0)
    # Past the end of follow-up users get NaN, so this reads the curves underneath.
    assert_allclose(results._estimates.strata[0].raw(expected["time"].values + 1e-12).T, expected[columns], atol=1e-6)


def test_delayed_entry_is_refused():
    assert "Sieve can" in refusal(fr.EMPAVA, mixture(2, True, late_entry=True).study)


class TestNPMLE:
    def test_type_1_is_wls_with_equal_weights(self, clinic):
        xr.testing.assert_allclose(fr.NPMLE(clinic).fit().risk(), fr.WLS(clinic, weights="equal").fit().risk())

    @pytest.mark.parametrize(("n_genotypes", "tied"), [(2, False), (3, True)])
    def test_type_2_equals_the_printed_em(self, n_genotypes, tied):
        data = mixture(n_genotypes, tied, n=60)
        ages, expected = qin.npmle_type_2(*data.arrays, steps=1500)
        assert_allclose(estimate(fr.NPMLE(data.study, type="II"), ages[:-5]), expected[:, :-5], atol=5e-5)

    def test_type_2_says_that_it_is_inconsistent_and_is(self):
        study = fr.from_frame(designs.simulation_1(np.random.default_rng(0), 40_000))
        with pytest.warns(fr.FamriskWarning, match="inconsistent"):
            found = estimate(fr.NPMLE(study, type=2), designs.SIMULATION_1_TIMES)
        # Ma and Wang (2014), table 1, for 1,000 people.
        bias = [[-0.0222, -0.0418, -0.0551], [0.0136, 0.0251, 0.0337]]
        assert_allclose(found - designs.simulation_1_truth(designs.SIMULATION_1_TIMES), bias, atol=0.015)

    def test_other_types(self, clinic):
        assert "1 or 2" in refusal(fr.NPMLE, clinic, type=3)
