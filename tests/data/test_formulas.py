import numpy as np
import pytest

import famrisk as fr
from famrisk.data.formulas import Formula
from tests.helpers import refusal, study

DATA = study(
    "40 50+ 60 70+", dose=[1, 2, 4, 8], site=list("baab"), **{"body mass": [0, 1, 2, 4], "gap": [1, 2, 3, None]}
)


def design(text, at=None):
    found = Formula(text, DATA).design(DATA, np.ones(4, dtype=bool), at)
    return dict(zip(found.terms, (found.values - found.origin).T, strict=True))


@pytest.mark.parametrize(
    ("text", "at", "expected"),
    [
        ("~ dose", None, [[-2.75, -1.75, 0.25, 4.25]]),
        ("site", None, [[1, 0, 0, 1]]),
        ("~ site", {"site": "b"}, [[0, -1, -1, 0]]),
        ("~ log(dose)", {"dose": 2}, [np.log([0.5, 1, 2, 4])]),
        ("~ I(`body mass` ** 2 / 2)", {"body mass": 0}, [[0, 0.5, 2, 8]]),
        ("~ C(dose)", None, np.eye(4)[1:]),
        ("~ site * dose", {"dose": 0}, [[1, 0, 0, 1], [1, 2, 4, 8], [1, 0, 0, 8]]),
    ],
)
def test_covariates_are_measured_from_the_profile(text, at, expected):
    np.testing.assert_allclose(list(design(text, at).values()), expected)


@pytest.mark.parametrize(
    "text",
    [
        "~ print(dose)",
        "~ I(dose.sum())",
        "~ {len(dose)}",
        "~ I([x for x in dose])",
        "~ I(lambda: 1)",
        "~ I(9 ** 9 ** 9)",
        "~ C(site, levels=dose)",
        "~ I('a')",
        "~ np.log(dose)",
    ],
)
def test_a_formula_cannot_run_code(text):
    assert "A formula cannot hold" in refusal(design, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~ dos", "Did you mean 'dose'"),
        ("~ I(np)", "no covariate"),
        ("~ age", "no covariate"),
        ("age ~ dose", "nothing before"),
        ("~ dose +", "Cannot understand"),
        ("~ dose | site", "Cannot understand"),
        ("~ 0 + dose", "intercept"),
        ("~ log(`body mass`)", "no finite value: row 0"),
        ("~ log(site)", "numeric columns"),
        (7, "short text"),
    ],
)
def test_bad_formulas(text, message):
    assert message in refusal(design, text)


def test_people_without_a_covariate_are_left_out_with_the_reason():
    assert fr.Sieve(DATA, formula="~ gap").fit(n_boot=0).left_out == {"gap unknown": 1}
