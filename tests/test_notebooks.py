"""The notebooks run, and hold output to read."""

import nbformat
import pytest

from tools.notebooks import NOTEBOOKS, executed


def kinds_of_output(notebook):
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return {kind for output in outputs for kind in output.get("data", [output.get("name")])}


@pytest.mark.parametrize(
    "file",
    [pytest.param(file, marks=pytest.mark.heavy if file == NOTEBOOKS[0] else pytest.mark.slow) for file in NOTEBOOKS],
    ids=lambda file: file.stem,
)
def test_a_notebook_runs_and_draws(file, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    assert "image/png" in kinds_of_output(executed(file))


@pytest.mark.parametrize("file", NOTEBOOKS, ids=lambda file: file.stem)
def test_a_notebook_holds_its_output(file):
    kept = kinds_of_output(nbformat.read(file, as_version=4))
    # Standard error would hold the paths of whoever ran it last.
    assert "image/png" in kept
    assert "stderr" not in kept
