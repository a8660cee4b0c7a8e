"""What a column's numeric codes mean, where the table's other columns show it."""

from collections.abc import Mapping

import pandas as pd

from famrisk.io.table import Cells
from famrisk.numerics.arrays import Bools, Texts
from famrisk.study.spelling import meaning_of
from famrisk.study.variables import COLUMNS, MISSING


def shown_by_other_columns(name: str, known: Mapping[str, Cells], codes: Texts) -> dict[str, str | None]:
    """``codes`` has each row's. A meaning of None says that the usual one is in doubt."""
    present = {code for code in pd.unique(codes) if code not in MISSING}
    if name == "sex" and {"id", "father", "mother"} <= known.keys():
        fathers, mothers = (set(codes[_is_named_as(role, known)]) & present for role in ("father", "mother"))
        return (
            {fathers.pop(): "M", mothers.pop(): "F"} if len(fathers) == len(mothers) == 1 and fathers != mothers else {}
        )
    if name == "proband" and present == {"1", "2"}:
        return {"1": None} if (codes == "1").sum() < (codes == "2").sum() else {}
    if name != "affected" or len(present) != 2:
        return {}
    if "onset_age" in known and len(ill := set(codes[~known["onset_age"].blank()]) & present) == 1:
        return {code: "1" if code in ill else "0" for code in present}
    if "proband" in known:
        is_proband = known["proband"].matching(lambda text: meaning_of(COLUMNS["proband"], text) == "1")
        if (codes[is_proband] == "1").sum() > (codes[is_proband] == "2").sum():
            return {"1": None}
    return {}


def _is_named_as(role: str, known: Mapping[str, Cells]) -> Bools:
    family = [known["family"].texts()] if "family" in known else []
    people, parents = (pd.MultiIndex.from_arrays([*family, known[name].texts()]) for name in ("id", role))
    return people.isin(parents)
