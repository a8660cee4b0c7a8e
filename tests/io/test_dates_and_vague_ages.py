"""Ages that are worked out from dates, or known only roughly."""

import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import famrisk as fr
from tests.helpers import CASES, famrisk, offered_flags, refusal, risk_table

pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")
NAN = np.nan


def dated(*rows, **options):
    """Each row is birth, onset, last contact and death, with | between."""
    people = pd.DataFrame(
        [row.split("|") for row in rows], columns=["birth_date", "onset_date", "last_date", "death_date"]
    )
    return fr.from_frame(people.assign(affected=people["onset_date"] != "", carrier_prob=1), **options)


@pytest.mark.parametrize(
    "birth",
    [
        *("1950-03-21", "1950/3/21", "1950.03.21", "19500321", "1950-03-21 00:00:00", "1950-03-21T10:30:00Z"),
        *("21/03/1950", "3/21/1950", "21.03.1950", "21-3-50", "3/21/1950 12:00 AM", "18343"),
        *("21 Mar 1950", "21-MAR-50", "21MAR1950", "March 21, 1950", "21st of March 1950", "21MAR1950:00:00:00"),
    ],
)
def test_a_date_is_read_however_it_is_written(birth):
    assert dated(f"{birth}||2000-03-21|")["age"].item() == 50


@pytest.mark.parametrize(
    ("row", "age", "last_age"),
    [
        ("1950|1990|2000|", 40, 50),
        ("1950||2000|1995", 45, 45),
        ("1950|1950|1960|", 1 / 3, 10),
        ("Jul 1950|07/1990|2000-07|", 40, 50),
        ("1950-01-01|1990||1990-01-02", 40.004, 40.004),
        ("1950|||", NAN, NAN),
        ("|1990|2000|", NAN, NAN),
    ],
)
def test_partial_dates_count_as_their_middles(row, age, last_age):
    found = dated(row, "1940||2000|")
    assert_allclose([found["age"][0], found["last_age"][0]], [age, last_age], atol=0.002)


def test_day_and_month_are_never_guessed():
    rows = "03/04/1950||05/04/2000|", "01/01/1960||01/01/2000|"
    said = refusal(dated, *rows)
    assert "either way round: row 0 ('03/04/1950')" in said
    assert "date_order='dmy'" in said
    assert [dated(*rows, date_order=order)["age"][0].round(2) for order in ("dmy", "MDY")] == [50.01, 50.17]
    assert dated(rows[0], "01/01/1960||31/01/2000|")["age"][0].round(2) == 50.01
    assert "day first in some dates" in refusal(dated, "31/01/1950||2000|", "01/31/1950||2000|")
    assert "cannot have the month first: row 0" in refusal(dated, "31/01/1950||2000|", date_order="mdy")
    assert "date_order" in refusal(dated, "1950||2000|", date_order="european")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1950|1990||1985", "a death before an onset"),
        ("1950|1990|1985|", "a last contact before an onset"),
        ("1950||1949-12-31|", "dates before birth"),
        (f"1950||{datetime.date.today().year + 1}|", "dates in the future"),
        ("1750||2000|", "over 125 years after birth"),
        ("21 Mar 15||21 Mar 2020|", "two-digit years that could be in either century"),
        ("1900||21 Mar 20|", "two-digit years that could be in either century"),
        ("1950||31/02/2000|", "values that are not dates"),
        ("1950||last spring|", "values that are not dates"),
    ],
)
def test_an_impossible_date_names_its_row(row, words):
    assert f"{words}: row 1 (" in refusal(dated, "1940||2000|", row)


def test_a_two_digit_year_is_read_where_only_one_century_fits():
    assert_array_equal(dated("21 Mar 15||21 Mar 1980|", "21 Mar 45|21 Mar 05|21 Mar 10|")["age"], [65, 60])


def test_dates_in_workbooks_and_frames(tmp_path):
    days = pd.to_datetime(["1950-03-04", "1990-03-04", "2000-03-04"])
    people = pd.DataFrame([days], columns=["Birth date", "onset_date", "last_date"]).assign(affected=1, carrier_prob=1)
    people.to_excel(tmp_path / "study.xlsx", index=False)
    for found in (fr.from_frame(people), fr.read(tmp_path / "study.xlsx")):
        assert (found["age"].item(), found["last_age"].item()) == (40, 50)


