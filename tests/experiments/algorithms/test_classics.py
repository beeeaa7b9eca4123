"""DECC-G, DECC-DG2 and CSO."""

from functools import partial

import numpy as np
import pytest
from helpers import Recorder, sphere

import ccgym
from ccgym.experiments.algorithms.classics import Swarm, cso, decc_dg2, decc_g, move_losers
from ccgym.experiments.algorithms.registry import find_algorithm
from ccgym.experiments.algorithms.trial import run_algorithm
from ccgym.kernels.simd.sampling import new_streams

CLASSICS = [partial(decc_g, group_size=4, population=20), decc_dg2, cso]


def recorded(algorithm, objective, dimension, budget, seed=0):
    recorder = Recorder(objective)
    problem = ccgym.Problem(recorder, np.full(dimension, -5), 5, vectorized=True)
    return run_algorithm(algorithm, problem, budget, seed), recorder.batches


def varying(batch):
    return frozenset(np.flatnonzero(np.ptp(batch, axis=0)).tolist())


@pytest.mark.parametrize("algorithm", CLASSICS)
@pytest.mark.parametrize("budget", [1, 19, 79, 129, 1234])
def test_an_outside_counter_agrees_at_any_budget(algorithm, budget):
    outcome, batches = recorded(algorithm, sphere, 12, budget)
    points = np.vstack(batches)
    assert budget - 100 < outcome.evaluations == len(points) <= budget
    assert outcome.fitness == outcome.history["best_fitness"][-1] == sphere(points).min()
    assert abs(points).max() <= 5


@pytest.mark.parametrize("algorithm", CLASSICS)
def test_it_solves_a_sphere_that_is_partly_nan(algorithm):
    def objective(x):
        return np.where(x[:, 0] > 4, np.nan, sphere(x - 1))

    assert recorded(algorithm, objective, 12, 20_000)[0].fitness < 1e-6


def test_each_cycle_of_decc_g_has_new_groups_and_an_even_share():
    algorithm = partial(decc_g, group_size=10, cycles=4, population=10)
    _, (_, *batches) = recorded(algorithm, sphere, 30, budget=4 * 3 * 50)
    cycles = np.reshape([varying(batch) for batch in batches[::5]], (4, 3))
    assert all(sorted(v for group in groups for v in group) == [*range(30)] for groups in cycles)
    assert len(set(cycles.flat)) == 12


def test_decc_dg2_pays_for_its_groups_and_takes_them_in_turn():
    def objective(x):
        return sphere(x) + x[:, 0] * x[:, 3] + x[:, 1] * x[:, 5]

    _, batches = recorded(partial(decc_dg2, generations=1), objective, 6, budget=22 + 50 + 600)
    assert sum(map(len, batches[:-13])) == (36 + 6 + 2) // 2
    assert [varying(batch) for batch in batches[-12::2]] == [{0, 3}, {1, 5}, {2, 4}] * 2


def sfc64_draws(streams, count):
    """The kernels' streams through NumPy's own generator, as uniforms."""
    generator, words = np.random.SFC64(), []
    for state in streams.T:
        generator.state = generator.state | {"state": {"state": state.copy()}}
        words.append(generator.random_raw(count // 64))
    return (np.transpose(words).copy().view(np.uint32).ravel() + 0.5) / 2**32


def test_the_losers_move_as_the_paper_says():
    rng = np.random.default_rng(0)
    x, v = rng.uniform(-1, 1, (2, 6, 64))
    swarm = Swarm(x.copy(), v.copy(), np.repeat([[-1.0], [1.0]], 64, axis=1), new_streams(rng))
    pairs, mean = rng.permutation(6).reshape(3, 2), x.mean(axis=0)
    r1, r2, r3 = sfc64_draws(swarm.streams, 3 * 3 * 64).reshape(3, 3, 64).swapaxes(0, 1)
    winners, losers = pairs.T
    v[losers] = r1 * v[losers] + r2 * (x[winners] - x[losers]) + 0.1 * r3 * (mean - x[losers])
    x[losers] = np.clip(x[losers] + v[losers], -1, 1)
    total = move_losers(swarm, pairs, mean, 0.1)
    np.testing.assert_allclose([swarm.positions, swarm.velocities], [x, v], atol=1e-14)
    np.testing.assert_allclose(total, x.sum(axis=0), atol=1e-14)


@pytest.mark.parametrize(("dimension", "size"), [(12, 100), (905, 500), (2000, 1000)])
def test_the_swarm_has_the_size_of_the_nearest_dimension_and_half_of_it_moves(dimension, size):
    assert [*map(len, recorded(cso, sphere, dimension, 2 * size)[1])] == [size, *[size // 2] * 2]


def test_compiled_steps_report_a_true_value_and_repeat():
    problem = ccgym.get_problem("CEC2013-f7", instance=1)
    first, again, other = (run_algorithm(decc_g, problem, 3000, seed) for seed in (0, 0, 1))
    assert first.fitness == again.fitness != other.fitness
    assert first.fitness == pytest.approx(problem.by_definition(first.x), rel=1e-9)


def test_each_has_a_name():
    assert [*map(find_algorithm, ["decc-g", "DECC-DG2", "cso"])] == [decc_g, decc_dg2, cso]


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (partial(cso, population=7), "must be even"),
        (partial(cso, phi=-1), "phi must be"),
        (partial(decc_g, cycles=0), "cycles must be"),
        (partial(decc_dg2, population=4), "population must be"),
    ],
)
def test_bad_parameters(algorithm, message):
    with pytest.raises(ValueError, match=message):
        recorded(algorithm, sphere, 5, 1000)
