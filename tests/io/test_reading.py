"""Meaning and validation, whatever the file format."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import famrisk as fr
from famrisk.study.dataset import describe_reading
from tests.helpers import refusal, study, table

HEAD = "age,affected,carrier_prob\n"


def test_a_study(write):
    data = fr.read(
        write(
            "Family,ID,Sex,Affected,Age,Genotype,site\nB,1,female,Yes,41,carrier,x\nA,1,M,,,,y\nB,2,,no,7,non-carrier,x\n"
        )
    )
    assert dict(data.sizes) == {"person": 3, "family": 2, "genotype": 2}
    assert data["family"].values[data["family_index"]].tolist() == ["B", "A", "B"]
    assert data["sex"].values.tolist() == ["F", "M", ""]
    assert_array_equal(data["affected"], [1, np.nan, 0])
    assert_array_equal(data["genotype_prob"].sel(genotype="carrier"), [1, np.nan, 0])
    assert data["source_row"].values.tolist() == [2, 3, 4]
    assert data["site"].values.tolist() == ["x", "y", "x"]


def test_the_frame_is_not_changed_or_shared():
    frame = table("40 50+", bmi=[20.0, 30.0])
    before = frame.copy()
    data = fr.from_frame(frame)
    data["age"].values[:] = 0
    data["bmi"].values[:] = 0
    pd.testing.assert_frame_equal(frame, before)


def test_pandas_types():
    frame = pd.DataFrame(
        {
            "family": pd.Categorical([7, 7, 8]),
            "age": pd.array([40, None, 50], dtype="Int64"),
            "affected": pd.array([True, None, False], dtype="boolean"),
            "genotype": pd.array(["carrier", None, "noncarrier"], dtype="string"),
            "born": pd.to_datetime(["1950-01-01", None, "1960-01-01"]),
        }
    )
    data = fr.from_frame(frame)
    assert data["family"].values.tolist() == ["7", "8"]
    assert_array_equal(data["age"], [40, np.nan, 50])
    assert_array_equal(data["affected"], [1, np.nan, 0])


def test_columns_and_codes(write):
    path = write("AgeDx,age,status,sex,carrier_prob\n40,55,2,1,1\n999,60,1,2,0\n")
    codes = {"affected": {1: 0, 2: 1}, "sex": {"1": "M", 2.0: "female"}, "age": {999: None}}
    data = fr.read(path, columns={"age": "AgeDx", "affected": "STATUS"}, codes=codes)
    assert_array_equal(data["age"], [40, np.nan])
    assert data["affected"].values.tolist() == [1, 0]
    assert data["sex"].values.tolist() == ["M", "F"]
    assert data["age_column"].values.tolist() == [55, 60]
    assert "from 'status': 1 = 0 (1), 2 = 1 (1)" in str(describe_reading(data))


def test_a_column_can_be_set_aside():
    data = fr.from_frame(table("40 50+", sex=[1, 2]), columns={"sex": None})
    assert "sex" not in data
    assert data["sex_column"].values.tolist() == [1, 2]


def test_onset_and_last_age(write):
    data = fr.read(write("onset_age,last_age,affected\n40,70,1\n,60,0\n,55,1\n"))
    assert_array_equal(data["age"], [40, 60, np.nan])
    assert data["last_age"].values.tolist() == [70, 60, 55]


def test_covariates_lose_nothing(write):
    data = fr.read(write("age,affected,zip,bmi,note,person\n40,1,02139,21.5,NA,a\n50,0,10001,NA,x,b\n"))
    assert data["zip"].values.tolist() == ["02139", "10001"]
    assert_array_equal(data["bmi"], [21.5, np.nan])
    assert data["note"].values.tolist() == ["NA", "x"]
    assert data["person_column"].values.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("columns", "labels", "first"),
    [
        ({"genotype": ["het", "hom"]}, ["homozygous", "heterozygous", "noncarrier"], [0, 1, 0]),
        ({"genotype": ["hom", "carrier"]}, ["carrier", "noncarrier"], [1, 0]),
        ({"genotype": ["carrier", ""], "carrier_prob": [None, 0.5]}, ["carrier", "noncarrier"], [1, 0]),
        ({"prob_noncarrier": [0.75, 1], "prob_carrier": [0.25, 0]}, ["carrier", "noncarrier"], [0.25, 0.75]),
        ({"prob_CC": [0.33, 1], "prob_CB": [0.33, 0], "prob_BB": [0.33, 0]}, ["CC", "CB", "BB"], [1 / 3] * 3),
        ({"carrier_prob": ["25%", "1"]}, ["carrier", "noncarrier"], [0.25, 0.75]),
    ],
    ids=str,
)
def test_sources_of_genotype(columns, labels, first):
    data = study("40 50+", **columns)
    assert data["genotype"].values.tolist() == labels
    assert data["genotype_prob"].values[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        (HEAD + "40,1,1\n-9,0,1\n", ["'age'", "row 3 ('-9')", "--code age:-9="]),
        (HEAD + "40,1,1\n999,0,1\n", ["'age'", "row 3 ('999')", "--code age:999="]),
        (HEAD + "40,1,1\n1954,0,1\n", ["row 3 ('1954')", "--max-age"]),
        (HEAD + "100,1,1\n180,1,1\n999,0,1\n", ["row 4 ('999')"]),
        (HEAD + "40,1,1\ninf,0,1\n", ["row 3 ('inf')"]),
        (HEAD + "4_0,1,1\n45+,0,1\n", ["not numbers", "rows 2 ('4_0'), 3 ('45+')"]),
        (HEAD + "40,2,1\n50,1,1\n", ["'affected'", "row 2 ('2')", "--code affected:1=0 --code affected:2=1"]),
        (HEAD + "40,1,50\n", ["outside 0..1", "row 2 ('50')"]),
        ("age,affected,entry_age\n40,1,50\n", ["before its entry_age", "row 2 (age 40, entry_age 50)", "--code"]),
        ("age,affected,sex\n40,1,1\n", ["'sex'", "--code sex:1="]),
        ("age,affected,genotype\n40,1,1\n", ["'genotype'", "--code genotype:1="]),
        ("age,affected,genotype\n40,1,carier\n", ["--code genotype:carier=MEANING"]),
        ("age,affected,genotype,carrier_prob\n40,1,carrier,0.5\n", ["disagree", "row 2", "--column genotype="]),
        ("age,affected,prob_a,prob_b\n40,1,0.5,0.4\n", ["sum to 1", "row 2 (0.9)"]),
        ("age,affected,prob_a,prob_b\n40,1,0.5,\n", ["Only some", "row 2"]),
        ("age,affected,prob_a,prob_b,carrier_prob\n40,1,1,0,1\n", ["both 'carrier_prob'"]),
        ("onset_age,last_age,affected\n50,40,1\n", ["after last_age", "row 2"]),
        ("onset_age,last_age,affected\n30,40,0\n", ["someone unaffected", "row 2"]),
        ("onset_age,age,affected\n30,40,1\n", ["disagree", "--column last_age=age"]),
        ("onset_age,age,affected\n,40,1\n", ["no 'onset_age'", "row 2"]),
        ("onset_age,affected\n30,1\n", ["no 'last_age'"]),
        ("family,age,affected\nA,40,1\n,50,0\n", ["'family' is empty", "row 3"]),
        ("agee,status\n40,1\n", ["--column age=agee", "--column affected=status"]),
        ("age,Age,affected\n40,41,1\n", ["Both 'age' and 'Age'"]),
        ("age,affected,x,x\n40,1,1,2\n", ["More than one column is headed 'x'"]),
    ],
)
def test_errors_name_the_row_the_value_and_the_remedy(write, text, parts):
    message = refusal(fr.read, write(text))
    assert [part for part in parts if part not in message] == []


def test_all_problems_come_at_once(write):
    with pytest.raises(ValueError, match="4 problems") as caught:
        fr.read(write(HEAD + "-9,1,1\n40,maybe,1\n50,0,2\nforty,0,1\n"))
    assert len(caught.value.problems) == 4


def test_a_long_list_of_rows_is_cut_short_but_counted():
    assert "and 975 more" in refusal(study, "-1 " * 1000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"agee": "age"}}, "Did you mean 'age'"),
        ({"columns": {"AgeDx": "age"}}, "Our name comes first"),
        ({"columns": {"age": "ages"}}, "no column headed 'ages'"),
        ({"columns": ["age"]}, "must map"),
        ({"codes": {"sex": {1: "M"}}}, "no such column"),
        ({"codes": {"affected": {2: "ill"}}}, "cannot mean 'ill'"),
        ({"codes": {"age": {99: "old"}}}, "cannot mean 'old'"),
        ({"codes": {"age": 999}}, "a mapping for each column"),
        ({"max_age": 45}, "over 45"),
        ({"max_age": -1}, "positive"),
        ({"decimal": ";"}, "decimal mark"),
    ],
    ids=str,
)
def test_bad_declarations(options, message):
    assert message in refusal(fr.from_frame, table("40 50+"), **options)


def test_times_that_are_not_years_are_accepted_with_a_warning(recwarn):
    hours = table("60 100 150 264+")
    fr.from_frame(hours, max_age=264)
    assert not recwarn
    with pytest.warns(fr.FamriskWarning, match="not human years"):
        fr.from_frame(hours)


@pytest.mark.parametrize(("heading", "name"), [("FamID", "family"), ("Probands", "proband"), ("entry", "entry_age")])
def test_a_column_that_would_be_missed_in_silence_warns(heading, name):
    with pytest.warns(fr.FamriskWarning, match=f"--column {name}={heading}"):
        study("40 50+", **{heading: 1})


def test_the_wrong_kind_of_argument():
    assert "from_frame" in refusal(fr.WLS, table("40"))
    assert "from_frame" in refusal(fr.read, table("40"))
    assert "use read" in refusal(fr.from_frame, "study.csv")
    assert "lacks the variable 'age'" in refusal(fr.WLS, study("40").drop_vars("age"))
