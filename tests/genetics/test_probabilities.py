import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.genetics import plan as plans
from famrisk.genetics.peeling import peel
from famrisk.genetics.transmission import autosomal
from tests import designs
from tests.helpers import refusal
from tests.reference.enumeration import ALLOWED, enumerate_genotypes, weights_of

seeds = st.integers(0, 2**32 - 1)


def pedigree(father, mother, tests, **columns):
    """A table from parents' positions."""
    parents = {"father": np.add(father, 1), "mother": np.add(mother, 1)}
    people = {"family": "A", "id": np.arange(len(tests)) + 1, **parents, "genotype": tests, "age": 50, "affected": 0}
    return pd.DataFrame(people | columns)


def copies(table, allele_freq=0.1, **options):
    study = fr.with_genotype_probs(fr.from_frame(table), allele_freq=allele_freq, inheritance="codominant", **options)
    return study["genotype_prob"].values[:, ::-1]


def random_pedigree(rng, n):
    """Anyone may mate with anyone of the other sex, so loops of every kind occur."""
    father, mother, male, twin_of = [-1, -1], [-1, -1], [True, False], {}
    for person in range(2, n):
        if rng.random() < 0.15:
            twin = int(rng.integers(person))
            twin_of[person] = twin_of.get(twin, twin)
            parents, sex = (father[twin], mother[twin]), male[twin]
        else:
            parents = [int(rng.choice(np.flatnonzero(np.equal(male, sex)))) for sex in (True, False)]
            parents, sex = (-1, -1) if rng.random() < 0.2 else parents, rng.random() < 0.5
        father, mother, male = [*father, parents[0]], [*mother, parents[1]], [*male, sex]
    return np.array(father), np.array(mother), twin_of


@settings(max_examples=200)
@given(seeds, st.integers(2, 9), st.sampled_from([1e-4, 0.02, 0.4]))
@pytest.mark.heavy
def test_probabilities_equal_enumeration(seed, n, allele_freq):
    rng = np.random.default_rng(seed)
    father, mother, twin_of = random_pedigree(rng, n)
    tests = rng.choice(list(ALLOWED), n, p=[0.6, 0.1, 0.1, 0.1, 0.1])
    labels = [twin_of.get(i, i) + 1 if i in {*twin_of, *twin_of.values()} else 0 for i in range(n)]
    order = rng.permutation(n)
    table = pedigree(father, mother, tests, mz_twin=labels).iloc[order]
    likelihood, expected = enumerate_genotypes(father, mother, weights_of(tests), allele_freq, twin_of)
    if likelihood > 0:
        assert_allclose(copies(table, allele_freq), expected[order], atol=1e-12, rtol=1e-9)
        return
    # The people named are in conflict, and none of them can be spared.
    message = refusal(copies, table, allele_freq)
    named = np.array([f"('{i + 1}' is" in message for i in range(n)])
    for spared in [None, *np.flatnonzero(named)]:
        kept = np.where(named & (np.arange(n) != spared), tests, "")
        assert (enumerate_genotypes(father, mother, weights_of(kept), 0.5, twin_of)[0] > 0) == (spared is not None)


