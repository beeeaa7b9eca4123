"""A benchmark function as a function of one arm's variables, the others being fixed."""

from typing import Any, NamedTuple

import numpy as np

from ccgym.kernels.evaluation import bases
from ccgym.kernels.jit import allocating, entry_point, inner, outlined
from ccgym.kernels.simd.arrays import integer_zeros, zeros
from ccgym.kernels.simd.operations import (
    LANES,
    WIDE,
    Vec,
    first_lane,
    fma,
    gather,
    load,
    load_within,
    round_up,
    splat,
    store,
)

TILE = 5  # rows rotated at once, and so the least size of a rotation

# Columns of `Terms.layout`. A term owns COUNT entries from START, and its matrix starts at MATRIX
# (−1 if it has none). TRANSFORMS is 0 for none, 1 for osz, 2 for osz and asy.
BASE, TRANSFORMS, SIZE, MATRIX, START, COUNT = range(6)
# Rows of `Terms.indices`: where an entry's value is read, and its position in the term.
SOURCE, POSITION = range(2)
# Rows of `Terms.constants`. OFFSET is what the fixed variables add to each coordinate.
SHIFT, SCALE, SLOPE, OFFSET = range(4)
# Columns of `Terms.scalars`. The sums are those of a separable term's fixed variables.
WEIGHT, FIXED_TOTAL, FIXED_COSINES = range(3)


class Terms(NamedTuple):
    """A sum of terms in flat arrays. Each matrix is stored column by column."""

    layout: Any
    scalars: Any
    indices: Any
    constants: Any
    matrices: Any
    rest: float  # the sum of the terms that are not listed


@inner
def is_separable(terms: Terms, term: int) -> bool:
    return terms.layout[term, MATRIX] < 0 and terms.layout[term, BASE] < bases.FIRST_CHAINED


@inner
def _rotate(terms: Terms, term: int, shifted: Any, z: Any) -> None:
    """z = offset + the matrix's columns × shifted, in register tiles."""
    size, start = terms.layout[term, SIZE], terms.layout[term, START]
    positions = terms.indices[POSITION, start : start + terms.layout[term, COUNT]]
    for first in range(0, size, TILE):
        row = min(first, size - TILE)  # the last tile may repeat rows of the one before
        offsets = terms.constants[OFFSET, start + row :]
        z0, z1, z2 = splat(offsets[0]), splat(offsets[1]), splat(offsets[2])
        z3, z4 = splat(offsets[3]), splat(offsets[4])
        matrix = terms.matrices[terms.layout[term, MATRIX] + row :]
        for entry in range(len(positions)):
            value = load(shifted, entry * LANES)
            at = np.uint64(positions[entry] * size)  # unsigned: no check for negative indices
            z0 = fma(value, matrix[at], z0)
            z1 = fma(value, matrix[at + np.uint64(1)], z1)
            z2 = fma(value, matrix[at + np.uint64(2)], z2)
            z3 = fma(value, matrix[at + np.uint64(3)], z3)
            z4 = fma(value, matrix[at + np.uint64(4)], z4)
        store(z, row * LANES, z0)
        store(z, (row + 1) * LANES, z1)
        store(z, (row + 2) * LANES, z2)
        store(z, (row + 3) * LANES, z3)
        store(z, (row + 4) * LANES, z4)


@inner
def project(terms: Terms, term: int, points: Any, column: int, z: Any, scratch: Any) -> int:
    """Write a term's coordinates for LANES columns of `points` into z; return how many."""
    size, start = terms.layout[term, SIZE], terms.layout[term, START]
    count = terms.layout[term, COUNT]
    sources, shifts = terms.indices[SOURCE, start:], terms.constants[SHIFT, start:]
    rotated = terms.layout[term, MATRIX] >= 0
    direct = not rotated and (count == size or is_separable(terms, term))
    shifted = z if direct else scratch
    for entry in range(count):
        store(shifted, entry * LANES, load(points, (sources[entry], column)) - shifts[entry])
    if rotated:
        _rotate(terms, term, shifted, z)
    elif not direct:
        for row in range(size):
            store(z, row * LANES, splat(terms.constants[OFFSET, start + row]))
        for entry in range(count):
            store(z, terms.indices[POSITION, start + entry] * LANES, load(shifted, entry * LANES))
    return count if direct else size


