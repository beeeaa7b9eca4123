"""CMA-ES, L-BFGS and the line search, against their plain definitions and outside oracles."""

import math
import warnings

import cma
import gymnasium as gym
import numpy as np
import pytest
from helpers import Recorder, best_of, small_env, sphere
from hypothesis import given
from hypothesis import strategies as st
from plain_cmaes import PlainCMAES
from scipy import optimize, stats

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.evaluation.context import Context
from ccgym.kernels.cmaes import state, step
from ccgym.kernels.evaluation.restriction import evaluate_points
from ccgym.kernels.lbfgs import state as lbfgs
from ccgym.kernels.lbfgs.calibration import norm, upper_median
from ccgym.kernels.lbfgs.gradient import differentiate, place_probes
from ccgym.kernels.lbfgs.step import find_direction
from ccgym.kernels.line_search import MIDDLE, bracket_minima, narrow, propose
from ccgym.kernels.simd.sampling import new_streams
from ccgym.optimizers.ipop.distribution import Distribution
from ccgym.problems import bases
from ccgym.problems.packing import pack

SEARCHES = ["ipop-cmaes", "lbfgs", "line-search"]


def solve(objective, n, optimizer, budget, seed=0):
    env = small_env(objective, n, 1, optimizer=optimizer, budget=budget, generations=100)
    return run_episode(env, make_agent("gain"), seed)


def ellipsoid(n):
    rotation = stats.ortho_group.rvs(n, random_state=0)
    return lambda x: bases.elliptic(np.atleast_2d(x - 1) @ rotation)


@pytest.mark.parametrize("number", [2, 6, 7, 12, 13, 15])
def test_compiled_probes_equal_the_plain_ones(number):
    problem, rng = ccgym.get_problem(f"CEC2013-f{number}", 1), np.random.default_rng(0)
    point = rng.uniform(problem.lower, problem.upper, (1, problem.dimension))
    for size in (problem.dimension, 37):
        variables = rng.permutation(problem.dimension)[:size]
        base, columns = 0.9 * point[0, variables], rng.integers(size, size=9).repeat(range(2, 11))
        targets = rng.uniform(-5, 5, len(columns))
        contexts = best_of(problem, point), Context(problem.make_evaluator())
        contexts[1].start(point)
        for context in contexts:
            context.focus(variables)
        compiled, plain = (context.probe(base, columns, targets) for context in contexts)
        np.testing.assert_allclose(compiled, plain, rtol=1e-9)


def test_probes_of_a_sum_of_terms_call_a_term_once_for_all_that_miss_it():
    terms = [Recorder(), Recorder(lambda x: x.prod(axis=-1))]
    problem = ccgym.SumOfTerms(zip(terms, [[0, 1], [1, 2]], strict=True), [-5] * 3, 5)
    context = best_of(problem, np.array([[1.0, 2, 3]]))
    context.focus(np.arange(3))
    values = context.probe(np.array([1.0, 2, 3]), np.array([0, 0, 0, 1]), np.array([4.0, 0, 2, -1]))
    assert values.tolist() == [20 + 6, 4 + 6, 8 + 6, 2 - 3]
    assert [len(term.points) for term in terms] == [1 + 4, 1 + 2]
    assert (context.fitness, context.x.tolist()) == (-1, [1, -1, 3])


@pytest.mark.parametrize(
    ("size", "offspring", "diagonal"),
    [(2, 5, False), (16, 24, False), (43, 16, False), (43, 9, True)],
)
def test_cmaes_follows_its_plain_definition(size, offspring, diagonal):
    bounds = np.outer([-1e3, 1e3], np.linspace(1, 2, size))
    strategy = Distribution(np.ones(size), bounds, 1e-4, offspring, diagonal=diagonal)._strategy
    covariance = np.diag((bounds[1] - bounds[0]) ** 2)
    plain = PlainCMAES(np.ones(size), 1e-4, covariance, strategy.weights, strategy.rates, diagonal)
    generation = step.new_offspring(strategy, new_streams(np.random.default_rng(0)))
    for _ in range(25):
        normals = generation.normals[:offspring, :size].copy()
        np.testing.assert_allclose(
            generation.points, plain.mean + plain.sigma * plain.steps(normals), atol=1e-9
        )
        generation.values[:] = bases.schwefel(generation.points)
        plain.learn(normals[generation.values.argsort()])
        assert step.advance(strategy, generation, 0.0, False)
    assert strategy.scalars[state.SIGMA] == pytest.approx(plain.sigma)


