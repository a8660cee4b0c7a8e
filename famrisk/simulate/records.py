"""How a clinic's records blur simulated histories: visits, vague and unknown ages, dates, and sampling."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from famrisk.numerics.arrays import Floats

_STUDY_YEAR = 2020
EXAM_AGE, EXAM_RESULT = "_exam_age_", "_exam_positive_"  # begin the headings that hold examinations, until set apart


def visit_ages(rng: np.random.Generator, last: Floats, count: int, gaps: Sequence[float]) -> Floats:
    """As (person, visit), ending at each one's last age. One that would come before birth is at 0."""
    before = rng.uniform(gaps[0], gaps[1], (len(last), count - 1)).cumsum(axis=1)
    return np.column_stack([last[:, None] - before[:, ::-1], last]).clip(0)


def between_visits(onset: Floats, visits: Floats) -> dict[str, Floats]:
    """The columns ``age`` and ``last_well_age``."""
    row, passed = np.arange(len(onset)), (visits < onset[:, None]).sum(axis=1)
    is_ill, last_well = passed < visits.shape[1], np.pad(visits, ((0, 0), (1, 0)))[row, passed]
    age = visits[row, passed.clip(max=visits.shape[1] - 1)]
    return {"age": age, "last_well_age": np.where(is_ill, last_well, np.nan)}


def sampled(rng: np.random.Generator, table: pd.DataFrame, chances: Sequence[float]) -> pd.DataFrame:
    """Families are drawn with one chance if they have no case, and another if they have."""
    family = table["family"].to_numpy()
    chance = np.take(chances, np.bincount(family, table["affected"]) > 0)
    return table.assign(weight=1 / chance[family])[(rng.random(len(chance)) < chance)[family]]


def _onset_column(table: pd.DataFrame) -> str:
    return "age" if "age" in table else "onset_age"


def with_ages_missing(rng: np.random.Generator, table: pd.DataFrame, shares: Sequence[float]) -> pd.DataFrame:
    """A proband's are always known."""
    lost = (rng.random(len(table)) < np.take(shares, table["affected"])) & (table.get("proband", 0) == 0)
    ages = [name for name in table if name.endswith("age") or name.startswith(EXAM_AGE)]
    return table.assign(**{name: table[name].mask(lost) for name in ages})


def with_decades(rng: np.random.Generator, table: pd.DataFrame, share: float) -> pd.DataFrame:
    onset = table[name := _onset_column(table)]
    is_vague = (rng.random(len(table)) < share) & (table["affected"] == 1) & onset.notna()
    decade = (np.ceil(onset.fillna(1) / 10).astype(int) * 10 - 10).astype(str) + "s"
    return table.assign(**{name: onset.astype(object).mask(is_vague, decade.replace("0s", "<10"))})


def with_dates(rng: np.random.Generator, table: pd.DataFrame) -> pd.DataFrame:
    """In place of the ages. Everyone's follow-up ends in one year."""
    onset, last = table[_onset_column(table)].where(table["affected"] == 1), table["last_age"]
    born = _STUDY_YEAR + rng.random(len(table)) - last.fillna(0)
    days = dict(enumerate(pd.date_range("2001-01-01", "2001-12-31").strftime("%m-%d")))

    def written(years: pd.Series) -> pd.Series:
        """With no leap days, so that a whole age falls on a birthday."""
        year, day = np.divmod((years.fillna(0) * 365).round().astype(int), 365)
        return (year.astype(str) + "-" + day.map(days)).mask(years.isna())

    dates = {"birth_date": written(born), "onset_date": written(born + onset), "last_date": written(born + last)}
    return table.drop(columns=["age", "onset_age", "last_age"], errors="ignore").assign(**dates)


def set_apart(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The people, and any examinations with a row for each."""
    if not (own := [name for name in table if name.startswith((EXAM_AGE, EXAM_RESULT))]):
        return table, None
    rows = pd.wide_to_long(table[["family", "id", *own]], [EXAM_AGE, EXAM_RESULT], ["family", "id"], "visit")
    rows = rows.rename(columns={EXAM_AGE: "age", EXAM_RESULT: "exam_positive"}).droplevel("visit").reset_index()
    return table.drop(columns=own), rows[rows["age"] > 0].reset_index(drop=True)
