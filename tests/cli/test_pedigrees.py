"""`famrisk check`, and `famrisk fit` on raw family files."""

import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import ROOT, SHARED, famrisk, risk_table
from tests.io.samples import AGES, PED, canrisk

pytestmark = pytest.mark.heavy

PEDIGREES = ROOT / "examples/simulated_pedigrees.csv"


def test_check_gives_an_overview():
    result = famrisk("check", PEDIGREES)
    assert result.exit_code == 0
    for part in [
        "Families    120",
        "People      1,320",
        "Probands    120",
        "Onset ages",
        "Follow-up",
        "untested",
        "0 errors",
    ]:
        assert part in result.stdout


def test_check_lists_every_problem_with_its_row(write):
    rows = ["A,dad,0,0,noncarrier,60,0", "A,mum,0,0,noncarrier,,1", "A,kid,dad,mum,carrier,30,1"]
    rows += [f"B,{person},0,0,,-9,0" for person in range(1, 41)] + ["C,x,x,0,carrier,50,0"]
    result = famrisk("check", write("\n".join(["family,id,father,mother,genotype,age,affected", *rows])))
    assert result.exit_code == 2
    assert "43 ('-9'), 44 ('-9')" in result.stdout
    assert "In family 'A' the test results contradict Mendel's rules: rows 2 ('dad' is noncarrier)" in result.stdout
    assert "own ancestor: row 45" in result.stdout
    assert "affected at an unknown age (row 3)" in result.stdout


def test_check_of_an_unreadable_file(write):
    result = famrisk("check", write(""))
    assert (result.exit_code, "empty" in result.stderr) == (2, True)


@pytest.mark.parametrize("given", ["tests", "proband"])
def test_everyones_tests_inform_a_restricted_analysis(given):
    printed = risk_table(PEDIGREES, "--allele-freq", 0.01, "--where", "sex=F", "--given", given, "--ages", 60)
    study = fr.with_genotype_probs(fr.read(PEDIGREES), allele_freq=0.01, given=given)
    women = study.isel(person=study["sex"].values == "F")
    assert_allclose(printed["estimate"], fr.Sieve(women).fit(ages=[60]).params)


def test_pedigree_formats(write):
    flags = ["--age-table", write(AGES, "ages.csv"), "--marker", 1, "--variant-allele", "G", "--allele-freq", 0.1]
    assert risk_table(write(PED), *flags, "--ages", 50)["estimate"].tolist() == [0.5, 0]
    printed = risk_table(
        write(canrisk()), "--disease", "BC1", "--gene", "BRCA1", "--allele-freq", 0.01, "--ages", 42, "--method", "wls"
    )
    assert printed["estimate"][0] == 0.5


@pytest.mark.parametrize("flags", [[], ["--given", "proband"], ["--inheritance", "recessive"]], ids=str)
def test_the_allele_frequency_is_asked_for(flags):
    result = famrisk("fit", PEDIGREES, *flags)
    assert (result.exit_code, "--allele-freq" in result.stderr) == (2, True)


@pytest.mark.shared_data
class TestUneditedFiles:
    def test_lynch_syndrome(self):
        printed = risk_table(
            SHARED / "data/lsfam.csv",
            "--preset",
            "famevent",
            "--allele-freq",
            0.02,
            "--method",
            "wls",
            "--ages",
            "50,60,70",
        )
        assert_allclose(printed["estimate"][:3], [0.30, 0.52, 0.70], atol=0.03)

    def test_kin_cohort(self):
        flags = [
            SHARED / "data/kin_data.csv",
            "--preset",
            "kin.cohort",
            "--allele-freq",
            0.02,
            "--method",
            "wls",
            "--ages",
            70,
        ]
        assert "15,123 people with 313 onsets" in famrisk("fit", *flags).stderr
        # kc.moments of kin.cohort 0.7. It pools all relatives of carriers under approximate weights, so the
        # carriers' risk, whose standard error is 0.017, agrees only loosely.
        carrier, noncarrier = risk_table(*flags)["estimate"]
        assert (carrier, noncarrier) == (pytest.approx(0.0432, abs=0.008), pytest.approx(0.0337, abs=0.0005))

    @pytest.mark.parametrize(
        ("name", "preset", "families", "people"),
        [
            ("gsse_simulated", "gsse", "55", "268"),
            ("kin_data", "kin.cohort", "4,168", "15,820"),
            ("lsfam", "famevent", "32", "765"),
            ("clipp_dat_small", "clipp", "10", "1,018"),
            ("clipp_dat_large", "clipp", "1", "10,002"),
            ("minnbreast", "kinship2", "426", "28,081"),
            ("penetrance_test_fam2", "penetrance", "130", "4,727"),
        ],
    )
    def test_every_family_study_can_be_checked(self, name, preset, families, people):
        result = famrisk("check", SHARED / f"data/{name}.csv", "--preset", preset)
        assert result.exit_code == 0
        assert [line.split()[1].rstrip(";:") for line in result.stdout.splitlines()[:2]] == [families, people]
