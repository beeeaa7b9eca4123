"""Products and factors of small triangular matrices, whose sides are multiples of LANES.

They need no BLAS, so they round alike on every processor with fused multiply-add.
"""

import math
from typing import Any

import numpy as np

from ccgym.kernels.jit import allocating, inner
from ccgym.kernels.simd.operations import LANES, fma, load, store


@allocating
def add_tile(
    out: Any, row: int, column: int, left: Any, transposed: bool, right: Any, first: int, last: int
) -> None:
    """Add to a square of `out` the part of left @ right that sums from `first` up to `last`."""
    width, flat = left.shape[1], left.reshape(-1)
    down, along = (np.uint64(1), width) if transposed else (np.uint64(width), 1)
    r0, r1 = load(out, (row, column)), load(out, (row + 1, column))
    r2, r3 = load(out, (row + 2, column)), load(out, (row + 3, column))
    r4, r5 = load(out, (row + 4, column)), load(out, (row + 5, column))
    r6, r7 = load(out, (row + 6, column)), load(out, (row + 7, column))
    for k in range(first, last):
        vector = load(right, (k, column))
        at = np.uint64(row) * down + np.uint64(k * along)  # unsigned: no check for negative indices
        r0, r1 = fma(vector, flat[at], r0), fma(vector, flat[at + down], r1)
        at += down + down
        r2, r3 = fma(vector, flat[at], r2), fma(vector, flat[at + down], r3)
        at += down + down
        r4, r5 = fma(vector, flat[at], r4), fma(vector, flat[at + down], r5)
        at += down + down
        r6, r7 = fma(vector, flat[at], r6), fma(vector, flat[at + down], r7)
    for offset, vector in enumerate((r0, r1, r2, r3, r4, r5, r6, r7)):
        store(out, (row + offset, column), vector)


@inner
def add_multiple(out: Any, scale: float, vector: Any, first: int) -> None:
    """out += scale · vector, from the multiple of LANES at or before `first`."""
    for at in range(first // LANES * LANES, len(out), LANES):
        store(out, at, fma(load(vector, at), scale, load(out, at)))


@allocating
def factorise(matrix: Any, size: int, least: float) -> None:
    """Overwrite the upper triangle of I + matrix by its Cholesky factor R, and zero the rest.

    A pivot under `least` is raised to it and its row is dropped, which keeps RᵀR well conditioned.
    """
    negated = np.zeros(matrix.shape)
    for block in range(0, size, LANES):
        for column in range(block, matrix.shape[1], LANES):
            add_tile(matrix, block, column, negated, np.bool_(True), matrix, np.int64(0), block)
        for row in range(block, min(block + LANES, size)):
            own = matrix[row]
            for above in range(block, row):
                add_multiple(own, negated[above, row], matrix[above], row)
            pivot = math.sqrt(max(1 + own[row], least))
            scale = 1 / pivot if 1 + own[row] > least else 0.0
            for column in range(len(own)):
                own[column] = own[column] * scale if column > row else 0.0
                negated[row, column] = -own[column]
            own[row] = pivot