def test_cmaes_draws_independent_normals_and_mirrors_them():
    strategy = Distribution(
        np.zeros(5), np.outer([-1.0, 1], np.ones(5)), 1.0, 4000, diagonal=False
    )._strategy
    generation = step.new_offspring(strategy, new_streams(np.random.default_rng(0)))
    normals = generation.normals[:4000, :5]
    assert stats.kstest(normals.ravel(), stats.norm.cdf).pvalue > 0.01
    assert np.abs(np.corrcoef(normals.reshape(-1, 40).T) - np.eye(40)).max() < 0.2
    np.testing.assert_allclose(
        generation.points, np.arcsin(np.sin(np.pi * normals)) * 2 / np.pi, atol=1e-7
    )


def test_cmaes_needs_about_the_evaluations_of_the_package_cma():
    objective = ellipsoid(12)
    env = small_env(objective, 12, 1, optimizer="ipop-cmaes", budget=50_000, generations=20)
    history = run_episode(env, make_agent("gain"), 0).history
    ours = history["evaluations"][history["best_fitness"] < 1e-8][0]
    with warnings.catch_warnings(action="ignore"):
        options = {"ftarget": 1e-8, "seed": 1, "verbose": -9}
        theirs = cma.CMAEvolutionStrategy(np.full(12, -2.0), 2.5, options)
        theirs.optimize(lambda x: objective(x)[0])
    assert theirs.result.fbest < 1e-8
    assert ours < 1.3 * theirs.result.evaluations


def test_restarts_grow_the_population_and_leave_local_minima():
    recorder = Recorder(lambda x: bases.rastrigin(x - 1))
    assert solve(recorder, 5, "ipop-cmaes", 150_000).best_fitness < 1e-10
    assert {8, 32, 128} <= {len(batch) for batch in recorder.batches}


def test_a_whole_compiled_step_of_cmaes_equals_the_black_box_one():
    benchmark = ccgym.get_problem("CEC2010-f20", 1)
    terms = pack(benchmark.terms)
    twin = ccgym.Problem(lambda x: evaluate_points(terms, x), benchmark.lower, 100, vectorized=True)
    settings = {
        "budget": 1500,
        "generations": 4,
        "decomposer": [range(1000)],
        "optimizer": "ipop-cmaes",
    }
    first, second = (
        run_episode(gym.make("CC-Custom", problem=problem, **settings), make_agent("ucb1"), 0)
        for problem in (benchmark, twin)
    )
    np.testing.assert_array_equal(first.best_x, second.best_x)


@given(st.integers(1, 20), st.integers(0, 9), st.integers(0, 1000))
def test_the_two_loop_recursion_equals_dense_bfgs(size, count, seed):
    rng = np.random.default_rng(seed)
    x, gradient, curvature = (
        rng.choice([-1.0, 0, 0, 1], size),
        rng.normal(size=size),
        rng.uniform(1, 9, size),
    )
    moves, hessian = rng.normal(size=(count, size)), rng.uniform(1, 9, size)
    state = lbfgs.new_state(x, np.outer([-1.0, 1], np.ones(size)), slots=4)
    state.vectors[lbfgs.GRADIENT, :size], state.curvature[:] = gradient, curvature
    state.scalars[["written", "trusted"]] = count, min(count, 4)
    for number, move in enumerate(moves):
        state.pairs[number % 4, :, :size] = move, hessian * move
    free = x * gradient >= 0
    inverse = np.diag(1 / curvature[free])
    kept = [(s[free], (hessian * s)[free]) for s in moves[-4:] if free.any()]
    for s, y in kept[-1:]:
        inverse *= s @ y / (y @ inverse @ y)
    for s, y in kept:
        projection = np.eye(len(s)) - np.outer(s, y) / (s @ y)
        inverse = projection @ inverse @ projection.T + np.outer(s, s) / (s @ y)
    find_direction(state)
    direction = state.vectors[lbfgs.DIRECTION, :size]
    np.testing.assert_allclose(direction[free], -inverse @ gradient[free], atol=1e-10)
    assert not direction[~free].any()


