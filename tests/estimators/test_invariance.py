"""Shuffling rows or columns, or renaming ids, changes no estimator's result."""

import numpy as np
import pytest
import xarray as xr

import famrisk as fr
from famrisk.estimators.registry import MODELS
from tests import designs
from tests.estimators.small_studies import small_model, small_table
from tests.helpers import refusal

pytestmark = pytest.mark.heavy

AGES = [30, 45, 60]


def disguised(rows, rng):
    """The same study. Its columns of probabilities, if any, are in the opposite order."""
    rows = rows.sample(frac=1, random_state=rng).reset_index(drop=True)
    for columns in (["family"], [name for name in ("id", "father", "mother") if name in rows]):
        old = rows[columns[0]].unique() if columns else []
        new = {name: f"x{number}" for name, number in zip(old, rng.permutation(len(old)), strict=True)}
        rows = rows.assign(**{column: rows[column].map(new) for column in columns})
    probabilities = [name for name in rows if name.startswith("prob_")]
    return rows[[*rng.permutation(rows.columns.difference(probabilities)), *probabilities[::-1]]]


def labelled(rows, n_genotypes):
    share = rows["carrier_prob"]
    split = {"prob_mut": share} if n_genotypes == 2 else {"prob_hom": share**2, "prob_het": 2 * share * (1 - share)}
    return rows.drop(columns="carrier_prob").assign(**split, prob_wt=(1 - sum(split.values())).clip(lower=0))


def tables_for(method):
    rng = np.random.default_rng(1)
    if method == "two-stage":
        rows = small_table(method)
        return {"labels": labelled(rows.assign(carrier_prob=rng.choice([1, 1, 0.9], len(rows))), 2)}
    found = {"pedigrees": small_table("pedigree")}
    if method != "pedigree":
        found["labels"] = labelled(small_table(method), 2)
    if method not in ("pedigree", "sieve"):
        rows = designs.clinic(rng, 150, probabilities="distinct")
        found["three labels"] = labelled(rows.assign(site=np.where(rows["family"] % 2, "a", "b")), 3)
    return found


def model_of(method, rows, **options):
    data = fr.from_frame(rows)
    if "father" in rows and method != "pedigree":
        data = fr.with_genotype_probs(data, allele_freq=0.2)
    return small_model(method, data, **options)


def numbers(results):
    risk = results.risk(AGES).sortby("curve")
    return risk.assign(pvalue=results.test_equal(AGES[:2], method="multiplier", n_resamples=200).pvalue)


@pytest.mark.parametrize(("method", "kind"), [(method, kind) for method in MODELS for kind in tables_for(method)])
def test_the_same_fit(method, kind):
    rows = tables_for(method)[kind]
    options = {"draws": 3} if method in ("blre", "bqif") else {}
    for by, n_boot in (("sex" if "father" in rows else "site", 0), (None, 4)):
        how = {"n_boot": n_boot or 4 * (method in ("sieve", "empava", "turnbull")), "seed": 1}
        first, second = (
            numbers(model_of(method, each, by=by, **options).fit(**how))
            for each in (rows, disguised(rows, np.random.default_rng(0)))
        )
        assert first["upper"].notnull().any()
        xr.testing.assert_allclose(first, second, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "options"), [("npmle", {"type": 2}), ("parametric", {"bootstrap": "parametric", "proportional": True})]
)
def test_the_same_fit_by_other_routes(method, options):
    rows = tables_for(method)["labels"]
    first, second = (
        numbers(model_of(method, each, **options).fit(n_boot=4, seed=1))
        for each in (rows, disguised(rows, np.random.default_rng(0)))
    )
    xr.testing.assert_allclose(first, second, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("between", [{}, {"curve": "mut"}], ids=str)
@pytest.mark.parametrize("method", ["wls", "gee"])
def test_the_same_permutation_test(method, between):
    rows = labelled(designs.clinic(np.random.default_rng(0), 60, null=True), 2)
    first, second = (
        model_of(method, each, by="sex").fit(seed=1).test_equal(AGES, method="permutation", n_resamples=40, **between)
        for each in (rows, disguised(rows, np.random.default_rng(0)))
    )
    assert 0.05 < first.pvalue == second.pvalue


def test_non_carriers_are_found_by_their_label():
    rows = designs.two_stage(np.random.default_rng(0), m=150).drop(columns="genotype", errors="ignore")
    share = np.where((rows["exam_positive"] == 0) & (rows.index % 2 == 0), 0.0, 1.0)

    def risk(columns=None, **probabilities):
        data = fr.with_ascertainment(fr.from_frame(rows.assign(**probabilities), columns=columns))
        return fr.TwoStage(data, exam_ages="noncarriers").fit().risk(AGES)

    expected = risk(carrier_prob=share)
    xr.testing.assert_allclose(risk(prob_wt=1 - share, prob_mut=share), expected)
    assert "--column prob_noncarrier=HEADING" in refusal(risk, prob_a=1 - share, prob_b=share)
    xr.testing.assert_allclose(risk({"prob_noncarrier": "prob_a"}, prob_a=1 - share, prob_b=share), expected)
