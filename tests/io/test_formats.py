import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import famrisk as fr
from tests.helpers import SHARED, refusal
from tests.io.samples import AGES, FAM, LINKAGE, PED, boadicea, canrisk

nan = np.nan


class TestPlink:
    @pytest.mark.parametrize(
        "content",
        [
            FAM,
            "# notes\n\n" + FAM.replace(" ", "\t"),
            "FID IID PAT MAT SEX PHENO\n" + FAM,
            gzip.compress(FAM.encode(), mtime=0),
        ],
    )
    def test_a_fam_file_is_recognised_by_content(self, write, content):
        with pytest.warns(fr.FamriskWarning, match="--age-table"):
            study = fr.read(write(content))
        assert study["sex"].values.tolist() == ["M", "F", "", "M"]
        assert_array_equal(study["affected"], [0, 1, nan, nan])
        assert study["father"].values.tolist() == [-1, -1, 0, -1]

    def test_a_table_under_a_title_with_a_number_is_not_one(self, write):
        text = (
            "Family study as of 2020 by site\nfamily\tid\tsex\taffected\tage\tx\nA\t1\tF\t1\t40\t1\nA\t2\tF\t0\t50\t1\n"
        )
        assert fr.read(write(text))["age"].values.tolist() == [40, 50]

    def test_markers(self, write):
        path = write(PED, "study.ped")
        write("1 rs1 0 100\n1 rs2 0 200\n", "study.map")
        first = fr.read(path, marker=1, variant_allele="G")["test_result"].values.tolist()
        assert first == ["noncarrier", "heterozygous", "heterozygous", "homozygous"]
        second = fr.read(path, marker="rs2", variant_allele="T")["test_result"].values.tolist()
        assert second == ["", "heterozygous", "noncarrier", "homozygous"]

    def test_linkage_with_a_liability_class(self, write):
        assert "--preset linkage" in refusal(fr.read, write(LINKAGE))
        study = fr.read(write(LINKAGE), preset="LINKAGE", variant_allele="2")
        assert study["liability"].values.tolist() == [3, 1, 2]
        assert study["test_result"].values.tolist() == ["noncarrier", "heterozygous", ""]

    def test_zero_one_phenotypes_must_be_declared(self, write):
        path = write("A 1 0 0 1 0\nA 2 0 0 2 1\n")
        with pytest.warns(fr.FamriskWarning, match="nobody counts as affected"):
            fr.read(path)
        assert fr.read(path, codes={"affected": {0: 0, 1: 1}})["affected"].values.tolist() == [0, 1]

    @pytest.mark.parametrize(
        ("content", "options", "message"),
        [
            (PED, {"variant_allele": "G"}, "--marker"),
            (PED, {"marker": 3, "variant_allele": "G"}, "3 is neither"),
            (PED, {"marker": 1}, "alleles A, G. Say which"),
            (PED.replace("G A", "G 0"), {"marker": 1, "variant_allele": "G"}, "one allele missing: row 3"),
            (PED + "B mum 0 0 2 1\n", {}, "5 (6 cells)"),
            (FAM, {"marker": 1}, "no markers"),
            (FAM.replace("-9", "1.7"), {}, "row 3 ('1.7')"),
            (FAM, {"gene": "BRCA1"}, "'gene' does not apply"),
            ("A 1 0 0\n", {"preset": "plink"}, "six columns"),
            ("1 1 0 0 3 0 0 1 1 1 1 1\n1 2 0 0 3 0 0 2 0 2 1 2\n1 3 1 2 0 0 0 2 0 2 1 2\n", {}, "post-makeped"),
        ],
    )
    def test_refusals(self, write, content, options, message):
        assert message in refusal(fr.read, write(content), **options)


