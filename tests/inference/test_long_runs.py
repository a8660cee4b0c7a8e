"""The same numbers from one process, two, a cluster, and a run that was killed and resumed."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import famrisk as fr
from famrisk.inference import running
from famrisk.inference.checkpoints import Checkpoint
from tests.helpers import EXAMPLE, FSHD, ROOT, famrisk, refusal

POWER = ["power", "clinic", "--families", "40,60", "--studies", "50", "--format", "csv"]
pytestmark = pytest.mark.heavy


@contextmanager
def local_cluster(n_workers):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with LocalCluster(n_workers=n_workers, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as client:
        yield client


@pytest.fixture(scope="module")
def expected():
    return famrisk(*POWER).stdout


class Traced:
    """A task with data, which says where it ran and how often it was unpacked there."""

    def __init__(self, folder):
        self.folder, self.data = folder, np.arange(100_000.0)

    def __setstate__(self, state):
        self.__dict__.update(state)
        with (self.folder / str(os.getpid())).open("a") as log:
            log.write("x")

    def __call__(self, rng):
        time.sleep(0.02)
        return os.getpid()


def traced(folder):
    import cloudpickle

    cloudpickle.register_pickle_by_value(sys.modules[__name__])
    return Traced(folder)


def test_a_cluster_does_the_work_and_gets_the_data_once(client, tmp_path):
    with joblib.parallel_config(backend="dask"):
        workers = set(running.replicate(traced(tmp_path), 100, seed=1))
    assert workers == set(client.run(os.getpid).values())
    assert [file.read_text() for file in tmp_path.iterdir()] == ["x", "x"]


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers(client, expected):
    two_stage = fr.TwoStage(fr.with_ascertainment(fr.read(FSHD), min_affected=2))
    for model in (fr.Sieve(fr.read(EXAMPLE)), two_stage):
        here = model.fit(n_boot=12, seed=1).risk()
        with joblib.parallel_config(backend="dask"):
            xr.testing.assert_identical(model.fit(n_boot=12, seed=1).risk(), here)
    assert famrisk(*POWER, "--scheduler", client.scheduler.address).stdout == expected
    assert famrisk(*POWER, "--jobs", 2).stdout == expected


def dies_once(marker, rng):
    value = rng.random()
    if value > 0.9 and not marker.exists():
        marker.touch()
        os._exit(1)
    return value


@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_a_lost_worker_changes_nothing(backend, request, tmp_path):
    traced(tmp_path)
    if backend == "dask":
        request.getfixturevalue("client")
    with joblib.parallel_config(backend=backend):
        found = running.replicate(partial(dies_once, tmp_path / "died"), 60, seed=1, n_jobs=2)
    assert (tmp_path / "died").exists()
    assert found == running.replicate(np.random.Generator.random, 60, seed=1)


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
@pytest.mark.slow
def test_a_killed_run_resumes(expected, tmp_path):
    with subprocess.Popen(
        [sys.executable, "-m", "famrisk", *POWER, "--checkpoint", tmp_path],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as run:
        while len(list(tmp_path.glob("*.npz"))) < 20 and run.poll() is None:
            time.sleep(0.02)
        run.kill()
        assert (run.wait(), run.stdout.read()) == (-signal.SIGKILL, b"")
    first, *kept = sorted(tmp_path.glob("*.npz"))
    written = [file.stat().st_mtime_ns for file in kept]
    first.write_bytes(b"cut short")
    resumed = famrisk(*POWER, "--checkpoint", tmp_path, "--jobs", 2)
    assert resumed.stdout == expected and "is damaged" in resumed.stderr
    assert [file.stat().st_mtime_ns for file in kept] == written
    assert "other settings (alpha)" in famrisk(*POWER, "--checkpoint", tmp_path, "--alpha", 0.1).stderr


def test_finished_replicates_are_not_run_again(tmp_path):
    calls = []

    def task(rng):
        calls.append(1)
        if len(calls) == 31:
            raise KeyboardInterrupt
        return rng.random(2)

    with pytest.raises(KeyboardInterrupt):
        running.replicate(task, 50, seed=1, checkpoint=Checkpoint(tmp_path, {}))
    found = running.replicate(task, 50, seed=1, checkpoint=Checkpoint(tmp_path, {}))
    assert len(calls) == 51
    np.testing.assert_array_equal(found, running.replicate(lambda rng: rng.random(2), 50, seed=1))


@pytest.mark.parametrize("model", [fr.Sieve, fr.Parametric])
def test_a_fits_checkpoint_belongs_to_that_fit(model, clinic, clinic_table, tmp_path):
    plain = model(clinic).fit(n_boot=20, seed=1).risk()
    for _ in range(2):
        xr.testing.assert_identical(model(clinic).fit(n_boot=20, seed=1, checkpoint=tmp_path).risk(), plain)
    assert "give the same seed" in refusal(model(clinic).fit, n_boot=20, checkpoint=tmp_path)
    assert "(data)" in refusal(model(fr.from_frame(clinic_table[1:])).fit, n_boot=20, seed=1, checkpoint=tmp_path)
    assert "options" in refusal(model(clinic, formula="~ sex").fit, n_boot=20, seed=1, checkpoint=tmp_path)
    assert "holds other files" in refusal(model(clinic).fit, n_boot=20, checkpoint=tmp_path.parent)


def test_a_log_gets_lines_of_progress(monkeypatch, capsys):
    monkeypatch.setattr(running, "_SECONDS_BETWEEN_LINES", -1)
    running.replicate(np.random.Generator.random, 5, seed=1, progress=True, label="Counting")
    assert "Counting: 5 of 5" in capsys.readouterr().err


def test_a_lone_worker_does_the_work_and_a_task_that_keeps_killing_it_ends_the_run(tmp_path):
    with local_cluster(1) as lone, joblib.parallel_config(backend="dask"):
        assert set(running.replicate(traced(tmp_path), 5, seed=1)) == set(lone.run(os.getpid).values())
        assert "Workers were lost 3 times" in refusal(running.replicate, lambda rng: os._exit(1), 5, seed=1)


def test_an_error_on_a_cluster_reaches_the_caller(client):
    with joblib.parallel_config(backend="dask", client=client):
        assert "rng must be" in refusal(running.replicate, partial(running.check_count, "rng", least=0), 5, seed=1)


def test_a_checkpoint_of_power_belongs_to_the_rates_in_the_file(tmp_path):
    rates = pd.read_csv(ROOT / "examples/simulated_incidence.csv", comment="#")
    rates.to_csv(file := tmp_path / "rates.csv", index=False)
    args = ["power", "pedigrees", "--families", 30, "--studies", 2, "--option", f"incidence={file}"]
    first, again = (famrisk(*args, "--checkpoint", tmp_path / "kept") for _ in range(2))
    assert (first.exit_code, first.stdout) == (0, again.stdout)
    rates.iloc[:, -1] *= 2
    rates.to_csv(file, index=False)
    assert "other settings (options)" in famrisk(*args, "--checkpoint", tmp_path / "kept").stderr
