"""A likelihood-ratio test is only of a model against a special case of it."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import famrisk as fr
from famrisk.results.nesting import is_nested
from tests import designs
from tests.helpers import ROOT, refusal

pytestmark = pytest.mark.heavy

RATES = designs.population_incidence(5)


@cache
def pedigrees():
    rows, rng = pd.read_csv(ROOT / "examples/simulated_affected_probands.csv"), np.random.default_rng(0)
    others = {"dose": rng.uniform(1, 3, len(rows)), "site": rng.choice(list("abc"), len(rows))}
    return fr.from_frame(rows.assign(**others, is_a=others["site"] == "a"))


def fit(options):
    return fr.PedigreeLikelihood(pedigrees(), allele_freq=0.01, **options).fit()


@pytest.mark.parametrize(
    ("larger", "smaller", "df"),
    [
        ({"bands": [45, 55]}, {"bands": [45]}, 2),
        ({"bands": [45]}, {"bands": [45], "proportional": True}, 1),
        ({"formula": "~ site"}, {"formula": "~ is_a"}, 1),
        ({"formula": "~ dose + I(dose**2)"}, {"formula": "~ center(dose)"}, 1),
        ({"by": "sex"}, {"formula": "~ sex"}, 3),
        ({"by": "site"}, {"by": "is_a"}, 4),
        ({"incidence": RATES, "bands": [50]}, {"incidence": RATES, "bands": []}, 1),
    ],
)
def test_nested_models(larger, smaller, df):
    full, restricted = fit(larger), fit(smaller)
    test = full.compare_lr_test(restricted)
    assert (test.df, test.statistic) == (df, pytest.approx(2 * (full.llf - restricted.llf)))


@pytest.mark.parametrize(
    ("larger", "smaller"),
    [
        ({"bands": [35, 55]}, {"bands": [45]}),
        ({"formula": "~ site + sex + dose"}, {"formula": "~ log(dose)"}),
        ({"by": "site"}, {"by": "sex"}),
        ({"by": "sex"}, {"formula": "~ dose"}),
        ({"formula": "~ site + dose", "proportional": True}, {}),
        ({"dist": "weibull"}, {"dist": "weibull", "incidence": RATES}),
        ({"incidence": RATES, "bands": [50]}, {"incidence": RATES.assign(rate=RATES["rate"] / 3), "bands": []}),
        ({"formula": "~ sex"}, {"dist": "gamma"}),
    ],
)
def test_models_that_are_not_nested(larger, smaller):
    full, restricted = fit(larger), fit(smaller)
    assert not is_nested(restricted._estimates.likelihood, full._estimates.likelihood)
    assert "not nested" in refusal(full.compare_lr_test, restricted)
