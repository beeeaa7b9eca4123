"""The policy that picks tactics, and its training by look-ahead."""

import json
import shutil
import sys

import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, small_env

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.agents.learning.learned import read_weights
from ccgym.agents.learning.summary import Summary, summarise
from ccgym.agents.learning.tactics import TACTICS, Tactician
from ccgym.agents.learning.weights import TacticWeights
from ccgym.experiments import compare
from ccgym.experiments.training.look_ahead import Lessons, Play, fit

TRAIN = ("train", "Random", "--optimizer", "portfolio", "--algorithm", "look-ahead")
BRIEF = (*TRAIN, "--budget-per-variable", 60, "--envs", 2)


def generated(**settings):
    settings = {"optimizer": "portfolio", "budget_per_variable": 150, **settings}
    return gym.make("CC-Random", instance=6002, **settings).unwrapped


def always(name, **options):
    layer = np.zeros((1, len(TACTICS))), np.array([each == name for each in TACTICS], float)
    return Tactician(TacticWeights([Summary.SPENT], [layer], {}), **options)


def test_without_lessons_it_plays_as_rate():
    untrained = fit(Lessons(np.empty((0, len(Summary))), np.empty((0, len(TACTICS)))), 0, {})
    played = [run_episode(generated(), a, 0) for a in (Tactician(untrained), make_agent("rate"))]
    np.testing.assert_equal(*(each.history for each in played))


@pytest.mark.parametrize(
    ("name", "optimizers"),
    [
        ("descend", {"lbfgs", "line-search"}),
        ("sweep", {"lbfgs", "line-search"}),
        ("sample", {"ipop-cmaes", "line-search"}),
    ],
)
def test_a_tactic_keeps_to_its_optimizers(name, optimizers):
    env = generated()
    pulled = run_episode(env, always(name), 0).history["arm"]
    assert {env.arms[arm].optimizer for arm in pulled} == optimizers


def chain():
    """Three groups of nine variables that overlap, and the whole."""
    problem = ccgym.Problem(lambda x: np.diff(x) @ np.diff(x) + x[0] ** 2, [-5] * 9, 4)
    groups = [range(4), range(3, 7), range(6, 9), range(9)]
    settings = {"decomposer": groups, "optimizer": "portfolio", "budget": 3000}
    return gym.make("CC-Custom", problem=problem, **settings).unwrapped


@pytest.mark.parametrize(
    ("name", "groups"), [("whole", {3}), ("pieces", {0, 1, 2}), ("descend", {0, 1, 2, 3})]
)
def test_a_tactic_keeps_to_its_groups(name, groups):
    env = chain()
    pulled = run_episode(env, always(name), 0).history["arm"]
    assert {env.arms[arm].group for arm in pulled} == groups


@pytest.mark.parametrize(("name", "twin"), [("whole", "explore"), ("pieces", "descend")])
def test_without_overlaps_their_tactics_are_masked_and_repeat_others(name, twin):
    played = [
        run_episode(generated(overlap_columns=True), always(each), 0) for each in (name, twin)
    ]
    np.testing.assert_equal(*(each.history for each in played))
    for env, has_overlaps in ((ccgym.Tactics(generated()), False), (ccgym.Tactics(chain()), True)):
        summary, _ = env.reset(seed=0)
        assert env.action_masks()[env.names.index(name)] == has_overlaps
        assert summary[Summary.PIECES] == pytest.approx(np.log10(4) * has_overlaps)


def test_beyond_its_horizon_it_leaves_every_choice_to_rate():
    env, agent, rule = generated(), always("sample", horizon=60), make_agent("rate")
    table, info = env.reset(seed=0)
    agreed = {False: set(), True: set()}
    for each in (agent, rule):
        each.reset(info["n_arms"], np.random.default_rng(0))
    while info["evaluations"] < env.budget:
        arm = agent.act(table)
        agreed[info["evaluations"] >= 60 * 158].add(arm == rule.act(table))
        table, *_, info = env.step(arm)
    assert (False in agreed[False], agreed[True]) == (True, {True})


@pytest.mark.parametrize("members", [["de"], ["pso", "line-search"], ["sansde", "de"]])
@pytest.mark.parametrize("name", TACTICS)
def test_every_tactic_plays_other_members(name, members):
    env = small_env(optimizer={"name": "portfolio", "members": members})
    history = run_episode(env, always(name), 0).history
    assert history["best_fitness"][-1] < history["best_fitness"][0]


def test_the_summary_ignores_the_order_of_the_arms():
    env, rng = generated(), np.random.default_rng(0)
    first, info = env.reset(seed=0)
    for arm in rng.integers(info["n_arms"], size=30):
        table, *_ = env.step(arm)
    order = rng.permutation(info["n_arms"])
    summary = summarise(table[: len(order)], first[: len(order)])
    np.testing.assert_allclose(summarise(table[order], first[order]), summary)
    assert summary[Summary.SEPARABLE] == pytest.approx(2 * 53 / 158)


def test_look_ahead_gives_what_playing_on_would_and_changes_nothing():
    play = Play(generated(reward="anytime"), always("descend")._weights, 0, ends_when_solved=False)
    earned = play.hold()
    ahead = play.look_ahead()
    whole = run_episode(generated(reward="anytime"), always("descend"), 0).history["reward"].sum()
    assert earned + ahead[list(TACTICS).index("descend")] == pytest.approx(whole)
    assert len(set(ahead)) > 2
    while not play.is_over:
        earned += play.hold()
    assert earned == pytest.approx(whole)


