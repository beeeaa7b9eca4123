"""Scores a run of single points that differ in few terms, as a decomposer's probes do."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typeof

from ccgym.kernels.evaluation import restriction as r
from ccgym.kernels.jit import compile_for
from ccgym.kernels.simd.operations import WIDE, first_lane
from ccgym.support.types import Floats


def memoized_call(terms: r.Terms, dimension: int) -> Callable[[Floats], float]:
    """`evaluate_points` of one point, bit for bit. Only the terms that it changes are computed."""
    memory = np.zeros((4, max(dimension, len(terms.layout)) + WIDE))
    memory[0] = np.nan  # which no first point equals
    score = compile_for(_score, typeof(terms), typeof(memory[0]), typeof(memory))

    def call(point: Floats) -> float:
        if point.shape != (dimension,):  # the kernel checks nothing
            raise ValueError(f"Expected x of shape ({dimension},), got shape {point.shape}")
        return score(terms, np.ascontiguousarray(point, np.float64), memory)

    return call


def _score(terms: r.Terms, point: Any, memory: Any) -> float:
    last_point, values, z, scratch = memory[0], memory[1], memory[2], memory[3]
    value = 0.0
    for term in range(len(terms.layout)):
        start, count = terms.layout[term, r.START], terms.layout[term, r.COUNT]
        for variable in terms.indices[r.SOURCE, start : start + count]:
            if point[variable] != last_point[variable]:
                rows = r.project_one(terms, term, point, z, scratch)
                total, cosines = r.sums(terms, term, z, scratch, rows, 1)
                values[term] = first_lane(r.weighted(terms, term, total, cosines))
                break
        value += values[term]
    for variable in range(len(point)):
        last_point[variable] = point[variable]
    return value + terms.rest
