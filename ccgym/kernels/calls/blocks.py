"""A benchmark function at whole points.

Terms that differ only in their variables, shift and weight form a block. A block's coordinates lie
in one row without gaps, so that each stage is one long loop, and its matrix is read once.

A point's arithmetic never depends on the others, so it has the same value in any batch.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from ccgym.kernels.calls.rotation import TILE_ROWS, rotate
from ccgym.kernels.calls.transforms import transform
from ccgym.kernels.evaluation import bases
from ccgym.kernels.evaluation.bases import ACKLEY, RASTRIGIN, ROSENBROCK, SCHWEFEL
from ccgym.kernels.jit import compile_for, inner
from ccgym.kernels.simd.arrays import view
from ccgym.kernels.simd.elementary import cos_two_pi
from ccgym.kernels.simd.operations import (
    LANES,
    WIDE,
    first_lanes,
    fma,
    four_back,
    gather,
    lane_sum,
    load,
    one_back,
    round_up,
    splat,
    store,
    two_back,
    where,
)
from ccgym.support.types import Floats

# Columns of `Blocks.layout`. A block has COUNT terms of SIZE entries, from START. Its first
# CONSECUTIVE entries read the variables of their own number. The others are as in `Terms`.
BASE, TRANSFORMS, SIZE, COUNT, START, MATRIX, CONSECUTIVE = range(7)
# Rows of `Blocks.constants`. A block's weights, one for each term, also begin at START.
SHIFT, SCALE, SLOPE, WEIGHT = range(4)
# Rows of a call's working memory. Stages run past a row's end, and only the sums leave that out.
_COORDINATES, _SCRATCH, _RIPPLES, _TOTALS, _COSINES = _ROOM_ROWS = range(5)

# Up to this distance from a block's shifts, every polynomial's argument stays within its range.
REACH = 5e4
_SPILL = 2 * WIDE  # how far a stage may write past a block's end


@inner
def sums(base: int, z: Any, scales: Any, size: int) -> tuple[float, float]:
    """A term's sum, and Ackley's second sum, that of the cosines."""
    total = cosines = splat(0.0)
    if base == RASTRIGIN:
        for at in range(0, size, LANES):
            value = load(z, at) * load(scales, at)
            summand = fma(cos_two_pi(value), -10.0, value * value) + 10.0
            total = where(first_lanes(size - at), total + summand, total)
    elif base == ACKLEY:
        for at in range(0, size, LANES):
            value, inside = load(z, at) * load(scales, at), first_lanes(size - at)
            total = where(inside, fma(value, value, total), total)
            cosines = where(inside, cosines + cos_two_pi(value), cosines)
    elif base == SCHWEFEL:
        # A prefix is that of eight entries earlier plus a window of eight, found by doubling.
        ones = twos = fours = prefixes = splat(0.0)
        for at in range(0, size, LANES):
            before, ones = ones, load(z, at)
            before, twos = twos, ones + one_back(before, ones)
            before, fours = fours, twos + two_back(before, twos)
            prefixes = prefixes + (fours + four_back(before, fours))
            total = where(first_lanes(size - at), fma(prefixes, prefixes, total), total)
    elif base == ROSENBROCK:
        for at in range(0, size - 1, LANES):
            value = load(z, at)
            valley, distance = value * value - load(z, at + 1), value - 1.0
            summand = fma(100.0 * valley, valley, distance * distance)
            total = where(first_lanes(size - 1 - at), total + summand, total)
    else:
        for at in range(0, size, LANES):
            value = load(z, at)
            total = where(first_lanes(size - at), total + value * value * load(scales, at), total)
    return lane_sum(total), lane_sum(cosines)


class Blocks(NamedTuple):
    """A sum of terms in flat arrays. The matrices are stored as panels."""

    layout: Any
    sources: Any  # the variable of each entry
    constants: Any
    matrices: Any


@inner
def _shift(blocks: Blocks, block: Any, point: Any, shifted: Any) -> bool:
    """Write point − shift, and tell whether it is within reach. NaN is not."""
    sources, shifts = blocks.sources[block[START] :], blocks.constants[SHIFT, block[START] :]
    squares = splat(0.0)
    for at in range(0, block[CONSECUTIVE], 2 * LANES):
        value = load(point, at) - load(shifts, at)
        other = load(point, at + LANES) - load(shifts, at + LANES)
        store(shifted, at, value)
        store(shifted, at + LANES, other)
        squares = squares + fma(value, value, other * other)
    for at in range(block[CONSECUTIVE], block[COUNT] * block[SIZE], LANES):
        value = gather(point, 0, sources, at) - load(shifts, at)
        store(shifted, at, value)
        squares = fma(value, value, squares)
    return lane_sum(squares) < REACH**2


@inner
def _block_value(blocks: Blocks, block: Any, z: Any, room: Any) -> float:
    """From one point's coordinates. The bases are finished for LANES terms at once."""
    base, count, size, start = block[BASE], block[COUNT], block[SIZE], block[START]
    constants, scratch = blocks.constants, room[_SCRATCH]
    if block[TRANSFORMS]:
        transform(
            block[TRANSFORMS], z, scratch, room[_RIPPLES], count * size, constants[SLOPE, start:]
        )
        z = scratch
    for term in range(count):
        own, scales = z[term * size :], constants[SCALE, start:]  # the terms' scales are alike
        room[_TOTALS, term], room[_COSINES, term] = sums(base, own, scales, size)
    value = splat(0.0)
    for term in range(0, count, LANES):
        totals, cosines = load(room, (_TOTALS, term)), load(room, (_COSINES, term))
        weighted = bases.finish(base, totals, cosines, size) * load(constants[WEIGHT], start + term)
        value = value + where(first_lanes(count - term), weighted, 0.0)
    return lane_sum(value)


