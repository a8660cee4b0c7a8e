"""A remedy works when it is pasted, and none leads in a circle."""

import numpy as np
import pandas as pd
import pytest

import famrisk as fr
from tests import designs
from tests.estimators.small_studies import small_table
from tests.helpers import CASES, EXAMPLE, ROOT, SHARED, famrisk, mixture, offered_flags, refusal, risk_table, study


def pasted(said, start):
    """The flags on the line that starts so."""
    return offered_flags(next(line for line in said.splitlines() if start in line).split(" (Python")[0])


@pytest.mark.shared_data
def test_the_pedigree_likelihood_is_offered_with_what_it_needs():
    call = [SHARED / "data/lsfam.csv", "--preset", "famevent", "--allele-freq", 0.001, "--min-affected", 2]
    flags = pasted(famrisk("fit", *call, "--format", "csv").stderr, "only approximate")
    assert flags == ["--method", "pedigree", "--incidence", "FILE"]
    assert risk_table(*call, *flags[:3], ROOT / "examples/simulated_incidence.csv")["estimate"].notna().all()
    assert "Parametric" not in famrisk("fit", *call, *flags[:2]).stderr


@pytest.mark.parametrize(
    ("blank", "options", "advice"),
    [
        ("sex", {}, "biased. Give their 'sex'.$"),
        (["age", "last_age"], {}, "biased. Give their 'last_age'.$"),
        ([], {"where": {"sex": "M"}}, "biased. Do not restrict sex, but use --by sex"),
    ],
    ids=str,
)
def test_cases_left_out_get_the_advice_for_their_reason(blank, options, advice):
    rows = pd.read_csv(CASES / "no-male-cases.csv")
    rates = pd.read_csv(CASES / "no-male-cases-rates.csv").eval("rate_per_100000 = rate_per_100000 + 1")
    childless = rows.groupby("family")["id"].transform("max") == rows["id"]
    rows.loc[rows.index[childless & (rows["affected"] == 1) & (rows["proband"] == 0)][:1], blank] = np.nan
    rows.loc[rows.index[rows["sex"] == "M"][::20], "affected"] = 1
    data = fr.with_ascertainment(fr.from_frame(rows), rule="retrospective")
    model = fr.PedigreeLikelihood(data, allele_freq=0.001, incidence=rates, bands=[], **options)
    with pytest.warns(fr.FamriskWarning, match=advice):
        model.fit()


def test_min_age_is_lowered_only_if_it_can_be():
    said = refusal(fr.Parametric, fr.read(CASES / "onset-at-birth.csv"))
    assert "write 0.5" in said and "min_age" not in said
    flags = pasted(famrisk("fit", EXAMPLE, "--option", "min_age=45").stderr, "where the curves begin")
    assert risk_table(EXAMPLE, *flags).equals(risk_table(EXAMPLE, "--method", "parametric"))


def test_a_group_may_be_spelled_as_in_a_table(tmp_path):
    results = fr.WLS(fr.read(EXAMPLE), by="sex").fit()
    assert results.difference(groups=("male", "Female")).equals(results.difference(groups=("M", "F")))
    fr.save(results, tmp_path / "fit.nc")
    male, m = (
        famrisk("predict", tmp_path / "fit.nc", "--age", 40, "--genotype", "carrier", "--at", f"sex={sex}")
        for sex in ("male", "M")
    )
    assert (male.exit_code, male.stdout) == (0, m.stdout)


def test_another_method_is_offered_only_if_it_takes_the_options():
    three = mixture(3, True).study
    assert "--method wls" in refusal(fr.Sieve, three)
    assert "and leave out knots." in refusal(fr.Sieve, three, knots=2)
    assert "--method parametric" in refusal(fr.Sieve, three, formula="~ omega")
    assert "--method" not in refusal(fr.Sieve, three, cure_age=200)
    few = study("40 50 60+ 70+", family=[1, 1, 2, 2])
    assert "and leave out draws." in refusal(fr.BLRE, few, draws=5)


def test_a_stratum_that_cannot_be_unmixed_is_left_out_by_its_remedy(tmp_path):
    rows = small_table("wls").copy()
    rows.loc[rows["site"] == "b", "carrier_prob"] = 0.5
    rows.to_csv(tmp_path / "sites.csv", index=False)
    call = [tmp_path / "sites.csv", "--method", "wls", "--ages", 60]
    flags = pasted(famrisk("fit", *call, "--by", "site").stderr, "cannot be told apart")
    expected = fr.WLS(fr.from_frame(rows.query("site == 'a'"))).fit().risk([60])["estimate"].values.ravel()
    np.testing.assert_allclose(risk_table(*call, "--by", "site", *flags)["estimate"], expected)


def test_other_peoples_ages_are_offered_only_if_there_are_any():
    rows = designs.clinic(np.random.default_rng(0), 40, probabilities="known")
    rows = rows[rows.groupby("family")["affected"].transform("any")]
    assert "exam_ages=noncarriers" in refusal(fr.Parametric, fr.with_ascertainment(fr.from_frame(rows)))
    assert "exam_ages" not in refusal(fr.Parametric, fr.with_ascertainment(fr.from_frame(rows.assign(carrier_prob=1))))
