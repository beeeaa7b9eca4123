"""Try it: ccgym compare CEC2010-f12 --agent examples/my_agent.py:Greedy --published"""

import numpy as np


class Greedy:
    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self.promise = np.full(n_arms, np.inf)

    def act(self, observation: np.ndarray) -> int:
        return int(self.promise.argmax())

    def observe(self, arm: int, reward: float, info: dict[str, float]) -> None:
        self.promise[arm] = max(info["improvement"], 0.1 * info["spread"])
