import os

import h5netcdf
import numpy as np
import pytest
import xarray as xr

import famrisk as fr
from famrisk.storage import netcdf
from tests import designs
from tests.helpers import EXAMPLE, refusal, study, table


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.nc"


def test_a_study_comes_back_whole(path):
    awkward = {"dose mg/kg": [1.5, None, 2], "prob_1/2": [1, 0, 0.5], "prob_2/2": [0, 1, 0.5], "névé": ["é", "", "NA"]}
    original = study("40 50+ nan", id=["007", "7", "NA"], mother=["7", "", ""], proband=[1, 0, 0], **awkward)
    original.attrs |= {"genes": ["BRCA1"], "checked": True, "nothing": None, "nested": {"a": 1}}
    original["small"] = ("person", np.array([1, -1, 0, 0], dtype=np.int8), {"_FillValue": -1})
    original["seen"] = ("person", np.array(["2020-01-01", "NaT", "NaT", "NaT"], dtype="datetime64[s]"))
    fr.save(original, path)
    loaded = fr.load(path)
    xr.testing.assert_identical(loaded, original)
    assert dict(loaded.dtypes) == dict(original.dtypes)


def test_labels_and_options_of_a_fit_come_back(path):
    people = designs.clinic(np.random.default_rng(0), probabilities="distinct")
    people = people.assign(**{"a/b": np.resize(["1/2", "=x"], len(people)), "w": people["age"], "entry_age": 1})
    original = fr.WLS(fr.from_frame(people), by="a/b", weights="w", constraint="monotone").fit()
    fr.save(original, path)
    xr.testing.assert_identical(fr.load(path).risk(), original.risk())
    assert fr.load(path).risk()["a/b"].values.tolist() == ["1/2", "=x"]


def test_a_saved_fit_holds_no_ids_and_opens_in_xarray(path):
    results = fr.WLS(study("40 50+", family=["Zebedee", "Zachary"], id=["Quentin", "Quincy"])).fit()
    fr.save(results, path)
    assert not any(name in path.read_bytes() for name in (b"Zebedee", b"Quentin"))
    with xr.open_dataset(path, group="risk") as risk:
        np.testing.assert_array_equal(risk["estimate"], results.risk()["estimate"])


def test_a_newer_format_is_refused(path):
    fr.save(study("40"), path)
    with h5netcdf.File(path, "a") as file:
        file.attrs["famrisk_format"] = netcdf.FORMAT_VERSION + 1
    assert "Upgrade famrisk" in refusal(fr.load, path)


def test_other_files_are_refused(path, tmp_path):
    assert "no such file" in refusal(fr.load, path)
    assert "famrisk.read" in refusal(fr.load, EXAMPLE)
    xr.Dataset({"x": 1}).to_netcdf(path)
    assert "not a file that famrisk.save wrote" in refusal(fr.load, path)
    fr.save(study("40"), path)
    assert "famrisk.load" in refusal(fr.read, path)
    path.write_bytes(path.read_bytes()[:2000])
    assert "damaged" in refusal(fr.load, path)


def test_a_failed_save_leaves_the_earlier_file(path):
    fr.save(study("40"), path)
    before = path.read_bytes()
    assert "Cannot save 'odd'" in refusal(fr.save, study("50").assign(odd=("person", [object()])), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_only_studies_and_results_are_saved(path):
    assert "A study is needed" in refusal(fr.save, table("40"), path)
    assert "folder that exists" in refusal(fr.save, study("40"), path / "deeper.nc")


@pytest.mark.skipif(os.name != "posix", reason="sets a limit on the size of files")
def test_a_full_disk_is_explained_and_loses_nothing(path):
    import resource

    fr.save(study("40"), path)
    before, large, limits = path.read_bytes(), fr.read(EXAMPLE), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, limits[1]))
    try:
        said = refusal(fr.save, large, path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert said.startswith("Cannot write")
    assert [file.read_bytes() for file in path.parent.iterdir()] == [before]


def test_a_folder_stands_for_its_fit(tmp_path):
    fr.save(fr.WLS(study("40 50+")).fit(), tmp_path / "fit.nc")
    assert fr.load(tmp_path).nobs == 2
