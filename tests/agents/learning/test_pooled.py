"""The pooled policy of the portfolio game, and its training."""

import pickle
import shutil
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import DATA, small_env
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

import ccgym
from ccgym import Column, PortfolioColumn
from ccgym.agents import make_agent, run_episode
from ccgym.agents.learning.learned import read_weights
from ccgym.agents.learning.weights import find_pools
from ccgym.agents.sb3 import PooledPolicy, SB3Agent, export_policy
from ccgym.experiments.training.pooled_ppo import BudgetBuffer, WarmPPO, standardise_by_episode
from ccgym.experiments.training.settings import DiminishingRewards

SAMPLE = DATA / "v2/training"
TRAIN = ("train", "Random", "--optimizer", "portfolio", "--budget-per-variable", 40, "--envs", 1)


def portfolio_env(**settings):
    return small_env(optimizer="portfolio", reward="log", **settings)


def tables(env, agent, count):
    observation, info = env.reset(seed=0)
    agent.reset(info["n_arms"], np.random.default_rng(0))
    seen = [observation]
    while len(seen) < count:
        seen.append(env.step(agent.act(seen[-1]))[0])
    return np.array(seen)


@pytest.fixture(scope="module")
def model():
    return PPO(PooledPolicy, portfolio_env(), n_steps=64, n_epochs=2, seed=0).learn(64)


@pytest.fixture(scope="module")
def padded():
    env = gym.make("CC-Random", instance=2, optimizer="portfolio", budget_per_variable=200)
    return tables(env, make_agent("rate"), 20)


def logits(model, batch):
    return model.policy.mlp_extractor.forward_actor(torch.tensor(batch)).numpy(force=True)


def test_numpy_gives_torchs_logits_and_padding_gets_none(model, padded, tmp_path):
    export_policy(model, tmp_path / "policy.npz")
    weights, n_arms = read_weights(tmp_path / "policy.npz"), int(padded[0, :, Column.VALID].sum())
    for table, expected in zip(padded[:, :n_arms], logits(model, padded), strict=True):
        found = weights.logits(table, *find_pools(table)).ravel()
        np.testing.assert_allclose(found, expected[:n_arms], atol=1e-5)
        assert (expected[n_arms:] < -1e7).all()


def test_the_order_of_arms_groups_and_members_means_nothing(model, padded):
    order = np.random.default_rng(0).permutation(padded.shape[1])
    shuffled = padded[:, order]
    for column in (PortfolioColumn.GROUP, PortfolioColumn.MEMBER):
        shuffled[..., column] = 50 - shuffled[..., column]
    np.testing.assert_allclose(logits(model, shuffled), logits(model, padded)[:, order], atol=1e-5)


@pytest.mark.parametrize("column", [PortfolioColumn.GROUP, PortfolioColumn.MEMBER])
def test_an_arm_hears_from_its_pool(model, padded, column):
    moved = padded[-1:].copy()
    moved[0, 1:, column] = 99  # no input changes: arm 0 only loses its company
    assert abs(logits(model, moved)[0, 0] - logits(model, padded[-1:])[0, 0]) > 1e-5


@pytest.mark.parametrize("groups", [1, 60])
def test_every_form_plays_any_number_of_arms_alike(model, workdir, groups):
    export_policy(model, "policy.npz")
    model.save("model.zip")
    agents = SB3Agent(model), make_agent("policy.npz"), make_agent("model.zip")
    env = portfolio_env(n=60, arms=groups, budget=1000)
    played = [run_episode(env, agent, 0).history["arm"].tolist() for agent in agents]
    assert played[0] == played[1] == played[2]
    assert all(agent.plays_portfolio for agent in agents)
    pickle.dumps(agents[1])


def test_minimize_gives_it_the_portfolio_and_the_papers_game_is_refused():
    path = SAMPLE / "policy.npz"
    assert ccgym.minimize(lambda x: x @ x, [(-5, 4)] * 6, budget=300, agent=path).nfev == 300
    agent = make_agent(str(path))
    assert not make_agent("learned").plays_portfolio
    for attempt in (
        lambda: run_episode(small_env(), agent),
        lambda: PPO(PooledPolicy, small_env()),
    ):
        with pytest.raises(ValueError, match='optimizer="portfolio"'):
            attempt()


