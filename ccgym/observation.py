"""The observation: a row of statistics for each arm, none of which depends on the scale of f."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ccgym._types import Observation
from ccgym.coevolution import Step
from ccgym.kernels import bookkeeping
from ccgym.kernels.bookkeeping import FITNESS_DECADES, MAX_LOG_COUNT, RELATIVE_DECADES, Column

__all__ = ["Column"]

_RANGES = dict.fromkeys(Column, (0.0, 1.0)) | {
    Column.LOG_PULLS: (0.0, MAX_LOG_COUNT),
    Column.LOG_IDLE: (0.0, MAX_LOG_COUNT),
    Column.LOG_STALLS: (0.0, MAX_LOG_COUNT),
    Column.GAIN_OVER_FITNESS: (-FITNESS_DECADES, FITNESS_DECADES),
    Column.SPREAD_OVER_FITNESS: (-FITNESS_DECADES, FITNESS_DECADES),
    Column.GAIN_OVER_SPREAD: (-RELATIVE_DECADES, RELATIVE_DECADES),
    Column.LAST_GAIN: (-RELATIVE_DECADES, 0.0),
    Column.SMOOTHED_GAIN: (-RELATIVE_DECADES, 0.0),
    Column.SPREAD: (-RELATIVE_DECADES, 0.0),
}


def observation_space(rows: int) -> Space[Any]:
    low, high = np.array(list(_RANGES.values()), dtype=np.float32).T
    return Box(np.tile(low, (rows, 1)), np.tile(high, (rows, 1)))


class Observer:
    """Keeps one episode's observation up to date. Rows beyond `n_arms` are padding, all zero."""

    def __init__(self, n_arms: int, rows: int, budget_used: float) -> None:
        self._records = np.zeros((n_arms, bookkeeping.RECORD_SIZE))
        self._table = np.zeros((rows, len(Column)), dtype=np.float32)
        self._table[:n_arms, [Column.VALID, Column.UNTRIED]] = 1.0
        self._table[:n_arms, Column.BUDGET_USED] = budget_used
        self._steps = 0

    def record(self, arm: int, step: Step, ref: float, budget_used: float) -> None:
        self._steps += 1
        bookkeeping.observe(
            self._records, self._table, arm, self._steps, ref,
            step.improvement, step.spread, step.success_rate, step.after, budget_used,
        )  # fmt: skip

    def observation(self) -> Observation:
        return self._table.copy()
