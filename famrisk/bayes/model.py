"""A famrisk model as a plain PyMC model, and its likelihood for a PyMC model of the user's own."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.special import expit

from famrisk._messages import check_flag, warn
from famrisk.bayes.blocks import Curve, Variable
from famrisk.bayes.coordinates import Coordinates, bayesian
from famrisk.bayes.groups import labels_of
from famrisk.bayes.operations import WithSlopes
from famrisk.bayes.priors import HalfNormal, Normal
from famrisk.bayes.statements import Priors
from famrisk.bayes.tensors import Tensor
from famrisk.bayes.written import add_written_model, has_written_priors, is_written
from famrisk.estimators.model import Model
from famrisk.inference.likelihood import Likelihood
from famrisk.model.terms import by_family, family_scores
from famrisk.numerics.arrays import Floats, Ints
from famrisk.numerics.maximise import jacobian

_STEP = 1e-6


def log_likelihood(model: Model) -> Callable[[Tensor], Tensor]:
    """A model's compiled likelihood, as a PyTensor operation with a gradient, for a PyMC model of your own.

    It takes a vector of the parameters, as in ``Results.params``, and gives the log-likelihood of each family analysed,
    in the study's order. Their sum goes into a ``pymc.Potential``.

    Examples
    --------
    >>> import pymc as pm, famrisk as fr
    >>> model = fr.PedigreeLikelihood(fr.read("examples/simulated_pedigrees.csv"), allele_freq=0.01)
    >>> fit = model.fit()
    >>> with pm.Model():
    ...     parameters = pm.Normal("parameters", fit.params, 1)
    ...     _ = pm.Potential("families", fr.bayes.log_likelihood(model)(parameters).sum())
    """
    fitter = bayesian(model)._fitter
    evaluate = partial(_by_family, fitter.likelihood, np.argsort(fitter.family_positions))
    return partial(_values_of, WithSlopes(evaluate, (fitter.families.n_families,), fitter.likelihood.penetrance.size))


def _values_of(operation: WithSlopes, vector: Tensor) -> Tensor:
    return operation(vector)[0]


@np.errstate(all="ignore")
def _by_family(likelihood: Likelihood, order: Ints, reported: Floats) -> tuple[Floats, Floats]:
    if not np.isfinite(parameters := likelihood.penetrance.internal(reported)).all():
        return np.full(len(order), -np.inf), np.zeros((len(order), len(reported)))
    terms = likelihood.terms(parameters)
    return by_family(terms)[order], family_scores(terms)[order] @ jacobian(likelihood.penetrance.internal, reported)


def build(model: Model, *, priors: Priors | None = None, borrow: str | None = None, compiled: bool = False) -> Any:
    """The ``pymc.Model`` that `sample` draws from, to inspect, extend or sample yourself.

    It records ``parameters`` (those of ``Results.params``) and ``family_loglik``, whose ``family`` is the position in
    the study's families. The likelihood is a ``Potential``. `sample` itself moves in other coordinates, and is quicker.

    `Parametric` and `TwoStage`, with no frailty and with plain histories, are written in PyTensor throughout, apart
    from the code that `sample` runs. They also have ``log_median``, ``log_spread`` and ``median_age`` over ``curve``,
    and any ``log_ratio`` over ``term``; after ``by=``, also over ``group``. Their free variable ``log_quantile`` is
    ``log_median`` plus the data ``quantile_score``, at first 0, times the spread.

    Any other model rests on `log_likelihood`, and has a free variable for each prior, under that prior's name.

    Parameters
    ----------
    priors, borrow
        As for `sample`.
    compiled
        Rest on `log_likelihood` even where the model is written in PyTensor.

    Examples
    --------
    >>> import famrisk as fr
    >>> model = fr.Parametric(fr.read("examples/simulated_kin_cohort.csv"))
    >>> [each.name for each in fr.bayes.build(model, priors={"carrier_median": (45, 70)}).free_RVs]
    ['log_spread', 'log_quantile']
    """
    check_flag("compiled", compiled)
    fitter = bayesian(model)._fitter
    coordinates, labels = Coordinates(fitter, priors, borrow), labels_of(fitter)
    for message in coordinates.said.warnings:
        warn(message)
    with pm.Model(coords=labels) as built:
        if not compiled and is_written(fitter.likelihood) and has_written_priors(coordinates):
            add_written_model(fitter.likelihood, coordinates, np.argsort(fitter.family_positions), "group" in labels)
            return built
        variables = [variable for block in coordinates.blocks for variable in block.variables if variable.size]
        starts, size = _starts_in_order(coordinates, variables), sum(variable.size for variable in variables)
        values = [_declared(variable, starts.get(variable.name)) for variable in variables]
        placed = WithSlopes(partial(_placed, coordinates), (coordinates.penetrance.size + 1,), size)(
            pt.concatenate(values)
        )[0]
        parameters = pm.Deterministic("parameters", placed[:-1], dims="parameter")
        pm.Potential(
            "likelihood", pm.Deterministic("family_loglik", log_likelihood(model)(parameters), dims="family").sum()
        )
        pm.Potential("further_priors", placed[-1])
    return built


@np.errstate(all="ignore")
def _starts_in_order(coordinates: Coordinates, variables: list[Variable]) -> dict[str, Floats]:
    """PyMC starts at the priors' centres, where two stages may be out of order.

    Otherwise there are none, since ``pymc.do`` and its like refuse a model that has starts.
    """
    centres = [np.full(own.size, own.prior.mean if isinstance(own.prior, Normal) else 0.0) for own in variables]
    rows = coordinates.placed(np.concatenate(centres)[None])
    if np.isfinite(rows.log_prior).all():
        return {}
    ordered = [block for block in coordinates.blocks if isinstance(block, Curve) and block.order is not None]
    return {curve.variables[0].name: curve.level_in_order(rows.parameters) for curve in ordered}


def _declared(variable: Variable, start: Floats | None) -> Tensor:
    """As a random variable in its own units. Gives its logarithm, or its log odds, in which a height's ``start`` is."""
    name, prior, shape = variable.name.replace("/", "_"), variable.prior, (variable.size,)
    if prior is None:
        return pm.Normal(name, shape=shape)
    if isinstance(prior, HalfNormal):
        return pt.log(
            pm.TruncatedNormal(
                name,
                0,
                prior.scale,
                lower=0,
                upper=min(variable.largest, 1e3),
                initval=np.full(shape, 0.5),
                shape=shape,
            )
        )
    chance = None if start is None else expit(start)
    if not isinstance(prior, Normal):
        return pm.math.logit(pm.Beta(name, 0.5, 0.5, shape=shape, initval=chance))
    if prior.is_chance:
        return pm.math.logit(pm.LogitNormal(name, prior.mean, prior.sd, shape=shape, initval=chance))
    if np.isfinite(variable.largest):
        return pm.TruncatedNormal(f"log_{name}", prior.mean, prior.sd, upper=np.log(variable.largest), shape=shape)
    return pm.Normal(f"log_{name}", prior.mean, prior.sd, shape=shape, initval=start)


@np.errstate(all="ignore")
def _placed(coordinates: Coordinates, values: Floats) -> tuple[Floats, Floats]:
    """The parameters, and last the log weight of whatever is believed beyond the variables' own priors."""
    rows = coordinates.placed(values + _STEP * np.eye(len(values) + 1)[:, 1:])
    found = np.column_stack([list(map(coordinates.penetrance.reported, rows.parameters)), rows.log_prior])
    return found[0], np.nan_to_num((found[1:] - found[0]).T / _STEP, posinf=0, neginf=0)
