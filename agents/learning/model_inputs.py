"""What a Stable-Baselines3 model observed in training, so that it is shown the same in play."""

import inspect
import pickle
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Discrete
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    VecFrameStack,
    VecNormalize,
    unwrap_vec_wrapper,
)

from ccgym.agents.playing.episode import Wrapper, layers
from ccgym.env.shortlist import shortlist_space
from ccgym.observation import Column
from ccgym.observation.columns import PAPER_RANGES, PORTFOLIO_RANGES

# The name of each, from the inside out, and what makes it again; None if that is not known.
Wrappers = Sequence[tuple[str, Wrapper | None]]

# These change neither what a model sees nor what its actions mean.
_NEUTRAL = {
    "ActionMasker", "Autoreset", "DiminishingRewards", "Monitor", "NormalizeReward",
    "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "RecordVideo", "TimeLimit",
}  # fmt: skip
_SHOWN_BY_THE_SPACES = (["FlattenObservation"], ["Shortlist"])

Statistics = VecNormalize | str | PathLike[str] | None


def training_wrappers(model: Any) -> Wrappers:
    """None are known of a model that no longer has its environment."""
    if (envs := getattr(model, "env", None)) is None:
        return []
    if unwrap_vec_wrapper(envs, VecFrameStack):
        raise ValueError(
            "A model that was trained under VecFrameStack cannot be played. Train it under "
            "Gymnasium's FrameStackObservation."
        )
    envs = envs.unwrapped
    found: Wrappers = []
    if isinstance(envs, DummyVecEnv):
        found = wrappers_of(envs.envs[0])
    elif not getattr(envs, "closed", True):  # another process tells only the names
        with suppress(OSError, EOFError):
            nested = envs.env_method("__str__", indices=0)[0]  # as in <Outer<Inner<MixEnv ...>>>
            names = re.findall(r"<(\w+)(?=<)(?!<CC-)", nested)
            found = [(name, None) for name in reversed(names) if name not in _NEUTRAL]
    return [] if [name for name, _ in found] in _SHOWN_BY_THE_SPACES else found


def wrappers_of(env: gym.Env[Any, Any]) -> Wrappers:
    named = ((type(each).__name__, each) for each in layers(env))
    return [
        (name, _factory(each))
        for name, each in named
        if name not in _NEUTRAL and not isinstance(each, gym.RewardWrapper)
    ]


def apply_wrappers(wanted: Wrappers, env: gym.Env[Any, Any]) -> gym.Env[Any, Any]:
    """Unless `env` has them all already."""
    present = [name for name, _ in wrappers_of(env)]
    if all(name in present for name, _ in wanted):
        return env
    for _, factory in wanted:
        if present or factory is None:
            raise ValueError(describe_need(wanted))
        env = factory(env)
    return env


def describe_need(wanted: Wrappers) -> str:
    if not wanted:
        return (
            "The model was trained under a wrapper that changes the observation or the action, "
            "such as Tactics or RescaleObservation, and does not hold it. Give that as wrapper= "
            "(--wrapper Tactics), or put it round the environment. VecFrameStack cannot be given."
        )
    return (
        f"The model was trained under {' and '.join(name for name, _ in wanted)}, which cannot be "
        "applied for you. Give that as wrapper=, with its parameters, or put it round the "
        "environment. To play under other wrappers, pass model.policy."
    )


def _factory(wrapper: gym.Wrapper[Any, Any, Any, Any]) -> Wrapper | None:
    """Gymnasium's `RecordConstructorArgs` keeps the parameters, but no running statistics."""
    kind, saved = type(wrapper), getattr(wrapper, "_saved_kwargs", {})
    names = list(inspect.signature(kind).parameters)[1:]
    if hasattr(wrapper, "obs_rms") or not set(names) <= set(saved):
        return None
    return partial(kind, **{name: saved[name] for name in names})


def is_shortlist(space: Any, action_space: Any) -> bool:
    """Whether these are the spaces of `Shortlist`, which no other view of ours shares."""
    return bool(space == shortlist_space(int(getattr(action_space, "n", 1))))


def table_shape(space: Any, action_space: Any) -> tuple[int, int]:
    """The rows and columns of the environment's observation, flattened or not, or a shortlist's."""
    if not _is_table(space, action_space):
        raise ValueError(
            f"The model observes shape {space.shape} for the actions {action_space}, which is not "
            "ccgym's row for each arm. Train it without VecFrameStack or FrameStackObservation."
        )
    return int(action_space.n), int(np.prod(space.shape)) // int(action_space.n)


def saw_our_observations(model: Mapping[str, Any]) -> bool:
    """As far as a model's attributes tell: a wrapper that only sorts the rows leaves no trace."""
    spaces = model["observation_space"], model["action_space"]
    kept = (model.get(name) for name in ("_last_original_obs", "_last_obs"))
    unscaled = next((each for each in kept if each is not None), None)
    is_ours = _is_table(*spaces) and _has_our_bounds(*spaces)
    return is_ours and (unscaled is None or _starts_with_an_arm(unscaled))


def find_normalizer(model: Mapping[str, Any], given: Statistics) -> VecNormalize | None:
    """What scaled the observations in training, if anything did, from a model's attributes."""
    normalizer = _load(Path(given)) if isinstance(given, str | PathLike) else given
    if normalizer := normalizer or model.get("_vec_normalize_env"):
        return normalizer if normalizer.norm_obs else None
    if (last := model.get("_last_obs")) is not None and saw_our_observations(model):
        was_scaled = not _starts_with_an_arm(last)
    else:  # an off-policy algorithm keeps the original observation in any case
        is_kept_anyway = last is not None and "buffer_size" in model
        was_scaled = model.get("_last_original_obs") is not None and not is_kept_anyway
    if was_scaled:
        raise ValueError(
            "The model was trained under VecNormalize, and does not hold the statistics. Save them "
            "with VecNormalize.save(path), and give the agent the parameter vec_normalize=path."
        )
    return None


def _starts_with_an_arm(observation: Any) -> bool:
    """The first row is never padding."""
    return bool(np.ravel(observation)[Column.VALID] == 1)


def _is_table(space: Any, action_space: Any) -> bool:
    if not (isinstance(space, Box) and isinstance(action_space, Discrete)):
        return False
    rows = int(action_space.n)
    width = int(np.prod(space.shape)) // rows
    has_rows = space.shape in ((rows, width), (rows * width,))
    is_whole = has_rows and (width == len(Column) or _has_our_columns_once(space, width))
    return is_whole or is_shortlist(space, action_space)


def _has_our_bounds(space: Any, action_space: Any) -> bool:
    if is_shortlist(space, action_space):
        return True
    bounds = np.stack([space.low, space.high], axis=-1).reshape(int(action_space.n), -1, 2)
    ours = PORTFOLIO_RANGES if bounds.shape[1] >= len(PORTFOLIO_RANGES) else PAPER_RANGES
    return bool((bounds[:, : len(ours)] == list(ours.values())).all())


def _has_our_columns_once(space: Any, width: int) -> bool:
    high, ours = space.high.ravel()[:width].tolist(), [high for _, high in PAPER_RANGES.values()]
    return [at for at in range(width) if high[at : at + len(ours)] == ours] == [0]


def _load(path: Path) -> VecNormalize:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}")
    try:
        found = pickle.loads(path.read_bytes())
    except Exception as error:  # unpickling can raise anything
        raise ValueError(f"{path} is damaged, or not from VecNormalize.save: {error}") from error
    if not isinstance(found, VecNormalize):
        raise ValueError(f"{path} is not from VecNormalize.save")
    return found
