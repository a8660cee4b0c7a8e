"""Whether an analysis makes sense. Every fit asks this first, and so does ``famrisk check``."""

from collections.abc import Mapping

import xarray as xr

from famrisk._messages import Text
from famrisk.numerics.arrays import Bools
from famrisk.study.sense import selected
from famrisk.study.sense.loaded import loaded_families


def of_analysis(study: xr.Dataset, analysed: Bools, lost: Mapping[str, Bools], by_sex: bool) -> list[Text]:
    """What is doubtful in who is analysed. ``lost`` has those left out for want of a value, by its column."""
    return [
        *selected.left_out(study, analysed, lost),
        *([] if by_sex else selected.one_sex_falls_ill(study, analysed)),
        *loaded_families(study, analysed),
    ]
