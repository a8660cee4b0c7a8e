"""Tables without parent links."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import refusal
from tests.reference.enumeration import ALLOWED, enumerate_genotypes, weights_of


def relatives(allele_freq=0.02, given="tests", **columns):
    study = fr.from_frame(pd.DataFrame({"family": "A", **columns, "age": 50, "affected": 0}))
    return fr.with_genotype_probs(study, allele_freq=allele_freq, inheritance="codominant", given=given)


def copies(**options):
    return relatives(**options)["genotype_prob"].values[:, ::-1]


def test_siblings():
    found = copies(relation="sister", proband_genotype=["noncarrier", "heterozygous", "carrier", "homozygous"])
    assert_allclose(1 - found[:, 0], [0.0199, 0.5149, 0.5174, 0.7599], atol=5e-5)


# Members: grandparents 0 and 1, their children 2 and 3, partners 4 and 5, then 6 and 7 (of 2 and 4) and 8 (of 3 and 5).
FATHER, MOTHER = [-1, -1, 0, 0, -1, -1, 2, 2, 3, 2], [-1, -1, 1, 1, -1, -1, 4, 4, 5, 5]


@pytest.mark.parametrize(
    ("relation", "proband", "relative"),
    [
        ("parent", 6, 2),
        ("child", 2, 6),
        ("parent or child", 2, 6),
        ("sibling", 6, 7),
        ("half-sibling", 6, 9),
        ("grandmother", 6, 1),
        ("grandchild", 0, 6),
        ("uncle", 6, 3),
        ("niece", 3, 6),
        ("cousin", 6, 8),
        ("spouse", 2, 4),
        ("identical twin", 6, 6),
    ],
)
def test_each_relation_equals_its_pedigree(relation, proband, relative):
    tests = ["carrier" if person == proband else "" for person in range(10)]
    expected = enumerate_genotypes(FATHER, MOTHER, weights_of(tests), 0.1)[1][relative]
    assert_allclose(copies(relation=[relation], proband_genotype="carrier", allele_freq=0.1)[0], expected, atol=1e-12)


@given(st.lists(st.sampled_from([*ALLOWED, "", ""]), min_size=7, max_size=7), st.booleans())
def test_first_degree_relatives_inform_each_other(tests, proband_has_a_row):
    relation = ["father", "mother", "self", "sibling", "sibling", "child", "child"]
    likelihood, expected = enumerate_genotypes(
        [-1, -1, 0, 0, 0, 2, 2, -1], [-1, -1, 1, 1, 1, 7, 7, -1], weights_of([*tests, ""]), 0.02
    )
    rows = [row for row in range(7) if proband_has_a_row or row != 2]
    columns = {"relation": np.take(relation, rows), "genotype": np.take(tests, rows)}
    columns |= {} if proband_has_a_row else {"proband_genotype": tests[2]}
    if likelihood == 0:
        assert "In family 'A' the test results contradict" in refusal(copies, **columns)
    elif any(tests):
        assert_allclose(copies(**columns), expected[rows], atol=1e-12)


def test_given_the_proband_alone():
    columns = {"relation": ["parent", "parent"], "proband_genotype": "heterozygous", "genotype": ["noncarrier", ""]}
    assert copies(**columns)[1, 0] == 0
    assert_allclose(copies(**columns, given="proband")[:, 0], 0.49)


def test_who_stays_out():
    study = relatives(
        family=list("AAAB"), relation=["self", "child", "spouse", "child"], genotype=["carrier", "", "", ""]
    )
    study = fr.with_genotype_probs(study, allele_freq=0.02)
    assert fr.WLS(study)._selection.left_out == {"proband": 1, "proband's genotype or relation unknown": 1}


def test_unknown_relations_are_not_guessed():
    assert "--code relation:2=MEANING" in refusal(copies, relation=[2], proband_genotype="carrier")