def test_columns_of_ages_come_before_dates():
    people = pd.DataFrame({"age": [41, NAN], "affected": 0, "birth_date": ["soon", 1950], "last_date": 2000})
    with pytest.warns(fr.FamriskWarning, match="dates but no age: row 1"):
        untouched = fr.from_frame(people)
    assert_array_equal(untouched["age"], [41, NAN])
    assert untouched["birth_date"].values.tolist() == ["soon", "1950"]
    assert_array_equal(
        fr.from_frame(people.assign(birth_date=1950), columns={"birth_date": "birth_date"})["age"], [41, 50]
    )
    assert "date of birth" in refusal(fr.from_frame, people[["age", "affected"]], date_order="dmy")


def test_a_lacking_column_of_dates_is_named():
    with pytest.warns(fr.FamriskWarning, match="neither 'last_date' nor that age"):
        fr.from_frame(pd.DataFrame({"affected": [1, 0], "birth_date": 1950, "onset_date": [1990, NAN]}))


def test_dates_of_death_mark_the_competing_deaths():
    assert dated("1950|1990||1995", "1950|||1995", "1950||2000|")["died"].values.tolist() == [0, 1, 0]


def test_the_approximate_ages_of_a_clinics_file():
    people = fr.read(CASES / "approximate-ages.csv")
    assert_array_equal(people["last_well_age"], [50, NAN, 0, 40, NAN])
    assert_array_equal(people["age"], [60, 60, 50, 45, 61])
    assert "Method: turnbull" in famrisk("fit", CASES / "approximate-ages.csv").stderr
    assert_allclose(
        risk_table(CASES / "approximate-ages.csv", "--ages", "40,45,50,60")["estimate"][:4], [0, 0.5, 0.5, 1], atol=1e-6
    )


@pytest.mark.parametrize(
    ("text", "interval"),
    [
        *((text, (50, 60)) for text in ("50s", "50's", "Late 50s", "50-60", "50 \N{EN DASH} 60", "50 to 60 years")),
        *((text, (0, 50)) for text in ("<50", "<= 50", "\N{LESS-THAN OR EQUAL TO}50", "before 50")),
        *((text, (NAN, 60)) for text in ("~60", "c. 60", "about 60", "60?")),
    ],
)
def test_a_vague_onset(text, interval):
    people = fr.from_frame(pd.DataFrame({"age": [text, "30s", 70], "affected": [1, 1, 0]}))
    assert_array_equal([people["last_well_age"][0], people["age"][0]], interval)


def test_a_vague_last_age_is_its_middle_and_agrees_with_the_onset():
    people = pd.DataFrame(
        {"onset_age": ["50s", 57, "", ""], "last_age": [55, "50s", "50s", "<50"], "affected": [1, 1, 0, 0]}
    )
    with pytest.warns(fr.FamriskWarning, match="last ages that are ranges: rows 1, 2, 3"):
        found = fr.from_frame(people)
    assert_array_equal(found["age"], [55, 57, 55, NAN])
    assert_array_equal(found["last_age"], [55, 57, 55, NAN])


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"age": ["45-40", 50]}, "ranges of ages that are reversed: row 0 ('45-40')"),
        ({"age": [40, 50], "last_well_age": [45, NAN]}, "interval of an onset is reversed"),
        ({"age": ["childhood", 50]}, "not numbers: row 0"),
        ({"age": ["50s", 50], "last_age": [45, 50]}, "later than the examination"),
    ],
)
def test_an_impossible_interval_names_its_row(columns, words):
    assert words in refusal(fr.from_frame, pd.DataFrame({"affected": [1, 0], **columns}))


def test_a_declared_code_is_no_vague_age():
    people = fr.from_frame(pd.DataFrame({"age": ["50s", 70], "affected": [1, 0]}), codes={"age": {"50s": 55}})
    assert (people["age"][0], "last_well_age" in people) == (55, False)


@pytest.mark.parametrize(("of_the_well", "usual", "other"), [("", NAN, 0), (60, 0, NAN)])
def test_an_empty_last_well_age_is_warned_of_with_the_other_reading(write, of_the_well, usual, other):
    file = write(f"age,affected,last_well_age,carrier_prob\n40,1,,1\n50,1,45,1\n60,0,{of_the_well},1\n")
    assert_array_equal(fr.read(file)["last_well_age"], [usual, 45, NAN])
    flags = offered_flags(famrisk("check", file).stdout)
    assert "0 warnings" in famrisk("check", file, *flags).stdout
    assert_array_equal(
        fr.read(file, codes={"last_well_age": {"": flags[1].partition("=")[2]}})["last_well_age"][0], other
    )
