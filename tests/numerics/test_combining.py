import numpy as np
import pytest
from numba import TypingError
from numpy.testing import assert_allclose

from famrisk.numerics.combining import add_rows


@pytest.mark.parametrize("length", [0, 5, 16, 32, 37])
@pytest.mark.parametrize("stride", [1, 40])
def test_rows_are_added_with_their_weights_and_nothing_beside_them_is_touched(length, stride):
    rng = np.random.default_rng(0)
    table, weights, rows = rng.random(length + 2), rng.random(7), rng.random(6 * stride + length)
    expected = table.copy()
    expected[1:-1] += weights @ rows[np.add.outer(stride * np.arange(7), np.arange(length))]
    add_rows(table[1:-1], weights, rows, stride)
    assert_allclose(table, expected, rtol=1e-14)


def test_an_array_with_gaps_is_refused():
    with pytest.raises(TypingError):
        add_rows(np.zeros(32)[::2], np.ones(1), np.ones(16), 1)
