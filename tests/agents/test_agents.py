"""Each selector against sequences and scores worked by hand."""

import math

import gymnasium as gym
import numpy as np
import pytest
from helpers import small_env

from ccgym.agents import check_agent, make_agent, register_agent, run_episode
from ccgym.agents.registry import BUILT_IN_AGENTS
from ccgym.agents.selectors.baselines import RoundRobin


def started(name, n_arms, **parameters):
    agent = make_agent(name, **parameters)
    agent.reset(n_arms, np.random.default_rng(0))
    return agent


def tell(agent, arm, value, **more):
    info = {"ref": value, "improvement": value, "stagnant": False, "best_fitness": 1e3} | more
    agent.observe(arm, -1.0, info)  # the reward itself must not matter


def sequence(agent, values):
    """The arms chosen when the steps bring `values`; None stands for a stagnant step."""
    arms = []
    for value in values:
        arms.append(agent.act(None))
        tell(agent, arms[-1], value or 0.0, stagnant=value is None)
    return [*arms, agent.act(None)]


@pytest.mark.parametrize(
    ("name", "scores"),
    [
        ("ucb1", [0.4 + math.sqrt(math.log(3)), 0.1 + math.sqrt(2 * math.log(3))]),
        ("ucb1-tuned", [0.4 + math.sqrt(math.log(3) / 8), 0.1 + math.sqrt(math.log(3) / 4)]),
        ("ns-ucb1", [1 / 3 + math.sqrt(math.log(2.5) / 0.75), 0.1 + math.sqrt(2 * math.log(2.5))]),
        (
            "ns-ucb1-tuned",
            [0.38 / 1.3 + math.sqrt(math.log(2.3) / 5.2), 0.1 + math.sqrt(math.log(2.3) / 4)],
        ),
    ],
)
def test_ucb_scores(name, scores):
    agent = started(name, 2)
    for arm, ref in [(0, 0.6), (1, 0.1), (0, 0.2)]:
        tell(agent, arm, ref)
    assert agent.scores == pytest.approx(scores)
    assert agent.act(None) == np.argmax(scores)


def test_the_tuned_bound_uses_the_variance_once_it_is_small():
    agent = started("ucb1-tuned", 1)
    for ref in [0.2, 0.4] * 500:
        tell(agent, 0, ref)
    uncertainty = math.log(1000) / 1000
    expected = 0.3 + math.sqrt(uncertainty * (0.01 + math.sqrt(2 * uncertainty)))
    assert agent.scores == pytest.approx([expected])


@pytest.mark.parametrize(
    ("name", "parameters", "values", "arms"),
    [
        ("ucb1", {}, [0.1, 0.9, 0.9], [0, 1, 2, 1]),
        ("round-robin", {}, [1, 9, 1, 1], [0, 1, 2, 0, 1]),
        ("epsilon-greedy", {"epsilon": 0}, [0.3, 0.5, 0.1, 0.0], [0, 1, 2, 1, 0]),
        ("cbcc1", {}, [1, 5, 2, 1, 1, 0, 3, 0], [0, 1, 2, 1, 0, 1, 2, 1, 0]),
        ("cbcc1", {}, [1, 5, 2, 1, 9, 0, 3], [0, 1, 2, 1, 0, 1, 2, 0]),
        ("cbcc2", {}, [1, 5, 2, 1, 0.1, 0, 0, 0, 9, 0], [0, 1, 2, 1, 1, 1, 0, 1, 2, 2, 0]),
        ("cbcc3", {"pass_probability": 0}, [1, 5, 3, 4, 2, 0.5], [0, 1, 2, 1, 1, 2, 1]),
        ("cbcc3", {"pass_probability": 1}, [1, 5, 3, 4, 0, 1], [0, 1, 2, 1, 1, 0, 1]),
        ("ccfr", {}, [2, 8, 6, 1, None, None, None, 1], [0, 1, 2, 1, 2, 1, 0, 0, 1]),
        # Halves: 0.2, 0.4, 0.4; both leaders run, and fall to 0.2 and 0.25; then 0 and 1 tie.
        ("ccos", {}, [0.4, 0.8, 0.8, 0, 0.1, 0, 0.9], [0, 1, 2, 1, 2, 2, 0, 1]),
        # Arm 0 goes on while the deviation grows, and earns 5. Arm 1 stalls: 4.5. Arm 2 earns 4.75.
        ("ccfr3", {}, [4, 5, 7, 4, 0, 9.5, 0, 0, 0], [0, 0, 0, 0, 1, 2, 2, 0, 2, 1]),
        ("ccfr3", {}, [0, 0, 0, 0], [0, 1, 2, 0, 1]),
        (
            "sliding-window-ucb",
            {"window": 4, "exploration": 0},
            [0.1, 0.9, 0.2, 0.9, 0.9],
            [0, 1, 2, 1, 1, 0],
        ),
        (
            "discounted-ucb",
            {"discount": 0.1, "exploration": 0},
            [0.3, 0.9, 0.2, 0.2],
            [0, 1, 2, 1, 0],
        ),
    ],
)
def test_sequences(name, parameters, values, arms):
    assert sequence(started(name, 3, **parameters), values) == arms


