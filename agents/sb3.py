"""Stable-Baselines3: policies for any number of arms, and trained models as agents.

Example:
    >>> model = PPO(PerArmPolicy, gym.make("CC-CEC2010-f12", reward="log"), gamma=0.9)
    >>> run_episode(gym.make("CC-CEC2010-f9"), SB3Agent(model.learn(20_000)), seed=0)
"""

import io
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from numpy.typing import NDArray
from sb3_contrib.ars.policies import ARSPolicy
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import ActorCriticPolicy, BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.torch_layers import FlattenExtractor
from torch import nn

from ccgym.agents.learning.learned import PolicyAgent, to_bytes
from ccgym.agents.learning.model_inputs import (
    Statistics,
    Wrappers,
    apply_wrappers,
    describe_need,
    find_normalizer,
    is_shortlist,
    saw_our_observations,
    table_shape,
    training_wrappers,
    wrappers_of,
)
from ccgym.agents.learning.networks import ArmNetwork, PooledNetwork
from ccgym.agents.learning.weights import require_portfolio
from ccgym.agents.playing.protocol import Info
from ccgym.env.shortlist import Shortlist, shortlist
from ccgym.observation import Column
from ccgym.support.files import write_atomically
from ccgym.support.types import Observation

__all__ = ["MaskablePerArmPolicy", "PerArmPolicy", "PooledPolicy", "SB3Agent", "export_policy"]


class _PerArm:
    """What our policies change in their SB3 base classes."""

    action_net: Any
    mlp_extractor: Any

    def __init__(self, *args: Any, net_arch: Any = None, **kwargs: Any) -> None:
        kwargs["net_arch"] = net_arch or [32, 32]
        super().__init__(*args, **kwargs)

    def _build_mlp_extractor(self: Any) -> None:
        if is_shortlist(self.observation_space, self.action_space):
            raise ValueError('This policy reads every arm: drop Shortlist, or use "MlpPolicy"')
        rows, width = table_shape(self.observation_space, self.action_space)
        if self.features_extractor_class is not FlattenExtractor:
            raise ValueError("The per-arm policy takes no features_extractor_class")
        sizes = self.net_arch
        if not isinstance(sizes, dict):
            sizes = {"pi": sizes, "vf": [sizes[0], sizes[-1]]}
        if sizes.keys() != {"pi", "vf"} or not all(sizes.values()):
            raise ValueError(f'net_arch needs at least one layer for "pi" and "vf", got {sizes}')
        self.mlp_extractor = self._network(rows, width, sizes["pi"], sizes["vf"])

    def _network(
        self: Any, rows: int, width: int, actor: list[int], critic: list[int]
    ) -> nn.Module:
        return ArmNetwork(rows, actor, critic, self.activation_fn)

    def _build(self: Any, lr_schedule: Any) -> None:
        super()._build(lr_schedule)  # type: ignore[misc]
        # SB3's own Linear(K, K) would tie the policy to one K, and tell the arms apart.
        self.action_net = nn.Identity()
        self.init_weights(self.mlp_extractor.logit, gain=0.01)
        self.optimizer = self.optimizer_class(
            self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs
        )


class PerArmPolicy(_PerArm, ActorCriticPolicy):
    """A policy for PPO and A2C that plays any number of arms: one network scores each in turn.

    It never picks padding. Do not add `VecNormalize` for observations: that breaks the symmetry
    between the arms.

    Example:
        >>> import gymnasium as gym
        >>> from stable_baselines3 import PPO
        >>> from ccgym.agents.sb3 import PerArmPolicy
        >>> env = gym.make("CC-CEC2010-f12", reward="log")
        >>> model = PPO(PerArmPolicy, env, policy_kwargs={"net_arch": [64, 64]})  # doctest: +SKIP

    Args:
        net_arch: the widths of the hidden layers, by default [32, 32]; or a dict with those of the
            actor, "pi", and the critic, "vf". Give it in the algorithm's `policy_kwargs`.
        *args, **kwargs: those of Stable-Baselines3's `ActorCriticPolicy`, such as `activation_fn`.
    """


class MaskablePerArmPolicy(_PerArm, MaskableActorCriticPolicy):
    """`PerArmPolicy` for sb3-contrib's MaskablePPO.

    Args:
        net_arch: the widths of the hidden layers, as for `PerArmPolicy`.
        *args, **kwargs: those of sb3-contrib's `MaskableActorCriticPolicy`.
    """


