"""The likelihoods with deaths, intervals, unknown ages, weights and repeated examinations, against brute force."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import famrisk as fr
from famrisk.model.terms import family_scores
from famrisk.numerics.maximise import jacobian
from tests.reference import background
from tests.reference import histories as reference

pytestmark = pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")

ONSETS, DEATHS, FREQUENCY = [(3.5, 76.0), (4.5, 110.0)], [(3.2, 68.0), (6.0, 92.0)], 0.05
VALUES = np.linspace(-7, 7, 57)
FAMILY = pd.DataFrame(
    {
        "id": [1, 2, 3, 4, 5, 6],
        "father": [0, 0, 1, 1, 0, 5],
        "mother": [0, 0, 2, 2, 0, 4],
        "affected": [0, 1, 0, 1, 0, 1],
        "age": [80, 55, 60, 44, 70, 38.0],
        "last_age": [80, 66, 60, 50, 70, 41.0],
        "last_well_age": [np.nan, 45, np.nan, 44, np.nan, 30],
        "dead": [1, 0, 1, 0, 0, 0],
        "genotype": ["", "", "", "carrier", "noncarrier", "carrier"],
        "proband": [0, 0, 0, 0, 0, 1],
    }
)


def point(model, reported):
    return model._fitter.likelihood.penetrance.internal(np.ravel(reported))


def assert_exact_scores(model, at):
    likelihood = model._fitter.likelihood
    assert_allclose(family_scores(likelihood.terms(at)), jacobian(likelihood.by_family, at), rtol=2e-5, atol=2e-6)


def chance(person, genotype, sd, possible):
    """Of one history, at each value of the polygene. ``possible`` has the last ages of someone with none."""
    of = partial(
        background.chance_of_history, partial(background.weibull_risk, curve=ONSETS[genotype]), sd, sd * VALUES
    )
    if np.isnan(person.age):
        return np.mean([of(age, "earlier" if person.affected else "free") for age in possible], axis=0)
    if person.affected and person.last_well_age < person.age:
        return of(person.age, "earlier", person.last_well_age)
    return of(person.age, "onset" if person.affected else "free")


def dying(person, genotype):
    curve = stats.weibull_min(DEATHS[genotype][0], scale=DEATHS[genotype][1])
    return curve.pdf(person.age) if person.dead else curve.sf(person.age)


def literal_pedigree(people, sd, with_deaths, possible=()):
    """Given the proband's test and history."""
    allowed = {"": [1, 1, 1], "carrier": [0, 1, 1], "noncarrier": [1, 0, 0]}
    weight = np.array(
        [
            [
                chance(own, g, sd, possible) * (dying(own, g) if with_deaths else 1) * fits
                for g, fits in zip((1, 0, 0), allowed[own.genotype], strict=True)
            ]
            for own in people.itertuples()
        ]
    )
    given = np.where(people["proband"].values[:, None, None] == 1, weight, 1.0)
    total = partial(background.pedigree_likelihood, people["father"].values - 1, people["mother"].values - 1)
    return np.log(total(weight, VALUES, FREQUENCY) / total(given, VALUES, FREQUENCY))


@pytest.mark.parametrize("sd", [0.0, pytest.param(1.0, marks=pytest.mark.heavy)])
def test_a_pedigree_with_deaths_and_intervals(sd):
    model = partial(fr.PedigreeLikelihood, fr.from_frame(FAMILY), allele_freq=FREQUENCY, competing="dead")
    own = model(polygenic=bool(sd))
    at = point(own, [*np.log([*ONSETS, *DEATHS]).ravel(), *[sd] * bool(sd)])
    assert own._fitter.likelihood.by_family(at).item() == pytest.approx(
        literal_pedigree(FAMILY, sd, True), abs=2e-3 if sd else 1e-6
    )
    assert_exact_scores(own, at)
    if sd:
        assert_exact_scores(model(frailty=True), at)


@pytest.mark.parametrize("sd", [0.0, pytest.param(1.0, marks=pytest.mark.heavy)])
def test_a_pedigree_with_unknown_ages(sd):
    lost = FAMILY["id"].isin([2, 3])
    people = FAMILY.assign(**{name: FAMILY[name].mask(lost) for name in ("age", "last_age", "last_well_age")})
    model = fr.PedigreeLikelihood(
        fr.from_frame(people), allele_freq=FREQUENCY, missing_ages="average", polygenic=bool(sd)
    )
    # The ill relative with an age shares the weight of the one without with the proband, and the well ones likewise.
    possible = np.repeat([50, 70, 80], [7, 6, 7])
    assert_allclose(model._fitter.families.histories.possible_ages, [possible])
    at = point(model, [*np.log(ONSETS).ravel(), *[sd] * bool(sd)])
    expected = literal_pedigree(people, sd, False, possible)
    assert model._fitter.likelihood.by_family(at).item() == pytest.approx(expected, abs=2e-3 if sd else 1e-6)
    assert_exact_scores(model, at)


