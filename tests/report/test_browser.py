"""Reports in a real browser. tests/bayes/test_posterior.py opens that of a posterior."""

import pytest

from tests.helpers import FSHD, ODD_NAMES, famrisk, odd_groups
from tests.report.browser import assert_stands_alone, needs_chromium

STAGES = FSHD, "--min-affected", 2, "--formula", "~ long_repeat"
pytestmark = [pytest.mark.heavy, needs_chromium]


@pytest.mark.parametrize(
    ("args", "expected"),
    [(None, [f"site = {name}," for name in ODD_NAMES]), (STAGES, ["for symptoms", "without the correction"])],
    ids=["nonparametric", "two-stage"],
)
def test_a_report_stands_alone(tmp_path, args, expected):
    args = args or (odd_groups(tmp_path), "--by", "site", "--boot", 20)
    assert famrisk("fit", *args, "--out", tmp_path / "out").exit_code == 0
    assert_stands_alone(tmp_path / "out/report.html", expected, tmp_path)
