import math

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from helpers import sphere

import ccgym
from ccgym import OverlapColumn as C
from ccgym import PortfolioColumn
from ccgym.agents import make_agent, run_episode
from ccgym.decomposition import Decomposition, true_structure
from ccgym.problems.generated import STRUCTURES

TERMS = [[0, 1, 2], [2, 3, 4], [4, 5, 6]]
FOUND = Decomposition([*TERMS, range(7)], separable=[7], terms=TERMS)


def make(**settings):
    problem = ccgym.Problem(sphere, [-5] * 8, 4, vectorized=True)
    options = {"decomposer": FOUND, "population": 10, "generations": 2, "budget": 8000}
    return gym.make("CC-Custom", **{"problem": problem} | options | settings).unwrapped


def test_the_columns_by_hand():
    env = make(overlap_columns=True)
    table, _ = env.reset(seed=0)
    assert table[:, C.VARIABLE_SHARE] == pytest.approx(np.array([3, 3, 3, 7, 1]) / 8)
    assert table[:, C.BOUNDARY_SHARE] == pytest.approx([1 / 3, 2 / 3, 1 / 3, 0, 0])
    first = env.step(0)[-1]["improvement"]
    table, *_, info = env.step(2)
    assert table[:, C.LAST_OVERLAP] == pytest.approx([0, 1 / 3, 1, 3 / 7, 0])
    both = math.log10((first + info["improvement"]) / info["best_fitness"])
    assert table[:, C.NEIGHBOR_GAIN] == pytest.approx([-24, both, -24, both, -24])


@pytest.mark.parametrize(("optimizer", "width"), [("sansde", 19), ("portfolio", 44)])
def test_they_come_last_and_change_nothing_else(optimizer, width):
    plain, wide = make(optimizer=optimizer, overlap_columns=False), make(optimizer=optimizer)
    check_env(wide, skip_render_check=True)
    tables = [[env.reset(seed=0), *map(env.step, [0, 3, 1])][-1][0] for env in (plain, wide)]
    assert [table.shape[1] for table in tables] == [width, width + 4]
    np.testing.assert_equal(tables[0], tables[1][:, :width])
    for name in ("rate", "learned-portfolio", "learned", "cbcc3"):
        assert run_episode(wide, make_agent(name), 0).best_fitness < 1e-3


def test_a_shared_variable_counts_once_in_the_budget_for_each():
    table, _ = make(optimizer="portfolio").reset(seed=0)
    assert table[0, PortfolioColumn.LOG_BUDGET] == pytest.approx(3)


def test_rate_passes_over_a_group_whose_gains_the_last_step_took():
    env, agent = make(optimizer="portfolio", overlap_columns=True), make_agent("rate")
    table, _ = env.reset(seed=0)
    table[:, [PortfolioColumn.GROUP_TRIED, PortfolioColumn.RECENT_WASTE]] = 1
    table[:, ccgym.Column.UNTRIED], table[:, PortfolioColumn.RATE] = 0, -9
    table[[4, 8], PortfolioColumn.RATE], table[0, PortfolioColumn.STREAK] = (0, -0.2), -1
    choices = []
    for overlap in (0, 1 / 3):
        table[4, C.LAST_OVERLAP] = overlap
        agent.reset(len(table), np.random.default_rng(0))
        choices.append(agent.act(table))
    assert choices == [4, 8]


def test_the_family_has_every_structure_and_its_instances_stay():
    problems = [ccgym.get_problem("Overlapping", instance) for instance in range(1000, 1040)]
    assert {problem.structure for problem in problems} == set(STRUCTURES)
    for problem in problems:
        assert np.bincount(np.concatenate(true_structure(problem).groups)).max() > 1
        assert problem.optimum is None or problem(problem.optimum) < 1e-6
    assert [problem.dimension for problem in problems[:4]] == [235, 342, 505, 359]


def test_random_instances_fit_the_spaces():
    settings = {"optimizer": "portfolio", "budget_per_variable": 300, "instance": "random"}
    env = gym.make("CC-Overlapping", **settings)
    assert env.observation_space.shape[1] == 48
    for seed in range(5):
        assert env.reset(seed=seed)[0] in env.observation_space
        assert env.step(env.action_space.n - 1)[0] in env.observation_space


LINKS = ccgym.SumOfTerms([(np.std, [at, at + 1]) for at in range(7)], [-5] * 8, [5] * 8)


@pytest.mark.parametrize(
    ("settings", "shares"),
    [
        ({"problem": LINKS, "decomposer": [range(4), range(4, 8)]}, [1 / 4, 1 / 4]),
        ({"problem": LINKS, "decomposer": [range(5), range(3, 8), range(8)]}, [1 / 5, 1 / 5, 0]),
        ({"decomposer": [range(5), range(3, 8), range(8)]}, [2 / 5, 2 / 5, 0]),
    ],
)
def test_the_boundary_of_given_groups_follows_declared_terms_or_the_least_groups(settings, shares):
    table, _ = make(overlap_columns=True, **settings).reset(seed=0)
    assert table[:, C.BOUNDARY_SHARE] == pytest.approx(shares)


def test_a_flag_is_not_text():
    with pytest.raises(ValueError, match="overlap_columns must be True or False, got 'no'"):
        make(overlap_columns="no")