@inner
def _add_block(blocks: Blocks, block: Any, points: Any, values: Any, room: Any) -> None:
    """Add the block's value at each row of `points` to `values`."""
    entries, is_rotated = block[COUNT] * block[SIZE], block[MATRIX] >= 0
    shifted = room[_SCRATCH if is_rotated else _COORDINATES]
    for row in range(len(points)):
        if not _shift(blocks, block, points[row], shifted[row * entries :]):
            values[row] = math.nan
    if is_rotated:
        panels = blocks.matrices[block[MATRIX] :]
        rotate(shifted, panels, room[_COORDINATES], len(points) * block[COUNT], block[SIZE])
    for row in range(len(points)):
        values[row] += _block_value(blocks, block, room[_COORDINATES, row * entries :], room)


@inner
def _points_at_once(block: Any) -> int:
    """Several, if one point's terms do not fill the rotation's tiles."""
    return TILE_ROWS if block[MATRIX] >= 0 and block[COUNT] % TILE_ROWS else 1


def _score(blocks: Blocks, flat: Any, values: Any, room: Any) -> float:
    points, total = view(flat, np.float64, (len(values), len(flat) // len(values))), 0.0
    for first in range(0, len(values), TILE_ROWS):  # so few stay in the cache for all blocks
        end = min(first + TILE_ROWS, len(values))
        for row in range(first, end):
            values[row] = 0.0
        for number in range(len(blocks.layout)):
            block = blocks.layout[number]
            step = _points_at_once(block)
            for row in range(first, end, step):
                _add_block(blocks, block, points[row : row + step], values[row:], room)
        for row in range(first, end):
            total += values[row]
    return total


def room_shape(blocks: Blocks) -> tuple[int, int]:
    entries = max(_points_at_once(block) * block[COUNT] * block[SIZE] for block in blocks.layout)
    return len(_ROOM_ROWS), round_up(entries, WIDE) + _SPILL


@cache
def scoring_kernel() -> Callable[[Blocks, Floats, Floats, Floats], float]:
    """Takes blocks, the points in one row, an array for their values, and working memory.

    It returns the values' sum. A point that is out of reach gets NaN.
    """
    row, table = types.float64[::1], types.float64[:, ::1]
    blocks = types.NamedTuple([types.int64[:, ::1], types.uint32[::1], table, row], Blocks)
    return compile_for(_score, blocks, row, row, table)
