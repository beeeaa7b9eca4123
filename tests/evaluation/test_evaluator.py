import gymnasium as gym
import numpy as np
import pytest
from helpers import Recorder, small_env, sphere
from hypothesis import given
from hypothesis import strategies as st

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.evaluation import context as contexts
from ccgym.evaluation.evaluator import Evaluator, OverBudgetError


@given(st.lists(st.lists(st.floats(), min_size=1, max_size=5), max_size=5))
def test_it_counts_every_point_and_lets_the_objective_spoil_only_a_copy(batches):
    def spoiling(x):
        value, x[0] = x[0], 0
        return value

    evaluator = ccgym.Problem(spoiling, [-1], 1).make_evaluator()
    for batch in batches:
        points = np.array(batch)[:, None]
        np.testing.assert_equal([evaluator(points), points[:, 0]], [batch, batch])
    assert evaluator.evaluations == sum(map(len, batches))


def test_a_batch_beyond_the_budget_never_reaches_the_objective():
    recorder = Recorder()
    evaluator = ccgym.Problem(recorder, [-1], 1).make_evaluator(budget=3)
    evaluator(np.zeros((2, 1)))
    for spend in (lambda: evaluator(np.zeros((2, 1))), lambda: evaluator.charge(2)):
        with pytest.raises(OverBudgetError):
            spend()
    assert len(recorder.points) == evaluator.evaluations == 2


def test_the_values_before_an_exception_are_kept():
    values = iter([4.0, 0.25, 1.0])
    with pytest.raises(StopIteration) as caught:
        ccgym.minimize(lambda x: next(values), [(-9, 9)] * 3, optimizer="de", decomposer="random")
    assert (caught.value.result.nfev, caught.value.result.fun) == (3, 0.25)


def test_the_compiled_path_scores_for_free_only_what_has_been_paid_for(monkeypatch):
    """Each point beyond the count is a probe of the batch before it, or the context itself.

    That is watched batch by batch. The steps that run whole must then give the same episode.
    """
    from ccgym.kernels.evaluation import probes as kernel

    env = gym.make("CC-CEC2013-f8", instance=1, optimizer="portfolio", budget=30_000)
    whole = run_episode(env, make_agent("rate"), 0)
    paid, probes, again = [0], [], []
    score, probe, charge = contexts.evaluate_points, kernel.evaluate_probes, Evaluator.charge

    def charging(evaluator, count):
        paid[0] = count
        charge(evaluator, count)

    def probing(terms, base, columns, values):
        assert paid[0] == len(columns)
        paid[0], probes[:] = (
            0,
            np.where(columns[:, None] == np.arange(len(base)), values[:, None], base),
        )
        return probe(terms, base, columns, values)

    def scoring(terms, points):
        if paid[0] != len(points):
            context = env.unwrapped._episode.run.context
            known = [*probes, context.x[context.variables]]
            again.append(any(np.array_equal(points, each[None]) for each in known))
        paid[0] = 0
        return score(terms, points)

    monkeypatch.setattr(Evaluator, "charge", charging)
    monkeypatch.setattr(kernel, "evaluate_probes", probing)
    monkeypatch.setattr(contexts, "evaluate_points", scoring)
    monkeypatch.delattr(contexts.CompiledContext, "run")
    np.testing.assert_equal(run_episode(env, make_agent("rate"), 0).history, whole.history)
    assert again
    assert all(again)


@pytest.mark.parametrize("workers", [1, 2, map])
def test_the_objectives_stop_iteration_reaches_the_caller_of_minimize(workers):
    def exhausted(x):
        return next(iter([])) if sphere(x) < 1 else sphere(x)

    with pytest.raises(StopIteration) as caught:
        ccgym.minimize(exhausted, [(-5, 9)] * 6, budget=900, seed=0, workers=workers)
    assert 1 <= caught.value.result.fun == sphere(caught.value.result.x)


def test_it_reaches_the_caller_of_an_episode_too():
    values = iter(np.ones((3, 10)))
    with pytest.raises(StopIteration):
        run_episode(small_env(lambda x: next(values)), make_agent("gain"), 0)
