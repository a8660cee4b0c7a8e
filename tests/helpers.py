import io
import re
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import famrisk as fr
from famrisk.cli.app import app
from famrisk.model.terms import family_scores, total
from famrisk.numerics.maximise import jacobian

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
EXAMPLE, FSHD, PEDIGREES = (ROOT / f"examples/simulated_{name}.csv" for name in ("kin_cohort", "fshd", "pedigrees"))
CASES = ROOT / "tests/cases"
ODD_NAMES = ["<script>", "=SUM(A1)", "a_b$%"]


def table(ages, **columns):
    """A table from "40 50+", where + marks a censored age. Everyone is a carrier unless told otherwise."""
    words = ages.split()
    outcome = {"age": [float(word.rstrip("+")) for word in words], "affected": [int("+" not in word) for word in words]}
    has_genotypes = any(name == "genotype" or "prob" in name.split("_") for name in columns)
    return pd.DataFrame(outcome | ({} if has_genotypes else {"carrier_prob": 1}) | columns)


def study(ages, **columns):
    return fr.from_frame(table(ages, **columns))


VECTORS = {
    2: [(1, 0), (0.6, 0.4), (0.2, 0.8), (0, 1)],
    3: [(1, 0, 0), (0.25, 0.5, 0.25), (0, 0.5, 0.5), (0, 0, 1), (1 / 3, 2 / 3, 0)],
}


def mixture(n_genotypes, tied, late_entry=False, n=300, seed=None, unit=1):
    """A few large groups, as a study and as the arrays that the literal estimators take."""
    rng = np.random.default_rng(n_genotypes if seed is None else seed)
    prob = np.array(VECTORS[n_genotypes], dtype=float)[rng.integers(len(VECTORS[n_genotypes]), size=n)]
    genotype = (rng.random(n)[:, None] > prob.cumsum(axis=1)).sum(axis=1)
    onset_age, censoring = (50 + 15 * genotype) * rng.weibull(2, n), rng.uniform(10, 110, n)
    age, onset = np.minimum(onset_age, censoring) / unit, onset_age <= censoring
    age, family, omega = np.ceil(age) if tied else age, rng.integers(25, size=n), rng.uniform(0.5, 3, n)
    entry = np.floor(age * rng.random(n) * 0.9) * (rng.random(n) < 0.4) if late_entry else None
    columns = {"age": age, "affected": onset, "family": family, "omega": omega}
    columns |= {f"prob_g{k}": column for k, column in enumerate(prob.T)} | ({"entry_age": entry} if late_entry else {})
    arrays = {"age": age, "onset": onset, "prob": prob, "family": family, "omega": omega, "entry": entry}
    return SimpleNamespace(study=fr.from_frame(pd.DataFrame(columns)), arrays=(age, onset, prob), **arrays)


def odd_groups(folder):
    """The example as a file, with a column `site` of names that a page, a spreadsheet or LaTeX might run."""
    rows = pd.read_csv(EXAMPLE)
    rows.assign(site=np.array(ODD_NAMES)[rows["family"] % 3]).to_csv(folder / "sites.csv", index=False)
    return folder / "sites.csv"


def refusal(function, *args, **options):
    """The message of the DataError that the call must raise."""
    with pytest.raises(fr.DataError) as caught:
        function(*args, **options)
    return str(caught.value)


def famrisk(*args):
    return CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)


def risk_table(*args):
    """What `famrisk fit --format csv` prints."""
    result = famrisk("fit", *args, "--format", "csv")
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def assert_gradient_is_exact(model, seed=0):
    """Near the estimate, the total's gradient and each family's score against central differences."""
    likelihood = model._fitter.likelihood
    at = model.fit()._estimates.solution.parameters + np.random.default_rng(seed).normal(
        0, 0.02, likelihood.penetrance.size
    )
    numerical = jacobian(likelihood.by_family, at)
    assert np.abs(numerical.sum(axis=0)).max() > 0.01
    np.testing.assert_allclose(family_scores(likelihood.terms(at)), numerical, rtol=1e-5, atol=1e-5)
    np.testing.assert_allclose(total(likelihood.terms(at))[1], numerical.sum(axis=0), rtol=1e-5, atol=1e-4)


def assert_is_the_maximum(literal, results, names=None):
    """The literal log-likelihood has the fit's value at its parameters, and no slope in those named."""
    params = results.params
    assert literal(params) == pytest.approx(results.llf, abs=1e-8)
    for name in params.index if names is None else names:
        step = 1e-4 * (params.index == name)
        assert abs(literal(params + step) - literal(params - step)) / 2e-4 < 2e-3


def offered_flags(said):
    """The words of every remedy in what a command said, as a user would paste them into a shell."""
    word = r"""(?:'[^']*'|"[^"]*"|[^\s'"])+?"""
    found = re.findall(rf"(?<!\S)(--[a-z-]+)(?: (?!--)({word}))?(?=[.,;]?(?:\s|$))", said)
    switches = ("--force", "--include-probands", "--skip-inconsistent")
    return [each for flag, value in found for each in ([flag] if flag in switches else [flag, *shlex.split(value)])]
