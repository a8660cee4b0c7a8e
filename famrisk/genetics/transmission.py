"""One autosomal locus with two alleles. A genotype is its number of copies of the variant: 0, 1 or 2."""

import numpy as np

from famrisk.numerics.arrays import Floats

_PASSES = np.array([0.0, 0.5, 1.0])  # the chance that a parent passes the variant on


def _from_gametes(first: Floats | float, second: Floats | float) -> Floats:
    parts = [(1 - first) * (1 - second), first * (1 - second) + (1 - first) * second, first * second]
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


# (father, mother, child)
TRANSMISSION = _from_gametes(_PASSES[:, None], _PASSES[None, :])


def hardy_weinberg(allele_freq: float) -> Floats:
    return _from_gametes(allele_freq, allele_freq)


def pair_distribution(sharing: Floats, allele_freq: float) -> Floats:
    """The joint genotypes of two relatives who are not inbred, as (pair, first, second).

    ``sharing`` is (pair, 3): the chances that they share 0, 1 or 2 alleles by descent.
    """
    prior = hardy_weinberg(allele_freq)
    given_first = np.stack([np.tile(prior, (3, 1)), _from_gametes(_PASSES, allele_freq), np.eye(3)])
    return np.tensordot(sharing, given_first * prior[:, None], axes=1)
