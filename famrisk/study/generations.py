"""Each person's generation, which says much about an age that nobody recorded."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from famrisk.numerics.arrays import Bools, Ints
from famrisk.study.mendelian import has_links, probands_of

_BY_RELATION = {
    3: ("great grandparent",),
    2: ("grandparent", "great aunt or uncle"),
    1: ("parent", "aunt or uncle", "half aunt or uncle"),
    -1: ("child", "niece or nephew", "half niece or nephew"),
    -2: ("grandchild", "great niece or nephew"),
    -3: ("great grandchild",),
}


def generations(study: xr.Dataset) -> Ints:
    """Counted upward from the proband, or else from a pedigree's youngest. With no links or relations, all are 0."""
    if has_links(study):
        return _from_links(study["father"].values, study["mother"].values, probands_of(study))
    if "relation" not in study:
        return np.zeros(study.sizes["person"], dtype=np.int64)
    above = {relation: number for number, relations in _BY_RELATION.items() for relation in relations}
    index, relations = pd.factorize(study["relation"].values)
    return np.array([above.get(relation, 0) for relation in relations], dtype=np.int64)[index]


def _from_links(father: Ints, mother: Ints, proband: Bools) -> Ints:
    size, children = len(father), np.flatnonzero(father >= 0)
    child, parent = np.tile(children, 2), np.append(father[children], mother[children])
    count, pedigree = connected_components(coo_array((np.ones(len(child)), (child, parent)), (size, size)), False)
    start = np.empty(count, dtype=np.int64)
    start[pedigree[::-1]] = np.arange(size)[::-1]
    start[pedigree[proband][::-1]] = np.flatnonzero(proband)[::-1]
    generation, reached = np.zeros(size, dtype=np.int64), np.zeros(size, dtype=bool)
    reached[start] = True
    while len(child):
        up, down = reached[child] & ~reached[parent], reached[parent] & ~reached[child]
        generation[parent[up]], generation[child[down]] = generation[child[up]] + 1, generation[parent[down]] - 1
        reached[parent[up]] = reached[child[down]] = True
        is_open = ~(reached[child] & reached[parent])
        child, parent = child[is_open], parent[is_open]
    youngest = np.zeros(count, dtype=np.int64)
    np.minimum.at(youngest, pedigree, generation)
    return generation - np.where(proband[start], 0, youngest)[pedigree]
