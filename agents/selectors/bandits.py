"""Bandit algorithms, with the REF as their reward: Kim's (2025) four UCBs, and textbook ones."""

import math
from collections import deque

import numpy as np

from ccgym.agents.playing.protocol import Info
from ccgym.support.checks import check_integer, check_number
from ccgym.support.types import Floats, Observation


class UCB1:
    """Pulls each arm once, then the one with the highest upper confidence bound on its REF.

    Args:
        alpha: the weight of an arm's past at each of its pulls. Idle arms do not decay.
    """

    def __init__(self, alpha: float = 1.0) -> None:
        self.alpha = check_number("alpha", alpha, 0, 1, "(]")

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._counts, self._sums, self._squares = np.zeros((3, n_arms))

    @property
    def scores(self) -> Floats:
        """The paper's CSF for each arm (eqs. 5 to 14); infinite before its first pull."""
        tried = self._counts > 0
        counts = np.where(tried, self._counts, 1.0)
        means = self._sums / counts
        uncertainty = math.log(max(self._counts.sum(), 1.0)) / counts
        variances = np.maximum(self._squares / counts - means**2, 0.0)
        return np.where(tried, means + self._bonus(uncertainty, variances), np.inf)

    def act(self, observation: Observation) -> int:
        return int(self.scores.argmax())

    def observe(self, arm: int, reward: float, info: Info) -> None:
        ref = info["ref"]
        self._counts[arm] = self.alpha * self._counts[arm] + 1
        self._sums[arm] = self.alpha * self._sums[arm] + ref
        self._squares[arm] = self.alpha * self._squares[arm] + ref * ref

    def _bonus(self, uncertainty: Floats, variances: Floats) -> Floats:
        return np.sqrt(2 * uncertainty)


class UCB1Tuned(UCB1):
    """UCB1 with a bound that narrows where the REF varies little."""

    def _bonus(self, uncertainty: Floats, variances: Floats) -> Floats:
        return np.sqrt(uncertainty * np.minimum(0.25, variances + np.sqrt(2 * uncertainty)))


def _highest_bound(counts: Floats, sums: Floats, exploration: float) -> int:
    if counts.min() < 1e-300:
        return int(counts.argmin())
    return int((sums / counts + np.sqrt(exploration * math.log(counts.sum()) / counts)).argmax())


class SlidingWindowUCB:
    """UCB over the last `window` steps, by default 3K (Garivier and Moulines, 2011)."""

    def __init__(self, window: int | None = None, exploration: float = 0.5) -> None:
        self.window = None if window is None else check_integer("window", window, 1)
        self.exploration = check_number("exploration", exploration, 0, ends="[)")

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._n_arms, length = n_arms, self.window or 3 * n_arms
        self._arms: deque[int] = deque(maxlen=length)
        self._refs: deque[float] = deque(maxlen=length)

    def act(self, observation: Observation) -> int:
        arms = np.array(self._arms, dtype=np.int64)
        counts = np.bincount(arms, minlength=self._n_arms).astype(float)
        sums = np.bincount(arms, self._refs, self._n_arms).astype(float)
        return _highest_bound(counts, sums, self.exploration)

    def observe(self, arm: int, reward: float, info: Info) -> None:
        self._arms.append(arm)
        self._refs.append(info["ref"])


class DiscountedUCB:
    """UCB in which every arm's past fades at every step (Garivier and Moulines, 2011)."""

    def __init__(self, discount: float = 0.99, exploration: float = 0.5) -> None:
        self.discount = check_number("discount", discount, 0, 1, "(]")
        self.exploration = check_number("exploration", exploration, 0, ends="[)")

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._counts, self._sums = np.zeros((2, n_arms))

    def act(self, observation: Observation) -> int:
        return _highest_bound(self._counts, self._sums, self.exploration)

    def observe(self, arm: int, reward: float, info: Info) -> None:
        self._counts *= self.discount
        self._sums *= self.discount
        self._counts[arm] += 1
        self._sums[arm] += info["ref"]


class ThompsonSampling:
    """Beta posteriors, with each REF as the chance of a success (Agrawal and Goyal, 2012)."""

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._successes, self._failures = np.ones((2, n_arms))
        self._rng = rng

    def act(self, observation: Observation) -> int:
        return int(self._rng.beta(self._successes, self._failures).argmax())

    def observe(self, arm: int, reward: float, info: Info) -> None:
        (self._successes if self._rng.random() < info["ref"] else self._failures)[arm] += 1


class EXP3:
    """Exponential weights, mixed with a uniform choice (Auer et al., 2002)."""

    def __init__(self, exploration: float = 0.3) -> None:
        self.exploration = check_number("exploration", exploration, 0, 1, "(]")

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._log_weights, self._rng = np.zeros(n_arms), rng

    @property
    def probabilities(self) -> Floats:
        weights = np.exp(self._log_weights - self._log_weights.max())
        return (1 - self.exploration) * weights / weights.sum() + self.exploration / len(weights)

    def act(self, observation: Observation) -> int:
        return int(self._rng.choice(len(self._log_weights), p=self.probabilities))

    def observe(self, arm: int, reward: float, info: Info) -> None:
        estimate = info["ref"] / self.probabilities[arm]
        self._log_weights[arm] += self.exploration * estimate / len(self._log_weights)
