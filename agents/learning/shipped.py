"""The trained policies that come with the package."""

from pathlib import Path

import numpy as np

from ccgym.agents.learning.learned import PolicyAgent, read_weights
from ccgym.agents.learning.tactics import Tactician
from ccgym.agents.playing.protocol import Info
from ccgym.agents.selectors.rate import Rate, has_local_column
from ccgym.observation.columns import IS_LOCAL_SEARCH
from ccgym.support.types import Observation

SHIPPED_WEIGHTS = Path(__file__).with_name("learned.npz")
PORTFOLIO_WEIGHTS = Path(__file__).with_name("learned-portfolio.npz")
# Evaluations a variable. Its training had no longer episodes.
_HORIZON = 500


def shipped_policy() -> PolicyAgent:
    """A per-arm network trained by PPO on further instances of CEC'2010."""
    return PolicyAgent(read_weights(SHIPPED_WEIGHTS))


class LearnedPortfolio:
    """A choice of tactics for `rate`, trained by look-ahead on generated problems.

    Without a portfolio it plays as `learned`, and beside the local search as `rate`.
    """

    plays_portfolio = reads_overlaps = True

    def __init__(self) -> None:
        self._per_arm, self._rule = shipped_policy(), Rate()
        self._tactician = Tactician(read_weights(PORTFOLIO_WEIGHTS), _HORIZON)

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        for agent in (self._per_arm, self._tactician, self._rule):
            agent.reset(n_arms, rng)

    def act(self, observation: Observation) -> int:
        width = observation.shape[1]
        if has_local_column(width):
            return self._rule.act(observation)
        policy = self._per_arm if width < IS_LOCAL_SEARCH else self._tactician
        return policy.act(observation)

    def observe(self, arm: int, reward: float, info: Info) -> None:
        pass
