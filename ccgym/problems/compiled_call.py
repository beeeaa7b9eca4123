"""Calls a benchmark function's kernel, with as little Python around it as possible."""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numba import typeof

from ccgym.kernels.calls import blocks as kernel
from ccgym.kernels.calls.rotation import as_panels
from ccgym.kernels.evaluation import restriction as r
from ccgym.kernels.jit import compile_for
from ccgym.kernels.simd.operations import LANES, WIDE, first_lane, round_up
from ccgym.problems.packing import constants_of, kind_of
from ccgym.problems.term import Term, add_terms
from ccgym.support.types import Floats, Indices


class _Memory(threading.local):
    """Kept from call to call, as allocating it would take longer than the quickest functions."""

    def __init__(self, blocks: kernel.Blocks) -> None:
        self.room, self.value = on_cache_line(np.zeros(kernel.room_shape(blocks))), np.empty(1)


class CompiledCall:
    """A sum of terms, for C-ordered doubles. Points beyond the kernel's reach go to NumPy."""

    def __init__(self, terms: Sequence[Term]) -> None:
        self._terms, self._blocks = terms, _pack_blocks(terms)
        self._score, self._memory = kernel.scoring_kernel(), _Memory(self._blocks)

    def one(self, point: Floats) -> float:
        value = self._score(self._blocks, point, self._memory.value, self._memory.room)
        return self._plain(point) if math.isnan(value) else value

    def many(self, points: Floats) -> Floats:
        values, room = np.empty(len(points)), self._memory.room
        if len(points) and math.isnan(self._score(self._blocks, points.ravel(), values, room)):
            for row in np.flatnonzero(np.isnan(values)):  # singly, as BLAS rounds by the batch
                values[row] = self._plain(points[row])
        return values

    def _plain(self, point: Floats) -> float:
        return float(add_terms(self._terms, point[None])[0])


def _pack_blocks(terms: Sequence[Term]) -> kernel.Blocks:
    alike = defaultdict(list)
    for term in terms:
        rotation = None if term.rotation is None else term.rotation.tobytes()
        alike[*kind_of(term), constants_of(term)[kernel.SCALE].tobytes(), rotation].append(term)
    layout, constants, matrices = [], [], [np.empty(0)]
    sources: list[Indices] = []
    for (*kind, _, rotation), members in alike.items():
        start, matrix_start = sum(map(len, sources)), sum(map(len, matrices))
        indices = np.concatenate([term.indices for term in members])
        in_order = int(np.cumprod(indices == np.arange(len(indices))).sum()) // WIDE * WIDE
        layout.append((*kind, len(members), start, matrix_start if rotation else -1, in_order))
        padding = 0, round_up(len(indices), WIDE) - len(indices)
        sources.append(np.pad(indices, padding, "edge"))
        own = np.pad(np.hstack([*map(constants_of, members)]), [(0, 0), padding])
        own[kernel.WEIGHT, : len(members)] = [term.weight for term in members]
        constants.append(own)
        if members[0].rotation is not None:
            matrices.append(as_panels(members[0].rotation))
    return kernel.Blocks(
        layout=np.array(layout, dtype=np.int64),
        sources=np.concatenate(sources).astype(np.uint32),
        constants=on_cache_line(np.hstack(constants)),
        matrices=on_cache_line(np.concatenate(matrices)),
    )


def on_cache_line(values: Floats) -> Floats:
    """A copy in which no vector straddles two lines."""
    memory = np.empty(values.size + LANES)
    skipped = -(memory.ctypes.data // memory.itemsize) % LANES
    copy = memory[skipped : skipped + values.size].reshape(values.shape)
    copy[...] = values
    return copy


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
