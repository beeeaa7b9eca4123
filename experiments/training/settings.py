"""What a training is, and the hyperparameters of each algorithm."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, SupportsFloat

import gymnasium as gym

from ccgym.env import MixEnv
from ccgym.experiments.running.references import expand_problems
from ccgym.observation.rewards import REWARDS
from ccgym.optimizers.registry import OPTIMIZER_NAMES
from ccgym.problems.problem import Problem
from ccgym.support.checks import check_integer, match_name

ROLLOUT_STEPS = 1024  # over all environments
PPO_LEARNING_RATES = 3e-3, 1e-4  # at the first step and at the last
# The next few steps are all that a choice of arm visibly affects, hence the short horizon.
_ON_POLICY = {"gamma": 0.9, "gae_lambda": 0.7}
_PPO = {**_ON_POLICY, "batch_size": 128, "n_epochs": 4}
HYPERPARAMETERS: dict[str, dict[str, Any]] = {
    "ppo": _PPO,
    "maskable-ppo": _PPO,
    "a2c": _ON_POLICY,
    "dqn": {"gamma": 0.9, "buffer_size": 50_000, "target_update_interval": 1000},
}

# The pooled policy counts time in budgets. A reward fades to 1/e over half a budget, which outlasts
# a restart, and the critic takes over from the rewards within a twentieth.
POOLED_ROLLOUT_STEPS = 2048
POOLED_PPO = {
    "gamma": math.exp(-1 / 0.5),
    "gae_lambda": math.exp(-1 / 0.05),
    "batch_size": 256,
    "n_epochs": 3,
}
POOLED_LEARNING_RATES = 6e-4, 3e-5
SOLVED = 1e-8  # a lower fitness of a built-in problem counts as 0
LOOK_AHEAD = "look-ahead"  # the one algorithm that is not Stable-Baselines3's
MODEL_FILE, LESSONS_FILE = "model.zip", "lessons.npz"  # the checkpoints of theirs, and of this
ENV_SETTINGS = "budget", "budget_per_variable", "optimizer", "reward"


@dataclass(frozen=True)
class Training:
    """Everything that must stay the same when a training resumes."""

    problems: list[str]
    algorithm: str
    policy: str
    reward: str
    seed: int
    envs: int
    budget: int
    # A checkpoint of version 1 has these defaults.
    optimizer: str = "sansde"
    budget_per_variable: int | list[int] | None = None
    warm_start: int = 0

    @property
    def env_settings(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ENV_SETTINGS}

    def require_same(self, checkpoint: Path, settings: Mapping[str, Any]) -> None:
        stored = asdict(Training(**settings))
        if changes := [
            f"{name} {stored[name]!r}, not {value!r}"
            for name, value in asdict(self).items()
            if stored[name] != value
        ]:
            raise ValueError(
                f"{checkpoint} was trained with {'; '.join(changes)}. "
                "Give the same settings to resume, or use another folder."
            )

    def refuse_other_method(self, checkpoint: Path) -> None:
        """Its `policy.npz` would be overwritten."""
        if checkpoint.exists():
            raise ValueError(
                f"{checkpoint} was trained with another algorithm than {self.algorithm!r}. "
                "Use another folder."
            )

    @classmethod
    def checked(
        cls,
        problems: list[str],
        algorithm: str,
        policy: str | None,
        reward: str | None,
        seed: int,
        envs: int,
        budget: float,
        optimizer: str = "sansde",
        budget_per_variable: Sequence[float] = (),
        warm_start: int = 0,
    ) -> "Training":
        algorithm = match_name("algorithm", algorithm, [*HYPERPARAMETERS, LOOK_AHEAD])
        optimizer = match_name("optimizer", optimizer, OPTIMIZER_NAMES)
        policy = _checked_policy(policy, algorithm, optimizer)
        reward = reward or ("anytime" if algorithm == LOOK_AHEAD else "log")
        if warm_start and policy != "pooled":
            raise ValueError("--warm-start needs the pooled policy, and --optimizer portfolio")
        budgets = [check_integer("budget_per_variable", each, 1) for each in budget_per_variable]
        return cls(
            expand_problems(problems),
            algorithm,
            policy,
            match_name("reward", reward, REWARDS),
            check_integer("seed", seed, 0),
            check_integer("envs", envs, 1),
            check_integer("budget", budget, 1),
            optimizer,
            budgets[0] if len(budgets) == 1 else budgets or None,
            check_integer("warm_start", warm_start, 0),
        )


def _checked_policy(policy: str | None, algorithm: str, optimizer: str) -> str:
    """By default, the best that fits."""
    if algorithm == LOOK_AHEAD:
        if optimizer != "portfolio" or policy not in (None, "tactics"):
            raise ValueError("--algorithm look-ahead needs --optimizer portfolio, and no --policy")
        return "tactics"
    can_pool = (algorithm, optimizer) == ("ppo", "portfolio")
    default = "pooled" if can_pool else "per-arm" if algorithm.endswith("ppo") else "mlp"
    policy = match_name("policy", policy or default, ["per-arm", "pooled", "mlp"])
    if policy == "pooled" and not can_pool:
        raise ValueError("The pooled policy needs --optimizer portfolio and --algorithm ppo")
    if (algorithm, policy) == ("dqn", "per-arm"):
        raise ValueError("DQN has no per-arm policy: use --policy mlp")
    return policy


def make_env(training: Training, problems: list[Problem | str]) -> gym.Env[Any, Any]:
    are_built_in = all(isinstance(problem, str) for problem in problems)
    if not are_built_in and any(isinstance(problem, str) for problem in problems):
        raise ValueError("Train on built-in problems or on your own problems, not on both at once")
    env = MixEnv(problems, instance="random" if are_built_in else 0, **training.env_settings)
    return DiminishingRewards(env, are_built_in) if training.policy == "pooled" else env


class DiminishingRewards(gym.Wrapper[Any, Any, Any, Any]):
    """Makes the return √(1 + the sum of the rewards) − 1.

    One problem's fitness falls by 30 decades and another's by 2, and the first would drown the
    second. The root keeps the order of a problem's outcomes, so the best policy stays the best.

    Args:
        ends_when_solved: for problems whose minimum is 0, where later steps would teach nothing.
    """

    def __init__(self, env: gym.Env[Any, Any], ends_when_solved: bool) -> None:
        super().__init__(env)
        self._ends_when_solved, self._total = ends_when_solved, 1.0

    def reset(self, **arguments: Any) -> Any:
        self._total = 1.0
        return self.env.reset(**arguments)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        before, self._total = self._total, self._total + float(reward)
        terminated |= self._ends_when_solved and info["best_fitness"] < SOLVED / 10
        return observation, self._total**0.5 - before**0.5, terminated, truncated, info
