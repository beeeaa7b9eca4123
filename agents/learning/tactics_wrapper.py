"""The choice of tactics as a Gymnasium environment."""

from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box, Discrete

from ccgym.agents.learning.summary import Summary, find_pieces
from ccgym.agents.learning.tactics import TACTICS, WITHOUT_OVERLAPS, Executor
from ccgym.env import CoevolutionEnv
from ccgym.observation.columns import IS_LOCAL_SEARCH
from ccgym.support.checks import check_action
from ccgym.support.types import Observation

_LIMIT = 10.0  # of the summary's numbers, most of which lie between −1 and 1


class Tactics(gym.Wrapper[Observation, Any, Observation, Any], gym.utils.RecordConstructorArgs):
    """Turns the portfolio game into about eight choices of a tactic, for any stock algorithm.

    A tactic says which optimisers and groups are in play. The rule `rate` then chooses among their
    arms, until the next choice is due. The spaces are the same for every problem.

    Example:
        >>> import gymnasium as gym, ccgym
        >>> env = gym.make("CC-Random", optimizer="portfolio", budget_per_variable=500)
        >>> env = ccgym.Tactics(env)
        >>> env.observation_space.shape, env.names
        ((20,), ('rate', 'descend', 'explore', 'sweep', 'sample', 'whole', 'pieces'))

    Args:
        env: one of ccgym's environments with `optimizer="portfolio"`, before any wrapper that
            changes its observations or actions.

    Observation:
        20 numbers that sum up the run, such as the budget that is left and the share of the groups
        that have stalled. `docs/learning.md` lists them.

    Action:
        A tactic's place in `names`. The reward is the sum of those of its steps, and `info` is that
        of the last one.
    """

    names = tuple(TACTICS)

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        base = env.unwrapped
        is_ours = (
            isinstance(base, CoevolutionEnv) and env.observation_space == base.observation_space
        )
        if not is_ours or (env.observation_space.shape or ())[-1] < IS_LOCAL_SEARCH:
            raise ValueError(
                'Tactics needs the portfolio game, which is optimizer="portfolio". Apply it once, '
                "to a single environment, and before any wrapper that changes observations."
            )
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self.observation_space = Box(-_LIMIT, _LIMIT, (len(Summary),), np.float32)
        self.action_space = Discrete(len(TACTICS))
        self._executor = Executor()
        self._table: Observation | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and return the first summary and `info`.

        Args:
            seed, options: passed to the environment.
        """
        self._table, info = self.env.reset(seed=seed, options=options)
        n_arms = int(cast(CoevolutionEnv, self.unwrapped).action_masks().sum())
        self._executor.reset(n_arms, np.random.default_rng(0))  # the rule draws nothing
        return self._summary(self._table), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Hold a tactic until the next choice, and return what the environment does.

        Args:
            action: the tactic's number, from 0.
        """
        if self._table is None:
            raise gym.error.ResetNeeded("No episode has started: call reset() first")
        self._executor.adopt(self._table, check_action(action, len(TACTICS)))
        total = 0.0
        while True:
            arm = self._executor.act(self._table)
            self._table, reward, terminated, truncated, info = self.env.step(arm)
            total += float(reward)
            if terminated or truncated or self._executor.is_due(self._table):
                return self._summary(self._table), total, terminated, truncated, info

    def action_masks(self) -> np.typing.NDArray[np.bool_]:
        """False for "whole" and "pieces" where no groups overlap. They then repeat others."""
        has_pieces = self._table is None or find_pieces(self._table)[0].any()
        return has_pieces | np.equal(WITHOUT_OVERLAPS, range(len(TACTICS)))

    def _summary(self, table: Observation) -> Observation:
        return self._executor.summarise(table).clip(-_LIMIT, _LIMIT).astype(np.float32)
