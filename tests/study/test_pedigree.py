import pytest

import famrisk as fr
from famrisk.study.dataset import describe_reading
from tests.helpers import refusal


@pytest.fixture
def read(write):
    def read(rows, header="family id father mother sex"):
        lines = [",".join([*row.split(), "50", "0"]).replace("_", " ") for row in rows.split(";")]
        return fr.read(write("\n".join([",".join([*header.split(), "age", "affected"]), *lines])))

    return read


def test_an_id_in_two_families_is_two_people(read):
    data = read("A 1 0 0 M; A 2 0 0 F; B 2 0 0 F; B 1 0 0 M; B 3 1 2 F")
    assert (data["father"].values.tolist(), data["mother"].values.tolist()) == ([-1] * 4 + [3], [-1] * 4 + [2])


@pytest.mark.parametrize("none", ["_", "NA", ".", "-1", "-9", "-999"])
def test_ways_to_write_no_parent(read, none):
    assert read(f"A 1 {none} {none} M")["father"].values.tolist() == [-1]


def test_ids_are_text(read, tmp_path):
    data = read("A 02003 0 0 M; A 2003 0 0 M; A NA 0 0 F; A kid 2003 NA F")
    fr.save(data, tmp_path / "study.nc")
    assert fr.load(tmp_path / "study.nc")["id"].values.tolist() == ["02003", "2003", "NA", "kid"]
    assert (data["father"].values[3], data["mother"].values[3]) == (1, 2)


def test_ids_with_meaningful_decimals_are_left_alone(read):
    assert read("A 1.0 0 0 M; A 1.1 0 0 F; A 1.10 0 0 F")["id"].values.tolist() == ["1.0", "1.1", "1.10"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A 007 0 0 M; A kid 7 9 F", r"only in case or leading zeros: row 3 \('7'\)"),
        ("A Mum 0 0 F; A kid 8 mum F", "A mother has no row"),
        ("A 1 0 0 F; a 2 0 0 F", "'A', 'a' differ only in case"),
        ("1 a 0 0 F; \N{FULLWIDTH DIGIT ONE} b 0 0 F", "in the form of their characters"),
    ],
)
def test_ids_that_nearly_match_warn(read, rows, message):
    with pytest.warns(fr.FamriskWarning, match=message):
        read(rows)


def test_one_known_parent(read):
    data = read("A mum 0 0 F; A x 0 mum F; A y 0 mum M")
    assert data["father"].values.tolist() == [-1, 3, 3, -1]
    assert data["placeholder"].values.tolist() == [False, False, False, True]
    assert "Children of one mother share the added father" in str(describe_reading(data))


def test_a_parent_without_a_row_is_never_found_in_another_family(read):
    data = read("A dad 0 0 M; B mum 0 0 F; B kid dad mum F")
    assert data["father"].values[2] == 3
    assert (data["id"].values[3], data["sex"].values[3], data["family_index"].values[3]) == ("dad", "M", 1)
    assert "Added 1 parent with no row" in str(describe_reading(data))


def test_families_are_traced_where_there_is_no_family_column(read):
    data = read("1 0 0; 2 0 0; 9 0 0; 3 1 2", header="id father mother")
    assert data["family_index"].values.tolist() == [0, 0, 1, 0]


def test_family_0_without_links_is_not_one_family(read):
    with pytest.warns(fr.FamriskWarning, match="Every family id is 0"):
        assert read("0 1 0 0 M; 0 2 0 0 F; 0 3 0 0 F").sizes["family"] == 3


@pytest.mark.parametrize(
    ("rows", "parts"),
    [
        ("A 1 0 0 M; A 2 0 0 F; A 1 0 0 M", ["more than once", "rows 2 ('1' of family 'A'), 4"]),
        ("A 1 0 0 M; A 1_ 0 0 M", ["more than once", "rows 2 ('1' of family 'A'), 3"]),
        ("A 2 1 1 M; A 1 0 0 M", ["both father and mother", "row 2 (parent '1'"]),
        ("A 2 1 1 M; A 3 0 0 M", ["both father and mother", "row 2 (parent '1'"]),
        ("A 1 0 0 M; A 2 1 1 M", ["both father and mother", "row 3 (parent '1'"]),
        ("A 1 2 9 M; A 2 1 9 M", ["own ancestor", "'1'", "'2'"]),
        ("A 1 1 9 M", ["own ancestor", "row 2 ('1'"]),
        ("A 1 0 0 F; A 2 1 9 M", ["father is recorded as female", "row 2 ('1'"]),
        ("A 1 8 9 F; A 2 9 7 M", ["someone else's mother", "father '9'"]),
        ("A _ 0 0 F", ["'id' is empty", "row 2"]),
    ],
)
def test_impossible_pedigrees(read, rows, parts):
    message = refusal(read, rows)
    assert [part for part in parts if part not in message] == []


def test_identical_twins_must_be_alike(read):
    assert "differ in parents or sex" in refusal(
        read, "A 1 8 9 F t; A 2 8 9 M t", "family id father mother sex mz_twin"
    )


def test_parents_need_ids(read):
    assert "no 'id' column" in refusal(read, "A 8 9", "family father mother")
