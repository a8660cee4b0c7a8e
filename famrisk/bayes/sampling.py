"""Draw from the posterior, and hand it back as `Results`."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib.metadata import version
from numbers import Real
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import pytensor
import xarray as xr
from joblib import effective_n_jobs
from pymc.blocking import DictToArrayBijection, RaveledVars
from pymc.step_methods.hmc.quadpotential import QuadPotentialFullAdapt

from famrisk._messages import DataError, Message, Remedy, Text, counted, listing, warn
from famrisk.bayes.model import WITH_PRIORS, Layout, bayesian, build
from famrisk.bayes.priors import Priors
from famrisk.bayes.versions import as_idata, groups_of
from famrisk.estimators.fitting import FitOptions
from famrisk.estimators.model import Model
from famrisk.inference.parametric_estimates import ParametricEstimates, Posterior, Solution
from famrisk.inference.running import check_count, one_thread
from famrisk.numerics.arrays import Floats
from famrisk.numerics.maximise import jacobian, maximise
from famrisk.results.ages import Ages
from famrisk.results.record import Sampling
from famrisk.results.results import Results

_LARGEST_R_HAT, _FEWEST_EFFECTIVE = 1.01, 400
FEWEST_DRAWS, _SEARCHES = 10, 6
_FLAGS = ["loglik_is_exact"]


def sample(
    model: Model,
    *,
    draws: int = 1000,
    tune: int = 300,
    chains: int = 4,
    seed: int | None = None,
    priors: Priors | None = None,
    ages: Ages | None = None,
    target_accept: float = 0.9,
    n_jobs: int = -1,
    progress: bool = True,
) -> Results:
    """Sample the posterior of a `Parametric` or `TwoStage` model with PyMC's NUTS.

    In the `Results`, estimates are posterior medians, standard errors are posterior standard deviations, and limits
    are equal-tailed credible intervals. ``idata`` is for ArviZ, with a log-likelihood for each family. Unlike the
    sandwich, a posterior takes relatives as independent given their genotypes and covariates.

    Parameters
    ----------
    draws, tune, chains, target_accept
        As for ``pymc.sample``. Raise the last toward 1 if there are divergences.
    priors
        As for `build`.
    seed, ages, n_jobs, progress
        As for a model's ``fit``.
    """
    own = bayesian(model)
    for name, value, least in (("draws", draws, FEWEST_DRAWS), ("tune", tune, 0), ("chains", chains, 1)):
        check_count(name, value, least)
    if not isinstance(target_accept, Real) or not 0 < float(target_accept) < 1:
        raise DataError(f"target_accept must lie between 0 and 1, not {target_accept!r}.")
    how = FitOptions.checked(ages, ["independent"], "independent", None, seed, n_jobs, progress)
    chosen, built = Layout(own).priors(priors), build(own, priors=priors)
    likelihood, rng = own._fitter.likelihood, np.random.default_rng(how.seed)
    with _quietly(), one_thread(), pytensor.config.change_flags(allow_gc=False), built:
        step, starts = _prepared(built, len(likelihood.families), chains, float(target_accept), rng)
        idata = pm.sample(
            draws,
            tune=tune,
            chains=chains,
            cores=min(chains, effective_n_jobs(n_jobs)),
            step=step,
            nuts_sampler="pymc",
            blas_cores=None,
            initvals=starts,
            random_seed=how.seed,
            progressbar=progress and sys.stderr.isatty() and sys.stdout.isatty(),
            compute_convergence_checks=False,
        )
    groups = {name: group for name, group in groups_of(idata).items() if name in ("posterior", "sample_stats")}
    groups["log_likelihood"] = groups["posterior"][["family_loglik"]].rename(family_loglik="families")
    groups["sample_stats"].update(groups["posterior"][[name for name in _FLAGS if name in groups["posterior"]]])
    groups["posterior"] = groups["posterior"].drop_dims("family").drop_vars([*_FLAGS, "log_quantile"], errors="ignore")

    size = likelihood.penetrance.size
    reported = groups["posterior"]["parameters"].values.reshape(-1, size)
    drawn = np.array([likelihood.penetrance.internal(row) for row in reported])
    summary, problems = _diagnose(groups)
    solution = Solution(np.median(drawn, axis=0), np.cov(drawn.T), np.zeros(size, bool), np.nan, not problems, drawn)
    posterior = Posterior(groups, as_idata)
    estimates = ParametricEstimates(likelihood, solution, own._fitter.profile, False, "posterior", posterior)
    record = own._results(estimates, 0, how)._record
    for problem in problems:
        warn(problem)
    ranges = {prior.names[0]: prior.range for prior in chosen}
    described = listing([f"{name} {low:.3g} to {high:.3g}" for name, (low, high) in ranges.items()], 12)
    notes = [
        "Estimates are posterior medians, and limits are equal-tailed credible intervals.",
        f"Priors are log-normal, with 95% ranges: {described}.",
        summary,
    ]
    record = replace(
        record,
        title=own._posterior_title,
        sampling=Sampling(ranges, int(draws), int(tune), int(chains)),
        notes=[*record.notes, *map(Message, notes)],
        warnings=[*record.warnings, *map(Message, problems)],
        versions=record.versions | {name: version(name) for name in ("pymc", "arviz", "pytensor")},
    )
    return Results(record, estimates)


@contextmanager
def _quietly() -> Iterator[None]:
    """PyMC's own remarks are about things that `_diagnose` reports in plain words."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.filterwarnings("ignore", message=".*(experimental|BLAS|fork|cache|samples per chain)")
            warnings.filterwarnings("ignore", category=RuntimeWarning)
            yield
    finally:
        logger.setLevel(level)


