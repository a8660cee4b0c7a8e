"""Genotype probabilities by listing every assignment of genotypes to the pedigree."""

import itertools

import numpy as np

ALLOWED = {"": (0, 1, 2), "noncarrier": (0,), "carrier": (1, 2), "heterozygous": (1,), "homozygous": (2,)}


def enumerate_genotypes(father, mother, weight, allele_freq, twin_of=None):
    """The likelihood, and (person, copies) probabilities. Parents are positions, or -1; `twin_of` maps to a co-twin."""
    copies = np.array(list(itertools.product(range(3), repeat=len(father))))
    chance = np.ones(len(copies))
    for person, own in enumerate(copies.T):
        if person in (twin_of or {}):
            chance *= own == copies[:, twin_of[person]]
        else:
            a, b = (allele_freq if parent < 0 else copies[:, parent] / 2 for parent in (father[person], mother[person]))
            chance *= (own == 0) * (1 - a) * (1 - b) + (own == 1) * (a * (1 - b) + (1 - a) * b) + (own == 2) * a * b
        chance *= np.asarray(weight)[person, own]
    total = chance.sum()
    prob = np.array([np.bincount(own, chance, 3) for own in copies.T])
    return total, prob / (total or np.nan)


def weights_of(tests):
    return np.array([[copies in ALLOWED[test] for copies in range(3)] for test in tests], dtype=float)
