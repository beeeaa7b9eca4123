"""Training a policy into a folder, and resuming it."""

import io
import json
import zipfile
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

from ccgym.agents.sb3 import (
    MaskablePerArmPolicy,
    PerArmPolicy,
    PooledPolicy,
    SB3Agent,
    export_policy,
)
from ccgym.experiments.running.references import StudiedProblem, find_problems
from ccgym.experiments.training.curve import Curve, policy_files, save_curve
from ccgym.experiments.training.parallel import parallel_envs
from ccgym.experiments.training.pooled_ppo import WarmPPO
from ccgym.experiments.training.settings import (
    HYPERPARAMETERS,
    LESSONS_FILE,
    MODEL_FILE,
    POOLED_LEARNING_RATES,
    POOLED_PPO,
    POOLED_ROLLOUT_STEPS,
    PPO_LEARNING_RATES,
    ROLLOUT_STEPS,
    Training,
    make_env,
)
from ccgym.support.checks import check_integer, newer_format
from ccgym.support.files import exclusive_folder, write_atomically
from ccgym.support.progress import progress_bar
from ccgym.workers import Deferred, pack, unpack

FORMAT_VERSION = 2
_MEMBER = "ccgym.json"

_ALGORITHMS: dict[str, Any] = {"ppo": PPO, "maskable-ppo": MaskablePPO, "a2c": A2C, "dqn": DQN}


def save_checkpoint(path: Path, model: Any, training: Training, curve: Curve) -> None:
    content = io.BytesIO()
    model.save(content)
    notes = {"format_version": FORMAT_VERSION, "training": asdict(training), "curve": asdict(curve)}
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(_MEMBER, json.dumps(notes))
    write_atomically(path, content.getvalue())


def read_curve(path: Path, training: Training) -> Curve:
    """Make sure that the checkpoint belongs to this training, before anything is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            if damaged := archive.testzip():
                raise zipfile.BadZipFile(f"{damaged} fails its checksum")
            notes = json.loads(archive.read(_MEMBER))
    except (zipfile.BadZipFile, KeyError, ValueError) as error:
        raise ValueError(f"{path} is damaged, or not from ccgym train: {error}") from error
    if notes["format_version"] > FORMAT_VERSION:
        raise newer_format(path, notes["format_version"])
    training.require_same(path, notes["training"])
    return Curve(**notes["curve"])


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
    make = partial(make_env, training)
    sample = make(problems)  # reports bad settings here, not from a worker
    checkpoint = out / MODEL_FILE

    with exclusive_folder(out), _one_torch_thread():
        training.refuse_other_method(out / LESSONS_FILE)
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
                curve.add(model.num_timesteps, SB3Agent(model), problems, training)
                if training.policy != "mlp":
                    _save_policy(model, training, out)
                save_checkpoint(checkpoint, model, training, curve)
                save_curve(out, curve, training)

            if (left := steps - model.num_timesteps) > 0:
                with progress_bar("steps", steps, progress, model.num_timesteps) as advance:
                    callback = _Checkpoints(save, checkpoint_every, advance)
                    model.learn(left, callback, reset_num_timesteps=False)
                    save()
            else:
                save_curve(out, curve, training)
            model.logger.close()
    return curve


def _save_policy(model: Any, training: Training, out: Path) -> None:
    steps = model.num_timesteps
    for path in policy_files(out, steps):
        export_policy(model, path, **asdict(training), steps=steps)


def _pack_env(make: Callable[..., Any], problems: list[StudiedProblem]) -> bytes:
    return pack(Deferred(make, [Deferred(unpack, each.packed()) for each in problems]))


def _algorithm(training: Training) -> Any:
    return WarmPPO if training.policy == "pooled" else _ALGORITHMS[training.algorithm]


def _start(training: Training, envs: VecEnv) -> Any:
    options = dict(HYPERPARAMETERS[training.algorithm])
    rollout, rates = ROLLOUT_STEPS, PPO_LEARNING_RATES
    if training.policy == "pooled":
        options = {**POOLED_PPO, "warm_start": training.warm_start}
        rollout, rates = POOLED_ROLLOUT_STEPS, POOLED_LEARNING_RATES
    if training.algorithm.endswith("ppo"):
        options["n_steps"] = max(rollout // training.envs, 2)
        options["learning_rate"] = LinearSchedule(*rates, end_fraction=1.0)
    per_arm = MaskablePerArmPolicy if training.algorithm == "maskable-ppo" else PerArmPolicy
    policy = {"per-arm": per_arm, "pooled": PooledPolicy, "mlp": "MlpPolicy"}[training.policy]
    model = _algorithm(training)(policy, envs, seed=training.seed, device="cpu", **options)
    envs.seed(training.seed * training.envs)  # SB3 adds each one's rank, so seeds would overlap
    return model


def _resume(training: Training, envs: VecEnv, checkpoint: Path) -> Any:
    model = _algorithm(training).load(checkpoint, envs, device="cpu")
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