def _prepared(
    built: Any, n_people: int, chains: int, target_accept: float, rng: np.random.Generator
) -> tuple[Any, list[Any]]:
    """NUTS, with a dense mass matrix from the curvature at the mode; and scattered starts around that mode.

    The search uses the PyTensor density alone, so that nothing leans on the fit which the posterior is to check.
    """
    point = built.initial_point()
    first = DictToArrayBijection.map({each.name: point[each.name] for each in built.value_vars})
    size = len(first.data)
    compiled = built.logp_dlogp_function(built.value_vars, ravel_inputs=True, initial_point=point)
    compiled.set_extra_values({})

    def density(values: Floats) -> tuple[float, Floats]:
        value, gradient = compiled(RaveledVars(np.array(values), first.point_map_info))
        return float(value), np.array(gradient)

    def scaled(values: Floats) -> tuple[float, Floats]:
        value, gradient = density(values)
        return value / n_people, gradient / n_people

    bounds = first.data[:, None] + [-20.0, 20.0]
    starts = [first.data, *(first.data + 0.3 * rng.standard_normal((_SEARCHES - 1, size)))]
    mode = max((maximise(scaled, start, bounds) for start in starts), key=lambda maximum: maximum.value).point
    if not density(mode)[0] > -1e20:
        raise DataError(
            "The priors give these data no chance at all, as when they put the stages out of order. Widen them."
        )

    def spread_at(mode: Floats) -> Floats:
        """Columns whose outer products sum to the covariance."""
        curvature = -jacobian(lambda at: density(at)[1], mode)
        precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
        return axes / np.sqrt(precisions.clip(0.5))

    # Sample the quantile that is uncorrelated with the spread, which straightens the ridge that the median lies on.
    n_curves = point["log_spread"].size
    of_spread, of_quantile = spread_at(mode)[: 2 * n_curves].reshape(2, n_curves, -1)
    offset = -(of_spread * of_quantile).sum(axis=1) / (of_spread**2).sum(axis=1)
    built.set_data("quantile_score", (offset / np.exp(mode[:n_curves])).reshape(point["log_spread"].shape))
    mode[n_curves : 2 * n_curves] += offset
    spread = spread_at(mode)
    mass = QuadPotentialFullAdapt(size, mode, spread @ spread.T, 20)
    step = pm.NUTS(built.value_vars, target_accept=target_accept, potential=mass, logp_dlogp_func=compiled)

    def scattered() -> Any:
        offset = 1.5 * spread @ rng.standard_normal(size)
        while not density(mode + offset)[0] > density(mode)[0] - 10 * size:
            offset /= 2
        return DictToArrayBijection.rmap(RaveledVars(mode + offset, first.point_map_info))

    return step, [scattered() for _ in range(chains)]


def _diagnose(groups: dict[str, xr.Dataset]) -> tuple[str, list[Text]]:
    """A sentence for the summary, and what is wrong."""
    posterior = groups["posterior"]
    sampled, chains = posterior[[name for name in WITH_PRIORS if name in posterior]], posterior.sizes["chain"]

    def worst(found: Any, choose: Any) -> float:
        return float(choose(np.concatenate([np.ravel(found[name]) for name in sampled.data_vars])))

    with _quietly():
        r_hat = worst(az.rhat(sampled), np.max) if chains > 1 else np.nan
        bulk, tail = az.ess(sampled, method="bulk"), az.ess(sampled, method="tail", prob=(0.05, 0.95))
        effective = min(worst(bulk, np.min), worst(tail, np.min))
    divergences = int(groups["sample_stats"]["diverging"].sum())
    problems: list[Text] = []
    if chains == 1:
        problems.append("With one chain, nothing shows whether the sampler has converged. Use chains=4.")
    elif not r_hat < _LARGEST_R_HAT:
        what = f"The chains disagree with each other (R-hat {r_hat:.3f}; it should be under {_LARGEST_R_HAT})"
        advice = Message("Raise ", Remedy(draws=...), " and tune, or give firmer priors.")
        problems.append(Message(f"{what}, so the results cannot be trusted. ", advice))
    if not effective >= _FEWEST_EFFECTIVE:
        what = f"The draws are worth only {effective:.0f} independent ones, and {_FEWEST_EFFECTIVE} are needed"
        problems.append(Message(f"{what} for steady intervals. Raise ", Remedy(draws=...), "."))
    if divergences:
        problems.append(
            f"The sampler lost its way in {counted(divergences, 'draw')} (divergences), so it may have missed part of "
            "the posterior. Raise target_accept toward 0.99, or give firmer priors."
        )
    summary = (
        f"NUTS, {counted(chains, 'chain')} of {posterior.sizes['draw']:,} draws: largest R-hat {r_hat:.3f}, smallest "
        f"effective sample size {effective:,.0f}, {counted(divergences, 'divergence')}."
    )
    return summary, problems
