import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from examples.make_examples import FSHD as TABLE_3
from tests import designs
from tests.helpers import FSHD, assert_gradient_is_exact, assert_is_the_maximum, refusal
from tests.reference import jonker

pytestmark = pytest.mark.heavy

STAGES = ("asymptomatic", "symptomatic")


def ascertained(table, k=1):
    return fr.with_ascertainment(fr.from_frame(table), min_affected=k)


def families(k=1, seed=2, m=60):
    table = designs.two_stage(np.random.default_rng(seed), 3, m=m * k, min_affected=k)
    return table.assign(x=table["family"] % 2)


def literal(table, dist, k, exam_ages=None):
    def loglik(params):
        stages = {
            x: [
                jonker.distribution(dist, *params[[f"{s}_log_shape", f"{s}_log_scale"]], params[f"{s}_x"] * x)
                for s in STAGES
            ]
            for x in (0, 1)
        }
        return jonker.two_stages(table, lambda person: stages[person.x], k, exam_ages)

    return loglik


@pytest.mark.parametrize("dist", ["gamma", "weibull"])
@pytest.mark.parametrize(
    ("k", "exam_ages"), [(1, None), (2, None), (1, [25, 40, 40, 65]), (2, [25, 40, 40, 65])], ids=str
)
def test_the_likelihood_is_equations_2_to_4(dist, k, exam_ages):
    table = families(k, m=100)
    options = {"dist": dist, "formula": "~ x", "exam_ages": exam_ages or "own"}
    model = fr.TwoStage(ascertained(table, k), **options)
    steps, joint = model.fit(), fr.TwoStage(ascertained(table, k), joint=True, **options).fit()
    assert_is_the_maximum(literal(table, dist, k, exam_ages), steps, ["asymptomatic_x"])
    assert_is_the_maximum(literal(table, dist, k, exam_ages), joint, ["asymptomatic_log_scale", "symptomatic_x"])
    assert joint.llf > steps.llf
    first = fr.Parametric(ascertained(table, k), **options).fit()
    assert_allclose(steps.params.filter(regex="^symptomatic"), first.params, atol=1e-4)
    assert_allclose(steps.bse.filter(regex="^symptomatic"), first.bse, rtol=0.15 if steps.n_families < 50 else 1e-3)
    assert_gradient_is_exact(model)


def test_uncertain_carriers_are_a_mixture_with_people_who_never_fall_ill():
    table = families().drop(columns="genotype").assign(carrier_prob=lambda own: np.resize([1, 1, 0.9], len(own)))
    model = fr.TwoStage(ascertained(table), formula="~ x")
    assert_is_the_maximum(literal(table, "gamma", 1), model.fit(), [])
    assert_gradient_is_exact(model)


@pytest.mark.parametrize("scenario", designs.SCENARIO_AGES)
def test_a_large_study_finds_the_truth(scenario):
    ages, table = designs.SCENARIO_AGES[scenario], designs.two_stage(np.random.default_rng(1), scenario, m=6000)
    risk = fr.TwoStage(ascertained(table)).fit().risk(ages)
    assert (abs(risk["estimate"] - designs.two_stage_truth(ages, scenario)) < 3 * risk["se"] + 1e-4).all()
    assert risk["se"].max() < 0.03


@pytest.mark.slow
def test_the_second_steps_errors_include_the_firsts():
    model = fr.TwoStage(ascertained(designs.two_stage(np.random.default_rng(1), 1, "large", 150)))
    formula, resampled = model.fit(cov_type="independent").cov_params(), model.fit(n_boot=200, seed=1).cov_params()
    pair = "asymptomatic_log_shape", "symptomatic_log_shape"
    assert formula.loc[pair] == pytest.approx(resampled.loc[pair], rel=0.35)
    assert_allclose(np.diag(formula), np.diag(resampled), rtol=0.25)


