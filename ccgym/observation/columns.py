"""The columns of the observation, and their ranges."""

from enum import IntEnum
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

RELATIVE_DECADES = 6.0
FITNESS_DECADES = 12.0
MAX_LOG_COUNT = 20.0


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
