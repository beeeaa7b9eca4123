"""Stable-Baselines3 on the environment and the per-arm policy."""

import io
import json
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.wrappers import (
    FlattenObservation,
    FrameStackObservation,
    RescaleObservation,
    TransformObservation,
)
from helpers import DATA, small_env
from sb3_contrib import ARS, MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

from ccgym import Column
from ccgym.agents import make_agent, run_episode
from ccgym.agents.learning.learned import SHIPPED_WEIGHTS
from ccgym.agents.sb3 import MaskablePerArmPolicy, PerArmPolicy, SB3Agent, export_policy
from ccgym.experiments import compare

QUICK = {"budget": 12_000, "population": 10, "generations": 5}


@pytest.fixture(scope="module", params=[(PPO, PerArmPolicy), (MaskablePPO, MaskablePerArmPolicy)])
def model(request):
    algorithm, policy = request.param
    env = gym.make("CC-Mix", problems=["CEC2010-f12", "CEC2010-f17"], reward="log", **QUICK)
    return algorithm(policy, env, n_steps=128, learning_rate=0.01, seed=0).learn(256)


def arms(agent, env, seed=0):
    return run_episode(env, agent, seed).history["arm"].tolist()


def test_sb3s_checker_warns_only_about_the_shape():
    with warnings.catch_warnings(record=True, action="always") as caught:
        check_env(gym.make("CC-CEC2010-f12"))
    assert ["unconventional shape" in str(each.message) for each in caught] == [True]


@pytest.mark.parametrize(
    ("algorithm", "options"), [(PPO, {"n_steps": 64}), (A2C, {}), (DQN, {"buffer_size": 500})]
)
def test_stock_algorithms_train_with_no_wrapper_and_play_as_agents(algorithm, options, tmp_path):
    model = algorithm("MlpPolicy", gym.make("CC-CEC2010-f12"), seed=0, **options)
    before = torch.nn.utils.parameters_to_vector(model.policy.parameters())
    model.learn(128).save(tmp_path / "model.zip")
    assert not torch.equal(before, torch.nn.utils.parameters_to_vector(model.policy.parameters()))
    agent, env = make_agent(str(tmp_path / "model.zip")), gym.make("CC-CEC2010-f12", **QUICK)
    assert arms(agent, env) == arms(SB3Agent(model), env)
    assert max(arms(agent, small_env())) < 4
    with pytest.raises(ValueError, match="trained on 35 arms, and this problem has 50"):
        arms(agent, gym.make("CC-CEC2010-f1", **QUICK))


@pytest.mark.parametrize("n_arms", [1, 7, 500])
def test_numpy_and_torch_choose_the_same_arms(model, tmp_path, n_arms):
    export_policy(model, tmp_path / "policy.npz")
    model.save(tmp_path / "model.zip")
    env = small_env(n=n_arms, arms=n_arms, budget=6000)
    chosen = arms(SB3Agent(model), env)
    observation, _ = env.reset(seed=0)
    for arm in chosen:
        logits = model.policy.mlp_extractor.forward_actor(torch.tensor(observation[None]))[0]
        assert logits[arm] >= logits.max() - 1e-5
        observation = env.step(arm)[0]
    for file in ("policy.npz", "model.zip"):
        assert arms(make_agent(str(tmp_path / file)), env) == chosen


def own_arms(model, venv):
    """What SB3 itself plays, through the wrappers of its training."""
    venv.training = False
    venv.seed(0)
    observation, done, chosen = venv.reset(), False, []
    while not done:
        action = model.predict(observation, deterministic=True)[0]
        observation, _, done, _ = venv.step(action)
        chosen.append(int(action[0]))
    return chosen


def briefly_trained(policy, venv, **options):
    return PPO(policy, venv, n_steps=32, batch_size=32, n_epochs=1, seed=0, **options).learn(32)


@pytest.mark.parametrize("policy", ["MlpPolicy", PerArmPolicy])
def test_the_statistics_of_vecnormalize_are_applied_or_asked_for(policy, workdir):
    venv = VecNormalize(DummyVecEnv([small_env]))
    model = briefly_trained(policy, venv)
    expected = own_arms(model, venv)
    assert arms(SB3Agent(model.policy), small_env()) != expected
    assert arms(SB3Agent(model), small_env()) == expected
    model.save("model.zip")
    venv.save("statistics.pkl")
    assert arms(make_agent("model.zip", vec_normalize="statistics.pkl"), small_env()) == expected
    for attempt in (lambda: make_agent("model.zip"), lambda: SB3Agent(PPO.load("model.zip"))):
        with pytest.raises(ValueError, match="vec_normalize=path"):
            attempt()
    if policy is PerArmPolicy:
        with pytest.raises(ValueError, match="VecNormalize"):
            export_policy(model, "policy.npz")


