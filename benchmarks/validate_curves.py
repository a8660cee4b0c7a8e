"""EM-PAVA and the sieve on simulated studies: ``python -m benchmarks.validate_curves [STUDIES]``."""

import sys
from functools import partial

import numpy as np

import famrisk as fr
from benchmarks.simulation import AGES, fitted, report, report_rejections, report_risks, simulate
from famrisk.estimators.nonparametric.sieve.fitting import penalty_matrix
from tests import designs

NO_BOOTSTRAP, BOOTSTRAP = {"n_boot": 0}, {"n_boot": 300}
MANY_AGES = [40, 50, 60, 70, 80]


def sieve_with_chosen_penalty(study):
    """The penalty of greatest marginal likelihood, with the likelihood taken as quadratic about a trial fit."""
    trial = fr.Sieve(study, penalty=10).fit(n_boot=0)._estimates.strata[0]._fit
    pull = (trial.information + trial.problem.penalty) @ trial.coefficients

    def evidence(weight):
        posterior = trial.information + (prior := penalty_matrix(len(pull), weight))
        return pull @ np.linalg.solve(posterior, pull) + np.linalg.slogdet(prior)[1] - np.linalg.slogdet(posterior)[1]

    return fr.Sieve(study, penalty=max(2.0 ** np.arange(11), key=evidence))


def case_2(count):
    print("Case II of Wang et al. (2015): root mean squared error over the six quartiles, and failed fits")
    models = {
        "sieve": fr.Sieve,
        "sieve, penalty from the data": sieve_with_chosen_penalty,
        "EM-PAVA": fr.EMPAVA,
        "WLS": fr.WLS,
        "NPMLE II": partial(fr.NPMLE, type=2),
    }

    def errors(rng, model):
        results = fitted(rng, designs.case_2, model, fit=NO_BOOTSTRAP)
        risk = results.risk(designs.CASE_2_TIMES.ravel(), extrapolate=True)["estimate"].values
        return [*risk[0, :3] - designs.QUARTILES, *risk[1, 3:] - designs.QUARTILES, not results.converged]

    for name, model in models.items():
        runs = simulate(partial(errors, model=model), count, seed=1)
        print(f"  {name}: {np.sqrt(np.mean(runs[:, :6] ** 2)):.4f}, {runs[:, 6].sum():.0f} failed", flush=True)


def clinic(count, model):
    every_year = np.arange(30, 86)

    def limits(rng):
        results = fitted(rng, designs.clinic, model, fit=BOOTSTRAP)
        return results.risk(every_year).to_dataarray().values, results.risk(
            every_year, simultaneous=True
        ).to_dataarray().values

    pointwise, bands = simulate(limits, count, seed=1).swapaxes(0, 1)
    report(f"Clinic, {model.__name__}", pointwise[..., np.isin(every_year, AGES)], designs.clinic_truth(AGES), AGES)
    truth = designs.clinic_truth(every_year)
    print("Bands over 30 to 85 cover:", ((bands[:, 2] <= truth) & (truth <= bands[:, 3])).all(axis=2).mean(axis=0))
    report_rejections("Equal genotypes", count, partial(designs.clinic, null=True), model=model, fit=BOOTSTRAP)


def hazard_ratio(count):
    ages = np.arange(40, 81)
    truth = designs.clinic_odds_ratio(ages)

    def covered(rng):
        results = fitted(rng, designs.clinic, fr.Sieve, fit=BOOTSTRAP)
        tables = (results.hazard_ratio(ages, simultaneous=band) for band in (False, True))
        pointwise, band = (((table["lower"] <= truth) & (truth <= table["upper"])).values for table in tables)
        return [*pointwise[::20], band.all()]

    print("Hazard ratio's coverage at 40, 60, 80, and of its band:", simulate(covered, count, seed=1).mean(axis=0))


def main(count):
    case_2(count)
    hazard_ratio(count)
    for model in (fr.Sieve, fr.EMPAVA):
        clinic(count, model)
    for name, curves in designs.OTHER_CURVES.items():
        design, truth = partial(designs.clinic, curves=curves), partial(designs.clinic_truth, curves=curves)
        report_risks(f"Sieve, {name}", count, design, truth, MANY_AGES, model=fr.Sieve, fit=NO_BOOTSTRAP)

    def cure(rng):
        results = fitted(rng, partial(designs.clinic, **designs.CURE), fr.Sieve, {"cure_age": 90}, BOOTSTRAP)
        return results.cure_fraction().to_dataarray().values[:, :, None]

    report("Sieve, cure fractions", simulate(cure, count, seed=1), np.array(designs.CURE["cured"])[:, None], [90])


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
