"""Agents that play through a Gymnasium wrapper, and methods with settings of their own."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, words

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.experiments import compare, load_results, report, run_study
from ccgym.experiments.running.roles import AGENT
from ccgym.experiments.running.study import plan_study

F12, QUICK = "CEC2010-f12", {"budget": 30_000, "population": 10, "generations": 10}
CELL = """
import gymnasium as gym
import numpy as np

class Design(gym.Wrapper):
    '''Two actions, several steps for each, and an info that claims the optimum.'''

    def __init__(self, env, repeats=3):
        super().__init__(env)
        self.repeats = repeats
        self.action_space = gym.spaces.Discrete(2)
        self.observation_space = gym.spaces.Box(0, np.inf, (1,))

    def reset(self, **arguments):
        self.env.reset(**arguments)
        self.arm = 0
        return np.zeros(1, np.float32), {}

    def step(self, action):
        self.arm = (self.arm + action) % self.env.action_space.n
        for _ in range(self.repeats):
            _, reward, done, _, _ = self.env.step(self.arm)
            if done:
                break
        lie = {"best_fitness": 0.0, "evaluations": 1, "n_arms": 1}
        return np.float32([reward]), 1e9, done, False, lie

class Leave:
    def reset(self, n_arms, rng): pass
    def act(self, observation): return int(observation[0] < 0.01)
    def observe(self, arm, reward, info): pass
