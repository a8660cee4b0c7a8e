"""Which series a difference, a ratio or a test is about."""

from collections.abc import Sequence

from famrisk._messages import DataError
from famrisk.inference.equality import Hypothesis
from famrisk.results.record import FIT_STRATA, Record
from famrisk.results.text import joined
from famrisk.study.genotype_labels import order_by_label
from famrisk.study.levels import Label

Curves = Sequence[str] | None
Groups = Sequence[Label] | None


def contrast(record: Record, curves: Curves, groups: Groups, curve: str | None, *, pair: bool) -> Hypothesis:
    """Curves within each stratum, or strata for one curve. With ``pair``, exactly two: by default first and last."""
    between_groups = groups is not None or curve is not None or (len(record.curves) == 1 and curves is None)
    if between_groups and curves is not None:
        raise DataError("Compare either curves=(a, b), or groups=(a, b) for one curve=, not both.")
    if between_groups:
        if record.by is None:
            reason = "one curve and no groups" if len(record.curves) == 1 else "no groups"
            raise DataError.saying(f"The fit has {reason} to compare.", FIT_STRATA)
        index, *others = record.curve_indices(curve)
        if others and curve is not None:
            raise DataError(f"Groups are compared on one curve at a time, not on {curve!r}.")
        chosen = _checked(record.group_indices(groups), "groups", pair, groups is None)
        series = record.series(chosen, [index]).T
        names = joined([record.groups[i] for i in chosen])
        text = f"the {record.curves[index]} curve is the same for {record.by} {names}"
    else:
        chosen = _checked(record.curve_indices(curves), "curves", pair, curves is None)
        if curves is None and not pair:
            chosen = order_by_label(record.curves)  # the others are set against the last
        series = record.series(record.group_indices(None), chosen)
        text = f"the {joined([record.curves[i] for i in chosen])} curves are equal"
        text += f" within each {record.by}" if record.by else ""
    first, second = series[:, :-1].ravel(), series[:, -1].repeat(len(chosen) - 1)
    return Hypothesis(first, second, text, between_groups)


def _checked(chosen: list[int], what: str, pair: bool, by_default: bool) -> list[int]:
    if pair and by_default and len(chosen) > 2:
        return [chosen[0], chosen[-1]]
    if len(set(chosen)) < max(len(chosen), 2) or (pair and len(chosen) > 2):
        raise DataError(f"This comparison needs two{'' if pair else ' or more'} different {what}, as in {what}=(a, b).")
    return chosen
