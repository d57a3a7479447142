"""The imitation of another processor changes last bits, and nothing else."""

import numpy as np
from nudge import Nudged

X = np.linspace(-30, 30, 4001)


def test_a_quarter_of_the_values_move_by_one_bit_and_differently_for_each_seed():
    first, second = (Nudged(np.exp, seed)(X) for seed in (1, 2))
    assert 0.2 < np.mean(first != np.exp(X)) < 0.3 and np.mean(first != second) > 0.3
    assert np.abs(first.view(np.int64) - np.exp(X).view(np.int64)).max() == 1


def test_it_is_a_function_that_keeps_exact_values():
    exp = Nudged(np.exp, 1)
    assert exp(0.0) == 1 and exp(-np.inf) == 0 and exp(np.inf) == np.inf
    out = np.empty_like(X)
    assert exp(X, out=out) is out and np.array_equal(out, exp(X))
