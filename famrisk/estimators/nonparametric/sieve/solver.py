"""Maximise the sieve's likelihood.

The paper's EM steps by the information that known genotypes would give, which is cheap to invert but needs hundreds
of steps. Limited-memory BFGS starts from that same matrix and learns what the mixture takes away, in about fifteen.
"""

import numpy as np

from famrisk.estimators.nonparametric.sieve.likelihood import Problem, Work, objective
from famrisk.numerics.arrays import Floats, compiled

_MEMORY = 20
_MOST_STEPS = 2_000
_LONGEST_STEP = 4.0


@compiled
def maximise(problem: Problem, x: Floats, work: Work, tolerance: float) -> tuple[float, bool]:
    """Move ``x`` to the maximum. Stops once the gain that remains is estimated to be under ``tolerance``."""
    size = len(x)
    gradient, trial, trial_gradient, direction = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    moves, changes = np.empty((_MEMORY, size)), np.empty((_MEMORY, size))
    curvature, amount = np.empty(_MEMORY), np.empty(_MEMORY)
    value, stored, settled = objective(problem, x, gradient, work), 0, 0
    n_onsets = max((problem.weight * problem.onset).sum(), 1.0)
    for _ in range(_MOST_STEPS):
        direction[:] = 0.0
        _add(direction, 1.0, gradient)
        for index in range(stored - 1, max(stored - _MEMORY, 0) - 1, -1):
            slot = index % _MEMORY
            amount[slot] = _dot(moves[slot], direction) / curvature[slot]
            _add(direction, -amount[slot], changes[slot])
        _solve_known_genotypes(problem, work.information, n_onsets, direction)
        for index in range(max(stored - _MEMORY, 0), stored):
            slot = index % _MEMORY
            _add(direction, amount[slot] - _dot(changes[slot], direction) / curvature[slot], moves[slot])

        gain = _dot(gradient, direction)
        # Twice in a row, since one direction's curvature may not have been learnt yet.
        settled = settled + 1 if gain < tolerance else 0
        if settled == 2 or gain < 1e-6 * tolerance:
            return value, bool(gain > -tolerance)
        longest = 0.0
        for index in range(size):
            longest = max(longest, abs(direction[index]))
        length = min(1.0, _LONGEST_STEP / longest)
        while True:
            for index in range(size):
                trial[index] = x[index] + length * direction[index]
            reached = objective(problem, trial, trial_gradient, work)
            # The last term allows for rounding in a sum over many people.
            if reached >= value + 1e-4 * length * gain - 1e-13 * abs(value):
                break
            length /= 3
            if not length * longest > 1e-12:
                return objective(problem, x, gradient, work), False

        slot, value = stored % _MEMORY, reached
        for index in range(size):
            moves[slot, index], changes[slot, index] = trial[index] - x[index], gradient[index] - trial_gradient[index]
            x[index], gradient[index] = trial[index], trial_gradient[index]
        curvature[slot] = _dot(moves[slot], changes[slot])
        # The likelihood need not be concave; where it is not, start learning afresh.
        stored = stored + 1 if curvature[slot] > 1e-8 * length * gain else 0
    return value, False


@compiled
def _solve_known_genotypes(problem: Problem, information: Floats, n_onsets: float, vector: Floats) -> None:
    """Multiply by the inverse information. The baseline's block is diagonal, so it is eliminated first."""
    first_basis, basis, n_ages, n_splines = problem.first_basis, problem.basis, len(problem.free), len(problem.penalty)
    matrix, right, band = problem.penalty.copy(), vector[n_ages : n_ages + n_splines], max(basis.shape[1], 2)
    for age in range(n_ages):
        both = information[0, age] + information[1, age] + 1e-12
        part, first = information[1, age] / both, first_basis[age]
        for row in range(basis.shape[1]):
            right[first + row] -= part * vector[age] * basis[age, row]
            for column in range(row + 1):
                matrix[first + row, first + column] += part * information[0, age] * basis[age, row] * basis[age, column]
        vector[age] /= both

    for row in range(n_splines):  # banded Cholesky, with the forward substitution
        for column in range(max(row - band + 1, 0), row + 1):
            for inner in range(max(row - band + 1, 0), column):
                matrix[row, column] -= matrix[row, inner] * matrix[column, inner]
            if column < row:
                matrix[row, column] /= matrix[column, column]
                right[row] -= matrix[row, column] * right[column]
        matrix[row, row] = np.sqrt(max(matrix[row, row], 1e-10))
        right[row] /= matrix[row, row]
    for row in range(n_splines - 1, -1, -1):
        for later in range(row + 1, min(row + band, n_splines)):
            right[row] -= matrix[later, row] * right[later]
        right[row] /= matrix[row, row]

    for age in range(n_ages):
        part = information[1, age] / (information[0, age] + information[1, age] + 1e-12)
        for row in range(basis.shape[1]):
            vector[age] -= part * basis[age, row] * right[first_basis[age] + row]
    for index in range(n_ages + n_splines, len(vector)):
        vector[index] /= n_onsets  # covariates are whitened


@compiled
def _dot(first: Floats, second: Floats) -> float:
    # Four sums, because one would make each addition wait for the last.
    a = b = c = d = 0.0
    whole = len(first) // 4 * 4
    for index in range(0, whole, 4):
        a, b = a + first[index] * second[index], b + first[index + 1] * second[index + 1]
        c, d = c + first[index + 2] * second[index + 2], d + first[index + 3] * second[index + 3]
    for index in range(whole, len(first)):
        a += first[index] * second[index]
    return a + b + c + d


@compiled
def _add(target: Floats, factor: float, vector: Floats) -> None:
    for index in range(len(target)):
        target[index] += factor * vector[index]
