"""Nothing of the user's is lost to output."""

import os
import stat
import subprocess
import sys

import pytest

import famrisk as fr
from tests.helpers import EXAMPLE, ROOT, famrisk, refusal

pytestmark = pytest.mark.heavy

QUICK = "--method", "wls"
on_posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes and limits")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir() if file.is_file()}


@pytest.fixture
def earlier(tmp_path):
    assert famrisk("fit", EXAMPLE, *QUICK, "--out", tmp_path / "out").exit_code == 0
    return tmp_path / "out"


@on_posix
@pytest.mark.parametrize(
    ("command", "name", "flag"),
    [
        ("fit", "risk.csv", None),
        ("compare", "fits.csv", None),
        ("fit", "tables.xlsx", "--age-table"),
        ("compare", "comparison.csv", "--incidence"),
        ("fit", "summary.tex", "--model"),
    ],
)
def test_an_input_is_never_replaced(command, name, flag, write, tmp_path):
    (link := tmp_path / "link").symlink_to(write("# mine", name))
    before = contents(tmp_path)
    result = famrisk(command, *([EXAMPLE, flag] if flag else []), link, "--out", tmp_path, "--force")
    assert (result.exit_code, "would destroy the input" in result.stderr) == (2, True)
    assert contents(tmp_path) == before


def test_force_replaces_only_what_famrisk_wrote(earlier, clinic):
    (earlier / "risk.csv").write_text("my own")
    before = contents(earlier)
    assert "famrisk did not write it" in refusal(fr.write_report, fr.WLS(clinic).fit(), earlier, force=True)
    assert contents(earlier) == before


def test_a_users_own_readme_and_truth_table_stay(write, tmp_path):
    readme, truth = write("mine", "README.txt"), write("mine", "new_truth.csv")
    assert famrisk("fit", EXAMPLE, *QUICK, "--out", tmp_path, "--force").exit_code == 0
    assert famrisk("simulate", "clinic", "--out", tmp_path / "new.csv", "--force").exit_code == 2
    assert (readme.read_text(), truth.read_text()) == ("mine", "mine")
    assert "people's data" in (tmp_path / "README-famrisk.txt").read_text()


def test_a_folder_listed_by_names_alone_is_replaced(earlier):
    (earlier / ".famrisk-output").write_text("\n".join(name for name in contents(earlier) if name[0] != "."))
    assert famrisk("fit", EXAMPLE, *QUICK, "--out", earlier, "--force").exit_code == 0


def test_a_fit_and_a_comparison_share_a_folder(earlier):
    for command in ("compare", "fit"):
        before = contents(earlier)
        assert "Replaced tables.xlsx" in famrisk(command, EXAMPLE, *QUICK, "--out", earlier, "--force").stderr
        assert before.keys() <= contents(earlier).keys()
        assert before["risk.csv"] == contents(earlier)["risk.csv"]


@on_posix
def test_replaced_files_keep_their_mode(earlier, tmp_path):
    simulate = "simulate", "clinic", "--out", tmp_path / "new.csv", "--force"
    famrisk(*simulate)
    for file in (files := [earlier / "fit.nc", tmp_path / "new.csv"]):
        file.chmod(0o600)
    assert famrisk("fit", EXAMPLE, *QUICK, "--out", earlier, "--force").exit_code == famrisk(*simulate).exit_code == 0
    assert [stat.S_IMODE(file.stat().st_mode) for file in files] == [0o600, 0o600]


def test_a_checkpoint_may_lie_in_the_output_folder(tmp_path):
    args = "fit", EXAMPLE, *QUICK, "--boot", 20, "--out", tmp_path / "o", "--checkpoint"
    refused = famrisk(*args, tmp_path / "o")
    assert (refused.exit_code, "Read" in refused.stderr) == (2, False)
    assert famrisk(*args[:-3], "--checkpoint", tmp_path / "o/kept").exit_code == 0  # as if it had been interrupted
    assert famrisk(*args, tmp_path / "o/kept").exit_code == 0
    assert {"kept", "fit.nc"} <= {file.name for file in (tmp_path / "o").iterdir()}


@on_posix
@pytest.mark.parametrize("flags", ["--out simulated.csv", "> simulated.csv"])
def test_a_write_that_fails_exits_2(flags, tmp_path):
    line = f'ulimit -f 10; "$0" -B -m famrisk simulate clinic --families 500 {flags}'
    own = {"PYTHONPATH": str(ROOT), "PYTHONUNBUFFERED": "1"}
    result = subprocess.run(
        ["sh", "-c", line, sys.executable], capture_output=True, text=True, cwd=tmp_path, env=os.environ | own
    )
    assert (result.returncode, "Cannot write" in result.stderr, "Traceback" in result.stderr) == (2, True, False)
