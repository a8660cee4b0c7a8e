"""No id is in anything that is meant to be shared."""

import io
import json
import zipfile

import pandas as pd
import pytest

import famrisk as fr
from tests.helpers import EXAMPLE, famrisk, refusal

pytestmark = pytest.mark.heavy


@pytest.fixture(scope="module")
def rows():
    rows = pd.read_csv(EXAMPLE)
    names = "ZQSMITH" + (rows["family"] % 8).astype(str)
    people = "ZQANN" + rows.index.astype(str)
    return rows.assign(family=names, id=people, Kindred=names.str.lower(), spouse=people[::-1], site=rows["family"] % 8)


@pytest.fixture
def file(rows, write):
    return write(rows.to_csv(index=False))


def files_with_ids(folder):
    contents = {file.name: file.read_bytes() for file in folder.iterdir()}
    with zipfile.ZipFile(io.BytesIO(contents["tables.xlsx"])) as book:
        contents |= {name: book.read(name) for name in book.namelist()}
    return [name for name, content in contents.items() if b"zqsmith" in content.lower() or b"zqann" in content.lower()]


@pytest.mark.parametrize("command", ["fit", "compare"])
def test_ids_in_any_flag_stay_out(command, file, tmp_path):
    needed = json.dumps({f"ZQSMITH{number}": 0 for number in range(7)})
    flags = ["--code", "family:ZQSMITH7=ZQSMITH6", "--code= Kindred :zqsmith7=zqsmith6", "--min-affected", needed]
    flags += [f"--where=kindred=zqsmith{number}" for number in range(7)] + ["--code", "sex:F=F"]
    flags += [word for number in range(6) for word in ("--where", f"Family=ZQSMITH{number}")]
    result = famrisk(command, file, "--method", "parametric", *flags, "--out", tmp_path / "out")
    assert result.exit_code == 0, result.stderr
    assert files_with_ids(tmp_path / "out") == []
    assert "fit.nc" in (tmp_path / "out/README.txt").read_text()
    if command == "fit":
        assert "--code sex:F=F --where &#39;Family=[removed]&#39;" in (tmp_path / "out/report.html").read_text()


def test_ids_in_an_option_or_a_model_file_stay_out(file, write, tmp_path):
    model = write('[reading]\ncodes.id.ZQANN1 = "ZQANN01"\n[model]\nwhere.Kindred = ["zqsmith1", "zqsmith2"]', "m.toml")
    flags = ["--model", model, "--option", 'where={"\\u0066amily": "ZQSMITH1"}', "--method", "wls"]
    assert famrisk("fit", file, *flags, "--out", tmp_path / "out").exit_code == 0
    assert files_with_ids(tmp_path / "out") == []


@pytest.mark.parametrize("command", ["fit", "compare"])
@pytest.mark.parametrize("flags", ["--by family", "--by KINDRED", "--formula Kindred --at Kindred=zqsmith2"])
def test_labels_that_are_ids_are_refused(command, flags, file, tmp_path):
    result = famrisk(
        command, file, "--method", "parametric", "--dist", "weibull", *flags.split(), "--out", tmp_path / "o"
    )
    assert (result.exit_code, "holds no ids" in result.stderr, (tmp_path / "o").exists()) == (2, True, False)


def test_from_python_with_and_without_the_study(rows, tmp_path):
    study = fr.from_frame(rows)
    for labelled in (fr.WLS(study, by="Kindred").fit(), fr.Parametric(study, formula="Kindred").fit()):
        assert "holds no ids" in refusal(fr.write_report, labelled, tmp_path)
        assert "holds no ids" in refusal(fr.write_report, labelled, tmp_path, study=study)
    fr.write_report(fr.WLS(study, where={"Kindred": ["zqsmith1", "zqsmith2"]}).fit(), tmp_path / "a")
    fr.write_report(fr.WLS(study, where={"spouse": rows["id"][:300]}).fit(), tmp_path / "b", study=study)
    fr.write_report(fr.WLS(study, by="site").fit(), tmp_path / "c", study=study)
    assert [files_with_ids(tmp_path / name) for name in "abc"] == [[], [], []]
