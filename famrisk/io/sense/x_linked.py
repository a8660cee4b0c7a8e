"""Signs that the gene is on the X chromosome. Every genotype probability here is for an autosomal one."""

import numpy as np
import xarray as xr

from famrisk.io.sense.columns import Columns
from famrisk.study.mendelian import allowed_copies, has_links

# An autosomal gene passes to just the daughters among this many children once in 64 studies.
_TELLING_CHILDREN = 6
_CONSEQUENCE = (
    "famrisk takes the gene to be autosomal, so if it is X-linked, the untested relatives' probabilities and the risks "
    "are wrong."
)


def looks_x_linked(study: xr.Dataset, columns: Columns) -> list[str]:
    if "test_result" not in study or not (has_links(study) or "relation" in study):
        return []
    if any(text.casefold().startswith("hemi") for text in columns.found.known["genotype"].distinct[0]):
        return [f"Hemizygous men count as carriers. {_CONSEQUENCE}"]
    if not has_links(study) or "sex" not in study:
        return []
    allowed, father, mother = (
        allowed_copies(study["test_result"].values),
        study["father"].values,
        study["mother"].values,
    )
    carrier, noncarrier = ~allowed[:, 0], ~allowed[:, 1] & ~allowed[:, 2]
    children = np.flatnonzero((father >= 0) & carrier[father] & ~carrier[mother] & (carrier | noncarrier))
    sons, daughters = (children[study["sex"].values[children] == sex] for sex in "MF")
    if (
        len(sons) + len(daughters) < _TELLING_CHILDREN
        or len(sons) < 2
        or carrier[sons].any()
        or noncarrier[daughters].any()
    ):
        return []
    return [
        f"The tests look X-linked: of carrier fathers' tested children, none of {len(sons):,} sons carries the "
        f"variant, and all {len(daughters):,} daughters do. {_CONSEQUENCE}"
    ]
