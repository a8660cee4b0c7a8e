"""Time and memory, beside other programs in the same run: ``python -m benchmarks.speed``."""

import multiprocessing
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import famrisk as fr
from tests import designs

AGES = [40, 50, 60, 70, 80]
FAMILIES_OF_A_MILLION = 222_223


def best_seconds(tasks, repeats=7):
    """The best time of each task after a warm-up. They take turns, so that all meet the same load."""
    times = {name: [] for name in tasks}
    for _ in range(repeats + 1):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: min(seconds[1:]) for name, seconds in times.items()}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def in_new_process(task, *args, **options):
    """So that the peak memory is this task's alone."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(task, *args, **options).result()


def million(**design):
    return designs.clinic(np.random.default_rng(1), FAMILIES_OF_A_MILLION, **design)


def fit_a_million(**design):
    table = million(**design)
    with warnings.catch_warnings(action="ignore", category=fr.FamriskWarning):
        seconds = best_seconds({"": lambda: fr.WLS(fr.from_frame(table)).fit().risk(AGES)}, repeats=3)[""]
    return f"{seconds:.2f} s, {peak_megabytes():.0f} MB"


def against_kaplan_meier(whole_years):
    from lifelines import KaplanMeierFitter
    from statsmodels.duration.survfunc import SurvfuncRight

    table = million(probabilities="known", whole_years=whole_years)
    study = fr.from_frame(table)
    age, affected, carrier = table["age"].values, table["affected"].values, table["carrier_prob"].values == 1
    seconds = best_seconds(
        {
            "famrisk": lambda: fr.WLS(study).fit().risk(AGES),
            "statsmodels": lambda: [SurvfuncRight(age[part], affected[part]) for part in (carrier, ~carrier)],
            "lifelines": lambda: [KaplanMeierFitter().fit(age[part], affected[part]) for part in (carrier, ~carrier)],
        }
    )
    return ", ".join(f"{name} {value:.3f} s ({value / seconds['famrisk']:.1f}x)" for name, value in seconds.items())


def main():
    print("A million people, from a data frame to risks with family-clustered errors at five ages")
    for probabilities in ("clinic", "distinct"):
        for whole_years in (True, False):
            outcome = in_new_process(fit_a_million, probabilities=probabilities, whole_years=whole_years)
            print(f"  {probabilities} probabilities, {'whole-year' if whole_years else 'distinct'} ages: {outcome}")
    print("A million people with known genotypes: fit and errors (ours clustered, theirs Greenwood's)")
    for whole_years in (True, False):
        print(
            f"  {'whole-year' if whole_years else 'distinct'} ages: {in_new_process(against_kaplan_meier, whole_years)}"
        )
    command = [sys.executable, "-m", "famrisk", "--help"]
    seconds = best_seconds({"": lambda: subprocess.run(command, capture_output=True, check=True)})[""]
    print(f"famrisk --help: {seconds:.2f} s")


if __name__ == "__main__":
    main()