def rescaled_in_part(env):
    """Only the last column, which in the portfolio game is none of the paper's."""
    high = env.observation_space.high.copy()
    high[:, -1] += 1
    return RescaleObservation(env, env.observation_space.low, high)


@pytest.mark.parametrize("optimizer", ["sansde", "portfolio"])
@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: RescaleObservation(env, np.float32(-1), np.float32(1)),
        lambda env: FlattenObservation(RescaleObservation(env, np.float32(0), np.float32(1))),
        rescaled_in_part,
    ],
)
def test_a_model_that_saw_other_bounds_is_refused_without_its_wrapper(wrap, optimizer, workdir):
    model = PPO("MlpPolicy", wrap(small_env(optimizer=optimizer)))
    model.save("model.zip")
    for agent in (SB3Agent(model.policy), make_agent("model.zip")):
        with pytest.raises(ValueError, match="RescaleObservation"):
            run_episode(small_env(optimizer=optimizer), agent)


def test_a_per_arm_policy_that_saw_other_bounds_opens_but_is_not_exported(workdir):
    env = RescaleObservation(small_env(), np.float32(0), np.float32(1))
    PPO(PerArmPolicy, env).save("model.zip")
    with pytest.raises(ValueError, match="RescaleObservation"):
        export_policy(PPO.load("model.zip"), "policy.npz")


def test_a_model_is_an_agent_of_compare(model, workdir):
    model.save("model.zip")
    load = type(model).load
    agents = [model, model.policy, {"name": lambda: load("model.zip"), "label": "loaded"}]
    runs = compare("CEC2010-f12", agents, runs=1, jobs=1, progress=False, **QUICK).given
    expected = run_episode(gym.make("CC-CEC2010-f12", **QUICK), SB3Agent(model), 0).best_fitness
    labels = type(model).__name__, type(model.policy).__name__, "loaded"
    assert {run.agent: run.best_fitness for run in runs} == dict.fromkeys(labels, expected)


def test_a_zip_on_a_base_install_names_both_mends(cli, monkeypatch):
    monkeypatch.delitem(sys.modules, "ccgym.agents.sb3")
    monkeypatch.setitem(sys.modules, "torch", None)
    for command in ("run", "compare"):
        code, printed = cli(command, "CEC2010-f12", "--agent", DATA / "v1/training/model.zip")
        assert code == 1
        assert 'pip install ".[rl]"' in printed
        assert "Or name the policy.npz" in printed


def wider(env):
    """With five further columns, which no model of the first 19 may read."""
    low, high = (getattr(env.observation_space, end) for end in ("low", "high"))
    space = gym.spaces.Box(*(np.pad(b, [(0, 0), (0, 5)], constant_values=9) for b in (low, high)))
    return TransformObservation(
        env, lambda o: np.pad(o, [(0, 0), (0, 5)], constant_values=9), space
    )


@pytest.mark.parametrize(
    ("policy", "wrap", "options"),
    [
        ("MlpPolicy", FlattenObservation, {}),
        (PerArmPolicy, FlattenObservation, {}),
        ("MlpPolicy", wider, {}),
        (PerArmPolicy, wider, {}),
        (PerArmPolicy, gym.Wrapper, {"activation_fn": torch.nn.ReLU}),
        (PerArmPolicy, gym.Wrapper, {"net_arch": {"pi": [7], "vf": [5, 4, 3]}}),
    ],
)
def test_a_model_plays_its_own_actions(policy, wrap, options, workdir):
    venv = VecNormalize(DummyVecEnv([lambda: wrap(small_env())]), norm_obs=False)
    model = briefly_trained(policy, venv, policy_kwargs=options)
    model.save("model.zip")
    env = wider(small_env()) if wrap is wider else small_env()
    assert arms(make_agent("model.zip"), env) == own_arms(model, venv)
    if options:
        layers = [str(each) for each in model.policy.mlp_extractor.modules()]
        wanted = "Linear(in_features=4, out_features=3, bias=True)"
        assert (wanted if "net_arch" in options else "ReLU()") in layers


@pytest.mark.parametrize("name", ["training/policy.npz", "training/model.zip", "relu.zip"])
def test_released_policies_skip_further_columns(name):
    agent = make_agent(str(DATA / "v1" / name))
    assert arms(agent, wider(small_env())) == arms(agent, small_env())


def test_a_released_model_whose_activation_fn_was_ignored_plays_as_it_did():
    expected = json.loads((DATA / "v1/relu-arms.json").read_text())
    assert arms(make_agent(str(DATA / "v1/relu.zip")), small_env()) == expected