class PooledPolicy(_PerArm, ActorCriticPolicy):
    """A policy for PPO and A2C in the portfolio game, for any number of arms.

    It scores an arm by its own row, and by summaries of the arms of its group, of those with its
    optimiser, and of all. Do not add `VecNormalize` for observations.

    Args:
        net_arch: one width, repeated for the first layer and for each round of summaries; by
            default [48, 48, 48]. Give it in the algorithm's `policy_kwargs`.
        *args, **kwargs: those of Stable-Baselines3's `ActorCriticPolicy`, but for `activation_fn`.
    """

    def __init__(self, *args: Any, net_arch: Any = None, **kwargs: Any) -> None:
        if kwargs.setdefault("activation_fn", nn.ReLU) is not nn.ReLU:
            raise ValueError("The pooled policy takes no activation_fn: it uses ReLU")
        kwargs.setdefault("ortho_init", False)  # its gain would grow with each round
        super().__init__(*args, net_arch=net_arch or {"pi": [48] * 3, "vf": [32] * 2}, **kwargs)

    def _network(self, rows: int, width: int, actor: list[int], critic: list[int]) -> nn.Module:
        require_portfolio(width)
        return PooledNetwork(rows, actor, critic)


class SB3Agent:
    """Makes an `Agent` of a trained Stable-Baselines3 model.

    Our policies play any number of arms, and so does a model that was trained through `Shortlist`,
    which this agent applies itself. Any other plays up to as many arms as it was trained on.

    A model that still has its environment is played under that one's wrappers, or is refused if
    their parameters are unknown. A file does not hold them: give them to `compare` as `wrapper`.

    Args:
        model: the model, or only its policy.
        vec_normalize: the `VecNormalize` of its training, or the file that it was saved to, which
            is unpickled. A model that still has its environment brings its own.
        deterministic: play the most likely action. Otherwise it is drawn, by the run's seed.
    """

    # An instance has these only where they are needed, since stored studies hash its attributes.
    _wrappers: Wrappers = ()
    _samples = False
    _masks: Callable[[], Any] | None = None  # set by `wrap_env`, for a model without rows

    def __init__(
        self, model: Any, vec_normalize: Statistics = None, deterministic: bool = True
    ) -> None:
        self._policy = policy = model if isinstance(model, BasePolicy) else model.policy
        spaces = policy.observation_space, policy.action_space
        # Without rows, the model is given what its wrapper returns, as it is.
        self._rows, self._width = (
            table_shape(*spaces) if saw_our_observations(vars(model)) else (0, 0)
        )
        self._normalizer = find_normalizer(vars(model), vec_normalize)
        self._plays_any_number = isinstance(policy, _PerArm) and not self._normalizer
        self.plays_portfolio = isinstance(policy, PooledPolicy)
        if self.plays_portfolio and self._normalizer:
            raise ValueError("The pooled policy cannot find its groups in normalised observations")
        if not deterministic:
            self._samples = True
        if wrappers := training_wrappers(model):
            self._wrappers = wrappers

    @property
    def missing_wrapper(self) -> str:
        """Why it cannot play unless it is given a wrapper; empty if it can."""
        can_play = all(make for _, make in self._wrappers) if self._wrappers else self._rows
        return "" if can_play else describe_need(self._wrappers)

    def wrap_env(self, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
        """Add the wrappers of the model's training that are known, and that `env` lacks.

        Args:
            env: the environment that it is to play.
        """
        env, policy = apply_wrappers(self._wrappers, env), self._policy
        if not self._rows:
            if not wrappers_of(env):
                raise ValueError(describe_need([]))
            is_masked = isinstance(policy, MaskableActorCriticPolicy)
            self._masks = env.get_wrapper_attr("action_masks") if is_masked else lambda: None
            return env
        is_paper_table = (env.observation_space.shape or ())[1:] == (len(Column),)
        shortlists = is_paper_table and is_shortlist(policy.observation_space, policy.action_space)
        return Shortlist(env, self._rows) if shortlists else env

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._shortlists = is_shortlist(self._policy.observation_space, self._policy.action_space)
        if 0 < self._rows < n_arms and not (self._plays_any_number or self._shortlists):
            raise ValueError(
                f"The model was trained on {self._rows} arms, and this problem has {n_arms}. "
                "Only the per-arm policy, without VecNormalize, plays any number. So does a model "
                "that is trained through ccgym.Shortlist."
            )
        self._n_arms, self._rng = n_arms, rng
        self._memory: Any = None
        self._exported = None
        network: Any = self._plays_any_number and self._policy.mlp_extractor
        if not self._samples and (self.plays_portfolio or (network and network.is_tanh)):
            self._exported = PolicyAgent(network.export({}))  # so it never disagrees with its .npz
            self._exported.reset(n_arms, rng)

    def act(self, observation: Observation) -> int:
        if not self._rows:
            if self._masks is None:
                raise ValueError(describe_need([]))
            return self._predict(observation, self._masks())
        if observation.ndim == 1:
            if self._shortlists:
                return self._predict(observation, np.ones(self._rows, dtype=np.bool_))
            observation = observation.reshape(-1, self._width)
        if self._exported:
            return self._exported.act(observation)
        if self._shortlists:
            arms, seen = shortlist(observation, self._rows)
            return int(arms[self._predict(seen, np.ones(self._rows, dtype=np.bool_))])
        policy: Any = self._policy
        real = observation[: self._n_arms, : self._width]
        if self._plays_any_number:
            table = torch.tensor(real[None], device=policy.device)
            logits = policy.mlp_extractor.forward_actor(table).detach().cpu().numpy().ravel()
            return int((logits + self._samples * self._rng.gumbel(size=len(logits))).argmax())
        if real.shape[1] < self._width:
            raise ValueError(
                f"The model was trained on {self._width} columns, and this environment has "
                f"{real.shape[1]}. Play it with the optimizer that it was trained with."
            )
        padded = np.pad(real, [(0, self._rows - self._n_arms), (0, 0)])
        action = self._predict(padded, padded[:, Column.VALID] > 0)
        return action % self._n_arms  # as CC-Mix reads an action on padding

    def observe(self, arm: int, reward: float, info: Info) -> None:
        pass

    def _predict(self, table: Any, allowed: NDArray[np.bool_] | None) -> Any:
        policy: Any = self._policy
        masks = {"action_masks": allowed} if isinstance(policy, MaskableActorCriticPolicy) else {}
        seen = table.reshape(policy.observation_space.shape) if self._rows else table
        if self._normalizer:
            seen = self._normalizer.normalize_obs(seen)
        with torch.random.fork_rng(devices=[], enabled=self._samples):  # it draws globally
            if self._samples:
                torch.manual_seed(int(self._rng.integers(2**63)))
            options = {"deterministic": not self._samples, **masks}
            action, self._memory = policy.predict(seen, self._memory, **options)
        return int(action) if isinstance(policy.action_space, gym.spaces.Discrete) else action


def export_policy(model: Any, path: str | PathLike[str], **training: Any) -> None:
    """Save a trained policy as a small file that `make_agent` plays without torch.

    Args:
        model: a Stable-Baselines3 model with one of our three policies, trained without
            `VecNormalize` for observations.
        path: the file to write, whose name should end in ".npz".
        **training: notes on how it was trained, stored with it as JSON.
    """
    if not isinstance(model.policy, _PerArm):
        raise TypeError(
            f"Only a per-arm or pooled policy can be exported, not {type(model.policy).__name__}"
        )
    if not saw_our_observations(vars(model)):
        raise ValueError("An .npz cannot hold a wrapper like RescaleObservation: use model.save()")
    if find_normalizer(vars(model), None):
        raise ValueError("An .npz cannot hold the statistics of VecNormalize: use model.save()")
    write_atomically(Path(path), to_bytes(model.policy.mlp_extractor.export(training)))


def agent_from_zip(
    content: bytes, name: str, /, vec_normalize: Statistics = None, deterministic: bool = True
) -> SB3Agent:
    """Rebuild the policy of a model that any SB3 algorithm saved. This unpickles."""
    try:
        data: Any
        data, parameters, _ = load_from_zip_file(io.BytesIO(content), device="cpu")
        kind, options = data["policy_class"], dict(data["policy_kwargs"])
        if not issubclass(kind, ARSPolicy):  # which has no optimiser
            options["lr_schedule"] = lambda _: 0.0
        with torch.random.fork_rng(devices=[]):  # the initial weights are drawn globally
            policy = kind(data["observation_space"], data["action_space"], **options)
        policy.load_state_dict(parameters["policy"])
    except Exception as error:  # unpickling can raise anything
        raise ValueError(f"{name} is damaged, or not a Stable-Baselines3 model: {error}") from error
    return SB3Agent(SimpleNamespace(**data, policy=policy), vec_normalize, deterministic)
