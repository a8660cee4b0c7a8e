"""A new form of curve and a new ascertainment rule serve every likelihood, with no edit to the package."""

from functools import partial

import numpy as np
import pytest
from scipy.special import expit, logit
from scipy.stats import fisk, weibull_min

import famrisk as fr
from famrisk.model.distributions import DISTRIBUTIONS, Distribution
from famrisk.numerics.logs import safe_log
from famrisk.study.rules import RULES, Rule
from tests.helpers import assert_gradient_is_exact


class LogLogistic(Distribution):
    title, effect, bounds = "log-logistic", "odds ratio", ((-150.0, 150.0), (-4.0, 5.0))

    def log_cumulative_hazard(self, log_age, level, form):
        growth = np.exp(form) * log_age
        log_cumulative = safe_log(np.logaddexp(0, level + growth))
        slope = np.exp(-np.logaddexp(0, -level - growth) - log_cumulative.clip(-700))
        return log_cumulative, slope, slope * growth

    def log_density(self, log_age, level, form):
        growth = np.exp(form) * log_age
        slope = 1 - 2 * expit(level + growth)
        return form + level + growth - log_age - 2 * np.logaddexp(0, level + growth), slope, 1 + slope * growth

    def quantile(self, risk, level, form):
        return np.exp((logit(risk) - level) / np.exp(form))

    def log_shape_and_scale(self, level, form):
        return form, -level / np.exp(form)

    def level_and_form(self, log_shape, log_scale):
        return -log_scale * np.exp(log_shape), log_shape

    def near(self, mean, variation):
        return self.level_and_form(np.log(1.8 / variation), np.log(mean))


class MarkedCases(Rule):
    """As for affected sib pairs: all those marked in a column had to be cases."""

    by_relatives = True

    def describe(self, min_affected, before):
        return "through the marked cases"

    def counted(self, people):
        return np.asarray(people["marked"]) == 1


def marked(table):
    """Up to two cases in each family."""
    return table.assign(marked=table["affected"] * (table.groupby("family")["affected"].cumsum() <= 2))


CARRIERS = marked(fr.simulate.preset("two-stage").with_changes(n_families=60).table(1))
PEDIGREES = marked(fr.simulate.preset("pedigrees").with_changes(n_families=80, with_last_age=True).table(1))
LIKELIHOODS = {
    "parametric": (fr.Parametric, CARRIERS),
    "two-stage": (fr.TwoStage, CARRIERS),
    "pedigree": (partial(fr.PedigreeLikelihood, allele_freq=0.01), PEDIGREES),
}
pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(DISTRIBUTIONS, "log-logistic", LogLogistic())
    monkeypatch.setitem(RULES, "marked", MarkedCases())


def under(rule, table):
    return fr.with_ascertainment(fr.from_frame(table), rule=rule)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_both_are_fitted_and_saved_by_every_likelihood(name, tmp_path):
    make, table = LIKELIHOODS[name]
    model = make(under("marked", table), dist="log-logistic")
    results = model.fit()
    shape, scale = np.exp(results.params.iloc[:2])
    assert results.converged and "through the marked cases" in results.summary().as_csv()
    assert results.risk([50])["estimate"][0].item() == pytest.approx(fisk(shape, scale=scale).cdf(50))
    assert_gradient_is_exact(model)
    fr.save(results, tmp_path / "fit.nc")
    assert fr.load(tmp_path / "fit.nc").risk([50]).equals(results.risk([50]))
    # Half of the cases or more were needed, so ignoring that gives higher risks.
    ignored = make(under("none", table), dist="log-logistic").fit()
    curve = "symptomatic" if name == "two-stage" else "carrier"
    corrected, naive = (each.risk([50])["estimate"].sel(curve=curve).item() for each in (results, ignored))
    assert corrected < naive - 0.01


def test_the_new_rule_divides_by_the_chance_that_the_marked_are_cases():
    results = fr.Parametric(under("marked", CARRIERS), where={"genotype": "carrier"}).fit()
    shape, scale = np.exp(results.params)
    curve, people = weibull_min(shape, scale=scale), CARRIERS.query("genotype == 'carrier'")
    seen = np.where(people["affected"], curve.logpdf(people["onset_age"]), curve.logsf(people["last_age"])).sum()
    assert results.llf == pytest.approx(seen - curve.logcdf(people.query("marked == 1")["last_age"]).sum())
