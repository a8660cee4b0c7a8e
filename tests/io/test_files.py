"""Files as people save them give the clean file's study."""

import gzip
import io

import openpyxl
import pytest
import xarray as xr

import famrisk as fr
from famrisk.io import limits
from famrisk.io.formats import delimited
from tests.helpers import refusal

ROWS = [
    ["family", "id", "age", "affected", "carrier_prob", "town"],
    ["A", "12", "40.5", "1", "0.5", "Köln"],
    ["A", "007", "61", "0", "1", "Lyon"],
    ["B", "NA", "", "", "0.25", "Lyon"],
]
CLEAN = "".join(",".join(row) + "\n" for row in ROWS)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(autouse=True, params=["small", "large"])
def both_parsers(request, monkeypatch):
    """Large files take a faster route, which must make no difference."""
    if request.param == "large":
        monkeypatch.setattr(delimited, "LARGE", 0)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


TYPED = [
    ROWS[0],
    ["A", 12.0, 40.5, True, 0.5, "Köln"],
    ["A", "007", 61, False, 1, "Lyon"],
    ["B", "NA", None, None, 0.25, "Lyon"],
]
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons and decimal commas": SEMICOLONS,
    "declared separator": "sep=;\n" + SEMICOLONS,
    "quoted": "".join(",".join(f'"{cell.replace(".", ",")}"' for cell in row) + "\n" for row in ROWS),
    "title": "Family study, 2020\n\n" + CLEAN,
    "one-word title": "Family\n" + CLEAN,
    "empty rows and columns": ",,\n" + "".join(f",{line},,\n\n,,,\n" for line in CLEAN.splitlines()),
    "stray spaces": CLEAN.replace(",", " ,\u00a0"),
    "headings": CLEAN.replace("age,affected,carrier_prob", "AGE,Affected,Carrier Prob"),
    "yes and no": CLEAN.replace(",1,0.5", ",YES,0.5").replace(",0,1", ",no,1"),
    "float ids": CLEAN.replace(",12,", ",12.0,"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "workbook": workbook(data=TYPED),
    "workbook with notes": workbook(notes=[["Collected in", 2020]], data=[["A title"], [], *TYPED], empty=[]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_give_the_same_study(write, variant):
    clean, other = fr.read(write(CLEAN)), fr.read(write(VARIANTS[variant], "other.txt"))
    assert clean["id"].values.tolist() == ["12", "007", "NA"]
    xr.testing.assert_equal(other.drop_vars("source_row"), clean.drop_vars("source_row"))


def test_rows_are_numbered_as_in_a_spreadsheet(write):
    assert "row 6 ('-9')" in refusal(fr.read, write('Title\n\nage,affected,note\n40,1,"two\nlines"\n\n-9,0,\n'))


def test_an_assumed_code_page_warns_and_can_be_named(write):
    path = write(CLEAN.replace("Köln", "Plzeň").encode("cp1250"))
    with pytest.warns(fr.FamriskWarning, match="Windows-1252.*--encoding"):
        fr.read(path)
    assert fr.read(path, encoding="cp1250")["town"].values[0] == "Plzeň"


def test_thousands_or_decimals_must_be_declared(write):
    path = write("age;affected\n1,250;1\n30;0\n")
    assert "--decimal" in refusal(fr.read, path)
    assert fr.read(path, decimal=",")["age"].values.tolist() == [1.25, 30]
    assert "--decimal" in refusal(fr.read, write("age;affected\n1.250;1\n30,5;0\n"))


def test_several_sheets(write):
    path = write(workbook(first=TYPED, second=TYPED[:2]))
    assert "'first', 'second'. Choose one with --sheet" in refusal(fr.read, path)
    assert fr.read(path, sheet="second").sizes["person"] == 1
    assert "Did you mean 'second'" in refusal(fr.read, path, sheet="secnd")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("age,affected\n", "no rows of data"),
        ("age,affected\n40,1\n40,5,1\n", "3 (3 cells)"),
        ("age,affected,carrier_prob\n40,1,1\n50,0\n", "3 (2 cells)"),
        ('age,affected,note\n40,1,"open\n50,0,x\n60,0,y\n', "quotation mark in row 2"),
        (b"\xd0\xcf\x11\xe0....", ".xls"),
        (b"PK\x03\x04broken", "not a readable .xlsx"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
        (bytes(range(256)), "not"),
        (workbook(data=[["age", "affected"], ["=20+20", 1]]), "A2 holds a formula with no saved result"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_unusable_files(write, content, message):
    assert message in refusal(fr.read, write(content))


def test_a_missing_file_or_a_folder(tmp_path):
    assert "Cannot read" in refusal(fr.read, tmp_path / "absent.csv")
    assert "Cannot read" in refusal(fr.read, tmp_path)


@pytest.mark.parametrize(
    ("limit", "value", "content"),
    [
        ("MAX_BYTES", 50, CLEAN),
        ("MAX_BYTES", 1000, gzip.compress(CLEAN.encode() + b"\n" * 5000, mtime=0)),
        ("MAX_BYTES", 8000, VARIANTS["workbook"]),
        ("MAX_ROWS", 2, CLEAN),
        ("MAX_COLUMNS", 5, CLEAN),
        ("MAX_CELLS", 10, CLEAN),
    ],
    ids=["file", "gzip", "workbook", "rows", "columns", "cells"],
)
def test_limits(write, monkeypatch, limit, value, content):
    monkeypatch.setattr(limits, limit, value)
    assert "over the limit" in refusal(fr.read, write(content))
