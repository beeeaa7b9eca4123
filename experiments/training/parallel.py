"""Environments in worker processes, as one of SB3's vector environments."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from operator import methodcaller
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv

from ccgym.env import MixEnv
from ccgym.workers import Worker, start_workers


class _RemoteEnv(gym.Env[Any, Any]):
    def __init__(self, worker: Worker, like: gym.Env[Any, Any]) -> None:
        self._worker = worker
        self.observation_space, self.action_space = like.observation_space, like.action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._worker.submit(methodcaller("reset", seed=seed, options=options))
        return self._worker.result()

    def action_masks(self) -> Any:
        self._worker.submit(MixEnv.action_masks)
        return self._worker.result()

    def begin_step(self, action: Any) -> None:
        self._worker.submit(methodcaller("step", action))

    def step(self, action: Any) -> Any:
        """Finish the step that `begin_step` started."""
        return self._worker.result()


class _ParallelEnvs(DummyVecEnv):
    """All steps start at once. SB3's own loop collects them, so a training is the same without."""

    envs: list[Any]

    def step_async(self, actions: np.ndarray) -> None:
        super().step_async(actions)
        for env, action in zip(self.envs, actions, strict=True):
            env.begin_step(action)


@contextmanager
def parallel_envs(packed: bytes, like: gym.Env[Any, Any], count: int) -> Iterator[VecEnv]:
    """Each worker plays its own copy of the packed environment, which has the spaces of `like`."""
    with start_workers(count, packed) as workers:
        yield _ParallelEnvs([partial(_RemoteEnv, worker, like) for worker in workers])
