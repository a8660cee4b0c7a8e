"""Every option that changes a result changes what the methods paragraph says, and not just its counts."""

import inspect
import re

import pandas as pd
import pytest

import famrisk as fr
from famrisk.estimators.registry import MODELS, model_class
from famrisk.report.methods import methods_paragraph
from tests.estimators.small_studies import small_model, small_table
from tests.estimators.test_options import FIT, OWN_VALUES, RATES, RUNNING, VALUES, WITH_OWN_DATA, study_for
from tests.helpers import EXAMPLE, famrisk
from tests.report.test_folder import undrawn, words  # noqa: F401

pytestmark = [pytest.mark.heavy, pytest.mark.filterwarnings("ignore::famrisk.FamriskWarning")]

# The ages only choose the table's rows. Without the other, there is no result to compare with.
NOT_OF_THE_RESULT = RUNNING | {"ages", "skip_inconsistent"}
TWO_GENES = {"second_gene": "other_gene", "second_allele_freq": 0.2}
BY_SITE = pd.concat([RATES.assign(site="womb"), RATES.assign(site="bowel")])
BY_COHORT = pd.concat([RATES.assign(birth_year=year) for year in ("1900-1949", "1950-1999")])
# Where the usual value is refused on the small study: another, and what it needs.
WORKING = {
    "second_gene": ("another_gene", TWO_GENES),
    "second_allele_freq": (0.1, TWO_GENES),
    "both_genes": ("second", TWO_GENES),
    "incidence_site": ("womb", {"incidence": BY_SITE, "incidence_site": "bowel"}),
    "incidence_per": (2, {"incidence": RATES}),
    "birth_cohort": ("born", {"incidence": BY_COHORT, "birth_cohort": "born_too"}),
    "seed": (2, {"n_boot": 3}),
}
TAKERS = {
    option: [method for method in MODELS if option in model_class(method)._arguments() | FIT]
    for option in VALUES.keys() - NOT_OF_THE_RESULT
}


def said(results):
    paragraph = methods_paragraph(results._record, results._estimates, 0.05)
    return re.sub(r"[\d,]+ (people|onsets|families)", "", paragraph)


def fitted(method, data, options):
    how = {"n_boot": 0, "seed": 1, "progress": False} | {name: options[name] for name in FIT & set(options)}
    return small_model(method, data, **{name: options[name] for name in set(options) - FIT}).fit(**how)


def with_more_columns(method):
    rows = small_table(method)
    return rows.assign(other_gene=rows["genotype"], another_gene=rows["genotype"], born=1940, born_too=1960)


def test_no_option_is_forgotten_here():
    assert {option for method in MODELS for option in model_class(method)._arguments()} <= VALUES.keys()


@pytest.mark.parametrize("option", sorted(TAKERS))
def test_an_option_of_a_model_is_in_it(option):
    """With the first method that takes the value."""
    for method in TAKERS[option]:
        value, context = WORKING.get(option) or OWN_VALUES.get((method, option), VALUES[option])
        needs_columns = option in WORKING and method == "pedigree"
        data = with_more_columns(method) if needs_columns else study_for(method, option * (option in WITH_OWN_DATA))
        try:
            other = fitted(method, data, context | {option: value})
        except fr.DataError:
            continue
        assert said(other) != said(fitted(method, data, context))
        return
    fitted(method, data, context | {option: value})  # shows why none did


def test_it_is_in_whole_sentences_and_says_once_what_the_strata_share():
    rows = fr.simulate.preset("pedigrees", n_families=40).table(1)
    rows.loc[rows.index[rows["proband"] == 0][:3], "affected"] = None
    study = fr.from_frame(rows)
    sieve = fr.Sieve(fr.with_genotype_probs(study, allele_freq=0.01), by="sex", knots=2).fit(n_boot=0)
    paragraph = methods_paragraph(sieve._record, sieve._estimates, 0.05)
    assert "We left out 40 probands and 3 people whose disease status was unknown." in paragraph
    assert "Mendel's laws (dominant inheritance, allele frequency 0.01), from the parent links" in paragraph
    assert paragraph.count("spline of degree 3 with 2 interior knots") == 1 and "sex F" not in paragraph
    pedigree = said(fr.PedigreeLikelihood(study, allele_freq=0.01).fit())
    assert "allowed for families being chosen through a proband" in pedigree
    assert "kept at or above the model's own" in pedigree and ":" not in pedigree


@pytest.mark.parametrize("commonest", ["affected", "proband", "none"])
def test_mixed_rules_are_listed_and_none_is_said_of_every_family(commonest):
    rows = fr.simulate.preset("pedigrees", n_families=30).table(1)
    rows["rule"] = rows["family"].map(lambda family: "affected-proband" if family % 3 == 0 else commonest)
    study = fr.with_genotype_probs(fr.with_ascertainment(fr.from_frame(rows), rule="rule"), allele_freq=0.01)
    paragraph = said(fr.Parametric(study).fit())
    assert "allowed for these ways of choosing families: " in paragraph and "Each family's" not in paragraph


GENETICS = {
    "allele_freq": 0.0123,
    "inheritance": "codominant",
    "given": "proband",
    "de_novo": 0.001,
    "test_sensitivity": 0.9,
    "test_specificity": 0.99,
}


@pytest.mark.parametrize("option", GENETICS)
def test_an_option_of_the_genotype_probabilities_is_in_it(option):
    others = inspect.signature(fr.with_genotype_probs).parameters.keys() - GENETICS.keys()
    assert others == {"study", "skip_inconsistent", "both_genes", *TWO_GENES}  # worded as for the pedigree likelihood
    study, usual = fr.from_frame(small_table("pedigree")), {"allele_freq": 0.2}
    first, second = (
        fr.WLS(fr.with_genotype_probs(study, **usual | own)).fit() for own in ({}, {option: GENETICS[option]})
    )
    assert said(first) != said(second)
    assert "allele frequency 0.2" in said(first) and "Untested relatives" in said(first)


@pytest.mark.parametrize(("option", "value"), [("min_affected", 0), ("onset_before", 150), ("rule", "none")])
def test_the_ascertainment_is_in_it(option, value):
    assert set(inspect.signature(fr.with_ascertainment).parameters) == {"study", "min_affected", "onset_before", "rule"}
    study = study_for("parametric", "exam_ages")
    assert said(fr.Parametric(fr.with_ascertainment(study, **{option: value})).fit()) != said(
        fr.Parametric(study).fit()
    )


@pytest.mark.usefixtures("undrawn")
def test_how_the_table_was_made_is_in_it(tmp_path):
    (life := tmp_path / "life.csv").write_text("age,mx\n" + "".join(f"{age},0.01\n" for age in range(125)))
    limits = "--alpha", 0.1, "--simultaneous", "--extrapolate", "--kind", "crude", "--mortality", life
    assert famrisk("fit", EXAMPLE, "--method", "wls", *limits, "--out", tmp_path / "out").exit_code == 0
    paragraph = re.search("We analysed.*", words(tmp_path / "out"))[0]
    for part in ("90% confidence", "simultaneous", "carried forward", "crude risks", "life table", "given in the data"):
        assert part in paragraph