def test_independent_people_with_deaths_entry_and_their_own_weights():
    people = FAMILY.drop(columns=["father", "mother", "genotype", "proband"]).assign(
        family=[1, 1, 1, 2, 2, 2],
        carrier_prob=[0.5, 0.2, 1, 0.5, 0, 0.9],
        entry_age=[30, 0, 0, 20, 0, 35],
        w=[1, 2, 3, 1, 1, 4],
    )
    model, expected = fr.Parametric(fr.from_frame(people), competing="dead", sampling_weight="w"), 0.0
    for own in people.itertuples():
        shares, entered = (own.carrier_prob, 1 - own.carrier_prob), own._replace(age=own.entry_age, affected=0, dead=0)
        seen = own._replace(last_well_age=np.maximum(own.last_well_age, own.entry_age))
        whole, given = (sum(shares[g] * chance(x, g, 0, ())[0] * dying(x, g) for g in (0, 1)) for x in (seen, entered))
        expected += own.w / 2 * np.log(whole / given)
    at = point(model, np.log([*ONSETS, *DEATHS]))
    assert model._fitter.likelihood.by_family(at).sum() == pytest.approx(expected, abs=1e-6)
    assert_exact_scores(model, at)


def test_the_chance_of_selection_averages_over_an_unknown_age():
    people = pd.DataFrame({"family": 1, "affected": [1, 0, 0, 0], "age": [45, 50, 70, np.nan], "carrier_prob": 1})
    people["last_age"] = [50, 50, 70, np.nan]
    model = fr.Parametric(fr.with_ascertainment(fr.from_frame(people), min_affected=1), missing_ages="average")
    curve = stats.weibull_min(3.5, scale=76)
    unknown = curve.sf(model._fitter.families.histories.possible_ages).mean()
    assert unknown == pytest.approx(curve.sf([50, 70]) @ [2.5, 1.5] / 4, abs=0.01)  # each well person stands for 1.5
    nobody = curve.sf([50, 50, 70]).prod() * unknown
    expected = np.log(curve.pdf(45) * curve.sf([50, 70]).prod() * unknown / (1 - nobody))
    assert model._fitter.likelihood.by_family(point(model, np.log(ONSETS[0]))).item() == pytest.approx(expected)


# Each person's examinations, their results, and the age of their symptoms or their last age.
SCREENED = [
    ([30, 36, 42, 50], [0, 1, 0, 1], 50, 0),
    ([35, 45], [0, 0], 52, 0),
    ([28, 40], [1, 0], 40, 0),
    ([30, 38, 60], [0, 1, 1], 47.025, 1),
    ([33], [0], 41.025, 1),
]


def screening_model(**options):
    people = pd.DataFrame([own[2:] for own in SCREENED], columns=["age", "affected"])
    people = people.assign(
        id=people.index, family=people.index // 2, genotype="carrier", dose=[0, 1, 0, 1, 1], w=[1, 2, 1, 1, 3]
    )
    rows = [(person, *exam) for person, own in enumerate(SCREENED) for exam in zip(*own[:2], strict=True)]
    exams = pd.DataFrame(rows, columns=["id", "age", "exam_positive"])
    return fr.TwoStage(fr.from_frame(people), dist="weibull", examinations=exams, **options)


@pytest.mark.parametrize("queue", [0.01, 4.0, 20.0])
def test_repeated_examinations_sum_over_when_the_disease_began(queue):
    stages, ages = [(3.0, 45.0), (3.5, 62.0)], np.arange(0, 70.01, 0.05).round(2)
    joint = reference.joint_onsets(*(background.weibull_risk(ages, own) for own in stages), queue, ages)
    expected = -(((np.log(queue) - 1.5) / 2) ** 2) / 2
    for exams, results, age, ill in SCREENED:
        before = [own for own in zip(exams, results, strict=True) if own[0] <= age]
        expected += np.log(reference.chance_of_results(joint, ages, *zip(*before, strict=True), 0.8, age, ill))
    model = screening_model(exam_sensitivity=0.8)
    found = model._fitter.likelihood.steps[1].terms(point(model, [*np.log(stages).ravel(), np.log(queue)]))
    assert sum(term.value.sum() for term in found) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("options", [{}, {"formula": "~ dose", "sampling_weight": "w"}, {"frailty": 0.7}], ids=str)
def test_repeated_examinations_have_exact_scores(options):
    model = screening_model(exam_sensitivity=True, **options)
    assert_exact_scores(
        model, point(model, [*np.log([3.0, 45, 3.5, 62]), *[0.1, 0.2] * ("formula" in options), 2.0, 1.0])
    )


def test_one_perfect_examination_in_a_table_is_the_papers_model():
    people = fr.simulate.preset("two-stage").table(1).assign(id=lambda rows: rows.index)
    exams = people[["id", "exam_positive"]].assign(age=people["last_age"])
    usual = fr.TwoStage(fr.from_frame(people)).fit()
    tabled = fr.TwoStage(fr.from_frame(people.drop(columns="exam_positive")), examinations=exams).fit()
    assert_allclose(tabled.risk([30, 50]).to_dataarray(), usual.risk([30, 50]).to_dataarray(), atol=2e-4)
