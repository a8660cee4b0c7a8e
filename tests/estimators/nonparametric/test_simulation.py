"""Against a known truth, briefly. `make validate` runs the full simulations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests import designs

pytestmark = pytest.mark.heavy


def studies(design, count, **options):
    rng = np.random.default_rng(0)
    return [fr.from_frame(design(rng, **options)) for _ in range(count)]


def test_simulation_1_has_the_papers_standard_errors():
    fits = [fr.WLS(study).fit(cov_type="independent") for study in studies(designs.simulation_1, 60)]
    errors = np.mean([fit.risk(designs.SIMULATION_1_TIMES)["se"] for fit in fits], axis=0)
    # Ma and Wang (2014), table 2.
    assert_allclose(errors, [[0.0225, 0.0290, 0.0348], [0.0284, 0.0320, 0.0338]], rtol=0.025)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (fr.WLS, {}),
        (fr.WLS, {"weights": "equal"}),
        (fr.WLS, {"weights": "inverse-variance"}),
        (fr.WLS, {"estimator": "ind"}),
        (fr.WLS, {"estimator": "imputation", "weights": "omega"}),
        (fr.BinomialMLE, {}),
    ],
    ids=str,
)
def test_consistency(model, options):
    rng = np.random.default_rng(0)
    people = designs.simulation_1(rng, 200_000).assign(omega=rng.uniform(1, 2, 200_000))
    risk = model(fr.from_frame(people), **options).fit(n_boot=0).risk(designs.SIMULATION_1_TIMES)
    assert_allclose(risk["estimate"], designs.simulation_1_truth(designs.SIMULATION_1_TIMES), atol=0.01)


@pytest.mark.parametrize("model", [fr.WLS, fr.BinomialMLE])
@pytest.mark.slow
def test_limits_cover_on_clinic_data(model):
    truth = designs.clinic_truth([60, 80])
    risks = [model(study).fit().risk([60, 80]) for study in studies(designs.clinic, 100)]
    assert 0.91 <= np.mean([(risk["lower"] <= truth) & (truth <= risk["upper"]) for risk in risks]) <= 0.985


def test_the_default_test_holds_its_level_among_relatives():
    pvalues = [
        fr.WLS(study).fit(seed=1).test_equal(n_resamples=999).pvalue
        for study in studies(designs.clinic, 150, null=True)
    ]
    assert np.mean(np.less_equal(pvalues, 0.05)) < 0.09
    assert np.mean(pvalues) == pytest.approx(0.5, abs=0.07)


@pytest.mark.slow
def test_the_permutation_test_holds_its_level_among_unrelated_people():
    fits = [fr.WLS(study).fit() for study in studies(designs.simulation_1, 60, n=300, null=True)]
    pvalues = [fit.test_equal(method="permutation", n_resamples=19, seed=seed).pvalue for seed, fit in enumerate(fits)]
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.11)
