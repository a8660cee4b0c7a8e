from collections import Counter
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

import famrisk as fr
from tests import designs
from tests.helpers import SHARED

matplotlib.use("Agg")
settings.register_profile("famrisk", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("famrisk")
pytest.register_assert_rewrite("tests.report.browser")


def pytest_configure(config):
    config.option.loadscopereorder = False  # or xdist would undo the order below


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """The longest file goes first, then those with the most heavy tests, so that the workers end together."""
    heavy = Counter(item.path for item in items if item.get_closest_marker("heavy"))
    items.sort(key=lambda item: (item.path.name != "test_posterior.py", -heavy[item.path]))


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared_data") and not SHARED.is_dir():
        pytest.skip("the public data sets in ../shared are absent")


@pytest.fixture(scope="session")
def clinic_table():
    return designs.clinic(np.random.default_rng(7))


@pytest.fixture(scope="session")
def clinic(clinic_table):
    return fr.from_frame(clinic_table)


@pytest.fixture
def write(tmp_path):
    def write(content, name="study.csv"):
        path = Path(tmp_path, name)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