def test_copies_that_persist_earn_what_a_fixed_tactic_does():
    play = Play(generated(reward="anytime"), always("descend")._weights, 0, ends_when_solved=False)
    whole = run_episode(generated(reward="anytime"), always("sweep"), 0).history["reward"].sum()
    assert play.look_ahead(persists=True)[list(TACTICS).index("sweep")] == pytest.approx(whole)


def test_the_fit_finds_which_tactic_pays_where():
    rng = np.random.default_rng(0)
    summaries = rng.uniform(-1, 1, (600, len(Summary)))
    returns = rng.normal(0, 30, (600, 1)) + rng.normal(0, 0.3, (600, len(TACTICS)))
    returns[:, 1] += summaries[:, Summary.PACE] > 0
    returns[:, 4] += summaries[:, Summary.PACE] < 0
    asked = np.zeros((2, len(Summary)))
    asked[:, Summary.PACE] = 0.7, -0.7
    assert fit(Lessons(summaries, returns), 0, {}).logits(asked).argmax(axis=1).tolist() == [1, 4]


def test_a_training_is_the_same_resumed_or_in_workers_and_needs_no_torch(cli, workdir, monkeypatch):
    monkeypatch.setattr("ccgym.experiments.training.curve.GENERATED_INSTANCES", [3])
    monkeypatch.setitem(sys.modules, "ccgym.experiments.training.trainer", None)
    assert cli(*BRIEF, "--out", "a", "--steps", 1)[0] == 0
    steps = read_weights(workdir / "a/policy.npz").training["steps"] + 1
    for flags in (("--out", "a"), ("--out", "b", "--parallel")):
        code, printed = cli(*BRIEF, "--steps", steps, *flags)
        assert code == 0, printed
    first, second = (read_weights(workdir / name / "policy.npz") for name in "ab")
    np.testing.assert_equal(first.layers, second.layers)
    assert first.layers[-1][0].any()
    assert (workdir / "b/learning-curve.png").exists()


@pytest.mark.parametrize("version", ["v3", "v4"])
def test_the_stored_training_plays_and_resumes(cli, workdir, monkeypatch, version):
    folder = shutil.copytree(DATA / version / "training", workdir / "a")
    lessons = np.load(DATA / version / "training/lessons.npz")["returns"]
    stored, weights = json.loads((folder / "values.json").read_text()), folder / "policy.npz"
    values = read_weights(weights).logits(np.array(stored["summaries"]))
    np.testing.assert_allclose(values, stored["values"], atol=1e-12)
    assert run_episode(generated(), make_agent(str(weights)), 0).best_fitness < 1
    with pytest.raises(ValueError, match="only the portfolio game"):
        run_episode(small_env(), make_agent(str(weights)), 0)
    assert "trained with seed 0, not 1" in cli(*BRIEF, "--out", "a", "--seed", 1)[1]
    assert "another algorithm than 'ppo'" in cli("train", "Random", "--out", "a")[1]
    steps = read_weights(weights).training["steps"]
    assert cli(*BRIEF, "--out", "a", "--steps", steps + 1)[0] == 0
    assert read_weights(weights).training["steps"] > steps
    kept = np.load(folder / "lessons.npz")["returns"][: len(lessons)]
    np.testing.assert_array_equal(kept, lessons[:, [0, 1, 2, 3, 4, 2, 1]])


def test_another_methods_folder_and_a_damaged_checkpoint_are_refused(cli, workdir):
    folder = shutil.copytree(DATA / "v2/training", workdir / "a")
    assert "another algorithm than 'look-ahead'" in cli(*BRIEF, "--out", "a")[1]
    (folder / "model.zip").rename(folder / "lessons.npz")
    assert "lessons.npz is damaged" in cli(*BRIEF, "--out", "a")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["train", "Random", "--algorithm", "look-ahead"], "needs --optimizer portfolio"),
        ([*TRAIN, "--policy", "pooled"], "no --policy"),
        ([*TRAIN, "--tensorboard"], "has no --tensorboard"),
        ([*TRAIN, "--steps", 0], "steps"),
    ],
)
def test_bad_trainings_leave_nothing(cli, workdir, arguments, message):
    code, printed = cli(*arguments, "--out", "a")
    assert (code, message in printed, (workdir / "a").exists()) == (1, True, False)


class Constant:
    def __init__(self, tactic=1):
        self.tactic = tactic

    def reset(self, n_arms, rng):
        assert n_arms == len(TACTICS)

    def act(self, observation):
        return self.tactic

    def observe(self, arm, reward, info):
        pass


@pytest.mark.parametrize("name", TACTICS)
def test_the_wrapper_plays_a_tactic_as_the_policy_does(name):
    agent, env = Constant(ccgym.Tactics.names.index(name)), ccgym.Tactics(generated())
    wrapped, plain = run_episode(env, agent, 0), run_episode(generated(), always(name), 0)
    np.testing.assert_equal(wrapped.history, plain.history)


def test_the_wrapper_has_a_name_in_the_lab_and_refuses_the_papers_game():
    settings = {"optimizer": "portfolio", "budget_per_variable": 150, "runs": 1, "jobs": 1}
    (run,) = compare("Random-6002", Constant, wrapper="Tactics", **settings).given
    assert run.best_fitness == run_episode(generated(), always("descend"), 0).best_fitness
    for env in (small_env(), ccgym.Tactics(generated())):
        with pytest.raises(ValueError, match="needs the portfolio game"):
            ccgym.Tactics(env)
