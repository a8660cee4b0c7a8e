"""The report's figure, which shows the same numbers as its table."""

from typing import Any

import numpy as np

from famrisk.results.tables import ShownFit

_MARKS = "Points and bars are the table's values."


def _caption(simultaneous: bool, extrapolate: bool) -> str:
    """Empty if the curves and their shading are all that the table holds."""
    parts = ["The shading holds for all ages at once; the bars, for the table's ages."] * simultaneous
    parts += ["Points beyond the end of a curve are extrapolated."] * extrapolate
    return " ".join([_MARKS, *parts]) if parts else ""


def risk_figure(outcome: ShownFit, simultaneous: bool, extrapolate: bool) -> Any:
    ax = outcome.results.plot(alpha=outcome.risk.attrs["alpha"], simultaneous=simultaneous)
    if explanation := _caption(simultaneous, extrapolate):
        _mark_table(ax, outcome)
        ax.set_title(explanation.replace(". ", ".\n"), loc="right", fontsize="x-small")
    return ax.figure


def _mark_table(ax: Any, outcome: ShownFit) -> None:
    ages, names = outcome.risk["age"].values, outcome.results._record.series_names
    estimate, lower, upper = (
        outcome.risk[name].values.reshape(len(names), -1) for name in ("estimate", "lower", "upper")
    )
    for line in list(ax.lines):
        row = names.index(line.get_label())
        ax.vlines(ages, lower[row], upper[row], color=line.get_color(), linewidth=1)
        ax.scatter(ages, estimate[row], color=line.get_color(), s=14, zorder=3)
    last = ages[np.isfinite(estimate).any(axis=0)].max(initial=0) * 1.02
    if last > ax.get_xlim()[1]:
        step = max(np.diff(ax.get_xticks()).max(initial=0), 1e-9)
        ax.set(xlim=(0, last), xticks=np.arange(0, last, step * np.ceil(last / step / 15)))
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.02 * np.nanmax([estimate, upper], initial=0)))
