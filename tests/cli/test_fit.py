import json
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from tests.helpers import EXAMPLE, famrisk, risk_table


def test_results_go_to_stdout_and_the_rest_to_stderr(write):
    result = famrisk(
        "fit", write("Age,affected,proband,genotype\n30,1,1,carrier\n40,1,0,carrier\n50,0,0,carrier\n,0,0,\n")
    )
    assert result.exit_code == 0
    assert result.stdout.split()[:4] == ["curve", "age", "risk", "se"]
    order = [
        "from 'Age'",
        "Left out: proband (1); age unknown (1)",
        "Method: wls, chosen because every genotype",
        "net risks",
    ]
    positions = [result.stderr.index(part) for part in order]
    assert positions == sorted(positions)


def test_csv():
    printed = risk_table(EXAMPLE, "--by", "sex", "--ages", "50,60", "--alpha", "0.1")
    assert list(printed) == ["curve", "age", "estimate", "se", "lower", "upper", "sex"]
    expected = fr.Sieve(fr.read(EXAMPLE), by="sex").fit(seed=1).risk([50, 60], alpha=0.1).to_dataframe()
    assert_allclose(printed.set_index(["sex", "curve", "age"]).loc[expected.index], expected)


def test_json_has_no_nan_and_tells_of_warnings():
    document = json.loads(famrisk("fit", EXAMPLE, "--ages", "60,120", "--format", "json").stdout)
    assert [row["estimate"] is None for row in document["risk"]] == [False, True, False, True]
    assert any("Past the end of follow-up" in warning for warning in document["warnings"])
    assert document["tests"][0]["pvalue"] < 0.001


def test_options_reach_the_model():
    flags = "--method wls --option weights=equal --option drop-ended-groups=false --where sex=F"
    flags += " --cov-type independent --boot 30 --seed 4"
    printed = risk_table(EXAMPLE, *flags.split(), "--ages", "80,120", "--extrapolate")
    model = fr.WLS(fr.read(EXAMPLE), weights="equal", drop_ended_groups=False, where={"sex": "F"})
    expected = model.fit(cov_type="independent", n_boot=30, seed=4).risk([80, 120], extrapolate=True)
    assert_allclose(printed[["estimate", "se"]], expected.to_dataframe()[["estimate", "se"]])


def test_the_sieve_is_the_default_for_two_uncertain_genotypes():
    flags = ["--option", "formula=~ sex", "--option", "cure_age=95", "--simultaneous"]
    result = famrisk("fit", EXAMPLE, *flags)
    assert "Method: sieve, chosen because" in result.stderr
    assert "bootstrap of families, 500 resamples" in result.stderr
    assert "sex[T.M]" in result.stdout
    assert len(json.loads(famrisk("fit", EXAMPLE, *flags, "--format", "json").stdout)["cure_fraction"]) == 2


def test_columns_and_codes(write):
    path = write("Age Dx,status,carrier_prob\n40,2,1\n50,1,1\n999,1,1\n")
    flags = ["--column", "age=Age Dx", "--column", "affected=status", "--code", "age:999="]
    printed = risk_table(path, *flags, "--code", "affected:2=1", "--code", "affected:1=0", "--ages", "45")
    assert printed["estimate"].tolist() == [0.5]


def test_labels_are_not_formulas_or_terminal_commands(write):
    path = write("age,affected,carrier_prob,site\n40,1,1,=SUM(A1)\n50,0,1,[red]\x1b[2J\n")
    assert risk_table(path, "--by", "site", "--ages", "40")["site"][0] == "'=SUM(A1)"
    assert r"[red]\x1b[2J" in famrisk("fit", path, "--by", "site").stdout


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--ages fifty", "--ages 50,60,70"),
        ("--ages -5", "from 0 up"),
        ("--method wsl", "Did you mean 'wls'"),
        ("--format xml", "table, csv, json"),
        ("--column age", "age=AgeDx"),
        ("--column age=a --column age=b", "two meanings"),
        ("--code 1=M", "does not name its column"),
        ("--by height", "must name one column"),
        ("--method wls --option wieghts=equal", "Did you mean 'weights'"),
        ("--boot 1", "2 or more"),
        ("--seed -1", "0 or more"),
        ("--jobs 0", "n_jobs"),
        ("--alpha 5", "between 0 and 1"),
        ("--sheet a", "'sheet' does not apply"),
        ("--encoding klingon", "not a text encoding"),
    ],
)
def test_bad_options_exit_2(flags, message):
    result = famrisk("fit", EXAMPLE, *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


@pytest.mark.heavy
def test_bad_input_exits_2_without_a_traceback(write):
    path = write("age,affected,carrier_prob\n-9,1,1\n40,2,1\n")
    result = subprocess.run([sys.executable, "-m", "famrisk", "fit", path], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert "2 problems" in result.stderr
    assert "Traceback" not in result.stderr
    assert "Python" not in result.stderr


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "famrisk", "fit", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--ages" in result.stdout
    assert "numpy" not in result.stderr
