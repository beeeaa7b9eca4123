"""Training a policy into a folder, and resuming it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecMonitor

from ccgym._checks import check_integer
from ccgym._files import exclusive_folder
from ccgym._progress import progress_bar
from ccgym.agents.registry import make_agent
from ccgym.agents.sb3 import MaskablePerArmPolicy, PerArmPolicy, SB3Agent, export_policy
from ccgym.env import MixEnv
from ccgym.experiments.running.references import StudiedProblem, find_problems
from ccgym.experiments.training.checkpoint import read_curve, save_checkpoint
from ccgym.experiments.training.curve import BASELINES, Curve, validate
from ccgym.experiments.training.parallel import parallel_envs
from ccgym.experiments.training.settings import (
    HYPERPARAMETERS,
    PPO_LEARNING_RATES,
    ROLLOUT_STEPS,
    Training,
)
from ccgym.workers import Deferred, pack, unpack

_ALGORITHMS: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO, "a2c": A2C, "dqn": DQN}


class _Checkpoints(BaseCallback):
    """Saves between rollouts, when the model has learned from every step that it counts."""

    def __init__(
        self, save: Callable[[], None], every: int, advance: Callable[[int], None]
    ) -> None:
        super().__init__()
        self._save, self._every, self._advance = save, every, advance

    def _on_training_start(self) -> None:
        self._saved_at = self.model.num_timesteps

    def _on_rollout_start(self) -> None:
        if self.model.num_timesteps - self._saved_at >= self._every:
            self._saved_at = self.model.num_timesteps
            self._save()

    def _on_step(self) -> bool:
        self._advance(self.model.n_envs)
        return True


def train(
    training: Training,
    out: Path,
    steps: int,
    *,
    checkpoint_every: int,
    parallel: bool = False,
    tensorboard: bool = False,
    progress: bool = False,
) -> Curve:
    """Train until the model in `out` has seen `steps` steps, rounded up to whole rollouts."""
    steps = check_integer("steps", steps, 1)
    checkpoint_every = check_integer("checkpoint_every", checkpoint_every, 1)
    studied = list(find_problems(training.problems).values())
    problems = [each.problem for each in studied]
    instance = "random" if all(isinstance(problem, str) for problem in problems) else 0
    if instance == 0 and any(isinstance(problem, str) for problem in problems):
        raise ValueError("Train on CEC functions or on your own problems, not on both at once")
    make = partial(MixEnv, budget=training.budget, reward=training.reward, instance=instance)
    sample = make(problems)  # reports bad settings here, not from a worker
    checkpoint = out / "model.zip"

    with exclusive_folder(out), _one_torch_thread():
        curve = read_curve(checkpoint, training) if checkpoint.exists() else Curve()
        opened: AbstractContextManager[VecEnv]
        if parallel:
            opened = parallel_envs(_pack_env(make, studied), sample, training.envs)
        else:
            opened = closing(DummyVecEnv([partial(make, problems)] * training.envs))
        with opened as bare:
            envs = VecMonitor(bare)
            model = _resume(training, envs, checkpoint) if curve.steps else _start(training, envs)
            writers: Any = (
                [TensorBoardOutputFormat(str(out / "tensorboard"))] if tensorboard else []
            )
            model.set_logger(Logger(None, writers))

            def save() -> None:
                for name in (name for name in BASELINES if name not in curve.baselines):
                    curve.baselines[name] = validate(make_agent(name), problems, training.budget)
                curve.steps.append(model.num_timesteps)
                curve.scores.append(validate(SB3Agent(model), problems, training.budget))
                if training.policy == "per-arm":
                    export_policy(
                        model, out / "policy.npz", **asdict(training), steps=curve.steps[-1]
                    )
                curve.draw(out / "learning-curve.png")
                save_checkpoint(checkpoint, model, training, curve)

            if (left := steps - model.num_timesteps) > 0:
                with progress_bar("steps", steps, progress, model.num_timesteps) as advance:
                    callback = _Checkpoints(save, checkpoint_every, advance)
                    model.learn(left, callback, reset_num_timesteps=False)
                    save()
            model.logger.close()
    return curve


def _pack_env(make: Callable[..., MixEnv], problems: list[StudiedProblem]) -> bytes:
    return pack(Deferred(make, [Deferred(unpack, each.packed()) for each in problems]))


def _start(training: Training, envs: VecEnv) -> Any:
    options = dict(HYPERPARAMETERS[training.algorithm])
    if training.algorithm.endswith("ppo"):
        options["n_steps"] = max(ROLLOUT_STEPS // training.envs, 2)
        options["learning_rate"] = LinearSchedule(*PPO_LEARNING_RATES, end_fraction=1.0)
    per_arm = MaskablePerArmPolicy if training.algorithm == "maskable-ppo" else PerArmPolicy
    policy = per_arm if training.policy == "per-arm" else "MlpPolicy"
    model = _ALGORITHMS[training.algorithm](
        policy, envs, seed=training.seed, device="cpu", **options
    )
    envs.seed(training.seed * training.envs)  # SB3 adds each one's rank, so seeds would overlap
    return model


def _resume(training: Training, envs: VecEnv, checkpoint: Path) -> Any:
    model = _ALGORITHMS[training.algorithm].load(checkpoint, envs, device="cpu")
    model.set_random_seed((training.seed + model.num_timesteps) % 2**32)  # new episodes
    return model


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The network is too small to gain from more, and sums then round alike on any core count."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
