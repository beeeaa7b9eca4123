"""What a researcher's own design may ask of the environment."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import Recorder, small_env, sphere

import ccgym
from ccgym.experiments.paper import read_table
from ccgym.problems.catalog import STUDY_PROBLEMS


def test_reset_obeys_a_problem_and_an_instance_and_info_names_neither():
    env = gym.make("CC-Mix", problems=["cec2010"], instance="random", budget=50_000)
    base, drawn = env.unwrapped, set()
    for seed in range(8):
        _, info = env.reset(seed=seed, options={"problem": "cec2010-F9", "instance": 5})
        assert (base.problem_name, base.instance) == ("CEC2010-f9", 5)
        assert "CEC" not in repr(info)
        env.reset(seed=seed)
        drawn.add(base.problem_name)
    assert 3 < len(drawn) == len(drawn & set(STUDY_PROBLEMS))
    alone = gym.make("CC-CEC2010-f9", instance=5, budget=50_000).reset(seed=0)[1]
    assert (
        gym.make("CC-CEC2010-f9", budget=50_000).reset(seed=0, options={"instance": 5})[1] == alone
    )
    with pytest.raises(ValueError, match="has only the problems CEC2010-f1, "):
        env.reset(options={"problem": "CEC2013-f1"})


def test_a_generated_instance_is_decomposed_when_it_is_asked_for():
    env, fixed = gym.make("CC-Random").unwrapped, gym.make("CC-Random", instance=7).unwrapped
    assert env.reset(seed=0, options={"instance": 7})[1] == fixed.reset(seed=0)[1]
    np.testing.assert_equal(env.groups, fixed.groups)


def test_the_papers_set_is_that_of_its_table():
    rows = read_table("groups")
    assert [row["problem"] for row in rows if row["in_study"] == "1"] == STUDY_PROBLEMS


@pytest.mark.parametrize("optimizer", ["sansde", "de", "shade"])
def test_staying_on_an_arm_costs_only_its_generations(optimizer):
    recorder = Recorder()
    env = small_env(recorder, optimizer=optimizer, population=10, step_lengths=[1, 4]).unwrapped
    spent = [env.reset(seed=0)[1]["evaluations"]]
    for action in ([0, 0], [0, 0], [0, 1], [1, 1], [0, 0]):
        spent.append(env.step(np.array(action))[-1]["evaluations"])
    assert np.diff(spent).tolist() == [20, 10, 40, 50, 20]
    assert sphere(recorder.points).min() == sphere(env.best_x)
    check_env(env, skip_render_check=True)


def test_short_steps_on_one_arm_add_up_to_a_long_one_even_in_a_copy():
    def play(actions):
        env = gym.make("CC-CEC2010-f9", step_lengths=[1, 60]).unwrapped
        env.reset(seed=0)
        for action in actions:
            env = copy.deepcopy(env)
            env.step(action)
        return env.population(0)

    np.testing.assert_equal(play([(0, 0)] * 60), play([(0, 1)]))


def test_a_population_is_a_copy_with_the_values_of_its_last_step():
    env = small_env(population=10).unwrapped
    env.reset(seed=0)
    assert np.isnan(env.population(0)[1]).all()
    env.step(0)
    members, fitness = env.population(0)
    points = np.tile(env.best_x, (10, 1))
    points[:, env.groups[0]] = members
    assert sphere(points) == pytest.approx(fitness)
    members[:] = 0
    assert env.population(0)[0].any()
    portfolio = small_env(optimizer="portfolio").unwrapped
    portfolio.reset(seed=0)
    with pytest.raises(ValueError, match="no population: its optimizer is lbfgs"):
        portfolio.population(0)


WRAPPED = {
    "Shortlist": lambda: ccgym.Shortlist(gym.make("CC-Random", budget_per_variable=200)),
    "Tactics": lambda: ccgym.Tactics(
        gym.make("CC-Random", optimizer="portfolio", budget_per_variable=100)
    ),
}


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("name", WRAPPED)
def test_a_wrapper_passes_the_checker_and_runs_in_a_vector(name):
    env = WRAPPED[name]()
    check_env(env, skip_render_check=True)
    first, later = env.reset(seed=0)[1], env.step(1)[-1]
    assert {key: type(each) for key, each in first.items()} == {
        key: type(each) for key, each in later.items()
    }
    envs = gym.vector.SyncVectorEnv([WRAPPED[name]] * 2)
    envs.reset(seed=0)
    ends = [envs.step(np.array([0, 1]))[2].any() for _ in range(12 if name == "Tactics" else 25)]
    assert any(ends)
