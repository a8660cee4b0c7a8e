"""Which family each person is in. A family id that covers separate pedigrees is split, since families are the unit."""

from unicodedata import normalize

import numpy as np
import pandas as pd

from famrisk._messages import counted, listed_ids
from famrisk.numerics.arrays import Bools, Ints, Texts
from famrisk.study.encoded import Encoded, numbered_together
from famrisk.study.findings import Findings
from famrisk.study.variables import MISSING

# With no proband to tell them apart, a second pedigree may be relatives whose link is unknown. This many are not.
_SUSPECT_PEDIGREES = 3


def read_families(ids: Encoded, findings: Findings) -> tuple[Ints, Texts]:
    """Each person's position among the family ids, and those."""
    (family,), names = numbered_together(ids)
    folded = pd.Index([normalize("NFKC", name).casefold() for name in names], dtype=object)
    is_na = names == "NA"  # it could be somebody's initials
    findings.error(
        (folded.isin(MISSING) & ~is_na)[family],
        "Column 'family' is empty or unknown",
        "Give everyone a family id; someone without relatives needs one of their own.",
    )
    findings.warning(
        is_na[family],
        "The family id is 'NA'",
        "These people count as one family. If it stands for unknown, give each of them a family id.",
    )
    if (alike := folded.duplicated(keep=False)).any():
        differ = " differ only in case or in the form of their characters, and count as different families."
        findings.add_warning("The family ids ", listed_ids(names[alike]), differ)
    return family, names


def split_families(
    family: Ints, names: Texts, pedigree: Ints, founding: Bools, findings: Findings
) -> tuple[Ints, Texts]:
    """Split the family id 0, and any that covers several pedigrees with a ``founding`` member (a proband) each."""
    size, family_of = np.bincount(pedigree), np.zeros(pedigree.max() + 1, dtype=np.int64)
    family_of[pedigree] = family

    def count(chosen: Bools) -> Ints:
        return np.bincount(family_of[chosen], minlength=len(names))

    linked, founded = count(size > 1), count((size > 1) & (np.bincount(pedigree, founding) > 0))
    # Among other families, an unlinked one numbered 0 is only the first of a count from 0.
    is_zero = (names == "0") & ((linked > 1) | ((len(names) == 1) & (len(size) > 1)))
    split = is_zero | (founded > 1)
    if (suspect := ~split & (linked >= _SUSPECT_PEDIGREES)).any():
        findings.add_warning(
            "These family ids each cover several pedigrees that no parent link joins: ",
            listed_ids(names[suspect]),
            ". Each counts as one family. If the pedigrees are unrelated, give each its own id.",
        )
    if not split.any():
        return family, names
    if linked.any():
        made = counted(int(split[family_of].sum()), "family", "families")
        findings.add_warning(
            "Separate pedigrees share the family id ",
            listed_ids(names[split]),
            f". They were split by their parent links into {made}. If some are one family, add the parents who link "
            "them.",
        )
    else:
        findings.add_warning(
            "Every family id is 0 and nobody is linked, so everyone counts as unrelated. If some are relatives, "
            "give their family ids, or the limits will be too narrow."
        )
    number = pd.Series(family_of).groupby(family_of).cumcount().to_numpy() + 1
    own = np.array(
        [f"{names[of]}/{n}" if split[of] else names[of] for of, n in zip(family_of, number, strict=True)], dtype=object
    )
    return pd.factorize(own[pedigree])