@given(seeds)
def test_one_plan_serves_any_weights_and_interleaved_families(seed):
    rng = np.random.default_rng(seed)
    families = [random_pedigree(rng, 7)[:2] for _ in range(3)]
    father, mother = (
        np.column_stack([np.where(f[role] < 0, -1, 3 * f[role] + i) for i, f in enumerate(families)]).ravel()
        for role in (0, 1)
    )
    plan = plans.make_plan(father, mother, np.tile([0, 1, 2], 7), 3)
    for allele_freq in (0.01, 0.3):
        weight = rng.random((21, 3))
        loglik, prob = peel(plan, autosomal(allele_freq), np.log(weight))
        for index, parents in enumerate(families):
            likelihood, expected = enumerate_genotypes(*parents, weight[index::3], allele_freq)
            assert loglik[index] == pytest.approx(np.log(likelihood))
            assert_allclose(prob[index::3], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("father", "mother"),
    [
        ([-1, -1, -1, -1, 0, 0, 2, 2, 4, 5], [-1, -1, -1, -1, 1, 1, 3, 3, 6, 7]),
        ([-1, -1, 0, 0, -1, -1, 2, 5, 6], [-1, -1, 1, 1, -1, -1, 4, 3, 7]),
        ([-1, -1, -1, 0, 0, 0], [-1, -1, -1, 1, 1, 2]),
    ],
    ids=["two brothers and two sisters", "first cousins", "half siblings"],
)
def test_named_pedigrees(father, mother):
    tests = [""] * (len(father) - 2) + ["carrier", "homozygous"]
    expected = enumerate_genotypes(father, mother, weights_of(tests), 0.1)[1]
    assert_allclose(copies(pedigree(father, mother, tests)), expected, atol=1e-12)


def test_identical_twins_are_one_transmission():
    twins = copies(pedigree([-1, -1, 0, 0], [-1, -1, 1, 1], ["", "", "carrier", ""], mz_twin=[0, 0, 1, 1]))
    single = copies(pedigree([-1, -1, 0], [-1, -1, 1], ["", "", "carrier"]))
    assert_allclose(twins, single[[0, 1, 2, 2]])


def test_a_chain_of_ten_thousand():
    person = np.arange(10_001)
    father = np.where((person % 2 == 0) & (person > 0), person - 2, -1)
    mother = np.where(father < 0, -1, person - 1)
    tests = np.where(person % 2, "noncarrier", np.where(person == 10_000, "carrier", ""))
    assert copies(pedigree(father, mother, tests), 1e-6)[2::2, 1] == pytest.approx(1)


def test_a_sibship_of_ten_thousand_does_not_underflow():
    """After 9,997 non-carriers, the chance of a carrier parent is far below the smallest float."""
    tests = ["", "", *["noncarrier"] * 9_998]
    for position in (2, 5_000, 9_999):
        table = pedigree([-1, -1] + [0] * 9_998, [-1, -1] + [1] * 9_998, tests)
        table.loc[position, "genotype"] = "carrier"
        assert_allclose(copies(table)[:2], [[0.5, 0.5, 0]] * 2, atol=1e-9)


