"""An onset never makes a high risk less plausible."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.proportion import proportion_confint

import famrisk as fr
from famrisk.estimators.registry import model_class
from tests.helpers import SHARED, study

pytestmark = pytest.mark.heavy

VARIANTS = [(method, {}) for method in ("wls", "empava", "sieve", "blre", "bqif", "cwls", "gee", "binomial-mle")]
VARIANTS += [("npmle", {"type": 1}), ("npmle", {"type": 2})]


def early_onset(probabilities):
    """Few may be carriers. One of the many others falls ill at 20, and nobody else before 50."""
    rng = np.random.default_rng(0)
    prob = np.repeat(probabilities, [300, 40])
    rows = {"carrier_prob": prob, "age": rng.integers(50, 80, 340), "affected": rng.random(340) < 0.2}
    rows["age"][0], rows["affected"][0] = 20, True
    return fr.from_frame(pd.DataFrame(rows | {"family": np.arange(340) % 170}))


@pytest.mark.parametrize("probabilities", [(0.02, 0.5), (0, 1)], ids=str)
@pytest.mark.parametrize(("method", "options"), VARIANTS, ids=str)
def test_upper_limits_do_not_fall_at_the_first_onset(method, options, probabilities):
    results = model_class(method)(early_onset(probabilities), **options).fit(n_boot=10, seed=1)
    for limits in (results.risk([19, 20, 45]), results.remaining_risk(10, [19, 20, 45])):
        before, *after = limits["upper"].sel(curve="carrier").values
        assert before > 0.05
        assert min(after) >= before - 1e-9
    before, after = results.difference([19, 20])["upper"].values
    assert after > before - 0.01


def test_a_limit_does_not_depend_on_the_other_ages():
    results = fr.Sieve(early_onset((0.02, 0.5))).fit(n_boot=10, seed=1)
    assert results.risk([45]).equals(results.risk([10, 20, 45, 70]).sel(age=[45]))


def test_kaplan_meier_keeps_wilsons_limits():
    risk = fr.WLS(study("30 40 " + "50+ " * 18)).fit(cov_type="independent").risk([29, 30, 40]).squeeze("curve")
    np.testing.assert_allclose(
        [risk["lower"], risk["upper"]], proportion_confint([0, 1, 2], 20, method="wilson"), atol=1e-9
    )


@pytest.mark.shared_data
def test_the_kin_cohort_data():
    data = fr.with_genotype_probs(fr.read(SHARED / "data/kin_data.csv", preset="kin.cohort"), allele_freq=0.01)
    upper = fr.Sieve(data).fit(n_boot=20, seed=1).risk(range(10, 31))["upper"].sel(curve="carrier")
    assert upper.min() == upper[0] == pytest.approx(0.0068, abs=1e-4)
