"""A workbook is read as its user sees it, or the difference is named."""

import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal

import famrisk as fr
from tests.helpers import CASES, refusal, risk_table

ROWS = [["family", "id", "age", "affected"], [1, 7, 40, 1], [1, 8, 60, 0], [2, 7, 50, 1]]


@pytest.fixture
def sheet():
    sheet = openpyxl.Workbook().active
    for row in ROWS:
        sheet.append(row)
    return sheet


@pytest.fixture
def saved(tmp_path):
    def saved(sheet):
        sheet.parent.save(tmp_path / "study.xlsx")
        return tmp_path / "study.xlsx"

    return saved


def edited(name, old, new):
    """One of the cases, with a change to its XML."""
    with zipfile.ZipFile(CASES / name) as source, zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        for part in source.namelist():
            target.writestr(part, source.read(part).replace(old, new))
    return content.getvalue()


def test_merged_parents_hold_for_every_child():
    study = fr.with_genotype_probs(fr.read(CASES / "merged-parents.xlsx"), allele_freq=1e-6)
    assert study["genotype_prob"].values[2:, 0] == pytest.approx([0.5] * 3, abs=1e-4)


def test_a_merged_family_under_a_merged_title(sheet, saved):
    sheet.insert_rows(1)
    sheet["A1"] = "Family"
    for area in ("A1:D1", "A3:A4", "A5:A6", "B5:B6", "C5:C6", "D5:D6"):
        sheet.merge_cells(area)
    study = fr.read(saved(sheet))
    assert study["family_index"].values.tolist() == [0, 0, 1]
    assert study["source_row"].values.tolist() == [3, 4, 5]


def test_cells_merged_across_columns_warn(sheet, saved):
    sheet.merge_cells("C3:D3")
    with pytest.warns(fr.FamriskWarning, match="merged across columns: C3:D3"):
        assert_array_equal(fr.read(saved(sheet))["affected"], [1, np.nan, 1])


def test_formulas_that_were_never_calculated(write):
    name = "formulas-never-calculated.xlsx"
    assert "F2 down were never calculated" in refusal(fr.read, CASES / name)
    assert "never calculated" in refusal(fr.read, write(edited(name, b'fullCalcOnLoad="1"', b'calcMode="manual"')))
    assert "F2 holds a formula with no saved" in refusal(fr.read, write(edited(name, b"</f><v>0</v>", b"</f>")))
    assert not fr.read(write(edited(name, b'fullCalcOnLoad="1"', b"")))["proband"].any()
    risk = risk_table(CASES / "formulas-as-values.xlsx", "--ages", 60, "--boot", 0)["estimate"][0]
    assert risk == pytest.approx(0.267, abs=5e-4)


def test_results_that_may_be_stale_warn(write):
    with pytest.warns(fr.FamriskWarning, match="calculated only on request"):
        fr.read(write(edited("error-cells.xlsx", b'fullCalcOnLoad="1"', b'calcMode="manual"')))


@pytest.mark.parametrize("error", ["#DIV/0!", "#N/A", "#BUSY!"])
def test_errors_are_missing_and_numbers_stay_numbers(write, error):
    with pytest.warns(fr.FamriskWarning, match="'bmi' has a spreadsheet's errors: row 4"):
        study = fr.read(write(edited("error-cells.xlsx", b"#DIV/0!", error.encode())))
    assert_array_equal(study["bmi"][:4], [21, 22, np.nan, 24])
    assert study["dose"].values.tolist() == list(range(1, 13))


@pytest.mark.parametrize(
    ("heading", "options"), [("id", {}), ("Nr", {"columns": {"id": "Nr"}}), ("indiv", {"preset": "clipp"})]
)
def test_ids_keep_the_zeros_they_are_shown_with(sheet, saved, heading, options):
    sheet["B1"] = heading
    for cell in sheet["B"]:
        cell.number_format = "000"
    assert fr.read(saved(sheet), **options)["id"].values.tolist() == ["007", "008", "007"]


def test_a_hidden_sheet_is_read_only_if_named():
    path, columns = CASES / "hidden-sheet.xlsx", {"family": "Kindred", "affected": "Cancer", "age": "AgeDx"}
    assert "no 'affected' column" in refusal(fr.read, path)
    assert fr.read(path, columns=columns)["age"].values.tolist() == [41, 42, 43, 44]
    assert fr.read(path, sheet="old")["age"].values.tolist() == [61, 62, 63, 64]


def test_only_a_hidden_sheet_has_a_table(sheet, saved):
    sheet.parent.create_sheet("blank")
    sheet.sheet_state = "veryHidden"
    assert "Hidden sheets: 'Sheet'" in refusal(fr.read, saved(sheet))


def test_hidden_rows_and_columns_warn(sheet, saved):
    with pytest.warns(fr.FamriskWarning, match="hidden or filtered out: rows 6, 7"):
        assert fr.read(CASES / "hidden-rows.xlsx").sizes["person"] == 6
    sheet.column_dimensions.group("B", "C", hidden=True)
    with pytest.warns(fr.FamriskWarning, match=r"Columns are hidden: B \('id'\), C \('age'\)"):
        fr.read(saved(sheet))


def test_hiding_what_is_empty_does_not_warn(sheet, saved):
    sheet.row_dimensions[9].hidden = sheet.column_dimensions["H"].hidden = True
    with warnings.catch_warnings(action="error"):
        assert fr.read(saved(sheet)).sizes["person"] == 3


def test_far_cells_cost_nothing(sheet, saved):
    assert dict(fr.read(CASES / "formatted-far-cells.xlsx").sizes)["person"] == 50
    sheet["XFD1"] = "note"
    for column, value in zip("ABCD", [3, 1, 70, 0], strict=True):
        sheet[f"{column}1048576"] = value
    assert fr.read(saved(sheet))["source_row"].values.tolist() == [2, 3, 4, 1048576]
