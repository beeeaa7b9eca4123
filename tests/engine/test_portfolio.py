import copy
import math
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from helpers import Recorder, python, small_env, sphere
from hypothesis import given
from hypothesis import strategies as st
from plain_sansde import PlainSaNSDE

import ccgym
from ccgym import Column
from ccgym import PortfolioColumn as C
from ccgym.agents import check_agent, make_agent, run_episode
from ccgym.agents.registry import BUILT_IN_AGENTS
from ccgym.decomposition import Decomposition
from ccgym.engine.coevolution import Step
from ccgym.engine.games import DEFAULT_MEMBERS
from ccgym.engine.plan import Arm
from ccgym.observation.portfolio import PortfolioObserver
from ccgym.problems import bases
from ccgym.problems.catalog import PROBLEM_NAMES


def portfolio_env(objective=sphere, n=12, arms=2, members=DEFAULT_MEMBERS, **settings):
    optimizer = {"name": "portfolio", "members": members}
    return small_env(objective, n, arms, optimizer=optimizer, **{"generations": 100} | settings)


def trajectory(env, arms):
    return [(o.tolist(), *rest) for o, *rest in map(env.step, arms)]


@pytest.mark.parametrize("name", PROBLEM_NAMES)
def test_contract(name):
    env = gym.make(f"CC-{name}", optimizer="portfolio", budget=60_000, population=10)
    twin = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert env.reset(seed=1)[1] == twin.reset(seed=1)[1]
    arms = range(4)
    assert trajectory(env, arms) == trajectory(twin, arms)
    copied = pickle.loads(pickle.dumps(env))
    *_, (observation, *_, info) = expected = trajectory(env, arms)
    assert trajectory(copied, arms) == expected
    assert np.float32(observation) in env.observation_space
    assert info["best_fitness"] == pytest.approx(
        ccgym.get_problem(name)(env.unwrapped.best_x), rel=1e-7
    )


def test_both_checkers_pass():
    problems = ["CEC2010-f1", "CEC2010-f14"]
    mix = gym.make(
        "CC-Mix", problems=problems, instance="random", optimizer="portfolio", budget=30_000
    )
    with warnings.catch_warnings(action="error"):
        check_env(mix.unwrapped)
    with pytest.warns(UserWarning, match="unconventional shape"):
        pytest.importorskip("stable_baselines3.common.env_checker").check_env(mix)


def test_the_arms_and_what_the_observation_says_of_them():
    found = Decomposition([np.array([0, 3])], np.array([1, 2, 4]))
    members = ["lbfgs", "sansde", PlainSaNSDE(), {"name": "lbfgs", "memory": 3}]
    env = portfolio_env(n=5, members=members, decomposer=found, separable_size=2)
    assert [(a.group, a.optimizer, a.variables.tolist()) for a in env.unwrapped.arms] == [
        (0, "lbfgs", [0, 3]), (0, "sansde", [0, 3]),
        (0, "PlainSaNSDE", [0, 3]), (0, "lbfgs 2", [0, 3]),
        (1, "lbfgs", [1, 2, 4]), (1, "sansde", [1, 2]), (1, "sansde", [4]),
        (1, "PlainSaNSDE", [1, 2]), (1, "PlainSaNSDE", [4]), (1, "lbfgs 2", [1, 2, 4]),
    ]  # fmt: skip
    table = env.reset(seed=0)[0].T
    assert table[C.MEMBER].tolist() == [0, 1, 2, 3, 0, 1, 1, 2, 2, 3]
    assert table[C.IS_LBFGS].tolist() == [1, 0, 0, 1, 1, 0, 0, 0, 0, 1]
    assert table[C.IS_SEPARABLE].tolist() == table[C.GROUP].tolist() == [0] * 4 + [1] * 6
    assert table[C.GROUP_SHARE, 4:7] == pytest.approx([1, 2 / 3, 1 / 3])
    assert run_episode(env, make_agent("round-robin"), 0).best_fitness < 1e-12
    assert len(portfolio_env(arms=1, budget=100).unwrapped.arms) == 3  # no room for a population