@outlined
def project_one(terms: Terms, term: int, point: Any, z: Any, scratch: Any) -> int:
    """As `project`, for a single point."""
    size, start = terms.layout[term, SIZE], terms.layout[term, START]
    count, matrix = terms.layout[term, COUNT], terms.layout[term, MATRIX]
    sources, shifts = terms.indices[SOURCE, start:], terms.constants[SHIFT, start:]
    positions, offsets = terms.indices[POSITION, start:], terms.constants[OFFSET, start:]
    direct = matrix < 0 and (count == size or is_separable(terms, term))
    shifted = z if direct else scratch
    for entry in range(count):
        shifted[entry] = point[sources[entry]] - shifts[entry]
    if matrix >= 0:
        for row in range(0, size, WIDE):
            total = load_within(offsets, row)
            for entry in range(count):
                column = load_within(terms.matrices, matrix + positions[entry] * size + row)
                total = fma(column, shifted[entry], total)
            store(z, row, total)
    elif not direct:
        for row in range(size):
            z[row] = offsets[row]
        for entry in range(count):
            z[positions[entry]] = shifted[entry]
    return count if direct else size


@inner
def sums(terms: Terms, term: int, z: Any, scratch: Any, rows: int, lanes: int) -> bases.Sums:
    """Transform a term's coordinates and sum its base over them."""
    base, start = terms.layout[term, BASE], terms.layout[term, START]
    slopes, scales = terms.constants[SLOPE, start:], terms.constants[SCALE, start:]
    bases.transform(base, terms.layout[term, TRANSFORMS], z, scratch, rows, lanes, slopes, scales)
    return bases.accumulate(base, z, scratch, rows, lanes, scales, bases.no_sums())


@inner
def weighted(terms: Terms, term: int, total: Vec, cosines: Vec) -> Vec:
    total = total + terms.scalars[term, FIXED_TOTAL]
    cosines = cosines + terms.scalars[term, FIXED_COSINES]
    value = bases.finish(terms.layout[term, BASE], total, cosines, terms.layout[term, SIZE])
    return value * terms.scalars[term, WEIGHT]


@inner
def evaluate(terms: Terms, points: Any, count: int, values: Any, z: Any, scratch: Any) -> None:
    """Score `count` columns of `points`, and the padding up to a multiple of LANES."""
    for column in range(0, count, LANES):
        value = splat(0.0)
        for term in range(len(terms.layout)):
            rows = project(terms, term, points, column, z, scratch)
            total, cosines = sums(terms, term, z, scratch, rows, LANES)
            value = value + weighted(terms, term, total, cosines)
        store(values, column, value + terms.rest)


@inner
def _evaluate_one(terms: Terms, point: Any, z: Any, scratch: Any) -> float:
    value = 0.0
    for term in range(len(terms.layout)):
        rows = project_one(terms, term, point, z, scratch)
        total, cosines = sums(terms, term, z, scratch, rows, 1)
        value += first_lane(weighted(terms, term, total, cosines))
    return value + terms.rest


@inner
def _most_rows(terms: Terms) -> int:
    rows = 0
    for term in range(len(terms.layout)):
        rows = max(rows, terms.layout[term, COUNT if is_separable(terms, term) else SIZE])
    return rows


@allocating
def new_buffers(terms: Terms, lanes: int) -> tuple[Any, Any]:
    """`z` and `scratch`, with room for the coordinates of the largest term."""
    length = _most_rows(terms) * lanes + WIDE
    return zeros(length), zeros(length)


@allocating
def _copy(terms: Terms) -> Terms:
    arrays = terms.layout.copy(), terms.scalars.copy(), terms.indices.copy(), terms.constants.copy()
    return Terms(*arrays, terms.matrices, 0.0)


