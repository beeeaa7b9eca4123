"""Playing a run through the user's Gymnasium wrapper, which has no say in the run's result."""

import inspect
from collections.abc import Mapping
from functools import partial
from typing import Any, NoReturn

import gymnasium as gym

from ccgym.agents.learning.tactics_wrapper import Tactics
from ccgym.agents.playing.episode import Wrapper, layers
from ccgym.agents.registry import is_weights
from ccgym.env import CoevolutionEnv
from ccgym.env.shortlist import Shortlist
from ccgym.support.types import Observation

WRAPPERS: dict[str, Wrapper] = {"Shortlist": Shortlist, "Tactics": Tactics}


class SingleEpisode(CoevolutionEnv):
    """One problem, one seed and one budget, whatever a wrapper asks for."""

    def __init__(self, problem: Any, seed: int, **settings: Any) -> None:
        super().__init__(problem, **settings)
        self._run_seed, self._has_stepped = seed, False

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        if self._has_stepped:
            raise ValueError("The wrapper resets after a step, which would give it a second budget")
        if options:
            raise ValueError(
                f"The wrapper resets with the options {list(options)}, but all methods must get "
                "the same problem and start. Leave that part of it out when you compare."
            )
        return super().reset(seed=self._run_seed)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        self._has_stepped = True
        return super().step(action)

    def __getstate__(self) -> NoReturn:
        raise ValueError("The wrapper copies the environment, and a copy's evaluations are free")


def make_env(
    problem: Any, seed: int, wrapper: Wrapper | None = None, **settings: Any
) -> gym.Env[Any, Any]:
    env = SingleEpisode(problem, seed, **settings)
    wrapped = env if wrapper is None else wrapper(env)
    if getattr(wrapped, "unwrapped", None) is not env:
        raise TypeError(
            "A wrapper must return a gymnasium.Wrapper around the environment that it is given, "
            f"got a {type(wrapped).__name__} that is not"
        )
    return wrapped


def wrapper_name(env: gym.Env[Any, Any]) -> str:
    """As in "Outer(Inner)". Empty for none."""
    names = [type(each).__name__ for each in reversed(layers(env))]
    return "(".join(names) + ")" * (len(names) - 1)


def describe_wrapper(label: str, name: str, wrapper: str) -> str:
    """A saved model does not hold its wrappers, so for one the lack of any is stated too."""
    if wrapper:
        return f"{label} played under the wrapper {wrapper}."
    remark = f"{label} played without a wrapper: if it was trained under one, give that."
    return remark if is_weights(name) else ""


def bind_wrapper(name: str, found: Any, options: Mapping[str, Any]) -> Wrapper:
    """With its parameters, so that it needs only the environment."""
    if not callable(found):
        raise TypeError(
            "A wrapper must be a class or a function that takes the environment, as in "
            f"wrapper=MyWrapper or wrapper=lambda env: Outer(Inner(env)); got a {name}"
        )
    try:
        inspect.signature(found).bind(None, **options)
    except TypeError as error:
        raise TypeError(f"The wrapper {name} cannot take the environment: {error}") from None
    return partial(found, **options)
