"""Scoring probes along the axes, as gradients and line searches need them.

A probe changes only the terms that hold its variable, and in an unrotated term only one coordinate.
The plain definition is `Context._score_probes`.
"""

from typing import Any, NamedTuple

import numpy as np

from ccgym.kernels.evaluation import bases
from ccgym.kernels.evaluation import restriction as r
from ccgym.kernels.jit import allocating, entry_point
from ccgym.kernels.simd.operations import (
    LANES,
    WIDE_ROWS,
    Scalar,
    Vec,
    aligned_zeros,
    first_lane,
    load,
    splat,
    store,
)


class _Hits(NamedTuple):
    """The probes that change a term."""

    size: int
    entries: Any  # which of the term's entries each one moves
    targets: Any  # and to what value
    results: Any  # the term's value there


# These three are compiled once, not inlined at each call.
@allocating
def _transform(
    terms: r.Terms, term: int, z: Any, scratch: Any, rows: Scalar, first: Scalar
) -> None:
    r.transform(terms, term, z, scratch, rows, first)


@allocating
def _accumulate(
    terms: r.Terms, term: int, z: Any, scratch: Any, rows: Scalar, first: Scalar
) -> tuple[Vec, Vec]:
    scales = terms.constants[r.SCALE, terms.layout[term, r.START] + first :]
    return bases.accumulate(terms.layout[term, r.BASE], z, scratch, rows, scales)


@allocating
def _value(terms: r.Terms, term: int, z: Any, scratch: Any, rows: int) -> Vec:
    total, cosines = _accumulate(terms, term, z, scratch, rows, np.int64(0))
    return r.weighted(terms, term, total, cosines)


@allocating
def _load_run(terms: r.Terms, term: int, hits: _Hits, first: Scalar, lone: Any) -> int:
    """Put successive hits on one entry into the lanes of `lone`'s first row; return how many."""
    entry, count = hits.entries[first], 0
    shift = terms.constants[r.SHIFT, terms.layout[term, r.START] + entry]
    for row in range(WIDE_ROWS):
        store(lone, (row, 0), splat(1.0))
    while count < min(LANES, hits.size - first) and hits.entries[first + count] == entry:
        lone[0, count] = hits.targets[first + count] - shift
        count += 1
    return count


@allocating
def _probe_rotated(
    terms: r.Terms, term: int, z: Any, scratch: Any, base: Any, hits: _Hits
) -> float:
    """Each probe adds a multiple of one of the matrix's columns to the coordinates."""
    size, start = terms.layout[term, r.SIZE], terms.layout[term, r.START]
    own = np.empty(size)
    for row in range(size):
        own[row] = z[row, 0]
    _transform(terms, term, z, scratch, size, np.int64(0))
    unmoved = first_lane(_value(terms, term, z, scratch, size))
    for first in range(0, hits.size, LANES):
        for lane in range(LANES):
            hit = min(first + lane, hits.size - 1)
            entry = start + hits.entries[hit]
            move = hits.targets[hit] - base[terms.indices[r.SOURCE, entry]]
            at = terms.layout[term, r.MATRIX] + terms.indices[r.POSITION, entry] * size
            column = terms.matrices[at : at + size]
            for row in range(size):
                z[row, lane] = own[row] + move * column[row]
        for row in range(size, size + WIDE_ROWS - 1):
            store(z, (row, 0), splat(1.0))
        _transform(terms, term, z, scratch, size, np.int64(0))
        store(hits.results, first, _value(terms, term, z, scratch, size))
    return float(unmoved)


