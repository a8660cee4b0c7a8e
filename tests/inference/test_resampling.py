import contextlib
import io
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import famrisk as fr
from famrisk.inference.intervals import band_quantile
from famrisk.inference.resampling import percentile
from famrisk.inference.running import replicate
from tests.helpers import EXAMPLE, refusal, study

pytestmark = pytest.mark.heavy


def test_each_replicate_has_its_own_child_of_the_seed():
    expected = [np.random.default_rng(child).random() for child in np.random.SeedSequence(3).spawn(25)]
    assert replicate(np.random.Generator.random, 25, seed=3, n_jobs=2) == expected


def test_whole_families_are_redrawn(clinic_table):
    """Four copies of each relative add nothing, unless they are taken for independent people."""
    copies = fr.from_frame(clinic_table.loc[clinic_table.index.repeat(4)])
    single = fr.WLS(fr.from_frame(clinic_table)).fit(ages=[60]).bse
    assert_allclose(fr.WLS(copies).fit(ages=[60], n_boot=300, seed=1).bse, single, rtol=0.15)
    assert (fr.WLS(copies).fit(ages=[60], n_boot=300, seed=1, cov_type="independent").bse < 0.6 * single).all()


@pytest.mark.parametrize("model", [fr.WLS, fr.EMPAVA, fr.Sieve])
def test_failed_resamples_are_counted(model):
    data = study("30 50+ 40 50+ 45 50+ 50+ 50+", family=list("AABBCCDD"), carrier_prob=[1, 1, 1, 1, 0, 0, 0, 0])
    with pytest.warns(fr.FamriskWarning, match=r"\d+ of 200 resamples failed"):
        assert model(data).fit(n_boot=200, seed=1).risk([45])["se"].notnull().all()


def test_resamples_that_do_not_converge_are_counted(clinic, monkeypatch):
    from famrisk.estimators.nonparametric.sieve.model import _Sieve

    fit_again, outcomes = _Sieve.fit_again, iter([False] * 3 + [True] * 17)
    monkeypatch.setattr(_Sieve, "fit_again", lambda *args: fit_again(*args)._replace(converged=next(outcomes)))
    with pytest.warns(fr.FamriskWarning, match="3 of 20 resamples failed"):
        assert "3 of 20" in str(fr.Sieve(clinic).fit(n_boot=20).summary())


@pytest.mark.parametrize(
    ("terminal", "wanted", "shown"), [(True, True, True), (True, False, False), (False, True, False)]
)
def test_progress_shows_on_a_terminal_only(monkeypatch, terminal, wanted, shown):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    replicate(np.random.Generator.random, 5, seed=1, progress=wanted, label="Counting")
    assert ("Counting" in stream.getvalue()) == shown


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_an_interrupt_stops_it_cleanly(n_jobs):
    command = [sys.executable, "-m", "famrisk", "fit", EXAMPLE, "--boot", "200000", "--jobs", str(n_jobs)]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            process.stderr.readline()
            time.sleep(5)
            os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(timeout=15)
            if process.poll() is None:  # it fell in the moment when workers are started, and is ignored
                os.killpg(process.pid, signal.SIGINT)
            # The pipes close only once every worker has gone.
            stdout, stderr = process.communicate(timeout=60)
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    assert (process.returncode, stdout) == (130, ""), stderr
    assert "Traceback" not in stderr


def test_percentiles_skip_failed_replicates():
    risk = np.random.default_rng(0).random((40, 2, 3))
    risk[:7, 0, 1] = np.nan
    for level in (0.001, 0.025, 0.9):
        found = percentile(risk, level)
        assert_allclose(found, np.nanquantile(risk, level, axis=0, method="median_unbiased"))


def test_a_band_over_independent_estimates_is_sidaks():
    from scipy.stats import norm

    assert band_quantile(np.diag([1.0, 4, 9, 0]), 0.05, np.inf, 1) == pytest.approx(
        norm.ppf(0.5 + 0.95 ** (1 / 3) / 2), abs=0.03
    )
    assert band_quantile(np.ones((3, 3)), 0.05, np.inf, 1) == pytest.approx(1.96, abs=0.04)


def test_the_integral_statistic_is_the_weighted_area(clinic):
    results, ages = fr.WLS(clinic, constraint="none").fit(seed=1), np.array([40, 50, 70, 80])
    heights = abs(results.difference(ages[:-1])["estimate"].values)
    assert results.test_equal(ages, statistic="integral").statistic == pytest.approx(heights @ [10, 20, 10])
    weighted = results.test_equal(
        ages, statistic="integral", weight=lambda age: age < 60, method="permutation", n_resamples=9
    )
    assert weighted.statistic == pytest.approx(heights @ [10, 20, 0])
    assert "from 0 up" in refusal(results.test_equal, statistic="integral", weight=lambda age: -age)
    assert "statistic='integral'" in refusal(results.test_equal, weight=np.sqrt)
