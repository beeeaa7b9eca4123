"""An agent that never changes its action: what a policy has to beat to show that it chooses."""

from typing import Any

import numpy as np


class FixedChoice:
    """For play through `Tactics` or `Shortlist`."""

    def __init__(self, action: int) -> None:
        self.action = action

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        pass

    def act(self, observation: Any) -> int:
        return self.action

    def observe(self, arm: int, reward: float, info: Any) -> None:
        pass