def test_observation_by_hand():
    arms = [Arm(group, name, np.arange(10) + 10 * group) for group in (0, 1) for name in "ab"]
    observer = PortfolioObserver(arms, {"a": "a", "b": "b"}, [10] * 4, 2, 5, 0, 2000)
    observer.record(0, Step(2000.0, 1000.0, 1.0, 0.5, False), 0.5, 0.1)  # a rate of 1e4 a budget
    observer.record(0, Step(1000.0, 990.0, 1.0, 0.5, False), 0.01, 0.2)  # 1e2, smoothed to 10^2.6
    observer.record(2, Step(990.0, 100.0, 1.0, 0.5, False), 0.9, 0.3)
    observer.record(1, Step(100.0, 100.0, 1.0, 0.0, False, 10.0, noise=0.1), 0.0, 0.31)
    table, pace = observer.observation(), math.log10(8900)
    assert {column.name: table[0, column] for column in list(C)[9:]} == pytest.approx({
        "LOG_BUDGET": 2, "PACE": pace - 2, "NOISE": -3,
        "RECENT_WASTE": (1 - math.exp(-5)) * math.exp(-5.5) + 1 - math.exp(-0.5),
        "STEP_COST": -1, "STREAK": -9, "RATE": 2.6 - pace, "LEADS": 1, "LAG": -24, "WASTE": -1,
        "GROUP_TRIED": 1, "GROUP_RATE": 2.6 - pace, "GROUP_FALL": 0, "GROUP_GAIN": math.log10(10.1),
        "MEMBER_LEADS": 1, "MEMBER_YIELD": 0,
    }, abs=1e-6)  # fmt: skip
    assert table[1, [C.LEADS, C.LAG, C.WASTE, C.STREAK]] == pytest.approx([0, -1, -2, -2])
    assert table[3, [Column.UNTRIED, C.GROUP_TRIED, C.RATE]] == pytest.approx([1, 1, 0])
    assert not table[4].any()


@pytest.mark.parametrize("name", BUILT_IN_AGENTS)
def test_every_agent_plays_it(name, seed):
    env = portfolio_env(budget=1000)
    start, result = (
        env.reset(seed=seed)[1]["best_fitness"],
        run_episode(env, make_agent(name), seed),
    )
    assert result.evaluations == 1000
    # The policy of the paper's game often spends so small a budget on one of the two groups.
    assert result.best_fitness < (start if name == "learned" else 1)


