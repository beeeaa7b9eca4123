"""Calling a user's objective and checking its values; the one place that counts them."""

import math
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from ccgym.support.types import Floats

Objective = Callable[[Any], Any]
BatchFunction = Callable[[Floats], Floats]
"""Takes points as rows, which it may modify, and returns their values."""


class ReturnError(TypeError):
    """A function of the user's has returned the wrong kind of thing."""


def evaluate_batch(function: Objective, vectorized: bool, points: Floats) -> Floats:
    if vectorized:
        return check_values(function(points), len(points))
    return np.array([check_value(function(point)) for point in points], np.float64)


def check_value(returned: Any) -> float:
    return returned if isinstance(returned, float) else float(check_values(returned, None)[0])


def unwrapped(returned: Any) -> Any:
    """A torch tensor or a sparse or masked array as a plain one. A masked value has failed."""
    if hasattr(returned, "detach"):
        return np.array(returned.detach().tolist())
    if hasattr(returned, "filled") and returned.dtype.kind in "fiu":
        return returned.astype(np.float64).filled(np.nan)
    return returned.toarray() if hasattr(returned, "toarray") else returned


def check_values(returned: Any, count: int | None) -> Floats:
    """Convert what an objective returned for `count` points, or for a lone one if None."""
    shapes = [(), (1,), (1, 1)] if count is None else [(count,), (count, 1)]
    returned = unwrapped(returned)
    try:
        values = np.asarray(float(returned) if type(returned) is int else returned)
    except ValueError:  # ragged
        values = np.asarray(None)
    if isinstance(returned, tuple) or values.dtype.kind not in "fiu" or values.shape not in shapes:
        expected = "one number" if count is None else f"an array of shape ({count},)"
        got = f"shape {returned.shape}" if getattr(returned, "ndim", 0) else reprlib.repr(returned)
        raise ReturnError(
            f"The objective must return {expected} (vectorized={count is not None}), "
            f"got {type(returned).__name__} {got}"
        )
    return values.astype(np.float64).reshape(-1)


class OverBudgetError(ValueError):
    pass


class Evaluator:
    """Counts the points of a run, and refuses any beyond the budget."""

    def __init__(self, function: BatchFunction, dimension: int, budget: float = math.inf) -> None:
        self._function, self.dimension = function, dimension
        self.budget, self.evaluations = budget, 0

    @property
    def seconds_left(self) -> float:
        """Until a time limit ends the run, at its next evaluation."""
        return math.inf

    def __call__(self, points: Floats) -> Floats:
        """Evaluate whole points, and leave them as they are."""
        return self.score(points.copy())

    def score(self, points: Floats) -> Floats:
        """Evaluate whole points; the objective may modify them."""
        self.charge(len(points))
        return self._function(points) if len(points) else np.empty(0)

    def charge(self, count: int) -> None:
        """Count points. Those that are scored in parts, or by a kernel, come here directly."""
        self._require_room(count)
        self.evaluations += count

    def _require_room(self, count: int) -> None:
        if self.evaluations + count > self.budget:
            raise OverBudgetError(f"The budget of {self.budget:,} evaluations is spent")
