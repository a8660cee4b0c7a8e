"""Put the CSV from ``famrisk replicate`` into the manual: ``python -m tools.replication_page FILE``."""

import sys
from pathlib import Path

import pandas as pd

PAGE = Path(__file__).parents[1] / "docs/replication.md"
_MARK = "<!-- tools/replication_page.py writes what follows. -->"
_PAPERS = {"ma-wang": "Ma and Wang (2014)", "wang": "Wang et al. (2015)", "xu": "Xu, Ma and Wang (2017)"}
_PAPERS |= {"jonker": "Jonker et al. (2020)"}


def _cell(row: pd.Series) -> str:
    digits = 1 if row["paper"] >= 20 else 5 if row["statistic"] == "mse" else 4 if abs(row["paper"]) < 0.1 else 3
    text = f"{row['paper']:g} / {row['ours']:.{digits}f} ({row['error']:.{digits}f})"
    return f"**{text}**" if row["differs"] else text


def tables(figures: pd.DataFrame) -> str:
    lines = []
    for name, own in figures.assign(cell=figures.apply(_cell, axis=1)).groupby("table", sort=False):
        paper, _, number = name.rpartition("-")
        lines += ["", f"### {_PAPERS[paper]}, table {number}", "", f"{own['differs'].sum()} of {len(own)} differ.", ""]
        keys = [key for key in ("setting", "estimator", "quantity") if own[key].nunique() > 1]
        statistics = list(own["statistic"].unique())
        lines += [f"| {' | '.join(keys + statistics)} |", "|---" * len(keys + statistics) + "|"]
        for labels, rows in own.groupby(keys, sort=False):
            cells = rows.set_index("statistic")["cell"].reindex(statistics, fill_value="")
            lines.append(f"| {' | '.join([*labels, *cells])} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    introduction = PAGE.read_text(encoding="utf-8").partition(_MARK)[0]
    PAGE.write_text(f"{introduction}{_MARK}\n{tables(pd.read_csv(sys.argv[1]))}", encoding="utf-8")
