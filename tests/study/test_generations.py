"""Generations, and the peers that they make for people with no age."""

import numpy as np
import pandas as pd
import pytest

import famrisk as fr
from famrisk.study.generations import generations
from famrisk.study.unknown_ages import Peers

# Grandparents, their son, his wife, and that couple's two children.
FAMILY = pd.DataFrame({"id": range(1, 7), "father": [0, 0, 1, 0, 3, 3], "mother": [0, 0, 2, 0, 4, 4]})


@pytest.mark.parametrize(("proband", "expected"), [(3, [1, 1, 0, 0, -1, -1]), (None, [2, 2, 1, 1, 0, 0])])
def test_someone_who_married_in_is_of_their_partners_generation(proband, expected):
    people = FAMILY.assign(age=50, affected=[0, 0, 1, 0, 0, 0], proband=FAMILY["id"] == proband)
    assert generations(fr.from_frame(people)).tolist() == expected
    assert generations(fr.from_frame(people[::-1])).tolist() == expected[::-1]


def test_a_generation_with_few_ages_joins_the_nearest_with_enough():
    generation, unaged = np.repeat([-1, 1, 2], [6, 6, 3]), np.arange(15) >= 13
    peers = Peers.split(np.zeros(15, dtype=np.int64), unaged, [generation])
    assert peers.group.tolist() == [0] * 6 + [1] * 9
    np.testing.assert_allclose(peers.reweighted(np.ones(15)), [1] * 6 + [9 / 7] * 7 + [0, 0])