def test_too_many_loops_are_refused():
    rng = np.random.default_rng(0)
    father, mother = (
        [-1] * 100 + [2 * rng.integers(50) + sex + 100 * (i // 100) for i in range(900)] for sex in (0, 1)
    )
    assert "Family 'A': the loops" in refusal(copies, pedigree(father, mother, [""] * 1000))


@pytest.mark.parametrize("limit", ["MAX_FAMILY_WORK", "MAX_STUDY_WORK"])
def test_too_much_work_is_refused(monkeypatch, limit):
    monkeypatch.setattr(plans, limit, 20)
    assert "over the limit" in refusal(copies, pedigree([-1, -1, 0], [-1, -1, 1], [""] * 3))


NUCLEAR = pedigree([-1, -1, 0, 0], [-1, -1, 1, 1], ["", "noncarrier", "carrier", ""], proband=[0, 0, 1, 0])


@pytest.mark.parametrize(
    ("inheritance", "labels", "proband"),
    [
        ("dominant", ["carrier", "noncarrier"], [1, 0]),
        ("recessive", ["homozygous", "other"], [0, 1]),
        ("codominant", ["homozygous", "heterozygous", "noncarrier"], [0, 1, 0]),
    ],
)
def test_inheritance(inheritance, labels, proband):
    original = fr.from_frame(NUCLEAR)
    before = original.copy(deep=True)
    study = fr.with_genotype_probs(original, allele_freq=0.1, inheritance=inheritance)
    assert study["genotype"].values.tolist() == labels
    assert study["genotype_prob"].values[2].tolist() == proband
    xr.testing.assert_identical(original, before)


def test_given_the_proband_alone():
    assert_allclose(copies(NUCLEAR, given="proband"), copies(NUCLEAR.assign(genotype=["", "", "carrier", ""])))


def test_disease_is_never_used():
    assert (copies(NUCLEAR) == copies(NUCLEAR.assign(affected=1, age=20))).all()


def test_inconsistent_families_are_named_and_can_be_skipped():
    wrong = NUCLEAR.assign(family="B", genotype=["noncarrier", "noncarrier", "carrier", "noncarrier"])
    study = fr.from_frame(pd.concat([NUCLEAR, wrong], ignore_index=True))
    message = refusal(fr.with_genotype_probs, study, allele_freq=0.1)
    assert "family 'B'" in message
    assert "rows 4 ('1' is noncarrier), 5 ('2' is noncarrier), 6 ('3' is carrier)." in message
    assert "--skip-inconsistent" in message
    with pytest.warns(fr.FamriskWarning, match="Left out, as asked"):
        skipped = fr.with_genotype_probs(study, allele_freq=0.1, skip_inconsistent=True)
    assert fr.WLS(skipped)._selection.left_out == {"proband": 2, "family's tests inconsistent": 3}


def test_a_family_without_tests_warns():
    with pytest.warns(fr.FamriskWarning, match="No test result informs 1 family"):
        assert_allclose(copies(NUCLEAR.assign(genotype="")), [[0.81, 0.18, 0.01]] * 4)


def test_given_probabilities_are_not_replaced_in_silence():
    with pytest.warns(fr.FamriskWarning, match="were replaced"):
        copies(NUCLEAR.assign(carrier_prob=[0.5, 0, 1, 0.5]))


def test_a_study_with_people_removed_is_refused():
    assert "where=" in refusal(fr.with_genotype_probs, fr.from_frame(NUCLEAR).isel(person=[1, 2, 3]), allele_freq=0.1)


def test_untested_relatives_need_an_allele_frequency():
    assert "--allele-freq" in refusal(fr.WLS, fr.from_frame(NUCLEAR))


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (NUCLEAR, {"allele_freq": 2}, "1% is 0.01"),
        (NUCLEAR, {"allele_freq": "0.1"}, "between 0 and 1"),
        (NUCLEAR, {"inheritance": "dominent"}, "Did you mean 'dominant'"),
        (NUCLEAR.drop(columns="proband"), {"given": "proband"}, "nobody is a proband"),
        (NUCLEAR.drop(columns=["father", "mother"]), {}, "the table has neither"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_requests(table, options, message):
    assert message in refusal(fr.with_genotype_probs, fr.from_frame(table), **{"allele_freq": 0.1} | options)


def test_a_study_with_probabilities_saves_and_loads(tmp_path):
    study = fr.with_genotype_probs(fr.from_frame(NUCLEAR), allele_freq=0.1)
    fr.save(study, tmp_path / "study.nc")
    xr.testing.assert_identical(fr.with_genotype_probs(fr.load(tmp_path / "study.nc"), allele_freq=0.1), study)


class TestAgainstTruth:
    def largest_error(self, tested, given):
        study = fr.from_frame(designs.pedigrees(np.random.default_rng(0), 8000, 0.05, tested))
        study = fr.with_genotype_probs(study, allele_freq=0.05, given=given)
        risk = fr.WLS(study).fit().risk([60, 80])
        return (abs(risk["estimate"] - designs.clinic_truth([60, 80])) / risk["se"]).max()

    def test_pedigrees_give_the_true_risk(self, recwarn):
        assert self.largest_error((0.25, 0.25), "tests") < 3
        assert not recwarn

    def test_testing_tied_to_disease_warns_and_the_remedy_works(self):
        with pytest.warns(fr.FamriskWarning, match="tied to being affected.*--given proband"):
            assert self.largest_error((0.15, 0.6), "tests") > 5
        assert self.largest_error((0.15, 0.6), "proband") < 3
