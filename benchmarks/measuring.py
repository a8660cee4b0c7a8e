"""How time and memory are measured."""

import multiprocessing
import random
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import famrisk as fr

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
AGES = [40, 50, 60, 70, 80]
FAMILIES_OF_A_MILLION = 222_223


def best_seconds(tasks, repeats=15):
    """The best time of each task after a warm-up. They take turns in random order, so all meet the same load."""
    times = {name: [] for name in tasks}
    for _ in range(repeats + 1):
        for name, task in random.sample(list(tasks.items()), len(tasks)):
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds[1:]) for name, seconds in times.items()}


def peak_megabytes(whose=resource.RUSAGE_SELF):
    return resource.getrusage(whose).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def quietly(task, *args, **options):
    with warnings.catch_warnings(action="ignore", category=fr.FamriskWarning):
        return task(*args, **options)


def in_new_process(task, *args, **options):
    """So that the peak memory is this task's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(quietly, task, *args, **options).result()


def yardstick():
    """The seconds of the sort by which timings from another machine are scaled."""
    values = np.random.default_rng(0).random(10**7)
    return best_seconds({"": lambda: np.sort(values, kind="stable")}, repeats=2)[""]


def command(*args):
    subprocess.run([sys.executable, "-m", "famrisk", *map(str, args)], capture_output=True, check=True)
