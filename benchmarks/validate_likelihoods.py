"""Bias and coverage of the parametric models: ``python -m benchmarks.validate_likelihoods [STUDIES]``."""

import sys
from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.simulation import report_risks, simulate
from tests import designs

# How many families to simulate, so that about 13 are selected.
DOZEN = {(1, "small"): 50, (2, "small"): 100, (3, "small"): 20, (1, "large"): 22, (2, "large"): 39, (3, "large"): 14}
PEDIGREE_AGES = [40, 60, 80]


def outcome(fit, ages, truth, curve=slice(None)):
    """Errors, whether the limits cover, whether the estimate is finite, and whether loading was warned of."""
    try:
        results = fit()
    except fr.DataError:
        return np.full(2 * truth.size + 2, np.nan)
    estimate, _, lower, upper = results.risk(ages).to_dataarray().values[:, curve]
    said = " ".join(map(str, results._record.warnings))
    flags = "No finite" not in said, "more loaded" in said
    return np.array([*(estimate - truth).ravel(), *~((lower > truth) | (truth > upper)).ravel(), *flags])


def show(name, runs):
    fitted = runs[~np.isnan(runs[:, -1])]
    error, covered = np.split(fitted[:, :-2], 2, axis=1)
    print(
        f"{name}\n  bias {np.nanmean(error, axis=0).round(3)}, sd {np.nanstd(error, axis=0).round(3)}\n"
        f"  coverage {(100 * covered.mean(axis=0)).round(1)}, if finite "
        f"{(100 * covered[fitted[:, -2] == 1].mean(axis=0)).round(1)}\n"
        f"  refused {1 - len(fitted) / len(runs):.1%}, partly infinite {1 - fitted[:, -2].mean():.1%}, "
        f"warned of loading {fitted[:, -1].mean():.1%}",
        flush=True,
    )


def compare(title, count, design, fits, ages, truth, curve=slice(None)):
    def task(rng):
        study = fr.from_frame(design(rng))
        return [outcome(partial(fit, study), ages, truth, curve) for fit in fits.values()]

    for name, runs in zip(fits, simulate(task, count, seed=1).swapaxes(0, 1), strict=True):
        show(f"{title}, {name} ({count:,} studies)", runs)


def two_stage(study, rule="affected", cov_type="family", n_boot=0, **options):
    model = fr.TwoStage(fr.with_ascertainment(study, rule=rule), **options)
    return model.fit(cov_type=cov_type, n_boot=n_boot, seed=1, progress=False)


def two_stages(count):
    def run(title, count, fits, scenario, **design):
        ages = designs.SCENARIO_AGES[scenario]
        design = partial(designs.two_stage, scenario=scenario, **design)
        compare(f"Scenario {scenario}, {title}", count, design, fits, ages, designs.two_stage_truth(ages, scenario))

    for scenario in designs.SCENARIO_AGES:
        fits = {"default": two_stage, "uncorrected": partial(two_stage, rule="none")}
        run("small families, m = 500", count, fits, scenario)
    for (scenario, sizes), m in DOZEN.items():
        fits = {"default": two_stage, "plain sandwich": partial(two_stage, cov_type="sandwich")}
        run(f"about 13 {sizes} families", count, fits, scenario, sizes=sizes, m=m)
    fits = {"ignored": two_stage, "allowed for": partial(two_stage, absent=0.5)}
    run("large families, half of those without symptoms absent", count // 5, fits, 1, sizes="large", absent=0.5)
    run("about 13 large families", count // 5, {"bootstrap": partial(two_stage, n_boot=200)}, 3, sizes="large", m=14)


def pedigree(study, rule="proband", **options):
    return fr.PedigreeLikelihood(fr.with_ascertainment(study, rule=rule), allele_freq=0.01, **options).fit()


def pedigrees(count):
    common = PEDIGREE_AGES, designs.clinic_truth(PEDIGREE_AGES)[0], 0
    compare("100 pedigrees", count, designs.affected_probands, {"given the proband": pedigree}, *common)
    known = partial(pedigree, incidence=designs.population_incidence())
    fits = {
        "given the proband": partial(known, dist="weibull"),
        "retrospective, Weibull": partial(known, rule="retrospective", dist="weibull"),
        "retrospective, default bands": partial(known, rule="retrospective"),
        "retrospective, one ratio": partial(known, rule="retrospective", bands=[]),
    }
    compare("Three or more cases", count, partial(designs.affected_probands, tested=0.5, min_affected=3), fits, *common)


def tests_of_fit(count):
    for name, dist in [("the right distribution", "weibull"), ("a gamma for Weibull onset", "gamma")]:

        def pvalue(rng, dist=dist):
            model = fr.Parametric(fr.from_frame(designs.clinic(rng, whole_years=False)), dist=dist)
            return model.goodness_of_fit(n_boot=39, seed=1, progress=False).pvalue

        print(
            f"Test of fit, clinic, {name}: rejects {(simulate(pvalue, count, seed=2) <= 0.05).mean():.1%}", flush=True
        )


def parametric(count):
    for ages, whole_years in (("exact ages", False), ("ages rounded up", True)):
        design = partial(designs.clinic, whole_years=whole_years)
        report_risks(f"Parametric, clinic, {ages}", count, design, designs.clinic_truth, model=fr.Parametric)
    tests_of_fit(count // 5)


if __name__ == "__main__":
    for part in (parametric, pedigrees, two_stages):
        part(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