@pytest.mark.parametrize("sides", [1, 2])
def test_differences_give_the_gradient_also_at_the_walls(sides):
    x, bounds = np.array([-2, 0.3, 2, 1.9999999]), np.outer([-2.0, 2], np.ones(4))
    state, signed = lbfgs.new_state(x, bounds, slots=1), np.diag(optimize.rosen_hess(x))
    state.scalars[["sides", "probes", "is_calibrated"]] = sides, 4 * sides, True
    state.curvature[:] = np.abs(signed)
    place_probes(state, 1e-3)
    columns, targets = state.columns[: 4 * sides], state.targets[: 4 * sides]
    points = np.where(np.eye(4, dtype=bool)[columns], targets[:, None], x)
    assert np.abs(points).max() <= 2
    state.rises[: 4 * sides] = optimize.rosen(points.T) - optimize.rosen(x)
    state.curvature[:] = signed
    differentiate(state)
    gradient, measured = state.vectors[[lbfgs.GRADIENT, lbfgs.BENDS], :4]
    np.testing.assert_allclose(gradient, optimize.rosen_der(x), rtol=1e-7)
    np.testing.assert_allclose(measured, signed * (sides - 1), rtol=1e-3)


@given(st.integers(0, 2**32), st.integers(1, 40), st.integers(-290, 290))
def test_the_median_and_the_norm_equal_those_of_the_libraries(seed, size, decades):
    values = np.random.default_rng(seed).normal(size=size).round(seed % 20) * 10.0**decades
    assert norm(values[:3]) == math.hypot(*values[:3])
    assert upper_median(values.copy()) == np.sort(values)[size // 2]


def test_lbfgs_finds_scipys_minimum_on_the_boundary():
    def objective(x):
        return ellipsoid(10)(x / 6) / 1e4

    theirs = optimize.minimize(
        lambda x: objective(x)[0], np.zeros(10), bounds=[(-5, 5)] * 10, jac="3-point", tol=1e-15
    )
    assert (theirs.x == 5).any()
    assert solve(objective, 10, "lbfgs", 3000).best_fitness == pytest.approx(theirs.fun, rel=1e-6)


def test_a_gradient_may_take_several_steps():
    env = small_env(lambda x: sphere(x - 1), 100, 1, optimizer="lbfgs", budget=1000)
    result = run_episode(env, make_agent("gain"), 0)
    assert np.diff(result.history["evaluations"]).max() == 60
    assert result.best_fitness < 1e-10


def test_brackets_close_on_the_minima_that_scipy_finds():
    def wave(t):
        return np.sin(3 * t) + 0.1 * (t - 1) ** 2

    grid = np.append(np.linspace(-4, 4, 30), 1.0)
    owners, brackets = bracket_minima(grid[-1:], grid, wave(grid), 3)
    expected = [optimize.minimize_scalar(wave, tuple(each[:3]), tol=1e-12).x for each in brackets]
    for _ in range(10):
        narrow(brackets, proposals := propose(brackets), wave(proposals))
    assert owners.tolist() == [0, 0, 0]
    assert np.round(expected).tolist() == [2, 0, 4]
    np.testing.assert_allclose(brackets[:, MIDDLE], expected, atol=1e-6)


def test_the_line_search_finds_the_global_minimum_of_a_separable_function():
    shift = np.linspace(-3, 3, 30)
    assert (
        solve(lambda x: bases.rastrigin(x - shift), 30, "line-search", 20_000).best_fitness < 1e-10
    )


@pytest.mark.parametrize("name", SEARCHES)
def test_a_group_hidden_by_rounding_is_taken_up_again(name):
    weights = np.repeat([1e-9, 1e15], 3)
    env = small_env(
        lambda x: (x - 1) ** 2 @ weights, 6, 2, optimizer=name, budget=10**5, generations=40
    )
    env.reset(seed=0)
    for arm in [0] * 3 + [1] * 20 + [0] * 8:
        env.step(arm)
    np.testing.assert_allclose(env.unwrapped.best_x, 1, atol=1e-2)
