"""True onset curves, written as text such as ``"weibull(3.5, 62)"``."""

import re
from functools import lru_cache
from typing import Any

from scipy import stats

from famrisk._messages import DataError

_FORMS: dict[str, Any] = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda sd, median: stats.lognorm(sd, scale=median),
    "exponential": lambda scale, end: stats.truncexpon(end / scale, scale=scale),
}
_NUMBER = r"\s*(\d+\.?\d*(?:[eE][+-]?\d+)?|\.\d+)\s*"


def distribution(curve: object) -> Any:
    """SciPy's distribution of the age at onset."""
    found = re.fullmatch(rf"\s*(\w+)\s*\({_NUMBER},{_NUMBER}\)\s*", curve) if isinstance(curve, str) else None
    if not found or found[1].lower() not in _FORMS or not all(0 < float(found[i]) < 1e300 for i in (2, 3)):
        raise DataError(
            f"Cannot understand the curve {curve!r}. Write weibull(shape, scale), gamma(shape, scale), "
            "lognormal(sd of the log, median), or exponential(scale, age at which it is cut off), with numbers over 0."
        )
    return _frozen(found[1].lower(), float(found[2]), float(found[3]))


@lru_cache(maxsize=64)
def _frozen(form: str, first: float, second: float) -> Any:
    return _FORMS[form](first, second)