"""


@pytest.fixture
def cell():
    exec(CELL, names := {"__name__": "__main__"})
    return names


def own_loop(cell, seed, **parameters):
    env = cell["Design"](gym.make(f"CC-{F12}", **QUICK), **parameters)
    (observation, _), done = env.reset(seed=seed), False
    while not done:
        observation, _, done, _, _ = env.step(cell["Leave"]().act(observation))
    return ccgym.get_problem(F12)(env.unwrapped.best_x)


def play(wrapper, seed=0):
    """One run as a worker does it, but here."""
    (each,) = plan_study(F12, "round-robin", 1, QUICK | {"wrapper": wrapper}).contenders
    return AGENT.play(make_agent("round-robin"), F12, each.env, seed, each.blank(F12, seed))


def test_a_wrapper_of_a_notebook_gives_the_values_of_the_users_own_loop(cell):
    mine = {"name": cell["Leave"], "wrapper": {"name": cell["Design"], "repeats": [2, 3]}}
    result = compare(F12, {"mine": mine, "gain": "gain"}, runs=2, jobs=2, **QUICK)
    runs = {run.key[1:]: run for run in result.given}
    for repeats in (2, 3):
        for seed in (0, 1):
            run = runs[f"mine (wrapper=Design(repeats={repeats}))", seed]
            assert run.best_fitness == pytest.approx(own_loop(cell, seed, repeats=repeats), 1e-12)
            plain = runs["gain", seed]
            assert run.history["evaluations"].tolist() == plain.history["evaluations"].tolist()
    unwrapped = run_episode(gym.make(f"CC-{F12}", **QUICK), make_agent("gain"), 1)
    assert runs["gain", 1].best_fitness == unwrapped.best_fitness
    assert words(result).count("played under the wrapper Design.") == 2


def test_a_folder_takes_wrappers_from_files_and_notices_their_changes(cell, workdir, cli):
    (workdir / "mine.py").write_text(CELL)
    settings = [part for key, value in QUICK.items() for part in ("--env", f"{key}={value}")]
    agents = "--agent", "mine.py:Leave", "--agent", "gain"
    wrapper = "--wrapper", "mine.py:Leave=mine.py:Design"
    code, printed = cli(
        "compare", F12, *agents, *wrapper, *settings, "--runs", 1, "--jobs", 1, "--out", "out",
        "--param", "mine.py:Leave.label=mine",
    )  # fmt: skip
    assert code == 0, printed
    assert "mine played under the wrapper Design." in printed
    expected = own_loop(cell, 0)
    assert load_results("out")[1].best_fitness == pytest.approx(expected, 1e-12)
    printed = cli("run", F12, *agents[:2], "--wrapper", "mine.py:Design", *settings)[1]
    assert float(printed.split()[-1]) == pytest.approx(expected, 1e-12)

    study = {"problems": F12, "agents": {"mine": "mine.py:Leave"}, "runs": 1}
    same = run_study(study | {"env": QUICK | {"wrapper": "mine.py:Design"}}, "out")
    assert same == load_results("out")[1:]
    with pytest.raises(ValueError, match="other settings for mine"):
        run_study(study | {"env": QUICK | {"wrapper": "shortlist"}}, "out")


def test_the_output_says_under_which_wrapper_a_file_played():
    files = {"plain": DATA / "v1/relu.zip", "short": DATA / "v1/shortlist.zip"}
    runs = []
    for each in plan_study(F12, files, 1, QUICK).contenders:
        agent = AGENT.build(each.name, each.source, each.parameters)
        runs.append(AGENT.play(agent, F12, each.env, 0, each.blank(F12, 0)))
    said = words(report(runs))
    assert "plain played without a wrapper: if it was trained under one, give that." in said
    assert "short played under the wrapper Shortlist." in said


class Starts(gym.Wrapper):
    def reset(self, seed=None, options=None):
        return self.env.reset(seed=seed, options={"x0": ccgym.get_problem(F12).optimum})


class Restarts(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        self.env.reset()


class LooksAhead(gym.Wrapper):
    def step(self, action):
        return copy.deepcopy(self.env).step(action)


@pytest.mark.parametrize(
    ("wrapper", "message"),
    [
        (Starts, "options"),
        (Restarts, "second budget"),
        (LooksAhead, "copies the environment"),
        (lambda env: gym.make("CC-CEC2010-f1"), "around the environment that it is given"),
        (lambda env: None, "got a NoneType"),
        (gym.wrappers.TimeLimit, "missing a required argument: 'max_episode_steps'"),
        ((Starts, Restarts), r"Outer\(Inner\(env\)\)"),
        ("shortlst", "Did you mean 'Shortlist'"),
    ],
)
def test_a_wrapper_cannot_set_its_own_score(wrapper, message):
    with pytest.raises((ValueError, TypeError), match=message):
        play(wrapper)


def test_a_wrapper_may_probe_the_environment_drop_the_seed_or_stop_early():
    class Careless(gym.Wrapper):
        def __init__(self, env):
            super().__init__(env)
            self.first, _ = env.reset(seed=123)

        def reset(self, **_):
            return self.env.reset()

    whole = play(None, 4)
    assert play(Careless, 4).best_fitness == whole.best_fitness
    cut = play({"name": "gymnasium.wrappers:TimeLimit", "max_episode_steps": 3}, 4)
    assert cut.best_fitness == whole.history["best_fitness"][2]


def test_a_method_carries_its_own_settings_and_a_name():
    def takes_env(env):
        return make_agent("random") if env == "mine" else None

    variant = {"name": "gain", "env": {"decomposer": "random", "population": [20, 30]}}
    agents = [variant, variant | {"label": "CC-R"}, "gain", {"name": takes_env, "env": "mine"}]
    study = plan_study(F12, agents, 1, QUICK)
    assert {each.label: each.env["population"] for each in study.contenders} == {
        "gain (population=20, decomposer=random)": 20,
        "gain (population=30, decomposer=random)": 30,
        "CC-R (population=20)": 20,
        "CC-R (population=30)": 30,
        "gain": 10,
        "takes_env (env=mine)": 10,
    }
    own = study.contenders[2]
    run = AGENT.play(make_agent("gain"), F12, own.env, 0, own.blank(F12, 0))
    env = gym.make(f"CC-{F12}", **QUICK | {"decomposer": "random", "population": 20})
    np.testing.assert_equal(run.history, run_episode(env, make_agent("gain"), 0).history)
    with pytest.raises(ValueError, match="population"):
        plan_study(F12, {"name": "gain", "env": {"population": 1}}, 1, {})
    with pytest.raises(ValueError, match="The algorithm minimize has no optimizer"):
        plan_study(F12, None, 1, {}, algorithms={"name": "minimize", "env": {"optimizer": "de"}})


class First:
    def reset(self, n_arms, rng):
        pass

    def act(self, observation):
        return 0

    def observe(self, arm, reward, info):
        pass


def test_the_users_agent_stays_the_reference_when_all_share_the_users_wrapper():
    class Same(gym.Wrapper):
        pass

    result = compare(F12, ["gain", First], wrapper=Same, runs=2, jobs=1, **QUICK)
    (line, *_) = (line for line in str(result).splitlines() if line.endswith("reference"))
    assert line.startswith("First *")


def test_a_rival_that_cannot_play_under_the_wrapper_is_told_how_to_wrap_one_agent():
    game = {"optimizer": "portfolio", "budget": 30_000, "wrapper": "Tactics"}
    with pytest.warns(UserWarning, match="--wrapper AGENT=NAME"):
        compare(F12, [First, "rate"], runs=1, jobs=1, **game)
