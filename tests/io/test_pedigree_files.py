"""PLINK and CanRisk files as other programs write them, and as people edit and join them."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import famrisk as fr
from famrisk._messages import message_of
from tests.helpers import CASES, EXAMPLE, famrisk, offered_flags, refusal, risk_table
from tests.io.samples import AGES, FAM, boadicea, canrisk

nan = np.nan
NONE, ONE, TWO = "noncarrier", "heterozygous", "homozygous"


def results(path, **options):
    return fr.read(path, **options)["test_result"].values.tolist()


def ped(*genotypes):
    return "".join(f"A {number} 0 0 1 1 {alleles}\n" for number, alleles in enumerate(genotypes, 1))


class TestLayout:
    @pytest.mark.parametrize("title", ["", "Stand vom 3 Mai 2020 Bonn\n"])
    @pytest.mark.parametrize("separator", " \t")
    def test_foreign_headings_are_a_header(self, write, title, separator):
        path = write(title + (CASES / "foreign-headings.txt").read_text().replace(" ", separator))
        assert "no 'affected' column" in refusal(fr.read, path)
        study = fr.read(path, columns={"affected": "Erkrankt", "age": "Alter"})
        assert study["age"].values.tolist() == [70, 50, 40]

    def test_empty_parents_are_missing(self, write):
        assert fr.read(CASES / "empty-parent-fields.fam")["father"].values.tolist() == [-1, -1, 0]
        assert results(write("F\ta\t\t\t1\t1\tA G\nF\tb\t\t\t2\t\tA A\n"), variant_allele="G") == [ONE, NONE]
        assert fr.read(write(FAM.replace(" ", "\t\t")))["father"].values.tolist() == [-1, -1, 0, -1]

    @pytest.mark.parametrize(
        "top", ["# FID IID PAT MAT SEX PHENO", "# The lab number is the IID here", "#FID IID PID MID SEX AFF"]
    )
    def test_a_comment_or_a_header_over_a_fam_file(self, write, top):
        study = fr.read(write(f"{top}\n{FAM}"))
        assert_array_equal([study["affected"], study["father"]], [[0, 1, nan, nan], [-1, -1, 0, -1]])

    def test_a_title_over_a_fam_file_is_named(self, write):
        assert "do not fit them: 1 (2 cells)" in refusal(fr.read, write("Our families\n" + FAM))

    def test_five_columns_are_reported_as_five(self):
        assert "no header and 5 columns" in refusal(fr.read, CASES / "no-family-column.fam")

    def test_the_first_person_is_never_a_header(self, write):
        study = fr.read(write("F kid father mother female 2\nF father 0 0 male 1\nF mother 0 0 female 1\n"))
        assert study["father"].values.tolist() == [1, -1, -1]
        assert study["sex"].values.tolist() == ["F", "M", "F"]

    def test_the_remedy_for_zero_one_phenotypes(self, write):
        path, ages = (
            write("A 1 0 0 1 1\nB 2 0 0 2 0\n"),
            write("id,age,genotype\n1,40,carrier\n2,60,carrier\n", "a.csv"),
        )
        said = next(
            line for line in famrisk("check", path, "--age-table", ages).output.split("\n") if "No phen" in line
        )
        table = risk_table(path, "--age-table", ages, *offered_flags(said), "--ages", 50, "--boot", 0)
        assert table["estimate"][0] == pytest.approx(0.5)


class TestMarkers:
    def test_missing_alleles_are_untested(self):
        study = fr.read(CASES / "missing-alleles.ped", age_table=CASES / "missing-alleles-ages.csv", variant_allele="G")
        assert fr.with_genotype_probs(study, allele_freq=0.01)["genotype_prob"].values[:, 0] == pytest.approx(
            [1, 0, 0.5, 0.5, 0.5]
        )

    @pytest.mark.parametrize(
        ("alleles", "variant", "expected"),
        [
            (["A g", "- -", "? ?", "n n", "-9 -9", "NA NA"], "G", [ONE, "", "", "", "", ""]),
            (["N M", "N N", "0 0"], "M", [ONE, NONE, ""]),
            (["- A", "- -", "A A"], "-", [ONE, TWO, NONE]),
            (["AG CC", "GG CT", "00 CC", "NN TT"], "G", [ONE, TWO, "", ""]),
            (["1/2", "2/2", "0/0", "./."], "2", [ONE, TWO, "", ""]),
            (["A AT", "AT AT"], "AT", [ONE, TWO]),
            (["12 15", "15 15"], "15", [ONE, TWO]),
        ],
    )
    def test_ways_to_write_alleles(self, write, alleles, variant, expected):
        assert results(write(ped(*alleles)), marker=1, variant_allele=variant) == expected

    def test_the_map_tells_compound_genotypes(self, write):
        path = CASES / "compound-genotypes.ped"
        assert results(path, marker="v1", variant_allele="2") == [ONE, NONE, ONE, NONE]
        assert results(path, marker=2, variant_allele="2") == [NONE, NONE, NONE, ONE]
        alone = write(path.read_text(), "study.ped")
        assert "may be 2 genotypes" in refusal(fr.read, alone, marker=1, variant_allele="2")
        write("1 repeat 0 1000\n", "study.map")
        assert results(alone, variant_allele="12") == [ONE, NONE, ONE, ONE]

    @pytest.mark.parametrize(("marker", "chromosome"), [(None, "X"), (1, "chrX"), ("v1", "23")])
    def test_a_marker_on_x_is_never_taken_for_autosomal(self, marker, chromosome, write):
        write(f"{chromosome} v1 0 1000\n", "study.map")
        path = write((CASES / "x-marker.ped").read_text(), "study.ped")
        study = fr.read(path, marker=marker, variant_allele="T", age_table=CASES / "four-ages.txt")
        assert "on chromosome X" in refusal(fr.with_genotype_probs, study, allele_freq=0.01)

    @pytest.mark.parametrize("chromosome", ["y", "XY", "MT", "chrM", "24", "25", "26"])
    def test_only_the_chosen_marker_must_be_autosomal_or_on_x(self, write, chromosome):
        path = write(ped("A G C T"), "study.ped")
        write(f"22 a 0 1\n{chromosome} b 0 2\n", "study.map")
        assert "only autosomal and X-linked" in refusal(fr.read, path, marker=2, variant_allele="T")
        assert results(path, marker=1, variant_allele="G") == [ONE]

    def test_markers_under_a_header(self, write):
        assert results(write("FID IID PAT MAT SEX PHENO\n" + ped("A G", "G G")), variant_allele="G") == [ONE, TWO]


class TestTablesWithHeaders:
    @pytest.mark.parametrize("preset", [None, "plink"])
    @pytest.mark.parametrize("order", [range(7), [1, 6, 5, 4, 3, 2], [0, 1, 6, 4], [6, 4, 1, 3, 0, 2]], ids=str)
    def test_columns_go_by_the_header(self, write, order, preset):
        rows = [line.split() for line in (CASES / "covariate-first.psam").read_text().lstrip("#").splitlines()]
        study = fr.read(write("#" + "".join("\t".join(row[i] for i in order) + "\n" for row in rows)), preset=preset)
        assert study["affected"].values.tolist() == [0, 0, 1]
        assert study["sex"].values.tolist() == ["M", "F", "F"]
        assert study.sizes["family"] == 1
        assert 2 not in order or study["father"].values.tolist() == [-1, -1, 0]

    def test_one_of_several_phenotypes_must_be_named(self, write):
        path = write("##made by hand\n#IID PHENO1 PHENO2\na 1 2\nb 2 1\nc 2 -9\nd 1 NA\ne 1 0\n")
        assert "'PHENO1', 'PHENO2'" in refusal(fr.read, path)
        assert_array_equal(fr.read(path, columns={"affected": "PHENO2"})["affected"], [1, 0, nan, nan, nan])

    def test_a_batch_is_never_the_disease(self, write):
        assert "no 'affected' column" in refusal(
            fr.read, write("#FID IID PAT MAT SEX BATCH\nA 1 0 0 1 2\nA 2 0 0 2 1\n")
        )

    def test_borrowing_plinks_ids_does_not_bring_its_codes(self, write):
        text = "FID,IID,status,age\nA,1,1,40\nA,2,0,-9\n"
        study = fr.read(write(text), columns={"affected": "status"})
        assert_array_equal([study["affected"], study["age"], study["family_index"]], [[1, 0], [40, nan], [0, 0]])
        with pytest.raises(fr.DataError, match="'status'"):
            fr.read(write(text + "A,3,2,50\n"), columns={"affected": "status"})

    def test_minus_nine_is_missing_in_a_table_of_ages(self):
        study = fr.read(CASES / "x-marker.ped", age_table=CASES / "minus-nine-ages.txt")
        assert_array_equal(study["bmi"], [24, nan, 22, 27])

    def test_ages_join_on_ids_that_are_unique(self, write):
        assert fr.read(CASES / "bare-ids.fam", age_table=CASES / "bare-ids-ages.txt")["age"].values.tolist() == [40, 60]
        assert fr.read(CASES / "bare-ids.fam", age_table=write("#IID\tage\np2\t61\np1\t41\n"))["age"].values[0] == 41

    def test_a_join_names_people_as_ids(self, write):
        with pytest.raises(fr.DataError) as caught:
            fr.read(write(FAM), age_table=write(AGES + "A,mum,46,0\n", "ages.csv"))
        assert "mum" in str(caught.value)
        assert "mum" not in message_of(caught.value).without_ids().shown()


class TestCanRisk:
    def test_the_way_to_leave_out_men_works_in_counselling_too(self, write):
        counsel = "counsel", EXAMPLE.with_name("simulated_risks.csv"), write(canrisk()), "--allele-freq", 0.001
        assert "For women alone, use --limited-to F." in famrisk(*counsel, "--until", 70).stderr
        limited = famrisk(*counsel, "--until", 70, "--limited-to", "F", "--format", "csv")
        assert "rare in men" not in limited.stderr and "same risk" not in limited.stderr
        assert "not at risk" in limited.stdout and "status unknown" not in limited.stdout
        assert pd.read_csv(io.StringIO(limited.stdout)).dropna(subset="risk")["id"].tolist() == ["t2"]
        with_a_man = write(canrisk().replace("1982\t0", "1982\t30"))
        assert "To fit women alone, use --where sex=F." in famrisk("check", with_a_man).stderr

    def test_joined_exports_are_separate_families(self):
        with pytest.warns(fr.FamriskWarning, match="share a FamID: 'XXXX'. They were read as 40 families"):
            study = fr.read(CASES / "joined-exports.canrisk")
        assert_array_equal(study["family_index"], np.repeat(range(40), 6))

    @pytest.mark.parametrize("between", ["\n", "", "\r\n\ufeff"])
    @pytest.mark.parametrize("export", [canrisk(), boadicea()], ids=["canrisk", "boadicea"])
    def test_exports_may_reuse_their_ids(self, write, export, between):
        study = fr.read(write(export.rstrip() + between + export.replace("T:P", "T:N").replace("\tT\tP", "\tT\tN")))
        carrier = fr.with_genotype_probs(study, allele_freq=0.01)["genotype_prob"].values[:, 0]
        assert carrier[[3, 8]].tolist() == [1, 0]

    def test_a_header_inside_a_family_does_not_split_it(self, write):
        study = fr.read(write(canrisk().replace("F1\tNA", "##FamID\tName\nF1\tNA")))
        assert (study.sizes["family"], study.sizes["person"]) == (1, 5)

    def test_zero_is_unknown(self, write):
        years = fr.read(CASES / "unknown-birth-year.canrisk")["Yob"]
        assert years.isnull().any()
        assert years.min() > 1900
        study = fr.read(write(boadicea()))
        assert_array_equal([study["Age"][:2], study["Yob"][:2]], [[nan, 60], [nan, 1950]])
        assert "0" not in study["ER"].values.tolist()

    def test_a_year_of_birth_is_a_year_or_unknown(self, write):
        with pytest.warns(fr.FamriskWarning, match=r"not years: row 8 \('9999'\)"):
            study = fr.read(write(canrisk().replace("1950", "1.950").replace("1982", "9999")))
        assert_array_equal(study["Yob"], [nan, 1950, 1975, 1975, nan])

    def test_a_damaged_first_line_is_quoted(self, write):
        assert r"first line is '\n##CanRisk 3.0'" in refusal(fr.read, CASES / "literal-backslash-n.canrisk")
        assert r"first line is '##CanRisk 2.0\n##men" in refusal(fr.read, write(canrisk().replace("\n", r"\n")))
