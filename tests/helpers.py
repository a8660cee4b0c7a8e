import io
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import famrisk as fr
from famrisk.cli.app import app

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
EXAMPLE = ROOT / "examples" / "simulated_kin_cohort.csv"


def table(ages, **columns):
    """A table from "40 50+", where + marks a censored age. Everyone is a carrier unless told otherwise."""
    words = ages.split()
    outcome = {"age": [float(word.rstrip("+")) for word in words], "affected": [int("+" not in word) for word in words]}
    has_genotypes = any(name == "genotype" or "prob" in name.split("_") for name in columns)
    return pd.DataFrame(outcome | ({} if has_genotypes else {"carrier_prob": 1}) | columns)


def study(ages, **columns):
    return fr.from_frame(table(ages, **columns))


def refusal(function, *args, **options):
    """The message of the DataError that the call must raise."""
    with pytest.raises(fr.DataError) as caught:
        function(*args, **options)
    return str(caught.value)


def famrisk(*args):
    return CliRunner().invoke(app, [str(arg) for arg in args], catch_exceptions=False)


def risk_table(*args):
    """What `famrisk fit --format csv` prints."""
    result = famrisk("fit", *args, "--format", "csv")
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))
