"""Whether a table was read as it was meant. Columns and codes are matched by name, so these look at the result."""

import xarray as xr

from famrisk.io.sense import age_columns, link_columns, outcomes
from famrisk.io.sense.columns import Columns
from famrisk.io.sense.x_linked import looks_x_linked
from famrisk.study.findings import Findings


def check_reading(study: xr.Dataset, columns: Columns, findings: Findings) -> None:
    age_columns.check(study, columns, findings)
    link_columns.check(study, columns, findings)
    if not findings.errors:
        outcomes.check(study, columns, findings)
        findings.warnings += looks_x_linked(study, columns)
