"""What a run has to show for its evaluations."""

import math
from dataclasses import dataclass

import numpy as np

from ccgym._types import Floats
from ccgym.decomposition.protocol import Decomposition


@dataclass
class Progress:
    """The best point of all calls so far, their number, and the groups once they are known."""

    x: Floats
    fun: float = math.inf
    evaluations: int = 0
    found: Decomposition | None = None

    def record(self, points: Floats, values: Floats) -> None:
        """Count some evaluations. `values` may end before `points`."""
        self.evaluations += len(values)
        if len(values):
            best = int(values.argmin())
            if not math.isfinite(values[best]):
                best = int(np.where(np.isfinite(values), values, np.inf).argmin())
            self.offer(points[best], float(values[best]))

    def offer(self, point: Floats, value: float) -> None:
        if -math.inf < value < self.fun:
            self.x, self.fun = point.copy(), value