class TestAgeTable:
    @pytest.fixture
    def read(self, write):
        return lambda ages, **options: fr.read(write(FAM, "a.fam"), age_table=write(ages, "ages.csv"), **options)

    def test_it_is_joined_on_both_ids(self, read):
        study = read(AGES)
        assert study["age"].values.tolist() == [66, 45, 30, 71]
        assert study["proband"].values.tolist() == [False, False, True, False]

    def test_other_headings(self, read):
        ages = AGES.replace("family,id,age", "FID,IID,AgeDx").replace("71", "999")
        assert_array_equal(read(ages, columns={"age": "AgeDx"}, codes={"age": {999: None}})["age"], [66, 45, 30, nan])

    def test_unmatched_rows_are_reported_on_both_sides(self, read):
        with pytest.warns(fr.FamriskWarning) as caught:
            study = read(AGES.replace("007", "7"))
        messages = " ".join(str(warning.message) for warning in caught)
        assert "no row in ages.csv: row 3 ('007' of family 'A')" in messages
        assert "match nobody in the pedigree: row 3 ('7' of family 'A') of ages.csv" in messages
        assert np.isnan(study["age"].values[2])

    def test_a_shared_column_fills_gaps(self, read):
        study = read("family,id,age,affected\nA,mum,45,yes\nA,007,30,no\n")
        assert_array_equal(study["affected"], [0, 1, 0, nan])

    @pytest.mark.parametrize(
        ("ages", "options", "message"),
        [
            (AGES.replace("71", "-9"), {}, "row 2 ('-9') of ages.csv"),
            (AGES + "A,mum,46,0\n", {}, "more than once"),
            ("id,age\ndad,60\n", {}, "needs the column 'family'"),
            ("family,id,age\n", {}, "In ages.csv: The table has no rows"),
            ("family,id,age\nC,1,60\n", {}, "No row of ages.csv matches"),
            ("family,id,x\nA,dad,60\n", {}, "no 'age' column"),
            ("family,id,age,affected\nA,mum,45,no\n", {}, "disagree on 'affected'"),
            (AGES, {"columns": {"last_age": "Seen"}}, "no column headed 'Seen'"),
        ],
    )
    def test_refusals(self, read, ages, options, message):
        assert message in refusal(read, ages, **options)


class TestCanRisk:
    @pytest.mark.parametrize("content", [*map(canrisk, (1, 2, 3, 4)), boadicea()], ids=["1", "2", "3", "4", "boadicea"])
    def test_every_version(self, write, content):
        study = fr.read(write(content))
        assert_array_equal(study["affected"], [0, 1, 1, 0, 0])
        assert_array_equal(study["age"], [nan, nan, 41, 45, 38])
        assert_array_equal(study["last_age"], [nan, 60, 45, 45, 38])
        assert study["test_result"].values.tolist() == ["", "", "carrier", "", "noncarrier"]
        assert "proband" not in study
        carrier = fr.with_genotype_probs(study, allele_freq=0.01)["genotype_prob"].values[:, 0]
        assert carrier[2] == carrier[3] == 1

    def test_another_disease_and_gene(self, write):
        study = fr.read(write(canrisk()), disease="oc", gene="palb2", columns={"proband": "Target"})
        assert_array_equal(study["affected"], [nan, 1, 0, 0, nan])
        assert set(study["test_result"].values) == {""}
        assert study["proband"].values.tolist() == [False, False, True, False, False]

    def test_a_result_without_a_type_is_flagged_and_used(self, write):
        with pytest.warns(fr.FamriskWarning, match=r"no type of test: row 6 \('0:P'\)"):
            assert fr.read(write(canrisk().replace("T:P", "0:P")))["test_result"].values[2] == "carrier"

    @pytest.mark.parametrize(
        ("content", "options", "message"),
        [
            (canrisk(1), {"gene": "BARD1"}, "in CanRisk 1"),
            (canrisk(), {"disease": "lung"}, "BC1, BC2, OC, PRO, PAN"),
            (canrisk().replace("2.0", "5.0"), {}, "CanRisk format 5"),
            (boadicea().replace("4.0", "2.0"), {}, "BOADICEA format 2"),
            (canrisk().replace("2.0", "4.0"), {}, "4 (27 cells)"),
            (canrisk().replace("T:P", "T:X"), {}, "row 6 ('T:X')"),
            (canrisk().replace("\t41\t", "\t51\t"), {}, "after last_age: row 6"),
            (canrisk().replace("AU", "yes"), {}, "'BC1' has values that are not numbers: row 5"),
        ],
        ids=lambda value: str(value)[:24],
    )
    def test_refusals(self, write, content, options, message):
        assert message in refusal(fr.read, write(content), **options)


