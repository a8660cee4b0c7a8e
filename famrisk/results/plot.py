"""Risk curves with bands and numbers at risk."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from famrisk.numerics.arrays import Floats, Ints, thin
from famrisk.results import text
from famrisk.results.quantities import Quantities
from famrisk.results.record import Record

# Okabe and Ito's colours. Each curve also has its own dashes, so none depends on colour.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = (
    "solid",
    (0, (4, 1.5)),
    (0, (1, 1.2)),
    (0, (6, 1.5, 1, 1.5)),
    (0, (9, 2)),
    (0, (4, 1.2, 1, 1.2, 1, 1.2)),
    (0, (2, 3)),
    (0, (9, 1.5, 3, 1.5)),
)
_MOST_STEPS = 500
_ROW_POINTS = 12


def draw(
    record: Record,
    quantities: Quantities,
    ax: Axes | None,
    series: Ints,
    alpha: float,
    bands: bool,
    at_risk: bool,
) -> Axes:
    estimates = quantities.estimates
    series = series[np.isfinite(estimates.end[series])]
    observed = np.unique(np.concatenate([curves.sample.distinct_ages for curves in estimates.strata]))
    ages = np.unique(np.concatenate([[0.0], thin(observed, _MOST_STEPS), estimates.end[series].clip(0, observed[-1])]))
    risk = quantities.risk(ages, alpha)
    ticks = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, ages[-1] or 1))
    ticks = ticks[(ticks >= 0) & (ticks <= ages[-1])]
    table = _at_risk_rows(record, quantities, series, ticks) if at_risk else []
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=(6.4, 4.2 + 0.17 * len(table)), layout="constrained")

    lines = []
    for index, colour, dashes in zip(series, itertools.cycle(_COLOURS), itertools.cycle(_DASHES), strict=False):
        shown = ages <= estimates.end[index]
        if bands:
            limits = risk.lower[index, shown], risk.upper[index, shown]
            ax.fill_between(ages[shown], *limits, step="post", color=colour, alpha=0.16, linewidth=0)
        lines += ax.step(
            ages[shown],
            risk.estimate[index, shown],
            where="post",
            color=colour,
            linestyle=dashes,
            linewidth=1.6,
            label=record.series_names[index],
        )
    legend = ax.legend(lines, ["."] * len(lines), loc="upper left", frameon=False, handlelength=3.2)
    for label, line in zip(legend.get_texts(), lines, strict=True):
        # Set afterwards, because a legend drops labels that start with "_" and typesets those with "$".
        label.set(text=line.get_label(), parse_math=False)
    with_limits = (
        f" ({text.level(alpha)} {'limits' if quantities.band_seed is None else 'band'})"
        if bands and estimates.has_errors
        else ""
    )
    ax.set(
        xlabel="Age",
        ylabel=f"Cumulative net risk{with_limits}",
        xticks=ticks,
        xlim=(0, (ages[-1] or 1) * 1.02),
    )
    ax.set_ylim(min(ax.dataLim.y0, 0), max(ax.dataLim.y1, 0.01) * 1.02)
    ax.spines[["top", "right"]].set_visible(False)
    _write_table(ax, ticks, table)
    return ax


def _at_risk_rows(record: Record, quantities: Quantities, series: Ints, ticks: Floats) -> list[tuple[str, Floats]]:
    """A row for each curve if genotypes are known. If not, nobody belongs to one curve, so a row for each stratum."""
    estimates = quantities.estimates
    counts = estimates.at_risk(ticks)
    if all(curves.sample.genotypes_known for curves in estimates.strata):
        return [(record.series_names[index], counts[index]) for index in series]
    totals = counts.reshape(len(estimates.strata), -1, len(ticks)).sum(axis=1)
    names = [f"{record.by} {group}" for group in record.groups] or ["all genotypes"]
    return [(names[index], totals[index]) for index in np.unique(series // estimates.n_curves)]


def _write_table(ax: Axes, ticks: Floats, table: list[tuple[str, Floats]]) -> None:
    def write(label: str, age: float, row: int, shift: float = 0, **style: Any) -> None:
        ax.annotate(
            label,
            (age, 0),
            xycoords=("data", "axes fraction"),
            xytext=(shift, -38 - _ROW_POINTS * row),
            textcoords="offset points",
            va="top",
            fontsize="small",
            parse_math=False,
            annotation_clip=False,
            **style,
        )

    if not table:
        return
    margin = -8 - 2.7 * max(len(f"{counts[0]:,.0f}") for _, counts in table)
    write("Number at risk", 0, 0, margin, ha="right", fontweight="bold")
    for row, (name, counts) in enumerate(table, 1):
        write(name, 0, row, margin, ha="right")
        for age, count in zip(ticks, counts, strict=True):
            write(f"{count:,.0f}", age, row, ha="center")
