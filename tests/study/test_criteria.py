import numpy as np
import pandas as pd
import pytest

import famrisk as fr
from tests.helpers import refusal

TABLE = pd.DataFrame(
    {
        "family": [7, 7, 7, "B", "B"],
        "proband": [1, 0, 0, 0, 1],
        "affected": [1, 1, 0, 1, 0],
        "age": [40, 60, 70, 50, 55],
        "last_age": [45, 65, 70, 80, 55],
        "genotype": "carrier",
        "k": [2, None, 2, 1, 1],
    }
)
STUDY = fr.from_frame(TABLE)


@pytest.mark.parametrize("given", ["k", {7: 2, "B": 1}])
def test_k_may_differ_by_family(given, tmp_path):
    study = fr.with_ascertainment(STUDY, min_affected=given)
    assert study["ascertainment_min_affected"].values.tolist() == [2, 1]
    assert "ascertainment" not in STUDY
    fr.save(study, tmp_path / "study.nc")
    assert fr.load(tmp_path / "study.nc").identical(study)


def test_rules_may_differ_by_family():
    study = fr.with_ascertainment(STUDY, rule={7: "affected-proband", "B": "proband"}, onset_before=50)
    assert study["ascertainment"].values.tolist() == ["affected-proband", "proband"]
    assert study["ascertainment_onset_before"].values.tolist() == [50, np.inf]
    assert fr.with_ascertainment(STUDY, min_affected=0)["ascertainment"].values.tolist() == ["none", "none"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_affected": 2}, "not met in family 'B' (1 affected that count; the rule is: at least 2 members"),
        ({"onset_before": 50}, "not met in family 'B' (0 affected"),
        ({"rule": "affected-proband"}, "not met in family 'B'"),
        ({"rule": "probands"}, "Did you mean 'proband'"),
        ({"rule": "proband", "min_affected": 2}, "belongs to the rule 'affected'"),
        ({"min_affected": 1.5}, "no whole number"),
        ({"min_affected": -1}, "no whole number"),
        ({"min_affected": None}, "no whole number"),
        ({"min_affected": True}, "no number"),
        ({"min_affected": [1, 2]}, "must be one value"),
        ({"min_affected": "age"}, "varies in families '7', 'B'"),
        ({"min_affected": "kk"}, "Did you mean 'k'"),
        ({"min_affected": {7: 1}}, "no value in family 'B'"),
        ({"min_affected": {7: 1, "B": 1, "C": 1}}, "the study lacks: 'C'"),
        ({"onset_before": 0}, "no positive age"),
    ],
)
def test_bad_rules(options, message):
    assert message in refusal(fr.with_ascertainment, STUDY, **options)


def test_a_proband_rule_needs_a_proband():
    study = fr.from_frame(TABLE.assign(proband=[1, 0, 0, 0, 0]))
    assert "there is none in family 'B'" in refusal(fr.with_ascertainment, study, rule="proband")


def test_methods_that_cannot_correct_say_so():
    with pytest.warns(fr.FamriskWarning, match="cannot correct for that"):
        fr.WLS(fr.with_ascertainment(STUDY)).fit()
