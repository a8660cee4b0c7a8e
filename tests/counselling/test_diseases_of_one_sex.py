"""A model with the same curves for both sexes must not give men the women's risk in silence."""

import warnings

import pandas as pd
import pytest

import famrisk as fr
from famrisk.study.diseases import usual_sex
from tests.counselling.families import PLAIN, alone, counselled, risks_of


@pytest.mark.parametrize(
    ("sex", "names"),
    [
        ("F", ["BC1", "oc", "Breast_Cancer", "female breast", "ovarian", "Endometrium", "womb", "cervical cancer"]),
        ("M", ["PRO", "prostate cancer", "Testicular"]),
        ("", ["", "bowel", "male breast", "cervical dystonia", "progeria", "PAN", "intestinal", "ocular melanoma"]),
    ],
)
def test_a_name_says_whose_disease_it_is(sex, names):
    assert [usual_sex(name) for name in names] == [sex] * len(names)


def is_warned(table, people=PLAIN, **reading):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        counselled(fr.known_penetrance(table, allele_freq=0.02), people, reading=reading)
    return any("gives men the same risk of breast" in str(each.message) for each in said)


def test_it_warns_whether_the_table_or_the_family_names_the_disease():
    assert is_warned(risks_of().assign(disease="breast"))
    assert is_warned(risks_of(), disease_name="breast cancer")
    assert not is_warned(risks_of(), disease_name="bowel cancer")


def test_it_is_silent_where_no_man_gets_a_womans_risk():
    table = risks_of().assign(disease="breast")
    assert not is_warned(table.assign(sex="F"))
    assert not is_warned(pd.concat([table.assign(sex=sex) for sex in "FM"]))
    assert not is_warned(table, limited_to="F")
    assert not is_warned(table, alone(sex="F"))


def test_the_remedy_works_in_a_table_of_several_diseases():
    people = PLAIN.assign(breast=PLAIN["age"].where((PLAIN["affected"] == 1) & (PLAIN["sex"] == "F")), bowel=None)
    people = people.rename(columns={"age": "last_age"}).drop(columns="affected")
    reading = {"disease": {"breast": "breast", "bowel": "bowel"}}
    for sex, expected in ((None, True), ("F", False)):
        table = pd.concat([risks_of().assign(disease="breast", sex=sex), risks_of().assign(disease="bowel")])
        assert is_warned(table, people, **reading) == expected


def test_men_are_not_at_risk_whether_the_table_or_the_reading_says_so():
    by_table = counselled(fr.known_penetrance(risks_of().assign(sex="F"), allele_freq=0.02), PLAIN)
    by_reading = counselled(fr.known_penetrance(risks_of(), allele_freq=0.02), PLAIN, reading={"limited_to": "F"})
    pd.testing.assert_frame_equal(by_reading, by_table)
    assert set(by_reading["note"][PLAIN["sex"] == "M"]) == {"not at risk"}