@allocating
def _probe_chained(terms: r.Terms, term: int, z: Any, scratch: Any, hits: _Hits) -> float:
    """Only the moved coordinate is transformed anew."""
    size, start = terms.layout[term, r.SIZE], terms.layout[term, r.START]
    positions, lone = terms.indices[r.POSITION, start:], aligned_zeros(WIDE_ROWS, LANES)
    _transform(terms, term, z, scratch, size, np.int64(0))
    hit = np.int64(0)
    while hit < hits.size:
        count = _load_run(terms, term, hits, hit, lone)
        _transform(terms, term, lone, scratch, np.int64(1), positions[hits.entries[hit]])
        for lane in range(count):
            hits.results[hit + lane] = lone[0, lane]
        hit += count
    kept = np.empty(LANES)
    for first in range(0, hits.size, LANES):
        lanes = min(LANES, hits.size - first)
        for lane in range(lanes):
            row = positions[hits.entries[first + lane]]
            kept[lane], z[row, lane] = z[row, lane], hits.results[first + lane]
        store(hits.results, first, _value(terms, term, z, scratch, size))
        for lane in range(lanes):
            z[positions[hits.entries[first + lane]], lane] = kept[lane]
    return float(first_lane(_value(terms, term, z, scratch, size)))


@allocating
def _probe_separable(terms: r.Terms, term: int, z: Any, scratch: Any, hits: _Hits) -> float:
    """The other coordinates' share is a sum from the left plus one from the right."""
    rows, one = terms.layout[term, r.COUNT], np.int64(1)
    lone = aligned_zeros(WIDE_ROWS, LANES)
    left, right = np.zeros((rows + 1, 2)), np.zeros((rows + 1, 2))
    _transform(terms, term, z, scratch, rows, np.int64(0))
    for row in range(rows):
        for spare in range(WIDE_ROWS):
            store(lone, (spare, 0), load(z, (row, 0)))
        total, cosines = _accumulate(terms, term, lone, scratch, one, row)
        right[row, 0], right[row, 1] = first_lane(total), first_lane(cosines)
    for kind in range(2):
        for row in range(rows):
            left[row + 1, kind] = left[row, kind] + right[row, kind]
        for row in range(rows - 1, -1, -1):
            right[row, kind] += right[row + 1, kind]
    hit = np.int64(0)
    while hit < hits.size:
        entry, count = hits.entries[hit], _load_run(terms, term, hits, hit, lone)
        _transform(terms, term, lone, scratch, one, entry)
        total, cosines = _accumulate(terms, term, lone, scratch, one, entry)
        total = total + (left[entry, 0] + right[entry + 1, 0])
        cosines = cosines + (left[entry, 1] + right[entry + 1, 1])
        store(hits.results, hit, r.weighted(terms, term, total, cosines))
        hit += count
    return float(first_lane(r.weighted(terms, term, splat(left[rows, 0]), splat(left[rows, 1]))))


@entry_point
def evaluate_probes(terms: r.Terms, base: Any, columns: Any, values: Any) -> Any:
    """Score `base` with each of `columns` in turn set to its entry of `values`."""
    point, entry_of = aligned_zeros(len(base), LANES), np.empty(len(base), np.int64)
    for column in range(len(base)):
        store(point, (column, 0), splat(base[column]))
    z, scratch, totals = r.new_buffer(terms), r.new_buffer(terms), np.zeros(len(columns))
    entries, targets = np.empty(len(columns), np.int64), np.empty(len(columns))
    results = np.empty(len(columns) + LANES)
    for term in range(len(terms.layout)):
        for column in range(len(base)):
            entry_of[column] = -1
        for entry in range(terms.layout[term, r.COUNT]):
            entry_of[terms.indices[r.SOURCE, terms.layout[term, r.START] + entry]] = entry
        count = 0
        for probe in range(len(columns)):
            if entry_of[columns[probe]] >= 0:
                entries[count], targets[count] = entry_of[columns[probe]], values[probe]
                count += 1
        hits = _Hits(count, entries, targets, results)
        r.project(terms, term, point, 0, z, scratch)
        if terms.layout[term, r.MATRIX] >= 0:
            unmoved = _probe_rotated(terms, term, z, scratch, base, hits)
        elif r.is_separable(terms, term):
            unmoved = _probe_separable(terms, term, z, scratch, hits)
        else:
            unmoved = _probe_chained(terms, term, z, scratch, hits)
        hit = 0
        for probe in range(len(columns)):
            is_hit = entry_of[columns[probe]] >= 0
            totals[probe] += results[hit] if is_hit else unmoved
            hit += is_hit
    for probe in range(len(columns)):
        totals[probe] += terms.rest
    return totals