def test_the_wrong_observation_or_name_is_explained(cli):
    reader = SimpleNamespace(plays_portfolio=True, reset=lambda n_arms, rng: None)
    reader.act, reader.observe = lambda table: table[0, PortfolioColumn.RATE], lambda *_: None
    with pytest.raises(IndexError, match='set optimizer="portfolio"'):
        run_episode(small_env(), reader)
    with pytest.raises(IndexError, match="drop FlattenObservation"):
        run_episode(gym.wrappers.FlattenObservation(portfolio_env()), reader)
    with pytest.raises(ValueError, match="a training's folder"):
        make_agent(str(SAMPLE))


@pytest.mark.parametrize("command", [("run",), ("compare", "--runs", 1, "--jobs", 1)])
def test_a_forgotten_portfolio_is_pointed_out(cli, command):
    for agent, is_noted in [("learned-portfolio", True), ("learned", False)]:
        printed = cli(*command, "Random-3", "--agent", agent, "--budget", 5000)[1]
        assert ("This was the paper's game" in printed) == is_noted


def test_a_checkpoint_asks_for_the_agent_object_that_made_it(workdir):
    call = partial(ccgym.minimize, lambda x: x @ x, [(-5, 4)] * 6, budget=300, checkpoint="c.db")
    first = call(agent=make_agent("learned-portfolio"))
    with pytest.raises(ValueError, match="Pass it again as agent="):
        call()
    assert call(agent=make_agent("learned-portfolio")).fun == first.fun


def test_what_the_policy_cannot_honour_is_refused():
    for name, value in [("net_arch", [8, 16]), ("activation_fn", torch.nn.Tanh)]:
        with pytest.raises(ValueError, match=name):
            PPO(PooledPolicy, portfolio_env(), policy_kwargs={name: value})
    with pytest.raises(ValueError, match="normalised"):
        SB3Agent(PPO(PooledPolicy, VecNormalize(DummyVecEnv([portfolio_env]))))


def test_a_round_of_the_wrong_shape_is_refused(tmp_path):
    with np.load(SAMPLE / "policy.npz") as arrays:
        np.savez(tmp_path / "a.npz", **{**arrays, "matrix1": arrays["matrix1"][:48]})
    with pytest.raises(ValueError, match="layer 1 has a wrong shape"):
        make_agent(str(tmp_path / "a.npz"))


def advantages(kind, costs, rewards, starts, **discounts):
    env = portfolio_env()
    buffer = kind(len(costs), env.observation_space, env.action_space, "cpu", **discounts)
    buffer.observations[:, 0, :, Column.BUDGET_USED] = (np.cumsum(costs) - costs)[:, None]
    buffer.observations[:, 0, :, PortfolioColumn.STEP_COST] = np.log10(costs)[:, None]
    buffer.rewards[:, 0], buffer.episode_starts[:, 0] = rewards, starts
    buffer.values[:, 0] = np.linspace(1, 0, len(costs)) * any(starts)
    buffer.compute_returns_and_advantage(torch.tensor([2.0 * any(starts)]), np.array([False]))
    return buffer.advantages[:, 0]


def test_with_equal_costs_the_advantages_are_sb3s():
    steps = [0.1] * 5, [1, 0, 3, 2, 1], [1, 0, 0, 1, 0]
    ours = advantages(BudgetBuffer, *steps, gamma=0.9**10, gae_lambda=0.7**10)
    theirs = advantages(RolloutBuffer, *steps, gamma=0.9, gae_lambda=0.7)
    np.testing.assert_allclose(ours, theirs, rtol=1e-5)


@pytest.mark.parametrize("wait", [[0.5], [0.1, 0.3, 0.05, 0.05]])
def test_a_late_reward_is_discounted_by_the_evaluations_before_it(wait):
    zeros = [0] * len(wait)
    found = advantages(BudgetBuffer, [*wait, 0.1], [*zeros, 1], [*zeros, 0], gamma=0.25)
    assert found[0] == pytest.approx(0.5)


def test_each_episodes_advantages_get_one_scale():
    pattern, starts = np.resize([1.0, -1.0], (4000, 2)), np.zeros((4000, 2))
    pattern[::2] *= -1
    starts[2000, 0] = 1
    scales = np.where(np.arange(4000)[:, None] < 2000, [1, 3], [2, 3])
    found = standardise_by_episode(scales * (pattern + 0.5), starts)
    np.testing.assert_allclose(found, pattern, atol=0.01)


