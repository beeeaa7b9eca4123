"""What a training is, and the hyperparameters of each algorithm."""

from dataclasses import dataclass
from typing import Any

from ccgym._checks import check_integer, match_name
from ccgym.experiments.running.references import expand_problems
from ccgym.rewards import REWARDS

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

    @classmethod
    def checked(
        cls,
        problems: list[str],
        algorithm: str,
        policy: str | None,
        reward: str,
        seed: int,
        envs: int,
        budget: float,
    ) -> "Training":
        algorithm = match_name("algorithm", algorithm, HYPERPARAMETERS)
        default_policy = "per-arm" if algorithm.endswith("ppo") else "mlp"
        policy = match_name("policy", policy or default_policy, ["per-arm", "mlp"])
        if (algorithm, policy) == ("dqn", "per-arm"):
            raise ValueError("DQN has no per-arm policy: use --policy mlp")
        return cls(
            expand_problems(problems),
            algorithm,
            policy,
            match_name("reward", reward, REWARDS),
            check_integer("seed", seed, 0),
            check_integer("envs", envs, 1),
            check_integer("budget", budget, 1),
        )
