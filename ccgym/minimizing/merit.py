"""One number for all that a point returns, by which any optimiser can rank it."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ccgym.evaluation.outputs import TOLERANCE, Outputs
from ccgym.minimizing.results import Best
from ccgym.support.types import Floats

_LEAST_BATCH = 4
_GAP = 1e3  # between a suspect and its batch, in units of that batch's own range
_CONFIRMATIONS, _NOTABLE_HITS = 3, 10
_FIRST_VALUES = 10  # show how large the function usually is

_PENALTY_FACTOR = 100.0  # so steep that nothing is left to win inside the tolerance


class Sentinels:
    """A value that stands far above its batch, again and again, ranks worst as NaN does."""

    def __init__(self) -> None:
        self._hits: Counter[float] = Counter()  # of each, since it was recognised
        self._suspects: Counter[float] = Counter()
        self._first: list[float] = []

    def screen(self, values: Floats) -> Floats:
        if len(self._first) < _FIRST_VALUES:
            self._first += values[np.isfinite(values)][:_FIRST_VALUES].tolist()
        if len(values) >= _LEAST_BATCH:
            self._look_for_suspect(values)
        for sentinel in self._hits:
            failed = values == sentinel
            self._hits[sentinel] += int(np.count_nonzero(failed))
            values[failed] = np.inf
        return values

    def remarks(self) -> Iterator[str]:
        for value, count in self._hits.items():
            if count >= _NOTABLE_HITS:
                yield f"The value {value:g} was taken for a failed call {count:,} times."

    def _look_for_suspect(self, values: Floats) -> None:
        ordered = np.sort(values)
        top, count = float(ordered[-1]), int(ordered.searchsorted(ordered[-1]))
        if count < 2 or not top < np.inf or top in self._hits:
            return
        lowest, highest = float(ordered[0]), float(ordered[count - 1])
        is_apart = lowest < highest and top - highest > max(
            _GAP * (highest - lowest), 10 * abs(lowest)
        )
        if is_apart and top >= np.median(self._first or top):  # or else it is a step of a staircase
            self._suspects[top] += 1
            if self._suspects[top] == _CONFIRMATIONS:
                self._hits[top] = 0


class Merit:
    """Without constraints it is the objective, in which any `sentinels` count as failures.

    With them it is the violation, until a stage begins from a feasible point. Then it is the
    objective, with a penalty that puts an infeasible point behind the best (after Deb, 2000).
    """

    def __init__(self, is_constrained: bool, sentinels: Sentinels | None) -> None:
        self._is_constrained, self.sentinels = is_constrained, sentinels
        self._weights: Floats | float = 1.0

    def begin_stage(self, best: Best) -> None:
        self.seeks_feasibility = self._is_constrained and not best.is_feasible

    def calibrate(self, sample: Outputs) -> None:
        """Weigh each constraint by how much it varies against the objective."""
        table = np.column_stack([sample.objective, sample.constraints])
        if len(table := table[np.isfinite(table).all(axis=1)]) > 1:
            spreads = np.median(np.abs(table - np.median(table, axis=0)), axis=0)
            spreads = np.where(spreads > 0, spreads, 1.0)
            self._weights = _PENALTY_FACTOR * spreads[0] / spreads[1:]

    def __call__(self, outputs: Outputs, best: Best) -> Floats:
        if not self._is_constrained:
            values = outputs.objective.copy()
            return self.sentinels.screen(values) if self.sentinels else values
        violations = outputs.violations
        with np.errstate(over="ignore", invalid="ignore"):
            weights = np.broadcast_to(self._weights, violations.shape[1])
            penalty = np.einsum("ij,j->i", violations, weights)
            if self.seeks_feasibility:
                return np.where(np.isfinite(outputs.objective), penalty, outputs.objective)
            is_feasible = violations.max(axis=1, initial=0.0) <= TOLERANCE
            floors = np.where(is_feasible, -np.inf, best.fun)
            return np.maximum(outputs.objective, floors) + penalty