def test_gain_scores():
    agent = started("gain", 2)
    tell(agent, 0, 100.0, spread=4.0)  # min(100, 3 × 4)
    tell(agent, 1, 0.1, spread=6.0)  # a stall: 6 / 2
    assert agent.scores.tolist() == [12, 3]
    tell(agent, 0, 8.0, spread=1.0)  # (12 + 8) / 2 × 1 / 4
    assert (agent.scores.tolist(), agent.act(None)) == ([2.5, 3], 1)


def test_gain_keeps_looking_when_nothing_improves():
    result = run_episode(small_env(lambda x: np.zeros(len(x))), make_agent("gain"), 0)
    assert np.ptp(np.bincount(result.history["arm"], minlength=4)) <= 1


def test_exp3_probabilities():
    agent = started("exp3", 2, exploration=0.2)
    tell(agent, 0, 0.5)  # the estimate is 0.5 / 0.5, so the weight becomes e^0.1
    assert agent.probabilities[0] == pytest.approx(0.8 / (1 + math.exp(-0.1)) + 0.1)


@pytest.mark.parametrize(
    ("name", "share"), [("thompson", 1), ("epsilon-greedy", 0.925), ("random", 0.25)]
)
def test_how_often_a_stochastic_agent_pulls_the_one_good_arm(name, share):
    agent, hits = started(name, 4), 0
    for _ in range(4000):
        arm = agent.act(None)
        tell(agent, arm, 0.8 * (arm == 2))
        hits += arm == 2
    assert hits / 4000 == pytest.approx(share, abs=0.02)


@pytest.mark.parametrize("name", BUILT_IN_AGENTS)
def test_every_agent_passes_the_checker_and_plays_one_arm(name):
    check_agent(make_agent(name))
    env = gym.make("CC-CEC2010-f3", budget=4200, population=10, generations=3)
    assert set(run_episode(env, make_agent(name), 0).history["arm"]) == {0}


def test_agents_start_from_one_population():
    first, second = (run_episode(small_env(), make_agent(n), 5) for n in ("ucb1", "epsilon-greedy"))
    np.testing.assert_array_equal(*(each.history["best_fitness"][:4] for each in (first, second)))


def test_names_and_parameters():
    assert make_agent("nsutspcc").alpha == make_agent("NS-UCB1-Tuned").alpha == 0.3
    assert isinstance(make_agent("BasicCC"), RoundRobin)
    with pytest.raises(ValueError, match="Did you mean 'round-robin'"):
        make_agent("roundrobin")
    with pytest.raises(ValueError, match="Did you mean 'alpha'"):
        make_agent("ns-ucb1", alfa=0.1)
    for alpha in (0, 1.5, math.nan, "0.5"):
        with pytest.raises(ValueError, match=r"alpha must be a number in \(0, 1\]"):
            make_agent("ns-ucb1", alpha=alpha)
    with pytest.raises(ValueError, match="built-in"):
        register_agent("UCB1", RoundRobin)


class Forgetful(RoundRobin):
    def reset(self, n_arms, rng):
        self._n_arms, self._next = n_arms, (getattr(self, "_next", 0) + 1) % n_arms


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observe": None}, r"lacks the method observe\(arm, reward, info\)"),
        ({"reset": lambda self, n_arms: None}, r"reset must take \(self, n_arms, rng\)"),
        ({"act": lambda self, o: len(o)}, "integer from 0 to 6, got 7"),
        ({"act": lambda self, o: 1}, "with 1 arm:"),
        ({"reset": Forgetful.reset}, "must forget the last episode"),
        ({"observe": lambda self, a, r, info: 1 / info["best_fitness"]}, "no gains: ZeroDivision"),
    ],
)
def test_the_checker_names_the_fault(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        check_agent(type("Faulty", (RoundRobin,), changes)())
