"""The lab's count and curve, against a log that the objective keeps for itself."""

import copy
import multiprocessing
import os
import pickle
import queue
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from helpers import Recorder, sphere

import ccgym
from ccgym.experiments.algorithms import trial
from ccgym.experiments.algorithms.trial import run_algorithm
from ccgym.experiments.speed.calls import counting_seconds
from ccgym.kernels.box import inside_kernel, mark_inside

# ruff: noqa: NPY002


def box(objective=sphere, n=3):
    return ccgym.Problem(objective, [-1.0] * n, 2.0, vectorized=True)


def sample(problem, rng, *rows):
    return rng.uniform(problem.lower, problem.upper, (*rows, problem.dimension))


def expected_curve(points, objective=sphere):
    values = objective(points)
    counts = np.isfinite(values) & ((points >= -1) & (points <= 2)).all(axis=1)
    return np.minimum.accumulate(np.where(counts, values, np.inf))


def holes(x):
    values = sphere(x)
    return np.select([x[:, 0] > 1.5, x[:, 1] > 1.5], [np.nan, -np.inf], values)


@pytest.mark.parametrize("objective", [sphere, holes])
@pytest.mark.parametrize("sizes", [[()], [(7,)], [(), (333,), (0,), (1,), ()], [(9999,)]], ids=str)
def test_the_curve_is_exact_at_each_of_its_points(sizes, objective):
    def search(problem, rng):
        for size in cycle(sizes):
            points = sample(problem, rng, *size) * 1.2
            np.testing.assert_equal(np.ravel(problem(points)), objective(np.atleast_2d(points)))

    recorder = Recorder(objective)
    outcome = run_algorithm(search, box(recorder), 2345, seed=1)
    points, history = recorder.points, outcome.history
    curve = expected_curve(points, objective)
    assert outcome.evaluations == len(points) == history["evaluations"][-1] == 2345
    assert history["best_fitness"].tolist() == curve[history["evaluations"] - 1].tolist()
    assert history["evaluations"][0] == 1 + np.isfinite(curve).argmax()
    assert outcome.fitness == curve[-1] == objective(outcome.x[None])[0]
    assert outcome.outside == ((points < -1) | (points > 2)).any(axis=1).sum() > 0


def test_a_curve_that_falls_at_every_call_is_small_and_exact_at_the_milestones():
    def descend(problem, rng):
        while True:
            spent = problem.budget - problem.remaining
            problem(1 / np.arange(spent + 1, spent + 70_002)[:, None])

    history = run_algorithm(descend, box(np.ravel, n=1), 3_000_000, seed=0).history
    assert {120_000, 600_000, 3_000_000} <= set(history["evaluations"])
    assert history["best_fitness"].tolist() == (1 / history["evaluations"]).tolist()
    assert len(history["evaluations"]) < 600


def test_the_kernel_equals_numpy_at_the_faces_and_for_nan():
    rng = np.random.default_rng(0)
    for n in (1, 3, 8, 37):
        limits = np.sort(rng.normal(size=(2, n)), axis=0)
        beyond = np.nextafter(limits, [[-np.inf], [np.inf]])
        points = np.tile(limits.mean(axis=0), (5 * n, 1))
        for row, value in enumerate(np.ravel([*limits, *beyond, np.full(n, np.nan)])):
            points[row, row % n] = value
        marks = np.empty(len(points), bool)
        mark_inside(points, limits, marks)
        assert marks.tolist() == [inside_kernel()(point, limits) for point in points]
        assert marks.tolist() == ((limits[0] <= points) & (points <= limits[1])).all(1).tolist()
        assert marks.sum() == 2 * n


def test_the_problem_shows_its_box_and_budget_and_nothing_of_the_function():
    def look(problem, rng):
        assert (problem.dimension, problem.budget, problem.remaining) == (1000, 50, 50)
        assert (problem.lower[0], problem.upper[0]) == (-100, 100)
        assert isinstance(problem([0] * 1000), float)
        assert problem.remaining == 49
        public = {name: getattr(problem, name) for name in dir(problem) if name[0] != "_"}
        assert "CEC" not in repr(public) + problem.display_name()
        assert not public.keys() & {"terms", "instance"}
        assert (problem.optimum, problem.known_interactions()) == (None, None)

    assert run_algorithm(look, ccgym.get_problem("CEC2010-f12"), 50, seed=0).evaluations == 1


