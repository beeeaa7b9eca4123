"""A hand-written rule that pulls the arm with the largest expected gain in fitness."""

import numpy as np

from ccgym._types import Observation
from ccgym.agents.protocol import Info


class Gain:
    def __init__(
        self,
        memory=0.02,
        hope=0.3,
        patience=2.0,
        trend=0.0,
        first=3.0,
        stall=0.01,
        cap=1.0,
        rate=0.0,
        age=0.0,
        soft=0,
    ):
        self.__dict__.update(locals())
        del self.self

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self.scores = np.full(n_arms, np.inf)
        self._spreads, self._stalls, self._old, self._last = np.zeros((4, n_arms))
        self._t = 0

    def act(self, observation: Observation) -> int:
        return int((self.scores * (1 + self._t - self._last) ** self.age).argmax())

    def observe(self, arm: int, reward: float, info: Info) -> None:
        gain, spread = info["improvement"], info["spread"]
        self._t += 1
        self._last[arm] = self._t
        self._stalls[arm] = self._stalls[arm] + 1 if gain < self.stall * spread else 0
        hope = (
            self.hope
            * spread
            / (1 + self._stalls[arm]) ** self.patience
            * (info["success_rate"] / 0.1) ** self.rate
        )
        if self.scores[arm] == np.inf:
            score = min(gain, self.first * spread)
        else:
            shrink = (
                min(spread / self._spreads[arm], self.cap) ** self.trend
                if self._spreads[arm]
                else 1.0
            )
            if self.soft:
                score = shrink * (self.memory * self.scores[arm] + (1 - self.memory) * gain)
            else:
                score = shrink * max(gain, self.memory * self.scores[arm])
        self.scores[arm] = max(score, hope)
        self._spreads[arm] = spread
