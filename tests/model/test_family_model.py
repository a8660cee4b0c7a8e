import numpy as np
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.inference.likelihood import Likelihood


@pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")
def test_a_fit_applies_to_families_that_it_was_not_fitted_to():
    first, second = (fr.simulate.preset("pedigrees").with_changes(n_families=40).study(seed) for seed in (1, 2))
    fitted = fr.PedigreeLikelihood(first, allele_freq=0.01).fit()
    model, parameters = fitted._estimates.likelihood.model, fitted._estimates.solution.parameters
    theirs = fr.PedigreeLikelihood(second, allele_freq=0.01)._fitter.likelihood
    # Their own model measures ages in another unit.
    same = theirs.penetrance.internal(fitted.params.to_numpy())
    assert not np.allclose(same, parameters)
    assert_allclose(Likelihood(model, theirs.families).by_family(parameters), theirs.by_family(same))
    expected = theirs.model.genotype_probs(theirs.families, same)
    assert_allclose(model.genotype_probs(theirs.families, parameters), expected, atol=1e-12)
