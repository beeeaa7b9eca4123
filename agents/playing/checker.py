"""Telling an author what is wrong with an agent, and where in their code an error arose."""

import inspect
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import Any

import numpy as np

from ccgym.agents.playing.episode import run_episode
from ccgym.agents.playing.protocol import Agent, require_methods
from ccgym.env import CoevolutionEnv
from ccgym.problems.problem import Problem
from ccgym.support.sources import is_own

_ENVIRONMENT = "ccgym.env.environment"

_ARGUMENTS = {
    "reset": ("n_arms", "rng"),
    "act": ("observation",),
    "observe": ("arm", "reward", "info"),
}


def describe_error(error: BaseException) -> str:
    """As in "KeyError: 'gain' (agent.py, line 12, in act)"."""
    text = f"{type(error).__name__}: {error}"
    if not (places := _users_places(error)):
        return text
    frame, line = places[-1]
    file = Path(frame.f_code.co_filename)
    with suppress(ValueError):
        file = file.relative_to(Path.cwd())
    return f"{text} ({file}, line {line}, in {frame.f_code.co_name})"


@contextmanager
def blaming(agent: str) -> Iterator[None]:
    """Turn an error in the user's code into a ValueError that names the agent, file and line."""
    try:
        yield
    except Exception as error:
        if not _users_places(error):
            raise
        modules = {_module(frame) for frame, _ in traceback.walk_tb(error.__traceback__)}
        culprit = f"The episode of {agent}" if _ENVIRONMENT in modules else f"The agent {agent}"
        raise ValueError(f"{culprit} failed: {describe_error(error)}") from error


def _users_places(error: BaseException) -> list[tuple[FrameType, int]]:
    """The frames in the user's files, or else that of an installed agent's method."""
    places = list(traceback.walk_tb(error.__traceback__))
    foreign = [(f, line) for f, line in places if _module(f).partition(".")[0] != "ccgym"]
    own = [place for place in foreign if _is_users(place[0])]
    return own or [p for p in foreign[:1] if p[0].f_code.co_name in ("reset", "act", "observe")]


def _is_users(frame: FrameType) -> bool:
    """Compiled extensions and frozen modules show relative or made-up file names."""
    file = frame.f_code.co_filename
    is_cell = _module(frame) == "__main__"
    return is_own(_module(frame), file) and (is_cell or Path(file).is_absolute())


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "")


def check_agent(agent: Agent) -> None:
    """Find mistakes in your agent before a long run. It raises an error that names the first.

    It checks the three methods, and plays short episodes: with one arm and with many, with a
    fitness that never improves, and twice with one seed, which must give the same arms.

    Example:
        >>> from ccgym.agents import check_agent, make_agent
        >>> check_agent(make_agent("ucb1"))

    Args:
        agent: an `Agent`. If it has `plays_portfolio = True`, it plays the portfolio game.
    """
    require_methods(agent)
    name = type(agent).__name__
    for method, arguments in _ARGUMENTS.items():
        try:
            inspect.signature(getattr(agent, method)).bind(*arguments)
        except TypeError as error:
            expected = f"(self, {', '.join(arguments)})"
            raise TypeError(f"{name}.{method} must take {expected}: {error}") from None

    first = _play(agent, 7)
    if not np.array_equal(first, _play(agent, 7)):
        raise ValueError(
            f"{name} chose other arms when the same seed was played again. reset() must forget "
            "the last episode, and all randomness must come from the rng that it is given."
        )
    _play(agent, 1)
    _play(agent, 60)
    _play(agent, 3, constant=True)


def _play(agent: Agent, n_arms: int, *, constant: bool = False) -> Any:
    weights = np.zeros(n_arms) if constant else np.geomspace(1, 1e3, n_arms)
    problem = Problem(lambda x: x**2 @ weights, -np.ones(n_arms), 1.0, vectorized=True)
    groups = [[variable] for variable in range(n_arms)]
    optimizer: Any = "sansde"
    if getattr(agent, "plays_portfolio", False):  # de needs no compiling, and has the same columns
        optimizer = {"name": "portfolio", "members": ["de"] * (1 + (n_arms > 1))}
    env = CoevolutionEnv(
        problem, budget=1000, population=5, generations=1, decomposer=groups, optimizer=optimizer
    )
    try:
        return run_episode(env, agent, seed=0).history["arm"]
    except Exception as error:
        setting = f"{len(env.arms)} arm{'s' * (n_arms > 1)}" + " and no gains" * constant
        raise ValueError(
            f"{type(agent).__name__} failed in an episode with {setting}: {describe_error(error)}"
        ) from error