def test_copies_and_threads_share_the_count_and_other_processes_are_refused():
    def search(problem, rng):
        with pytest.raises(TypeError, match="would not be counted"):
            pickle.dumps(problem)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(copy.deepcopy(copy.copy(problem)), sample(problem, rng, 540)))

    recorder = Recorder()
    outcome = run_algorithm(search, box(recorder), 500, seed=0)
    assert outcome.evaluations == len(recorder.points) == 500
    assert outcome.fitness == sphere(recorder.points).min()


def maps_over_threads(problem, rng):
    with ThreadPool(3) as pool:
        while True:
            pool.map(problem, sample(problem, rng, 40))


def waits_for_a_thread(problem, rng):
    values = queue.SimpleQueue()

    def evaluate(point):
        with suppress(RuntimeError):  # or pytest would report the thread's death
            values.put(problem(point))

    while True:
        threading.Thread(target=evaluate, args=(sample(problem, rng),)).start()
        values.get()


@pytest.mark.parametrize("search", [maps_over_threads, waits_for_a_thread])
def test_the_budget_ends_a_run_in_any_thread(search, monkeypatch):
    monkeypatch.setattr(trial, "_GRACE", 0.01 if search is waits_for_a_thread else 1e4)
    recorder = Recorder()
    outcome = run_algorithm(search, box(recorder), 100, seed=0)
    assert outcome.evaluations == len(recorder.points) == 100
    assert outcome.fitness == sphere(recorder.points).min()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("waits_for_a_value", [False, True])
def test_a_call_in_a_forked_process_fails_the_run(waits_for_a_value, tmp_path, monkeypatch):
    def search(problem, rng):
        problem(sample(problem, rng))
        context = multiprocessing.get_context("fork")
        values = context.SimpleQueue()
        child = context.Process(target=lambda: values.put(problem(problem.lower)))
        child.start()
        child.join()
        if waits_for_a_value:
            values.get()

    def objective(points):
        (tmp_path / str(os.getpid())).touch()
        return sphere(points)

    monkeypatch.setattr(trial, "_GRACE", 0.01)
    with pytest.raises(TypeError, match="would not be counted"):
        run_algorithm(search, box(objective), 10, seed=0)
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]


def test_an_algorithm_that_hides_its_own_mistake_for_ever_still_fails():
    def search(problem, rng):
        while True:
            with suppress(Exception):
                problem(np.zeros(4))

    with pytest.raises(ValueError, match=r"shape \(3,\) or \(m, 3\), got shape \(4,\)"):
        run_algorithm(search, box(), 10, seed=0)


def test_calls_that_raise_and_empty_batches_do_not_keep_a_run_going():
    def search(problem, rng):
        while True:
            with suppress(ZeroDivisionError):
                problem(sample(problem, rng, min(problem.remaining, 4)))

    assert run_algorithm(search, box(lambda x: 1 / 0), 10, seed=0).evaluations == 10


def test_only_an_error_before_the_end_is_raised():
    def search(problem, rng):
        try:
            problem(sample(problem, rng, 10))
        finally:
            raise KeyError("mine")

    assert run_algorithm(search, box(), 9, seed=0).evaluations == 9
    with pytest.raises(KeyError, match="mine"):
        run_algorithm(search, box(), 10, seed=0)


def test_global_generators_follow_the_seed_and_are_put_back():
    def search(problem, rng):
        problem([np.random.rand(), random.random(), 0])
        np.random.seed(5)
        assert np.random.rand() == np.random.RandomState(5).rand()

    before = pickle.dumps((np.random.get_state(), random.getstate())), np.random.seed
    first, again, other = (run_algorithm(search, box(), 9, seed).x[:2] for seed in (0, 0, 1))
    assert (first == again).all()
    assert (first != other).all()
    assert (pickle.dumps((np.random.get_state(), random.getstate())), np.random.seed) == before


def test_minimize_takes_the_problem_as_it_is_and_counts_alike():
    def search(problem, rng):
        problem(sample(problem, rng, 100))
        results.append(ccgym.minimize(problem, budget=problem.remaining, seed=3))

    results = []
    outcome = run_algorithm(search, box(n=8), 2100, seed=0)
    alone = ccgym.minimize(box(n=8), budget=2000, seed=3)
    assert (outcome.fitness, outcome.evaluations) == (alone.fun, 100 + alone.nfev)
    assert results[0].fun == alone.fun


def test_the_cost_of_counting_can_be_measured():
    assert np.isfinite(counting_seconds(dimension=5, rounds=2))
