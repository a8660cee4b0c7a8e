"""Reports in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import FSHD, ODD_NAMES, famrisk, odd_groups

CHROMIUM = os.environ.get("FAMRISK_CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
# Without these, the browser itself would call home.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
STAGES = FSHD, "--min-affected", 2, "--formula", "~ long_repeat"
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH, or named by FAMRISK_CHROMIUM")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield (started := playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS))
        started.close()


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (None, [f"site = {name}," for name in ODD_NAMES]),
        (STAGES, ["for symptoms", "without the correction"]),
        ((FSHD, "--min-affected", 2, "--bayes", "--draws", 50), ["credible interval", "Verdict", "R-hat"]),
    ],
    ids=["nonparametric", "two-stage", "posterior"],
)
def test_a_report_stands_alone(browser, tmp_path, args, expected):
    args = args or (odd_groups(tmp_path), "--by", "site", "--boot", 20)
    assert famrisk("fit", *args, "--out", tmp_path / "out").exit_code == 0
    address = shutil.move(tmp_path / "out/report.html", tmp_path / "alone.html").as_uri()
    page, requests, complaints = browser.new_context(offline=True).new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda complaint: complaints.append(complaint))
    page.goto(address)
    assert ([url for url in requests if not url.startswith("data:")], complaints) == ([address], [])
    assert page.evaluate("document.scripts.length + document.links.length") == 0
    assert page.evaluate("document.images.length > 0 && [...document.images].every(image => image.naturalWidth > 0)")
    assert [part for part in expected if part not in page.inner_text("main")] == []
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.pdf().startswith(b"%PDF")
