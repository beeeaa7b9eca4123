"""What the differential decomposers share: their test points and their reading of the results."""

import math
import warnings
from collections.abc import Iterable

import numpy as np

from ccgym._types import Floats, Indices
from ccgym.decomposition.protocol import Decomposition, from_sets
from ccgym.problems.problem import Problem

_BATCH_VALUES = 2**20


def rounding_bound(operations: float) -> float:
    """Higham's γ: the relative error that this many floating-point operations can gather."""
    error = operations * 2.0**-53
    return error / (1 - error)


def midpoint(problem: Problem) -> Floats:
    return problem.lower + (problem.upper - problem.lower) / 2


def vary_each(problem: Problem, base: Floats, variables: Indices, values: Floats) -> Floats:
    """Evaluate `base` with each of `variables` in turn set to its entry of `values`."""
    results, rows = [np.empty(0)], max(1, _BATCH_VALUES // len(base))
    for start in range(0, len(variables), rows):
        batch = variables[start : start + rows]
        points = np.tile(base, (len(batch), 1))
        points[np.arange(len(batch)), batch] = values[batch]
        results.append(problem(points))
    return np.concatenate(results)


class Findings:
    """Collects sets of variables; those that could not be tested end in one group."""

    def __init__(self) -> None:
        self._sets: list[Indices] = []
        self._untestable: list[Indices] = []

    def add(self, variables: Indices, *, testable: bool) -> None:
        (self._sets if testable else self._untestable).append(variables)

    def decomposition(self) -> Decomposition:
        if not self._untestable:
            return from_sets(self._sets)
        together = np.concatenate(self._untestable)
        warnings.warn(
            f"The objective is NaN or infinite at points that the decomposer probes, so "
            f"{len(together)} variables could not be tested and are grouped together. "
            "Narrow the bounds, or give the groups with decomposer=.",
            stacklevel=2,
        )
        return from_sets([*self._sets, together])


def all_finite(values: Iterable[float]) -> bool:
    return all(map(math.isfinite, values))
