"""Keeping the observation up to date; compiled, since NumPy would cost as much as a step."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ccgym.decomposition.protocol import Decomposition
from ccgym.engine.coevolution import Step
from ccgym.engine.plan import Arm
from ccgym.kernels.jit import in_place, inner
from ccgym.observation.columns import (
    FITNESS_DECADES,
    MAX_LOG_COUNT,
    RATE_DECADES,
    RELATIVE_DECADES,
    Column,
    OverlapColumn,
)
from ccgym.observation.columns import OverlapColumn as C
from ccgym.problems.problem import Problem, declared_terms
from ccgym.support.types import Indices, Observation

REF_DECAY = 0.3
STALL_SHARE = 0.01  # a step stalls if it gains no more than this share of the spread

# Columns of an arm's record. N, S and Q are the count, sum and sum of squares of its REF.
(_N, _S, _Q, _DECAYED_N, _DECAYED_S, _DECAYED_Q, _PULLED_AT, _STALLS, _MEAN_GAIN) = range(9)
_LOG_GAIN, _LOG_MEAN_GAIN, _LOG_SPREAD = range(9, 12)
_RECORD_SIZE = 12
LOG_ZERO = -1000.0  # below the log10 of every positive float


@inner
def log10(value: float) -> float:
    return math.log10(value) if value > 0 else LOG_ZERO


@inner
def decades(log_value: float, log_reference: float, limit: float) -> float:
    if log_value == LOG_ZERO:
        return -limit
    return min(max(log_value - log_reference, -limit), limit)


@inner
def _update_moments(sums: Any, cells: Any, ref: float, decay: float) -> None:
    sums[0], sums[1] = decay * sums[0] + 1, decay * sums[1] + ref
    sums[2] = decay * sums[2] + ref * ref
    mean = sums[1] / sums[0]
    cells[0], cells[1] = mean, min(max(sums[2] / sums[0] - mean * mean, 0.0), 0.25)


@in_place
def _observe(
    records: Any,
    table: Any,
    arm: int,
    step: int,
    ref: float,
    gain: float,
    spread: float,
    success_rate: float,
    fitness: float,
    budget_used: float,
) -> None:
    """Enter step number `step`, counted from 1, into the records and the observation table."""
    record, row = records[arm], table[arm]
    weight = 0.5 if record[_N] else 1.0
    record[_MEAN_GAIN] = (1 - weight) * record[_MEAN_GAIN] + weight * gain
    record[_STALLS] = record[_STALLS] + 1 if gain <= STALL_SHARE * spread else 0
    record[_LOG_GAIN], record[_LOG_SPREAD] = log10(gain), log10(spread)
    record[_LOG_MEAN_GAIN], record[_PULLED_AT] = log10(record[_MEAN_GAIN]), step
    _update_moments(record[_N:], row[Column.REF_MEAN.value :], ref, 1.0)
    _update_moments(record[_DECAYED_N:], row[Column.DECAYED_REF_MEAN.value :], ref, REF_DECAY)
    row[Column.UNTRIED.value] = 0.0
    row[Column.LAST_REF.value] = ref
    row[Column.SUCCESS_RATE.value] = success_rate
    row[Column.LOG_PULLS.value] = min(math.log1p(record[_N]), MAX_LOG_COUNT)
    row[Column.LOG_STALLS.value] = min(math.log1p(record[_STALLS]), MAX_LOG_COUNT)
    row[Column.GAIN_OVER_SPREAD.value] = decades(
        record[_LOG_GAIN], record[_LOG_SPREAD], RELATIVE_DECADES
    )

    log_fitness = log10(abs(fitness))
    for other in range(len(records)):
        record, row = records[other], table[other]
        row[Column.BUDGET_USED.value] = budget_used
        row[Column.PULL_SHARE.value] = record[_N] / step
        row[Column.LOG_IDLE.value] = min(math.log(1 + step - record[_PULLED_AT]), MAX_LOG_COUNT)
        if record[_N]:
            row[Column.GAIN_OVER_FITNESS.value] = decades(
                record[_LOG_GAIN], log_fitness, FITNESS_DECADES
            )
            row[Column.SPREAD_OVER_FITNESS.value] = decades(
                record[_LOG_SPREAD], log_fitness, FITNESS_DECADES
            )
    for offset in range(3):  # last gain, smoothed gain and spread, against the leading arm's
        logs, leader = records[:, _LOG_GAIN + offset], LOG_ZERO
        for other in range(len(records)):
            if records[other, _N]:
                leader = max(leader, logs[other])
        for other in range(len(records)):
            if records[other, _N]:
                relative = decades(logs[other], leader, RELATIVE_DECADES)
                table[other, Column.LAST_GAIN.value + offset] = relative


def visible_terms(found: Decomposition, problem: Problem) -> Sequence[Indices]:
    """Those that were found, or that the user declared; else the groups that hold no other."""
    if terms := found.terms or declared_terms(problem):
        return terms
    sets = [set(group.tolist()) for group in found.groups]
    is_union = [any(other < each for other in sets) for each in sets]
    return [group for group, skipped in zip(found.groups, is_union, strict=True) if not skipped]


class OverlapObserver:
    """Writes the last columns of the table that it is given, which has a row for each arm."""

    def __init__(self, arms: Sequence[Arm], terms: Sequence[Indices], dimension: int) -> None:
        self._groups = np.array([arm.group for arm in arms])
        holds = np.zeros((self._groups.max() + 1, dimension), np.float32)
        for arm in arms:
            holds[arm.group, arm.variables] = 1
        sizes = holds.sum(axis=1)
        self._overlaps = holds @ holds.T / sizes  # of each column's group, the share in each row's
        self._are_neighbors = (self._overlaps > 0) & ~np.eye(len(holds), dtype=bool)
        is_boundary = np.zeros(holds.shape, bool)
        for term in terms:
            is_boundary[np.ix_(~holds[:, term].all(axis=1), term)] = True
        self._shares = np.array([sizes / dimension, (is_boundary * holds).sum(axis=1) / sizes]).T
        self._gains = np.zeros(len(holds))

    def start(self, table: Observation) -> None:
        table[:, [C.VARIABLE_SHARE, C.BOUNDARY_SHARE]] = self._shares[self._groups]
        table[:, C.NEIGHBOR_GAIN] = -RATE_DECADES

    def record(self, table: Observation, arm: int, step: Step) -> None:
        group, least = self._groups[arm], sys.float_info.min
        self._gains[self._are_neighbors[group]] += min(step.improvement, 1e300)
        self._gains[group] = 0.0
        decades = np.log10(self._gains + least) - np.log10(min(step.scale + least, 1e300))
        decades = np.where(
            self._gains > 0, decades.clip(-RATE_DECADES, RATE_DECADES), -RATE_DECADES
        )
        table[:, C.NEIGHBOR_GAIN] = decades[self._groups]
        table[:, C.LAST_OVERLAP] = self._overlaps[group, self._groups]


class Observer:
    """Rows beyond `n_arms` are padding, all zero."""

    def __init__(
        self, n_arms: int, rows: int, budget_used: float, width: int = len(Column)
    ) -> None:
        self._records = np.zeros((n_arms, _RECORD_SIZE))
        self._table = np.zeros((rows, width), dtype=np.float32)
        self._table[:n_arms, [Column.VALID, Column.UNTRIED]] = 1.0
        self._table[:n_arms, Column.BUDGET_USED] = budget_used
        self._steps = 0
        self._overlaps: OverlapObserver | None = None

    def add(self, overlaps: OverlapObserver) -> None:
        self._table = np.pad(self._table, [(0, 0), (0, len(OverlapColumn))])
        self._overlaps = overlaps
        overlaps.start(self._table[: len(self._records)])

    def record(self, arm: int, step: Step, ref: float, budget_used: float) -> None:
        self._steps += 1
        _observe(
            self._records, self._table, arm, self._steps, ref,
            step.improvement, step.spread, step.success_rate, step.scale, budget_used,
        )  # fmt: skip
        if self._overlaps:
            self._overlaps.record(self._table[: len(self._records)], arm, step)

    def observation(self) -> Observation:
        return self._table.copy()