@pytest.mark.parametrize("ends_when_solved", [False, True])
def test_the_return_is_the_root_of_the_fall(ends_when_solved):
    env = DiminishingRewards(portfolio_env(), ends_when_solved)
    for seed in range(2):
        start, agent, rewards = env.reset(seed=seed)[1], make_agent("rate"), []
        agent.observe = lambda arm, reward, info, rewards=rewards: rewards.append(reward)
        result = run_episode(env, agent, seed)
        fall = np.log((start["best_fitness"] + 1e-8) / (result.best_fitness + 1e-8))
        assert sum(rewards) == pytest.approx(np.sqrt(1 + fall) - 1)
        assert (result.evaluations < 3000) == ends_when_solved


def test_the_warm_start_teaches_the_choices_of_rate():
    model = WarmPPO(PooledPolicy, portfolio_env(), warm_start=512, n_steps=128, n_epochs=2, seed=0)
    unseen, teacher = tables(portfolio_env(), make_agent("random"), 40), make_agent("rate")
    teacher.reset(16, np.random.default_rng(0))
    wanted = [teacher.act(table) for table in unseen]

    def agreement():
        return np.mean(logits(model, unseen).argmax(axis=1) == wanted)

    assert agreement() < 0.25
    model.learn(512)
    assert agreement() > 0.5


def test_after_the_warm_start_imitation_goes_on_where_ppo_has_nothing_to_say(monkeypatch):
    silent = "ccgym.experiments.training.pooled_ppo.standardise_by_episode"
    monkeypatch.setattr(silent, lambda advantages, starts: 0 * advantages)
    models = [
        WarmPPO(PooledPolicy, portfolio_env(), warm_start=steps, n_steps=64, n_epochs=1, seed=0)
        for steps in (0, 1)
    ]
    for model, moves in zip(models, [False, True], strict=True):
        before = model.learn(64).policy.mlp_extractor.logit.weight.clone()
        model.learn(64, reset_num_timesteps=False)
        assert (not torch.equal(before, model.policy.mlp_extractor.logit.weight)) == moves


def test_the_shipped_policy_plays_as_learned_without_a_portfolio():
    played = [run_episode(small_env(), make_agent(n), 0) for n in ("learned", "learned-portfolio")]
    np.testing.assert_array_equal(*(each.history["arm"] for each in played))


def test_the_shipped_policy_is_decades_ahead_of_a_bandit():
    env = gym.make("CC-CEC2010-f9", instance=1, optimizer="portfolio", budget=200_000)
    ours, bandit = (run_episode(env, make_agent(n), 0) for n in ("learned-portfolio", "ucb1"))
    assert ours.best_fitness < 1e-4 * bandit.best_fitness


@pytest.fixture
def brief(monkeypatch):
    monkeypatch.setattr("ccgym.experiments.training.trainer.POOLED_ROLLOUT_STEPS", 128)
    monkeypatch.setattr("ccgym.experiments.training.curve.GENERATED_INSTANCES", [3])


@pytest.mark.usefixtures("brief")
def test_training_is_the_same_in_worker_processes(cli, workdir):
    for flags in (("--out", "a"), ("--out", "b", "--parallel")):
        mixed = (*TRAIN, "--budget-per-variable", 50)
        code, printed = cli(*mixed, "--warm-start", 128, "--steps", 128, *flags)
        assert code == 0, printed
    assert "--env optimizer=portfolio" in printed
    first, second = (read_weights(workdir / name / "policy.npz") for name in "ab")
    np.testing.assert_equal(first.layers, second.layers)


@pytest.mark.usefixtures("brief")
def test_the_stored_training_plays_and_resumes(cli, workdir):
    folder = shutil.copytree(SAMPLE, workdir / "a")
    with np.load(folder / "choices.npz") as stored:
        for agent in (make_agent(str(folder / name)) for name in ("policy.npz", "model.zip")):
            agent.reset(stored["tables"].shape[1], np.random.default_rng(0))
            assert [agent.act(table) for table in stored["tables"]] == stored["arms"].tolist()
    assert "trained with warm_start 256, not 0" in cli(*TRAIN, "--out", "a")[1]
    assert cli(*TRAIN, "--out", "a", "--warm-start", 256, "--steps", 384)[0] == 0
    for name in ("policy.npz", "policies/384.npz"):
        assert read_weights(folder / name).training["steps"] == 384


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["Random", "--policy", "pooled"], "needs --optimizer portfolio"),
        (["Random", "--warm-start", 10], "needs the pooled policy"),
        (["Random", "--optimizer", "portfoli"], "portfolio"),
        (["Random-200"], "Name the whole family"),
    ],
)
def test_bad_trainings_leave_nothing(cli, workdir, arguments, message):
    code, printed = cli("train", *arguments, "--out", "a")
    assert (code, message in printed, (workdir / "a").exists()) == (1, True, False)
