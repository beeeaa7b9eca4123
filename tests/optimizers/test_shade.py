import numpy as np
import pytest
from helpers import sphere

import ccgym
from ccgym.optimizers.textbook import _History, update_history


def test_the_history_by_hand():
    history = _History(np.full((2, 2), 0.5), np.empty((0, 3)))
    cr, f = np.array([0.2, 0.6]), np.array([0.5, 1.0])
    update_history(history, cr, f, np.array([1.0, 3.0]))
    lehmer = (0.25 * 0.25 + 0.75) / (0.25 * 0.5 + 0.75)
    assert history.means == pytest.approx(np.array([[0.5, 0.5], [lehmer, 0.5]]))
    for _ in range(2):  # an infinite gain takes all the weight, and the memory is a ring
        update_history(history, cr, f, np.array([np.inf, 3.0]))
    assert history.means.tolist() == [[0.2, 0.2], [0.5, 0.5]]


def test_it_solves_rastrigins_function(seed):
    def rastrigin(x):
        return sphere(x) + 10 * np.sum(1 - np.cos(2 * np.pi * x), axis=1)

    options = {"decomposer": [range(10)], "budget": 60_000, "population": 50, "seed": seed}
    result = ccgym.minimize(
        rastrigin, [(-5, 4)] * 10, optimizer="shade", vectorized=True, **options
    )
    assert result.fun < 1e-3
