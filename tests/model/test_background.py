"""The likelihood with a background, against sums by brute force."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import famrisk as fr
from famrisk.model import polygenic
from famrisk.model.terms import family_scores
from famrisk.numerics.lognormal import averaged, gaps_to_median
from famrisk.numerics.maximise import jacobian
from tests import designs
from tests.reference import background as reference
from tests.reference.enumeration import enumerate_genotypes, weights_of

pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")

CURVES, FREQUENCY = [(3.5, 76.0), (4.5, 110.0)], 0.05
RISKS = [partial(reference.weibull_risk, curve=curve) for curve in CURVES]
VALUES = np.linspace(-7, 7, 141)
NORMAL = np.exp(-(VALUES**2) / 2) / np.exp(-(VALUES**2) / 2).sum()
# Each person's father, mother, status, age and test. The last is the proband.
PEDIGREES = {
    "three generations": (
        "0 0 free 80 -; 0 0 onset 55 -; 1 2 earlier 60 -; 1 2 onset 44 +; 0 0 free 70 n; 5 4 onset 38 +"
    ),
    "a loop": "0 0 free 75 -; 0 0 onset 50 -; 1 2 free 62 -; 1 2 onset 47 +; 3 4 free 35 n; 3 4 onset 33 +",
    "twins": "0 0 free 70 -; 0 0 free 66 -; 1 2 onset 41 -; 1 2 free 52 n; 1 2 onset 45 +",
}


def pedigree(name, entry=0.0):
    people = pd.DataFrame(
        map(str.split, PEDIGREES[name].split("; ")), columns=["father", "mother", "status", "years", "test"]
    ).astype({"father": int, "mother": int, "years": float})
    return people.assign(
        family=1,
        id=people.index + 1,
        affected=(people["status"] != "free").astype(int),
        age=people["years"].where(people["status"] != "earlier"),
        last_age=people["years"] + 5 * (people["status"] == "onset"),
        genotype=people["test"].map({"-": "", "+": "carrier", "n": "noncarrier"}),
        proband=(people.index == len(people) - 1).astype(int),
        mz_twin=np.where(people.index.isin([2, 4]) & (name == "twins"), "1", ""),
        entry_age=entry,
    )


def pedigree_model(people, rule, **background):
    study = fr.with_ascertainment(fr.from_frame(people.drop(columns=["status", "years", "test"])), rule=rule)
    edges = np.arange(0, 100, 0.01)
    rates = pd.DataFrame({"age_from": edges[:-1], "age_to": edges[1:], "rate": np.diff((edges / 110) ** 4.5) / 0.01})
    known = {"incidence": rates, "dist": "weibull"} if rule == "retrospective" else {}
    return fr.PedigreeLikelihood(study, allele_freq=FREQUENCY, **known, **background)


def value_at(model, reported):
    likelihood = model._fitter.likelihood
    return likelihood.by_family(likelihood.penetrance.internal(np.ravel(reported)[: likelihood.penetrance.size]))


def literal_pedigree(people, rule, polygene, frailty, values):
    """Of all that is known, over what the rule gives."""
    links = people["father"].values - 1, people["mother"].values - 1
    twin_of, sd = {4: 2} if people["mz_twin"].any() else None, np.hypot(polygene, frailty)
    shared = np.linspace(-6, 6, 31) if frailty else np.zeros(1)
    shifts = np.add.outer(frailty * shared, polygene * values)

    def total(histories, tests):
        chances = [[reference.chance_of_history(RISKS[g], sd, shifts, *own) for g in (1, 0, 0)] for own in histories]
        weights = np.moveaxis(np.array(chances) * weights_of(tests)[..., None, None], 2, 0)
        each = [
            reference.pedigree_likelihood(*links, weight, values, FREQUENCY, twin_of)
            if polygene
            else enumerate_genotypes(*links, weight[..., 0], FREQUENCY, twin_of)[0]
            for weight in weights
        ]
        return np.average(each, weights=stats.norm.pdf(shared))

    seen = list(people[["years", "status", "entry_age"]].itertuples(index=False))
    given = seen if rule == "retrospective" else [(entry, "free") for entry in people["entry_age"]]
    if rule in ("proband", "affected-proband"):
        given[-1] = seen[-1] if rule == "proband" else (people["last_age"].iloc[-1], "earlier", seen[-1][2])
    given_tests = people["genotype"].where((people["proband"] == 1) & (rule != "none"), "")
    return np.log(total(seen, people["genotype"]) / total(given, given_tests))


@pytest.mark.parametrize("rule", ["none", "proband", "affected-proband", "retrospective"])
@pytest.mark.parametrize("name", PEDIGREES)
@pytest.mark.parametrize(("polygene", "frailty", "tolerance"), [(1.2, 0, 5e-4), (0, 0.8, 2e-4)])
def test_a_pedigree_equals_brute_force(name, rule, polygene, frailty, tolerance):
    people = pedigree(name, entry=30.0 if name == "three generations" else 0.0)
    model = pedigree_model(people, rule, polygenic=polygene or False, frailty=frailty or False)
    expected = literal_pedigree(people, rule, polygene, frailty, np.linspace(-6, 6, 31))
    assert value_at(model, np.log(CURVES))[0] == pytest.approx(expected, abs=tolerance)


def test_both_backgrounds_at_once_equal_brute_force():
    people = pedigree("three generations")
    expected = literal_pedigree(people, "proband", 1.0, 0.7, np.linspace(-6, 6, 25))
    model = pedigree_model(people, "proband", polygenic=1.0, frailty=0.7)
    assert value_at(model, np.log(CURVES))[0] == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("sd", [1.7, 1.8, 2.3, 3.0])
def test_a_large_sd_equals_brute_force(sd):
    people = pedigree("three generations")
    expected = literal_pedigree(people, "proband", sd, 0, np.linspace(-6.5, 6.5, 61))
    found = value_at(pedigree_model(people, "proband", polygenic=sd), np.log(CURVES))[0]
    assert found == pytest.approx(expected, abs=5e-3)


@pytest.mark.parametrize(("sd", "bound"), [(0.5, 1e-4), (1, 5e-4), (1.5, 5e-3), (1.7, 0.015), (2, 1e-3), (3, 5e-3)])
def test_the_grid_errs_by_no_more_than_this_in_any_loaded_family(sd, bound, monkeypatch):
    people = reference.clinic_pedigrees(np.random.default_rng(2), 40, reference.CARRIERS["high"], sd, min_affected=3)
    model = fr.PedigreeLikelihood(fr.from_frame(people), allele_freq=0.001, polygenic=sd)
    found = value_at(model, truth := np.log([reference.CARRIERS["high"], reference.NONCARRIER]))
    for name in ("_COARSE", "_FINE"):
        monkeypatch.setattr(polygenic, name, polygenic.Grid.of(96, 0.15))
    assert 0 < np.abs(found - value_at(model, truth)).max() < bound


SIBLINGS = pd.DataFrame(
    {
        "family": 1,
        "affected": [1, 0, 1, 1, 0],
        "age": [40, 60, np.nan, 52, 45],
        "last_age": [50, 60, 58, 70, 45],
        "carrier_prob": [1, 0.5, 0.5, 1, 0],
        "entry_age": [0, 20, 0, 35, 0],
        "proband": [1, 0, 0, 0, 0],
    }
)


def mixed_chance(person, sd, age, status, risks=RISKS):
    each = [reference.chance_of_history(risk, sd, sd * VALUES, age, status, person.entry_age) for risk in risks]
    return person.carrier_prob * each[0] + (1 - person.carrier_prob) * each[1]


def seen_chance(person, sd, risks=RISKS):
    status = "free" if not person.affected else "earlier" if np.isnan(person.age) else "onset"
    return mixed_chance(person, sd, person.age if status == "onset" else person.last_age, status, risks)


@pytest.mark.parametrize("absent", [0, 0.3])
@pytest.mark.parametrize("sd", [0.4, 1.0, 3.0])
def test_selected_siblings_equal_brute_force(sd, absent):
    people = list(SIBLINGS.itertuples())
    outcomes = [[mixed_chance(own, sd, own.last_age, status) for status in ("free", "earlier")] for own in people]
    chosen = sum(
        np.prod([own[ill] * (1 if ill else 1 - absent) for own, ill in zip(outcomes, pattern, strict=True)], axis=0)
        for pattern in itertools.product([0, 1], repeat=5)
        if sum(pattern) >= 2
    )
    seen = np.prod([seen_chance(own, sd) for own in people], axis=0) * (1 - absent) ** 2
    model = fr.Parametric(fr.with_ascertainment(fr.from_frame(SIBLINGS), min_affected=2), frailty=sd, absent=absent)
    assert value_at(model, np.log(CURVES))[0] == pytest.approx(np.log(seen @ NORMAL / (chosen @ NORMAL)), abs=3e-4)


def test_a_frailty_is_conditioned_on_the_proband_at_their_own_covariates():
    people = SIBLINGS.assign(dose=[3.0, 1, 0, 2, 1])
    model = fr.Parametric(fr.from_frame(people), frailty=1.0, formula="~ center(dose)")

    def risks(person):
        return [lambda age, risk=risk: 1 - (1 - risk(age)) ** np.exp(0.4 * (person.dose - 1)) for risk in RISKS]

    seen = [seen_chance(own, 1.0, risks(own)) for own in people.itertuples()]
    entered = [mixed_chance(own, 1.0, own.entry_age, "free", risks(own)) for own in people.itertuples()]
    expected = np.log(np.prod(seen, axis=0) @ NORMAL / (np.prod([seen[0], *entered[1:]], axis=0) @ NORMAL))
    assert value_at(model, [*np.log(CURVES).ravel(), 0.4])[0] == pytest.approx(expected, abs=1e-5)


def test_two_stages_equal_brute_force():
    people = pd.DataFrame(
        {"affected": [1, 0, 0], "age": [40, 50, 45], "last_age": [55, 50, 45], "exam_positive": [1, 1, 0]}
    )
    study = fr.with_ascertainment(fr.from_frame(people.assign(family=1, genotype="carrier")), min_affected=1)
    early, late = (
        partial(reference.chance_of_history, stats.gamma(shape, scale=20).cdf, 0.9, 0.9 * VALUES) for shape in (1.5, 3)
    )
    seen = late(40, "onset") * (late(50, "free") - early(50, "free")) * early(45, "free")
    chosen = 1 - late(55, "free") * late(50, "free") * late(45, "free")
    found = value_at(fr.TwoStage(study, frailty=0.9), np.log([1.5, 20, 3, 20]))[0]
    assert found == pytest.approx(np.log(seen @ NORMAL / (chosen @ NORMAL)), abs=1e-5)


def _pedigrees(rule="proband", **options):
    people = designs.affected_probands(np.random.default_rng(3), 25, with_last_age=True, polygenic=1.0)
    people.loc[people.index[people["affected"] == 1][::7], "age"] = np.nan
    people["entry_age"] = np.where(people.index % 5, 0, 0.3 * people["age"].fillna(0))
    study = fr.with_ascertainment(fr.from_frame(people), rule=rule)
    return partial(fr.PedigreeLikelihood, study, allele_freq=0.01, **options)


def _siblings(**options):
    people = designs.clinic(np.random.default_rng(4), 25, min_affected=2, frailty=1.0)
    return partial(fr.Parametric, fr.with_ascertainment(fr.from_frame(people), min_affected=2), **options)


RATES = designs.population_incidence(5)
MODELS = {
    "polygene, Weibull": (_pedigrees(formula="~ sex"), "polygenic"),
    "polygene, gamma": (_pedigrees("affected-proband", dist="gamma", by="sex"), "polygenic"),
    "polygene, piecewise": (_pedigrees("none", bands=[45, 60], inheritance="codominant"), "polygenic"),
    "polygene, ratios": (_pedigrees("retrospective", incidence=RATES), "polygenic"),
    "polygene beside a frailty": (_pedigrees(frailty=0.2), "polygenic"),
    "frailty, pedigrees": (_pedigrees("retrospective", incidence=RATES), "frailty"),
    "frailty, selected": (_siblings(formula="~ sex", absent=0.2), "frailty"),
    "frailty, others' ages": (_siblings(dist="gamma", exam_ages=[40, 60, 80]), "frailty"),
    "frailty, stages": (partial(fr.TwoStage, fr.simulate.preset("two-stage", n_families=15).study(1)), "frailty"),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.heavy
def test_an_sd_of_zero_is_no_background_and_gradients_are_exact(name):
    model, option = MODELS[name]
    plain = model()._fitter.likelihood
    at = plain.starts[1]
    if plain.penetrance.stages:
        at = plain.penetrance.near([0.6, 1.3], 0.6)
    assert_allclose(model(**{option: 0})._fitter.likelihood.by_family(at), plain.by_family(at), atol=1e-8)
    likelihood = model(**{option: True})._fitter.likelihood
    for variance in (0.01, 3.1, 7.0):  # the middle one blends two grids
        point = np.append(at, variance)
        assert_allclose(family_scores(likelihood.terms(point)), jacobian(likelihood.by_family, point), 1e-5, 2e-5)
    by_variance = (likelihood.by_family(np.append(at, 1e-6)) - plain.by_family(at)) / 1e-6
    assert_allclose(family_scores(likelihood.terms(np.append(at, 0)))[:, -1], by_variance, 1e-3, 1e-3)


@pytest.mark.parametrize("sd", [0, 0.1, 1.5, 3, 4.2])
def test_the_baseline_averages_to_the_stated_curve(sd):
    risks = np.array([1e-12, 1e-6, 0.01, 0.5, 0.99, 1 - 1e-6])
    stated = np.log(-np.log1p(-risks))
    baseline = stated + gaps_to_median(stated, sd**2)[0].value
    assert_allclose(
        baseline, [np.log(reference.baseline_of(risk, sd)) for risk in risks], atol=2e-3 if sd > 3 else 1e-5
    )
    assert_allclose(averaged(baseline, sd**2), stated, atol=2e-5 if sd > 3 else 1e-7)


@pytest.mark.parametrize("background", [{"polygenic": 1.2}, {"frailty": 0.8}])
def test_genotype_probabilities_are_ratios_of_likelihoods(background):
    people = pedigree("a loop")
    own = pedigree_model(people, "none", **background)._fitter.likelihood
    prob = own.model.genotype_probs(own.families, own.penetrance.internal(np.log(CURVES).ravel()))[:, 0]
    for person in (0, 1, 2):
        tested = people.assign(genotype=people["genotype"].mask(people.index == person, "carrier"))
        both = [value_at(pedigree_model(each, "none", **background), np.log(CURVES))[0] for each in (tested, people)]
        assert prob[person] == pytest.approx(np.exp(both[0] - both[1]), abs=5e-4)


@pytest.mark.parametrize("name", ["frailty, selected", "frailty, stages"])
def test_simulated_histories_have_a_mean_score_of_zero(name):
    likelihood, rng = MODELS[name][0](frailty=True)._fitter.likelihood, np.random.default_rng(5)
    at = likelihood.penetrance.near([0.8, 1.6], 0.4)
    many = likelihood.of(likelihood.families._copies(np.arange(3000) % likelihood.families.n_families))
    scores = many.redrawn(at, rng).scores(at)
    assert np.abs(scores.sum(axis=0) / np.linalg.norm(scores, axis=0)).max() < 3
    without = many.redrawn(np.append(at[:-1], 0), rng).scores(at)[:, -1]
    assert without.sum() / np.linalg.norm(without) < -4
