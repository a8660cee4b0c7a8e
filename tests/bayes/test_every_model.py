"""Each kind of model is sampled, stated in PyMC, and handed to ArviZ."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pytensor.compile.mode import Mode

import famrisk as fr
from famrisk.bayes.coordinates import Coordinates
from famrisk.bayes.density import Density
from famrisk.numerics.maximise import jacobian
from tests.bayes.models import MODELS

pytestmark = pytest.mark.heavy

PLAIN = Mode(linker="py", optimizer=None)
QUICK = ["bands over rates", "two diseases", "variants"]
EVERY = [pytest.param(name, marks=() if name in QUICK else pytest.mark.slow) for name in MODELS]


def start_of(built):
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        return built.initial_point()


@pytest.mark.parametrize("name", MODELS)
def test_the_gradient_is_that_of_the_density(name):
    model, options = MODELS[name]()
    density = Density(model._fitter.likelihood, coordinates := Coordinates(model._fitter, **options))
    at = coordinates.start + np.random.default_rng(0).normal(0, 0.2, len(coordinates.start))
    assert_allclose(density(at)[1], jacobian(lambda own: density(own)[0], at), rtol=1e-3, atol=2e-3)


@pytest.mark.parametrize("name", EVERY)
def test_a_posterior_is_whole(name, tmp_path):
    model, options = MODELS[name]()
    posterior = fr.bayes.sample(model, draws=15, tune=20, chains=2, n_jobs=1, seed=1, ages=[50, 70], **options)
    fr.save(posterior, tmp_path / "posterior.nc")
    loaded = fr.load(tmp_path / "posterior.nc")
    draws, risk = loaded.idata.posterior, posterior.risk()["estimate"].values
    assert_allclose(np.sort(draws["risk"].median(("chain", "draw")), None), np.sort(risk[~np.isnan(risk)]), atol=0.01)
    assert loaded.idata.posterior_predictive["cases"].sizes["family"] == posterior.n_families
    assert loaded.idata.observed_data["cases"].sum() == model._fitter.families.affected.sum()
    assert str(loaded.summary()) == str(posterior.summary())
    assert (fr.bayes.prior_influence(loaded)["moved"].abs() < 0.5).all()
    assert fr.bayes.posterior_predictive(loaded, draws=20).table["pvalue"].between(0, 1).all()

    vector, at = pt.vector(), draws["parameters"].values[0, -1]
    by_family = fr.bayes.log_likelihood(model)(vector)
    evaluate = pytensor.function([vector], [by_family, pt.grad(by_family.sum(), vector)], mode=PLAIN)
    assert_allclose(evaluate(at)[0], loaded.idata.log_likelihood["families"][0, -1], atol=1e-6)
    assert_allclose(evaluate(at)[1], jacobian(lambda own: evaluate(own)[0].sum(), at), rtol=1e-3, atol=5e-3)

    built = fr.bayes.build(model, compiled=True, **options)
    start = start_of(built)
    assert np.isfinite(built.compile_logp(mode=PLAIN)(start)) and built.compile_dlogp(mode=PLAIN)(start).any()


@pytest.mark.parametrize("priors", [None, {"asymptomatic_median": (50, 90)}, {"asymptomatic_risk_by_40": (0.05, 0.3)}])
def test_a_built_model_starts_with_its_stages_in_order(priors):
    model, options = MODELS["centres"]()
    built = fr.bayes.build(model, compiled=True, priors=priors, **options)
    assert np.isfinite(built.compile_logp(mode=PLAIN)(start_of(built)))