@outlined
def _select(terms: Terms, source_of: Any) -> None:
    """Keep the entries whose variable has a source, that is, one other than −1."""
    layout, indices, constants = terms.layout, terms.indices, terms.constants
    for term in range(len(layout)):
        start = kept = layout[term, START]
        separable = is_separable(terms, term)
        for entry in range(start, start + layout[term, SIZE]):
            source = source_of[indices[SOURCE, entry]]
            if source >= 0:
                indices[SOURCE, kept], indices[POSITION, kept] = source, entry - start
                constants[SHIFT, kept] = constants[SHIFT, entry]
                if separable:
                    constants[SCALE, kept] = constants[SCALE, entry]
                    constants[SLOPE, kept] = constants[SLOPE, entry]
                kept += 1
        layout[term, COUNT] = kept - start


@allocating
def new_room(terms: Terms, size: int) -> tuple[Any, ...]:
    """The working memory of `evaluate_rows`, for points of this size."""
    z, scratch = new_buffers(terms, LANES)
    return zeros((size, LANES)), integer_zeros(LANES), z, scratch


@inner
def evaluate_rows(terms: Terms, points: Any, values: Any, room: Any) -> None:
    """Score the rows of `points`. `values` needs padding up to a multiple of LANES."""
    (count, size), (columns, starts, z, scratch) = points.shape, room
    down, along = points.strides[0] // points.itemsize, points.strides[1] // points.itemsize
    for first in range(0, count, LANES):
        for lane in range(LANES):
            starts[lane] = min(first + lane, count - 1) * down
        for variable in range(size):
            store(columns, variable * LANES, gather(points, variable * along, starts, 0))
        evaluate(terms, columns, LANES, values[first:], z, scratch)


@entry_point
def evaluate_points(terms: Terms, points: Any) -> Any:
    """Score the rows of `points`."""
    count, size = points.shape
    values = zeros(round_up(count, LANES))
    if count == 1:
        values[0] = _evaluate_one(terms, points[0], *new_buffers(terms, 1))
    else:
        evaluate_rows(terms, points, values, new_room(terms, size))
    return values[:count]


@inner
def _absorb(moving: Terms, fixed: Terms, point: Any, z: Any, scratch: Any) -> tuple[int, float]:
    """Enter the fixed part into the moving terms, which go first. Return their count, and the rest.

    The fixed part is summed afresh. Subtracting from a total would lose every digit, as fitness
    falls by 20 orders of magnitude.
    """
    layout, scalars, rest, touched = moving.layout, moving.scalars, 0.0, 0
    for term in range(len(layout)):
        rows = project_one(fixed, term, point, z, scratch)
        is_touched = layout[term, COUNT] > 0
        if is_touched and not is_separable(fixed, term):
            for row in range(rows):
                moving.constants[OFFSET, layout[term, START] + row] = z[row]
        else:
            total, cosines = sums(fixed, term, z, scratch, rows, 1)
            if not is_touched:
                rest += first_lane(weighted(fixed, term, total, cosines))
                continue
            scalars[term, FIXED_TOTAL] = first_lane(total)
            scalars[term, FIXED_COSINES] = first_lane(cosines)
        for field in range(layout.shape[1]):
            layout[touched, field] = layout[term, field]
        for field in range(scalars.shape[1]):
            scalars[touched, field] = scalars[term, field]
        touched += 1
    return touched, rest


@entry_point
def restrict(terms: Terms, variables: Any, context: Any) -> tuple[Terms, float]:
    """Fix all but `variables` at `context`. Also score the context by the new path."""
    moving_source, fixed_source = integer_zeros(len(context)), integer_zeros(len(context))
    for variable in range(len(context)):
        moving_source[variable], fixed_source[variable] = -1, variable
    own = zeros(len(variables))
    for row, variable in enumerate(variables):
        moving_source[variable], fixed_source[variable], own[row] = row, -1, context[variable]
    moving, fixed = _copy(terms), _copy(terms)
    _select(moving, moving_source)
    _select(fixed, fixed_source)
    z, scratch = new_buffers(terms, 1)
    touched, rest = _absorb(moving, fixed, context, z, scratch)
    layout, scalars = moving.layout[:touched], moving.scalars[:touched]
    restricted = Terms(layout, scalars, moving.indices, moving.constants, terms.matrices, rest)
    return restricted, _evaluate_one(restricted, own, z, scratch)
