"""Figures as files."""

import io
import warnings
from typing import Any

import matplotlib

from famrisk._messages import warn


def use_no_screen() -> None:
    """For a command, which must never open a window."""
    matplotlib.use("Agg")


def as_images(name: str, figure: Any) -> dict[str, bytes]:
    """As PNG and PDF, by file name. The figure is closed."""
    import matplotlib.pyplot as plt

    try:
        return {f"{name}.{kind}": as_image(figure, kind) for kind in ("png", "pdf")}
    finally:
        plt.close(figure)


def as_image(figure: Any, kind: str) -> bytes:
    stream = io.BytesIO()
    # Without the date, the same fit gives the same file. Type 42 fonts are what journals ask for.
    metadata = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    with matplotlib.rc_context({"pdf.fonttype": 42}), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(stream, format=kind, dpi=200, metadata=metadata)
    if any("missing from" in str(each.message) for each in caught):
        warn("The figures' font lacks some letters of your labels. Set Matplotlib's font.family to one that has them.")
    return stream.getvalue()
