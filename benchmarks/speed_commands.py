"""Whole commands, each in a new process."""

import resource
import tempfile
import time
from functools import partial

from benchmarks.measuring import ROOT, best_seconds, command, in_new_process, peak_megabytes

LONG_JOB = "power", "pedigrees", "--families", 100, "--studies", 600


def report():
    with tempfile.TemporaryDirectory() as folder:
        task = partial(command, "fit", ROOT / "examples/simulated_kin_cohort.csv", "--out", folder, "--force")
        return f"{best_seconds({'': task}, repeats=3)['']:.1f} s, {peak_megabytes(resource.RUSAGE_CHILDREN):.0f} MB"


def on_workers(count):
    start = time.perf_counter()
    command(*LONG_JOB, "--jobs", count)
    return time.perf_counter() - start


def main():
    print(f"famrisk --help: {best_seconds({'': partial(command, '--help')})['']:.2f} s")
    print(f"The example, from its file to a report: {in_new_process(report)}", flush=True)
    command(*LONG_JOB[:-1], 10)
    one, two = on_workers(1), on_workers(2)
    print(f"famrisk {' '.join(map(str, LONG_JOB))}: {one:.0f} s, and {two:.0f} s on two workers ({one / two:.2f}x)")