class TestPresets:
    def study(self, preset, **columns):
        return fr.from_frame(pd.DataFrame(columns), preset=preset)

    def test_the_same_codes_mean_different_things(self):
        assert self.study("FamEvent", gender=[0, 1], status=0, time=50)["sex"].values.tolist() == ["F", "M"]
        assert self.study("kinship2", sex=[0, 1], affected=0)["sex"].values.tolist() == ["M", "F"]
        assert self.study("kinship2", sex=[1, 2, 3], affected=0)["sex"].values.tolist() == ["M", "F", ""]

    def test_kinship2_status_is_not_disease(self):
        assert self.study("kinship2", affected=[1, 2], status=[1, 0])["affected"].values.tolist() == [0, 1]

    def test_kin_cohort(self):
        study = self.study("kincohort", t=50, delta=0, r=[0, 1, 3], genes=[1, 2, 3])
        assert study["relation"].values.tolist() == ["self", "parent", "child"]
        assert study["proband_genotype"].values.tolist() == ["noncarrier", "heterozygous", "homozygous"]
        assert study["proband"].values.tolist() == [True, False, False]

    def test_penetrance_takes_the_current_age_for_the_unaffected(self):
        study = self.study("penetrance", isAff=[1, 0], Age=[40, None], CurAge=[60, 70], Geno=[1, 0])
        assert study["age"].values.tolist() == [40, 70]

    def test_the_user_overrides_a_preset(self):
        table = pd.DataFrame({"gender": [0, 1], "status": 0, "time": 50, "other": 60, "majorgene": [1, 3]})
        options = {"columns": {"age": "other", "genotype": "majorgene"}, "codes": {"sex": {0: "M", 1: "F"}}}
        study = fr.from_frame(table, preset="famevent", **options)
        assert (study["age"].values[0], study["sex"].values[0], study["test_result"].values[0]) == (
            60,
            "M",
            "homozygous",
        )

    def test_sampling_weights_are_not_ignored_in_silence(self):
        with pytest.warns(fr.FamriskWarning, match="sampling weights"):
            self.study("kin.cohort", t=50, delta=0, pw=[1, 2])

    def test_a_preset_is_offered_but_never_assumed(self):
        assert "--preset gsse" in refusal(self.study, None, Y=[1.5], delta=1, p0G=0.5)
        assert "Did you mean 'clipp'" in refusal(self.study, "clip", age=[1])


@pytest.mark.shared_data
class TestPublicSamples:
    folder = SHARED / "formats/samples"

    @pytest.mark.parametrize(
        ("name", "expected"),
        [
            # Families, people, female, founders, affected (first breast cancer), age unknown; then any cancer,
            # tested and positive. From the samples' README.
            ("d6.canrisk", (1, 4, 3, 2, 1, 0, 1, 1, 1)),
            ("d1.canrisk2", (1, 5, 3, 3, 2, 2, 2, 1, 1)),
            ("d3.4xAJ.canrisk2", (4, 12, 8, 8, 2, 4, 3, 1, 1)),
            ("d11.canrisk3", (1, 6, 3, 3, 1, 0, 1, 1, 0)),
            ("multi.canrisk4", (3, 18, 9, 9, 3, 0, 4, 1, 0)),
            ("male_HOXB14_HET.canrisk4", (1, 8, 3, 4, 0, 2, 2, 2, 2)),
            ("d3.bwa", (1, 3, 2, 2, 2, 0, 3, 2, 1)),
        ],
    )
    def test_canrisk(self, name, expected):
        path = self.folder / name
        study = fr.read(path)
        ill = [fr.read(path, disease=disease)["affected"] == 1 for disease in ("BC1", "BC2", "OC", "PRO", "PAN")]
        genes = ["BRCA1", "BRCA2", "PALB2", "ATM", "CHEK2", "BARD1", "RAD51D", "RAD51C", "BRIP1", "HOXB13"]
        tests = np.array([fr.read(path, gene=gene)["test_result"] for gene in genes if {gene, gene + "t"} & set(study)])
        unions = [np.any(chosen, axis=0).sum() for chosen in (ill, tests != "", ~np.isin(tests, ["", "noncarrier"]))]
        assert (*self.counts(study), study["last_age"].isnull().sum(), *unions) == expected

    def counts(self, study):
        people = study.isel(person=~study["placeholder"].values)
        chosen = people["sex"] == "F", people["father"] < 0, people["affected"] == 1
        return study.sizes["family"], people.sizes["person"], *(int(flags.sum()) for flags in chosen)

    @pytest.mark.parametrize(
        ("name", "preset", "expected", "unknown"),
        [
            ("ceph1463.ped", None, (1, 17, 8, 4, 0), 17),
            ("test.fam.ped", None, (1, 6, 3, 3, 2), 0),
            ("toy.ped", None, (1, 2, 0, 2, 1), 0),
            ("sample.ped.tab.gz", "kinship2", (2, 55, 27, 16, 23), 8),
        ],
    )
    def test_pedigree_files(self, name, preset, expected, unknown):
        study = fr.read(self.folder / name, preset=preset)
        assert self.counts(study) == expected
        assert (study["affected"].isnull() & ~study["placeholder"]).sum() == unknown

    def test_toy_markers(self):
        assert fr.read(self.folder / "toy.ped", marker=1, variant_allele="C")["test_result"].values.tolist() == [
            "",
            "homozygous",
        ]
        assert (fr.read(self.folder / "toy.ped", marker=2, variant_allele="G")["test_result"] != "").all()

    def test_the_invalid_one(self):
        assert "own ancestor: row 13 ('mom_4'" in refusal(fr.read, self.folder / "a.ped")
