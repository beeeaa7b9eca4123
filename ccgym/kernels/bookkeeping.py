"""What the loop does after each step. In NumPy it would cost as much as a small arm's step."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from ccgym.kernels.jit import entry_point, inner


class Column(IntEnum):
    """The columns of the observation; `docs/environment.md` defines them.

    Example:
        >>> untried = observation[:, Column.UNTRIED]
    """

    VALID = 0
    UNTRIED = 1
    BUDGET_USED = 2
    PULL_SHARE = 3
    LOG_PULLS = 4
    LOG_IDLE = 5
    LAST_REF = 6
    REF_MEAN = 7
    REF_VARIANCE = 8
    DECAYED_REF_MEAN = 9
    DECAYED_REF_VARIANCE = 10
    SUCCESS_RATE = 11
    LOG_STALLS = 12
    GAIN_OVER_FITNESS = 13
    SPREAD_OVER_FITNESS = 14
    GAIN_OVER_SPREAD = 15
    LAST_GAIN = 16
    SMOOTHED_GAIN = 17
    SPREAD = 18


REF_DECAY = 0.3
STALL_SHARE = 0.01  # a step stalls if it gains no more than this share of the spread
RELATIVE_DECADES = 6.0
FITNESS_DECADES = 12.0
MAX_LOG_COUNT = 20.0

# Columns of an arm's record. N, S and Q are the count, sum and sum of squares of its REF.
(_N, _S, _Q, _DECAYED_N, _DECAYED_S, _DECAYED_Q, _PULLED_AT, _STALLS, _MEAN_GAIN) = range(9)
_LOG_GAIN, _LOG_MEAN_GAIN, _LOG_SPREAD = range(9, 12)
RECORD_SIZE = 12
_LOG_ZERO = -1000.0  # below the log10 of every positive float


@entry_point
def write_back(population: Any, variables: Any, evolved: Any, fitness: Any) -> tuple[float, bool]:
    """Store an arm's evolved rows; return the spread of the finite fitness, and if none moved."""
    moved = False
    for row, variable in enumerate(variables):
        for member in range(population.shape[1]):
            moved |= population[variable, member] != evolved[row, member]
            population[variable, member] = evolved[row, member]
    best, finite, spread = np.inf, 0, 0.0
    for value in fitness:
        best, finite = min(best, value), finite + (value < np.inf)
    for value in fitness:
        if value < np.inf:
            spread += (value - best) / finite
    return spread if spread < np.inf else 0.0, not moved


@inner
def _log10(value: float) -> float:
    return math.log10(value) if value > 0 else _LOG_ZERO


@inner
def _decades(log_value: float, log_reference: float, limit: float) -> float:
    if log_value == _LOG_ZERO:
        return -limit
    return min(max(log_value - log_reference, -limit), limit)


@inner
def _update_moments(sums: Any, cells: Any, ref: float, decay: float) -> None:
    sums[0], sums[1], sums[2] = decay * sums[0] + 1, decay * sums[1] + ref, decay * sums[2] + ref**2
    mean = sums[1] / sums[0]
    cells[0], cells[1] = mean, min(max(sums[2] / sums[0] - mean**2, 0.0), 0.25)


@entry_point
def observe(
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
    record[_LOG_GAIN], record[_LOG_SPREAD] = _log10(gain), _log10(spread)
    record[_LOG_MEAN_GAIN], record[_PULLED_AT] = _log10(record[_MEAN_GAIN]), step
    _update_moments(record[_N:], row[Column.REF_MEAN.value :], ref, 1.0)
    _update_moments(record[_DECAYED_N:], row[Column.DECAYED_REF_MEAN.value :], ref, REF_DECAY)
    row[Column.UNTRIED.value] = 0.0
    row[Column.LAST_REF.value] = ref
    row[Column.SUCCESS_RATE.value] = success_rate
    row[Column.LOG_PULLS.value] = min(math.log1p(record[_N]), MAX_LOG_COUNT)
    row[Column.LOG_STALLS.value] = min(math.log1p(record[_STALLS]), MAX_LOG_COUNT)
    row[Column.GAIN_OVER_SPREAD.value] = _decades(
        record[_LOG_GAIN], record[_LOG_SPREAD], RELATIVE_DECADES
    )

    log_fitness = _log10(abs(fitness))
    for other in range(len(records)):
        record, row = records[other], table[other]
        row[Column.BUDGET_USED.value] = budget_used
        row[Column.PULL_SHARE.value] = record[_N] / step
        row[Column.LOG_IDLE.value] = min(math.log(1 + step - record[_PULLED_AT]), MAX_LOG_COUNT)
        if record[_N]:
            row[Column.GAIN_OVER_FITNESS.value] = _decades(
                record[_LOG_GAIN], log_fitness, FITNESS_DECADES
            )
            row[Column.SPREAD_OVER_FITNESS.value] = _decades(
                record[_LOG_SPREAD], log_fitness, FITNESS_DECADES
            )
    for offset in range(3):  # last gain, smoothed gain and spread, against the leading arm's
        logs, leader = records[:, _LOG_GAIN + offset], _LOG_ZERO
        for other in range(len(records)):
            if records[other, _N]:
                leader = max(leader, logs[other])
        for other in range(len(records)):
            if records[other, _N]:
                relative = _decades(logs[other], leader, RELATIVE_DECADES)
                table[other, Column.LAST_GAIN.value + offset] = relative
