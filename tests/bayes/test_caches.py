import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.heavy


def importing(home, **variables):
    kept = {name: value for name, value in os.environ.items() if name not in ("XDG_CACHE_HOME", "PYTENSOR_FLAGS")}
    command = [sys.executable, "-c", "import famrisk.bayes, pytensor; print(pytensor.config.compiledir)"]
    return subprocess.run(command, env=kept | {"HOME": str(home), **variables}, capture_output=True, text=True)


def test_without_a_home_the_caches_are_temporary(write, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    found = importing(write("", "file") / "home", TMPDIR=str(temporary))
    assert found.stdout.startswith(str(temporary)), found.stderr
    assert not list(temporary.glob("famrisk-*"))


@pytest.mark.slow
def test_a_cache_that_was_asked_for_and_cannot_be_written_is_explained(write, tmp_path):
    found = importing(tmp_path, PYTENSOR_FLAGS=f"base_compiledir={write('', 'file')}/cache")
    assert "DataError: PyMC needs a folder" in found.stderr
