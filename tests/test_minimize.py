import sqlite3
import warnings
from contextlib import closing

import numpy as np
import pytest
from helpers import Recorder, sphere
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, OptimizeResult

import ccgym
from ccgym.optimizers.registry import OPTIMIZERS

BOX = [(-5, 5)] * 6


def minimize(fun, bounds=BOX, **options):
    return ccgym.minimize(fun, bounds, **{"budget": 2000, "seed": 0} | options)


def same(first, second):
    return (first.fun, first.nfev, first.x.tolist()) == (second.fun, second.nfev, second.x.tolist())


def test_the_result_and_the_defaults_for_a_small_budget():
    result = ccgym.minimize(sphere, [(-5, 5)] * 200, budget=50_000, seed=0, vectorized=True)
    assert isinstance(result, OptimizeResult)
    assert result.success
    assert result.fun == sphere(result.x) == result.history["best_fitness"][-1] < 1
    assert result.nfev == result.history["evaluations"][-1] <= 50_000
    assert [group.tolist() for group in result.groups] == [result.separable.tolist()]
    assert (len(result.separable), result.noise, result.message) == (200, 0, "The budget is spent.")


def test_scipys_habits():
    def shifted(x, centre):
        return sphere(x - centre)

    result = minimize(shifted, Bounds(-5, 5), args=(2.0,), x0=np.full(4, 2.0))
    assert (result.fun, result.x.tolist()) == (0, [2] * 4)
    reached = minimize(lambda x: np.abs(x - 1).sum(), target=1e-6)
    assert (reached.success, reached.message) == (True, "The target was reached.")
    assert reached.history["best_fitness"][-2] > 1e-6 >= reached.fun
    unseeded = minimize(sphere, seed=None)
    assert same(unseeded, minimize(sphere, seed=unseeded.seed))


@pytest.mark.parametrize("stop", [lambda: True, lambda: next(iter(()))])
def test_a_callback_stops_the_run(stop):
    result = minimize(sphere, callback=lambda so_far: so_far.nit == 3 and stop())
    assert (result.nit, result.success) == (3, False)


@pytest.mark.parametrize("workers", [2, map])
def test_workers_change_nothing(workers):
    assert same(
        minimize(lambda x: x @ x, budget=300, workers=workers),
        minimize(lambda x: x @ x, budget=300),
    )


@pytest.mark.parametrize("wrap", [int, np.float32, np.array, np.atleast_1d])
def test_kinds_of_numbers(wrap):
    def whole(x):
        return float(round(sphere(x)))

    assert same(minimize(lambda x: wrap(whole(x)), budget=300), minimize(whole, budget=300))


@pytest.mark.parametrize("returned", [None, (1.0,), (1.0, 2.0), "1.0", np.ones(2), [1, [2]], 1j])
@pytest.mark.parametrize("vectorized", [False, True])
def test_anything_else_is_refused_at_the_first_call(returned, vectorized):
    recorder = Recorder(lambda x: returned)
    with pytest.raises(TypeError, match="The objective must return"):
        minimize(recorder, vectorized=vectorized)
    assert len(recorder.batches) == 1


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize("optimizer", OPTIMIZERS)
def test_a_broken_region_ranks_worst(bad, optimizer):
    with pytest.warns(UserWarning, match="grouped together"):
        result = minimize(lambda x: bad if x[0] < 0 else sphere(x - 1), optimizer=optimizer)
    assert result.fun == sphere(result.x - 1) < 1


def test_no_finite_value_anywhere():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        with pytest.raises(ValueError, match="NaN at all 27 starting points"):
            minimize(lambda x: np.nan)
        with pytest.raises(ValueError, match="-inf"):
            minimize(lambda x: -np.inf)
        assert not minimize(lambda x: np.inf).success


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_objective_may_change_or_keep_its_argument(vectorized):
    kept = []

    def careless(x):
        value = sphere(x)
        x += 100
        kept.append((x, x.copy()))
        return value

    assert same(minimize(careless, vectorized=vectorized), minimize(sphere, vectorized=vectorized))
    assert all(np.array_equal(*pair) for pair in kept)