@pytest.mark.parametrize(
    "stacked",
    [
        lambda: VecFrameStack(DummyVecEnv([small_env]), 3),
        lambda: FlattenObservation(FrameStackObservation(small_env(), 3)),
    ],
)
def test_stacked_frames_are_refused_by_name(stacked):
    with pytest.raises(ValueError, match="VecFrameStack"):
        PPO(PerArmPolicy, stacked())
    with pytest.raises(ValueError, match="VecFrameStack"):
        run_episode(small_env(), SB3Agent(PPO("MlpPolicy", stacked()).policy))


def test_the_policy_is_symmetric_and_blind_to_padding(model):
    rows = np.random.default_rng(0).uniform(-1, 1, (35, len(Column))).astype(np.float32)
    rows[:, Column.VALID] = np.arange(35) < 20
    order = np.random.default_rng(1).permutation(35)
    with torch.no_grad():
        observations = torch.tensor(np.array([rows, rows[order]]))
        shares = model.policy.get_distribution(observations).distribution.probs.numpy()
        values = model.policy.predict_values(observations).numpy()
    np.testing.assert_allclose(shares[0, order], shares[1], rtol=1e-4)
    np.testing.assert_allclose(values[0], values[1], rtol=1e-4)
    assert not shares[0, 20:].any()
    assert model.predict(rows, deterministic=True)[0] == shares[0].argmax()


def test_permuting_the_arms_permutes_the_shipped_policys_choice():
    env, agent, rng = gym.make("CC-CEC2010-f12"), make_agent("learned"), np.random.default_rng(0)
    env.reset(seed=0)
    agent.reset(35, rng)
    observation = [env.step(arm)[0] for arm in range(35)][-1]
    for _ in range(30):
        order, arm = rng.permutation(35), agent.act(observation)
        assert order[agent.act(observation[order])] == arm
        observation = env.step(arm)[0]


@pytest.mark.parametrize("name", ["learned", "gain"])
def test_our_selectors_favour_the_arm_that_matters_among_500(name):
    weights = np.where(np.arange(1000) // 2 == 123, 1e9, 1)
    env = small_env(lambda x: x**2 @ weights, n=1000, arms=500, budget=20_000, generations=2)
    assert np.bincount(arms(make_agent(name), env)).argmax() == 123


def rewritten(**changes):
    with np.load(SHIPPED_WEIGHTS) as original:
        arrays = dict(original)
    description = json.loads(str(arrays["description"])) | changes.pop("description", {})
    np.savez(file := io.BytesIO(), **arrays | changes | {"description": json.dumps(description)})
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.npz", lambda: SHIPPED_WEIGHTS.read_bytes()[:900], "damaged"),
        ("a.npz", lambda: b"text", "not a ccgym policy"),
        ("a.npz", lambda: rewritten(description={"format": "other"}), "not a ccgym policy"),
        ("a.npz", lambda: rewritten(description={"format_version": 5}), "format 5, newer"),
        ("a.npz", lambda: rewritten(bias0=np.zeros(3)), "layer 0 has a wrong shape"),
        ("a.npz", lambda: rewritten(bias0=np.array([{}], dtype=object)), "allow_pickle=False"),
        ("a.zip", lambda: b"text", "not a Stable-Baselines3 model"),
    ],
)
def test_bad_weights(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content())
    with pytest.raises(ValueError, match=message):
        make_agent(str(tmp_path / name))


def test_a_saved_model_of_ars_plays_as_the_live_one(tmp_path):
    model = ARS(
        "MlpPolicy", gym.wrappers.FlattenObservation(small_env()), zero_policy=False, seed=0
    )
    model.save(tmp_path / "ars.zip")
    live, saved = (
        run_episode(small_env(), agent, 0).history["arm"].tolist()
        for agent in (SB3Agent(model), make_agent(str(tmp_path / "ars.zip")))
    )
    assert live == saved


@pytest.mark.parametrize("policy", ["MlpPolicy", PerArmPolicy])
def test_a_model_that_samples_is_seeded_by_the_run(policy, tmp_path):
    PPO(policy, small_env(), seed=0).save(tmp_path / "model.zip")
    agent, state = (
        make_agent(str(tmp_path / "model.zip"), deterministic=False),
        torch.get_rng_state(),
    )
    first, again, other = (run_episode(small_env(), agent, s).history["arm"] for s in (0, 0, 1))
    assert first.tolist() == again.tolist() != other.tolist()
    assert len(set(first)) == small_env().action_space.n
    assert torch.equal(state, torch.get_rng_state())
