"""What an agent is, and how it is called."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np

from ccgym.observation import Column, PortfolioColumn
from ccgym.support.types import Observation

Info = Mapping[str, Any]
_FLAT = (
    "The observation is flat: if the agent expects a row an arm, drop FlattenObservation, Tactics "
    "or the like. wrapper= is for all agents; to wrap only one, give --wrapper AGENT=NAME, or "
    '{"name": agent, "wrapper": ...}.'
)
_WRONG_GAME = 'This is the paper\'s game: set optimizer="portfolio" (--env optimizer=portfolio).'


class Agent(Protocol):
    """The three methods that your own selector needs. It does not have to inherit from this class.

    An agent chooses which arm to evolve next. It sees what the environment returns, and nothing
    else. One that is made for the portfolio game says so with `plays_portfolio = True`.

    Example:
        >>> from ccgym.agents import check_agent
        >>> class InTurn:
        ...     def reset(self, n_arms, rng):
        ...         self.n_arms, self.next = n_arms, 0
        ...
        ...     def act(self, observation):
        ...         return self.next
        ...
        ...     def observe(self, arm, reward, info):
        ...         self.next = (arm + 1) % self.n_arms
        >>> check_agent(InTurn())
    """

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        """Forget the last episode.

        Args:
            n_arms: how many arms the new episode has.
            rng: NumPy's generator. All randomness must come from it, so that a seed repeats a run.
        """

    def act(self, observation: Observation) -> int:
        """Return the arm to evolve next, from 0 to `n_arms` − 1.

        Args:
            observation: an array with a row for each arm, whose columns `Column` names.
        """

    def observe(self, arm: int, reward: float, info: Info) -> None:
        """Learn what the last step brought.

        Args:
            arm: the arm that was evolved.
            reward: the environment's reward for that step.
            info: the environment's `info`, whose keys `CoevolutionEnv` lists.
        """


def require_methods(agent: Any) -> None:
    if isinstance(agent, str | type):
        fix = f"make_agent({agent!r})" if isinstance(agent, str) else f"{agent.__name__}()"
        raise TypeError(f"Expected an agent, got {agent!r}: pass {fix}")
    for call in ("reset(n_arms, rng)", "act(observation)", "observe(arm, reward, info)"):
        if not callable(getattr(agent, call.partition("(")[0], None)):
            mend = ". Wrap it in ccgym.agents.sb3.SB3Agent" * hasattr(agent, "predict")
            raise TypeError(f"{type(agent).__name__} is no agent: it lacks the method {call}{mend}")


def reset_agent(agent: Agent, n_arms: int, seed: int | None) -> None:
    """Its generator is independent of the one that the same seed gives to the optimisers."""
    agent.reset(n_arms, np.random.default_rng(np.random.SeedSequence(seed).spawn(1)[0]))


def ask_agent(agent: Agent, observation: Observation) -> int:
    """Its action. An IndexError gets a hint if the observation's shape may be the cause."""
    try:
        return agent.act(observation)
    except IndexError as error:
        shape = np.shape(observation)
        is_paper_game = len(shape) == 2 and len(Column) <= shape[1] < max(PortfolioColumn)
        if len(shape) == 1 or (is_paper_game and getattr(agent, "plays_portfolio", False)):
            hint = _WRONG_GAME if is_paper_game else _FLAT
            error.args = (f"{error}. {hint}",)  # a note would not reach a study's rows
        raise