@given(
    st.lists(
        st.tuples(st.floats(-1e6, 1e6), st.just(0.0) | st.floats(1e-9, 1e6)), min_size=1, max_size=8
    ),
    st.integers(200, 700),
    st.sampled_from(list(OPTIMIZERS)),
)
def test_budget_and_bounds_always_hold(box, budget, optimizer):
    lower, width = np.array(box).T
    recorder, bounds = Recorder(), Bounds(lower, lower + width)
    result = minimize(recorder, bounds, budget=budget, optimizer=optimizer, vectorized=True)
    assert len(recorder.points) == result.nfev <= budget
    assert ((bounds.lb <= recorder.points) & (recorder.points <= bounds.ub)).all()
    assert result.fun == sphere(result.x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"bounds": [(0, 1), (2, 1)]}, r"Variable 1 has bounds \(2.0, 1.0\)"),
        ({"bounds": [(0, np.inf)]}, "must be finite"),
        ({"bounds": [(np.nan, 1)]}, "must be finite"),
        ({"bounds": [(0, 1, 2)]}, "pair for each variable"),
        ({"bounds": None}, "pair for each variable"),
        ({"bounds": [(0, 1)] * 100_001}, "100,000 variables"),
        ({"bounds": [(0, 1)] * 100_000, "population": 2001}, "at most 200,000,000"),
        ({"x0": [9] * 6}, r"x0\[0\] = 9.0 is outside"),
        ({"x0": [0]}, r"shape \(6,\)"),
        ({"agent": "gian"}, "Did you mean 'gain'"),
        ({"budget": 1}, "too small"),
        ({"workers": 2, "vectorized": True}, "cannot go with"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(options, message):
    recorder = Recorder()
    with pytest.raises(ValueError, match=message):
        minimize(recorder, **options)
    assert not recorder.batches


@pytest.mark.parametrize("failure", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("calls", [5, 900])  # in the decomposition, and in a step
def test_a_checkpoint_resumes_to_the_same_result(tmp_path, failure, calls):
    def failing(x):
        if len(before.batches) > calls:
            raise failure
        return sphere(x)

    before, after, path = Recorder(failing), Recorder(), tmp_path / "run.ckpt"
    with pytest.raises(failure):
        minimize(before, checkpoint=path)
    resumed = minimize(after, checkpoint=path, seed=None)
    assert same(resumed, minimize(sphere))
    assert len(after.points) <= resumed.nfev - calls + 27  # at most one generation is repeated
    assert list(tmp_path.iterdir()) == [path]


def test_a_stopped_run_resumes_past_its_stop(tmp_path):
    options = {"checkpoint": tmp_path / "run", "callback": lambda so_far: so_far.nit % 4 == 0}
    assert [minimize(sphere, **options).nit for _ in range(2)] == [4, 8]


def test_a_checkpoint_refuses_another_run(tmp_path):
    path = tmp_path / "run"
    finished = minimize(sphere, checkpoint=path)
    with pytest.raises(ValueError, match="seed 0, not 1"):
        minimize(sphere, checkpoint=path, seed=1)
    with pytest.raises(ValueError, match="optimizer 'portfolio', not 'pso'"):
        minimize(sphere, checkpoint=path, optimizer="pso")
    assert same(minimize(sphere, checkpoint=path), finished)
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 3")
    with pytest.raises(ValueError, match="format 3, newer"):
        minimize(sphere, checkpoint=path)
    path.write_text("notes")
    with pytest.raises(ValueError, match="not a ccgym checkpoint"):
        minimize(sphere, checkpoint=path)
    assert path.read_text() == "notes"


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_sum_of_terms_calls_only_what_an_arm_touches(vectorized, tmp_path):
    indices = [[0, 1], [1, 2], [4, 3], [5]]
    terms = [Recorder(lambda x: sphere(x - np.arange(x.shape[-1]))) for _ in indices]
    problem = ccgym.SumOfTerms(zip(terms, indices, strict=True), np.full(7, -5), 5, vectorized)
    options = {"population": 10, "generations": 4, "budget": 1510, "agent": "round-robin"}
    result = minimize(problem, None, **options)
    assert [group.tolist() for group in result.groups] == [[0, 1, 2], [3, 4], [5, 6]]
    assert [len(term.points) for term in terms] == [10 + 500] * 4
    assert result.fun == pytest.approx(problem(result.x), rel=1e-12)
    assert result.fun == pytest.approx(0.5, abs=0.05)  # two terms pull variable 1 to 1 and to 0
    assert same(result, minimize(problem, None, checkpoint=tmp_path / "run", **options))


def test_arms_may_cut_through_terms():
    problem = ccgym.SumOfTerms(
        [(sphere, [0, 1, 2]), (lambda x: sphere(x - 1), [3, 2])], [-5] * 4, 5
    )
    result = minimize(problem, None, decomposer=[[0, 3], [1], [2]])
    assert result.fun == pytest.approx(problem(result.x), rel=1e-12)
    assert result.fun == pytest.approx(0.5, abs=0.01)
