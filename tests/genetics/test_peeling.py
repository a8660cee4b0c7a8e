import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from famrisk.genetics.peeling import peel
from famrisk.genetics.plan import make_plan
from famrisk.genetics.transmission import Transmission

# The last is the child of a brother and a sister, which makes a loop.
FATHER, MOTHER = np.array([-1, -1, 0, 0, -1, 2, 2]), np.array([-1, -1, 1, 1, -1, 4, 3])


@pytest.mark.parametrize("n_states", [2, 4])
def test_any_states_and_any_transmission_equal_enumeration(n_states):
    rng, n = np.random.default_rng(n_states), len(FATHER)
    rule = Transmission(*(rng.dirichlet(np.ones(n_states), size) for size in (2, (2, n_states, n_states))))
    kind, weight = rng.integers(2, size=n), rng.random((n, n_states))
    states = np.array(list(itertools.product(range(n_states), repeat=n))).T
    chance = np.ones(states.shape[1])
    for person, own in enumerate(states):
        parents = states[FATHER[person]], states[MOTHER[person]]
        arises = rule.founders[kind[person], own] if FATHER[person] < 0 else rule.children[kind[person], *parents, own]
        chance *= arises * weight[person, own]

    plan = make_plan(FATHER, MOTHER, np.zeros(n, dtype=np.int64), 1, n_states=n_states)
    loglik, prob = peel(plan, rule, np.log(weight), kind)
    assert loglik.item() == pytest.approx(np.log(chance.sum()))
    assert_allclose(prob, [np.bincount(own, chance) / chance.sum() for own in states])
