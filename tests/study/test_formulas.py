import numpy as np
import pandas as pd
import pytest

import famrisk as fr
from famrisk.study.formulas.design import Formula
from tests.helpers import CASES, refusal, study

pytestmark = pytest.mark.heavy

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


@pytest.fixture(scope="module")
def curved():
    rows = pd.read_csv(CASES / "curved-dose.csv")
    others = {"a b": rows["dose"], "a-b": rows["dose"] ** 2, "Intercept": rows["dose"], "yob": 1950 + rows.index % 40}
    return fr.from_frame(rows.assign(grade=1 + rows.index % 3, **others))


@pytest.mark.parametrize(
    "text",
    [
        "~ dose + I(dose**2)",
        "~ center(dose) + I(center(dose)*center(dose))",
        "~ center(dose) + I(center(dose)**2)",
        "~ scale(dose) + I((dose-5)**2)",
        "~ scale(`a b`) + scale(`a-b`)",
        "~ I(Intercept) + I(scale(dose) * scale(dose))",
    ],
)
def test_every_spelling_of_a_parabola_gives_one_risk(curved, text, tmp_path):
    at = dict.fromkeys(Formula(text, curved).columns, 0)
    fr.save(fr.Parametric(curved, formula=text).fit(), tmp_path / "fit.nc")
    for results in (fr.Parametric(curved, formula=text, at=at).fit(), fr.load(tmp_path / "fit.nc").at(at)):
        assert results.risk([60])["estimate"].item() == pytest.approx(0.912, abs=0.001)


@pytest.mark.parametrize(
    ("text", "offered"),
    [
        ("~ dose + dose^2", "I(dose**2)"),
        ("~ dose**2", "I(dose**2)"),
        ("~ dose*dose", "I(dose**2)"),
        ("~ dose:`dose`", "I(dose*`dose`)"),
        ("~ C(grade)*dose*dose", "I(dose**2)"),
        ("~ (dose-5)^2", "I((dose - 5)**2)"),
        ("~ (dose-5)*(dose-5)", "I((dose - 5)**2)"),
        ("~ I(dose^2)", "I(dose ** 2)"),
        ("~ dose + yob - 1950", "I(yob - 1950)"),
        ("~ (yob-1950)/10", "I((yob - 1950)/10)"),
        ("~ 2020 - yob", "I(2020 - yob)"),
        ("~ yob + 5", "I(yob + 5)"),
        ("~ yob - 1", "I(yob - 1)"),
        ("~ yob - dose", "I(yob - dose)"),
        ("~ -dose", "I(-dose)"),
        ("~ `a b`/yob", "I(`a b`/yob)"),
        ("~ Intercept", "I(Intercept)"),
    ],
)
def test_a_term_that_would_vanish_is_refused_with_one_that_works(curved, text, offered):
    assert offered in refusal(Formula, text, curved)
    assert len(Formula(offered, curved).design(curved, np.ones(3000, dtype=bool), None).terms) == 1


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("~ site/dose", ["site[T.b]", "site[a]:dose", "site[b]:dose"]),
        ("~ site*dose - site:dose", ["site[T.b]", "dose"]),
        ("~ `body mass` + log(`dose`)", ["body mass", "log(`dose`)"]),
        ("~ C(dose-1)", ["C(dose - 1)[T.1.0]", "C(dose - 1)[T.3.0]", "C(dose - 1)[T.7.0]"]),
    ],
)
def test_signs_still_combine_terms(text, terms):
    assert list(design(text)) == terms


def test_a_level_that_nobody_has_is_refused(curved):
    assert "Nobody analysed has grade = '7'" in refusal(fr.Parametric, curved, formula="~ C(grade-1)", at={"grade": 7})
    assert "Nobody analysed has the value" in refusal(design, "~ C(dose + `body mass`)", {"dose": 8})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~ dose**999999999", "I(dose**999999999)"),
        ("~ I(dose**9**9**9)", "no finite value"),
        ("~ I(dose * (9**9)**(9**99))", "no finite value"),
        ("~ " + ":".join(f"(C(dose+{n})+C(dose-{n}))" for n in range(1, 20)), "over 1,000 terms"),
        ("~ " + ":".join(f"C(dose+{n})" for n in range(1, 20)), "over 2,000 effects"),
    ],
)
def test_a_formula_cannot_hang(text, message):
    assert message in refusal(design, text)
