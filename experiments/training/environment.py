"""The environment of a training. Workers import it, so it must not need torch."""

from typing import Any, SupportsFloat

import gymnasium as gym

from ccgym.env import MixEnv
from ccgym.experiments.training.settings import SOLVED, Training
from ccgym.problems.problem import Problem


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
