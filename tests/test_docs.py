"""The examples in the README and the docs run, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

import famrisk as fr
from tests.helpers import ROOT, famrisk

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "examples/README.md"]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_python_examples_end_in_a_fit(page):
    names = {}
    exec("\n".join(blocks(page, "python")), names)
    assert any(isinstance(value, fr.Results) for value in names.values())


@pytest.mark.parametrize(
    "command",
    sorted({line for page in PAGES for line in re.findall(r"famrisk (\w+ examples/[^`\n#]+)", page.read_text())}),
)
def test_commands_succeed(command):
    assert famrisk(*shlex.split(command)).exit_code == 0


def test_the_readme_shows_real_output():
    printed = famrisk("fit", "examples/simulated_pedigrees.csv", "--allele-freq", "0.01", "--ages", "50,70").stdout
    assert printed.startswith(blocks(ROOT / "README.md", "text")[0])


def test_the_sample_table_is_valid(write):
    assert fr.read(write(blocks(ROOT / "docs/data.md", "csv")[0])).sizes["person"] == 4


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