@pytest.mark.parametrize("joint", [False, True])
def test_the_stages_stay_in_order(joint):
    """Early symptoms, but positive examinations only late: the free maximum has the curves cross."""
    rng = np.random.default_rng(0)
    onset, exam = rng.gamma(2, 40, 300), rng.uniform(20, 70, 300)
    table = pd.DataFrame(
        {"affected": onset < exam, "onset_age": np.where(onset < exam, onset, np.nan), "last_age": exam}
    )
    table = table.assign(exam_positive=table["affected"] | (exam + rng.normal(0, 4, 300) > 50), genotype="carrier")
    with pytest.warns(fr.FamriskWarning, match="order of the stages binds"):
        results = fr.TwoStage(fr.from_frame(table), joint=joint).fit()
    early, late = results.risk(exam)["estimate"].values
    assert results.converged
    assert -0.001 <= (early - late).min() < -0.00099
    with pytest.warns(fr.FamriskWarning, match="out of order where nobody like this was examined"):
        results.risk([12])


@pytest.mark.slow
def test_absent_relatives_are_allowed_for():
    table = designs.two_stage(np.random.default_rng(1), 1, "large", 2000, absent=0.5)
    bias = fr.TwoStage(ascertained(table)).sensitivity([65])["estimate"] - designs.two_stage_truth([65], 1)
    assert bias["absent"].values.tolist() == [0, 0.2, 0.5]
    assert bias.sel(absent=0, curve="symptomatic") > 0.08
    assert abs(bias.sel(absent=0.5)).max() < 0.02


def test_the_example_has_the_counts_of_table_3():
    table = pd.read_csv(FSHD)
    carriers = table[table["genotype"] == "carrier"].assign(
        n=1, early=lambda own: own["exam_positive"] - own["affected"]
    )
    counts = carriers.groupby(["family", "repeat_units"])[["n", "affected", "early"]].sum().reset_index(1)
    assert (counts.values.tolist(), len(table)) == (list(map(list, TABLE_3)), 155)


def test_g_comes_from_those_named():
    table, data = pd.read_csv(FSHD), fr.with_ascertainment(fr.read(FSHD), min_affected=2)
    for source, ages in [
        ("everyone", table["last_age"]),
        ("noncarriers", table["last_age"][table["genotype"] != "carrier"]),
    ]:
        assert fr.TwoStage(data, exam_ages=source).fit().llf == fr.TwoStage(data, exam_ages=ages).fit().llf


def changed(**columns):
    return ascertained(families().assign(**columns))


def test_bad_examinations():
    assert "symptoms but a negative examination" in refusal(fr.TwoStage, changed(exam_positive=0))
    assert "later than the examination" in refusal(changed, last_age=19)
    assert "'exam_positive'" in refusal(fr.TwoStage, ascertained(families().drop(columns="exam_positive")))
    assert "no examination was negative" in refusal(fr.TwoStage(changed(exam_positive=1)).fit)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"exam_positive": lambda own: own["affected"]}, "stages cannot be told apart"),
        ({"exam_positive": lambda own: own["exam_positive"].where(own.index % 9 > 0)}, "No examination result for"),
        (
            {"genotype": lambda own: np.where(own.index == own["affected"].idxmax(), "noncarrier", "carrier")},
            "yet 1 did",
        ),
    ],
)
def test_warnings(columns, message):
    with pytest.warns(fr.FamriskWarning, match=message):
        fr.TwoStage(changed(**columns)).fit()


def test_separated_examinations_have_no_estimate_between_them():
    table = designs.two_stage(np.random.default_rng(1), 2, "large", 60)
    table["exam_positive"] = (table["last_age"] > 35) * 1
    table = table[~table["last_age"].between(31, 39)]
    with pytest.warns(fr.FamriskWarning, match="No finite estimate for asymptomatic.*all come later"):
        risk = fr.TwoStage(ascertained(table)).fit().risk([35]).sel(curve="asymptomatic")
    assert risk.to_dataarray().isnull().all()


def test_undeclared_ascertainment_and_genotypes_are_warned_of():
    with pytest.warns(fr.FamriskWarning) as caught:
        fr.TwoStage(fr.from_frame(families().drop(columns="genotype"))).fit()
    said = " ".join(str(each.message) for each in caught)
    assert "No ascertainment is declared" in said and "everyone counts as a carrier" in said
