"""A remedy says the same in each language, and a message gives up its ids only when asked."""

import json
import pickle
import re
import shlex
import tomllib

import pandas as pd
import pytest

import famrisk as fr
from famrisk._messages import Id, Message, Remedy, message_of
from tests.helpers import ROOT, risk_table

ODD = "Age (in 'years') $HOME; \"now\""


def test_a_remedy_gives_the_same_risk_as_flags_python_and_toml(tmp_path):
    people = pd.DataFrame({"affected": ["Y", "", "", ""], ODD: 60, "dx": [40, None, None, None], "carrier_prob": 1})
    people.to_csv(file := tmp_path / "study.csv", index=False)
    remedy = Remedy(columns={"onset_age": "dx", "last_age": ODD}, codes={"affected": {"": "0", "don't know": None}})
    keywords = eval(f"dict({remedy.as_python()})")
    assert fr.WLS(fr.read(file, **keywords)).fit().risk([50])["estimate"].item() == 0.25
    assert risk_table(file, *shlex.split(remedy.as_flags()), "--ages", 50)["estimate"][0] == 0.25
    table, lines = re.fullmatch(r"under (\[\w+\]), (.*)", remedy.as_toml()).groups()
    (model := tmp_path / "model.toml").write_text("\n".join([table, *lines.split(" and ")]))
    assert tomllib.loads(model.read_text())["reading"]["columns"]["last_age"] == ODD
    assert risk_table(file, "--model", model, "--ages", 50)["estimate"][0] == 0.25


@pytest.mark.parametrize(
    ("remedy", "flags", "python"),
    [
        (Remedy(n_boot=500), "--boot 500", "n_boot=500"),
        (Remedy(where={"gene": ["a b", "c"]}), "--where 'gene=a b' --where gene=c", "where={'gene': ['a b', 'c']}"),
        (Remedy(bands=[40, 60]), "--option 'bands=[40, 60]'", "bands=[40, 60]"),
        (
            Remedy("with_ascertainment", rule="none"),
            "--ascertainment none",
            "study = famrisk.with_ascertainment(study, rule='none')",
        ),
        (Remedy("WLS", method="wls"), "--method wls", "famrisk.WLS(study)"),
    ],
)
def test_the_forms_of_a_remedy(remedy, flags, python):
    assert (remedy.as_flags(), remedy.as_python()) == (flags, python)


def test_ids_come_out_only_when_asked():
    message = Message("In ", Id("Smith"), ", use ", Remedy(codes={"father": {"Jones": None}}), " or ", Remedy(seed=...))
    assert "'Smith'" in message.shown() and "father:Jones=" in message.shown()
    for shared in (str(message), f"{message}", repr([message]), json.dumps(message.without_ids().as_json())):
        assert "Smith" not in shared and "Jones" not in shared and "seed" in shared
    assert Message.from_json(json.loads(json.dumps(message.as_json()))) == message
    assert message_of(pickle.loads(pickle.dumps(fr.DataError(message)))) == message


def test_no_remedy_is_written_by_hand():
    written = [path.name for path in (ROOT / "famrisk").rglob("*.py") if "(Python: " in path.read_text()]
    assert written == ["parts.py"]