@given(
    st.lists(
        st.tuples(st.floats(-1e6, 1e6), st.just(0.0) | st.floats(1e-9, 1e6)), min_size=1, max_size=9
    ),
    st.integers(2, 40) | st.integers(200, 1500),
    st.sampled_from([DEFAULT_MEMBERS, *([each] for each in DEFAULT_MEMBERS)]),
    st.sampled_from([sphere, lambda x: np.abs(x).sum(axis=1) // 1]),
)
def test_every_evaluation_is_charged_and_inside_the_box(box, budget, members, objective):
    (lower, width), recorder = np.array(box).T, Recorder(objective)
    problem = ccgym.Problem(recorder, lower, lower + width, vectorized=True)
    groups = [each for each in np.array_split(np.arange(len(box)), 2) if len(each)]
    optimizer = {"name": "portfolio", "members": members}
    env = gym.make(
        "CC-Custom",
        problem=problem,
        budget=budget,
        population=10,
        decomposer=groups,
        optimizer=optimizer,
    )
    result = run_episode(env, make_agent("random"), 0)
    assert len(recorder.points) == result.evaluations == budget
    assert ((problem.lower <= recorder.points) & (recorder.points <= problem.upper)).all()
    assert result.best_fitness == objective(recorder.points).min()


@pytest.mark.parametrize("agent", ["random", "rate"])
@pytest.mark.parametrize(
    "objective",
    [
        lambda x: -sphere(x),
        lambda x: sphere(x) - 30,
        lambda x: np.zeros(len(x)),
        lambda x: 1e200 * sphere(x),
        lambda x: 1e305 * np.sin(x).sum(axis=1),
        lambda x: 1e-18 * sphere(x),
        lambda x: 1e-300 * sphere(x),
        lambda x: np.where(x[:, 0] > 4.9, sphere(x), np.inf),
        lambda x: np.where(x[:, 0] > 1, sphere(x), np.nan),
        lambda x: np.full(len(x), np.inf),
    ],
)
def test_odd_objectives_keep_the_observation_in_its_space(objective, agent):
    env, player = portfolio_env(objective, 6), make_agent(agent)
    observation, info = env.reset(seed=0)
    player.reset(info["n_arms"], np.random.default_rng(0))
    while info["evaluations"] < 3000:
        spent = info["evaluations"]
        observation, reward, _, _, info = env.step(player.act(observation))
        assert observation in env.observation_space
        assert math.isfinite(reward + info["lag"] + info["spread"])
        assert info["cost"] == info["evaluations"] - spent > 0


@pytest.mark.parametrize("member", ["ipop-cmaes", "sansde"])
def test_an_optimizer_that_fell_behind_takes_up_the_better_point(member, seed):
    recorder = Recorder(lambda x: sphere(x - 1) + 0.01 * np.sum(x - 1, axis=1) ** 2)
    env = portfolio_env(recorder, arms=1, members=[member, "line-search"], budget=20_000)
    env.reset(seed=seed)
    own, *_, ahead = [env.step(arm)[-1] for arm in (0, 1, 1, 1)]
    assert ahead["best_fitness"] < 0.1
    recorder.batches.clear()
    assert env.step(0)[-1]["lag"] < own["best_fitness"] / 3
    assert recorder.objective(recorder.points).min() <= ahead["best_fitness"]


def test_rate_gives_each_group_the_optimizer_that_suits_it():
    def objective(x):
        return bases.rastrigin(x[:, :20] - 1) + bases.rosenbrock(x[:, 20:])

    found = Decomposition([np.arange(20, 40)], np.arange(20))
    results = {
        members: run_episode(
            portfolio_env(objective, 40, members=members, decomposer=found, budget=30_000),
            make_agent("rate"),
            0,
        ).best_fitness
        for members in [DEFAULT_MEMBERS, *((each,) for each in DEFAULT_MEMBERS)]
    }
    assert results.pop(DEFAULT_MEMBERS) < 1e-8
    assert min(results.values()) > 1e-3


def test_rate_plays_as_gain_without_a_portfolio():
    first, second = (run_episode(small_env(), make_agent(name), 0) for name in ("rate", "gain"))
    np.testing.assert_array_equal(first.history["arm"], second.history["arm"])


def test_check_agent_gives_a_portfolio_to_an_agent_that_asks_for_one():
    class Fastest:
        def reset(self, n_arms, rng): ...
        def observe(self, arm, reward, info): ...

        def act(self, observation):
            return observation[:, C.RATE].argmax()

    with pytest.raises(ValueError, match="IndexError"):
        check_agent(Fastest())
    Fastest.plays_portfolio = True
    check_agent(Fastest())


def test_a_copy_has_its_own_members():
    env = portfolio_env()
    env.reset(seed=0)
    trajectory(env, range(8))
    copied = copy.deepcopy(env)
    assert trajectory(env, range(8)) == trajectory(copied, range(8))


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ([], "non-empty list"),
        ("lbfgs", "non-empty list"),
        (["lbgfs"], "Did you mean 'lbfgs'"),
        (["portfolio"], "cannot be a member"),
        ([PlainSaNSDE], "an instance"),
        ([{"name": "ipop-cmaes", "offspring": 2}], "at least 4"),
    ],
)
def test_bad_members_are_refused(members, message):
    with pytest.raises((ValueError, TypeError), match=message):
        portfolio_env(members=members)


def test_rendering_shows_the_optimizers():
    env = portfolio_env(render_mode="ansi", budget=10_000)
    env.reset(seed=0)
    cost = env.step(6)[-1]["cost"]
    assert f"ipop-cmaes  ·█ {cost / 10_000:.0%} of the budget" in env.render()


def test_the_papers_game_loads_none_of_the_portfolios_kernels():
    script = (
        "import sys, gymnasium, ccgym; env = gymnasium.make('CC-CEC2010-f12');"
        "env.reset(seed=0); env.step(0); print(*sys.modules)"
    )
    loaded = python("-c", script).split()
    assert {name.split(".")[2] for name in loaded if name.startswith("ccgym.kernels.")} == {
        "jit", "caching", "compilation", "simd",
        "calls", "evaluation", "sansde", "population",
    }  # fmt: skip
    assert "ccgym.observation.portfolio" not in loaded
