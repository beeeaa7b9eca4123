"""The generated problems, and CC-Random."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import best_of

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.env.tasks import FIRST_RANDOM_INSTANCE
from ccgym.evaluation.context import CompiledContext
from ccgym.experiments import compare, load_results
from ccgym.problems import bases
from ccgym.problems.generated import TEST_INSTANCES, VALIDATION_INSTANCES


@pytest.fixture(scope="module")
def family():
    return [ccgym.get_problem("Random", instance) for instance in range(100)]


def plain(problem, points):
    return sum(term(points) for term in problem.terms)


def test_the_kernels_agree_with_the_plain_definition(family):
    rng = np.random.default_rng(0)
    for problem in family:
        points = rng.uniform(problem.lower, problem.upper, (3, problem.dimension))
        np.testing.assert_allclose(problem(points), plain(problem, points), rtol=1e-9)
        context, variables = best_of(problem, points[:1]), rng.permutation(problem.dimension)[:7]
        assert isinstance(context, CompiledContext)
        context.focus(variables)
        moved = np.tile(points[0], (2, 1))
        moved[:, variables] = points[1:, variables]
        scored = context.evaluate(moved[:, variables])
        np.testing.assert_allclose(scored, plain(problem, moved), rtol=1e-9)


def test_every_problem_is_well_formed(family):
    for problem in family:
        assert 100 <= problem.dimension <= 1000
        used = np.concatenate([term.indices for term in problem.terms])
        assert set(used) == set(range(problem.dimension))
        assert all(len(t.indices) % 5 == 0 for t in problem.terms if t.rotation is not None)
        if problem.optimum is None:
            assert len(used) > problem.dimension  # only overlapping terms can disagree
        else:
            assert (np.abs(problem.optimum) < problem.upper).all()
            assert abs(problem(problem.optimum)) < 1e-14 * sum(t.weight for t in problem.terms)


def test_the_family_is_varied_and_has_no_box_of_a_cec_function(family):
    terms = [term for problem in family for term in problem.terms]
    assert len({term.base for term in terms}) == 5
    assert {len(term.transforms) for term in terms} == {0, 1, 2}
    assert {1, 20} <= {len(problem.terms) for problem in family}
    assert {problem.optimum is None for problem in family} == {True, False}
    assert len({problem.dimension for problem in family}) > 70
    assert not any({*problem.upper} & {*bases.HALF_WIDTH.values()} for problem in family)


@pytest.mark.parametrize(
    ("instance", "expected"),
    [
        (7, (414, 11, 2962, 8207227.791034748)),
        (9, (310, 14, 2638, 1161603566.4163494)),
        (10, (146, 1, 1002, 1739673.0230911379)),
        (17, (175, 5, 2832, 12178696729.5268)),
    ],
)
def test_instances_and_their_groups_never_change(instance, expected):
    problem = ccgym.get_problem("Random", instance)
    found = ccgym.decompose(problem)
    assert (problem.dimension, len(found.groups), found.evaluations) == expected[:3]
    assert problem(problem.upper / 3) == pytest.approx(expected[3], rel=1e-12)


def test_training_draws_no_instance_for_validation_or_testing():
    assert not {*VALIDATION_INSTANCES} & {*TEST_INSTANCES}
    assert max(*VALIDATION_INSTANCES, *TEST_INSTANCES) < FIRST_RANDOM_INSTANCE


def test_the_arms_are_the_decomposers_and_are_paid_for():
    problem = ccgym.get_problem("Random", 9)
    found, env = ccgym.decompose(problem), gym.make("CC-Random", instance=9)
    assert len(found.groups) != len(ccgym.decompose(problem, "ideal").groups)
    np.testing.assert_equal(env.unwrapped.groups, found.arms())
    assert env.reset(seed=0)[1]["evaluations"] == found.evaluations + 100


@pytest.mark.parametrize(("optimizer", "rows"), [("sansde", 75), ("portfolio", 153)])
def test_each_episode_draws_a_problem_within_fixed_spaces(optimizer, rows):
    env = gym.make("CC-Random", instance="random", optimizer=optimizer, budget_per_variable=60)
    assert env.observation_space == gym.make("CC-Random", optimizer=optimizer).observation_space
    assert env.action_space.n == rows
    results = [run_episode(env, make_agent("rate"), seed) for seed in (2, 3, 2)]
    assert len(results[0].best_x) != len(results[1].best_x)
    np.testing.assert_equal(results[0].history, results[2].history)
    for result in results:
        assert 0 <= 60 * len(result.best_x) - result.evaluations < 200
    observation, info = env.reset(seed=3)
    assert env.unwrapped.action_masks().sum() == observation[:, 0].sum() == info["n_arms"] < rows


def test_gymnasiums_checker():
    check_env(gym.make("CC-Random", instance="random", decomposer="random").unwrapped)


def test_groups_beyond_the_spaces_are_joined_only_where_problems_are_drawn():
    pairs = {"name": "random", "group_size": 2}
    env = gym.make("CC-Random", instance="random", decomposer=pairs).unwrapped
    assert env.reset(seed=0)[1]["n_arms"] == 25
    assert sorted(np.concatenate(env.groups)) == list(range(len(env.best_x)))
    assert gym.make("CC-Random", instance=2, decomposer=pairs).action_space.n == 135


def test_budget_is_the_ceiling_of_budget_per_variable():
    env = gym.make("CC-Random", instance=3, budget=2000, budget_per_variable=100)
    assert 1800 < run_episode(env, make_agent("gain"), 0).evaluations <= 2000


def test_each_episode_draws_one_of_several_budgets():
    env = gym.make("CC-Random", instance=3, optimizer="portfolio", budget_per_variable=[40, 50])
    agent, bare = make_agent("rate"), env.unwrapped
    spent = {(run_episode(env, agent, seed).evaluations, bare.budget) for seed in range(6)}
    assert spent == {(40 * 137,) * 2, (50 * 137,) * 2}


def test_a_drawn_instance_can_be_looked_up():
    env = gym.make("CC-Random", instance="random", budget_per_variable=60).unwrapped
    fitness = env.reset(seed=0)[1]["best_fitness"]
    assert ccgym.get_problem(f"Random{env.instance}")(env.best_x) == pytest.approx(fitness)


def test_a_comparison_has_the_games_agents_and_warns_of_unlike_runs():
    settings = {"optimizer": "portfolio", "instance": "random", "budget_per_variable": 40}
    with pytest.warns(UserWarning, match="each seed plays another problem"):
        result = compare("Random", runs=1, jobs=1, **settings)
    assert {"rate", "learned-portfolio"} < set(result.summary.agent)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ccgym.get_problem("Randon"), "Random"),
        (lambda: ccgym.get_problem("random-test"), "serve compare and studies"),
        (lambda: ccgym.get_problem("Random-7", 8), "instance 7 already"),
        (lambda: gym.make("CC-Mix", problems=["Random-7"], instance="random"), "whole family"),
        (lambda: gym.make("CC-Random", instance=3, budget_per_variable=1), "137 is too small"),
        (lambda: gym.make("CC-Random", budget_per_variable=0.5), "budget_per_variable"),
        (lambda: gym.make("CC-Random", budget_per_variable=[]), "budget_per_variable"),
    ],
)
def test_bad_input(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


def test_compare_takes_instances_by_name(cli, workdir):
    command = ("compare", "random-3", "CC-Random-17", "--agent", "rate", "--agent", "gain")
    settings = ("--env", "optimizer=portfolio", "--env", "budget_per_variable=50")
    code, printed = cli(*command, *settings, "--runs", 1, "--jobs", 1, "--out", "a")
    assert code == 0, printed
    spent = {run.problem: run.evaluations for run in load_results(workdir / "a")}
    assert spent == {"Random-3": 50 * 137, "Random-17": 50 * 175}
