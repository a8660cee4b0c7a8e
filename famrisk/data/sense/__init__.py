"""Whether a study makes sense. A column or a code is matched by its name, so these look at what came of that.

`of_table` runs after every reader, and `of_analysis` before every fit. ``famrisk check`` runs both.
"""

from collections.abc import Mapping

import xarray as xr

from famrisk._messages import Text
from famrisk.data.findings import Findings
from famrisk.data.sense import age_columns, link_columns, outcomes, selected
from famrisk.data.sense.columns import Columns
from famrisk.data.sense.loaded import loaded_families
from famrisk.data.sense.x_linked import looks_x_linked
from famrisk.numerics.arrays import Bools


def of_table(study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    """Add what is doubtful in how the table was read."""
    age_columns.check(study, columns, findings)
    link_columns.check(study, columns, findings)
    if not findings.errors:
        outcomes.check(study, columns, findings)
        findings.warnings += looks_x_linked(study, columns)


def of_analysis(study: xr.Dataset, analysed: Bools, lost: Mapping[str, Bools], by_sex: bool) -> list[Text]:
    """What is doubtful in who is analysed. ``lost`` has those left out for want of a value, by its column."""
    return [
        *selected.left_out(study, analysed, lost),
        *([] if by_sex else selected.one_sex_falls_ill(study, analysed)),
        *loaded_families(study, analysed),
    ]
