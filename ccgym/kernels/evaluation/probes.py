"""Scoring probes along the axes, as gradients and line searches need them.

A probe changes only the terms that hold its variable, and in an unrotated term only one coordinate.
The plain definition is `Context._score_probes`.
"""

from typing import Any, NamedTuple

from ccgym.kernels.evaluation import bases
from ccgym.kernels.evaluation import restriction as r
from ccgym.kernels.jit import entry_point, inner, outlined
from ccgym.kernels.simd.arrays import integer_zeros, zeros
from ccgym.kernels.simd.operations import LANES, WIDE, Vec, first_lane, gather, load, splat, store

_FEW = 3  # so many probes of a rotated term are quicker one by one than side by side


class _Hits(NamedTuple):
    """The probes that change a term."""

    size: int
    entries: Any  # which of the term's entries each one moves
    targets: Any  # and to what value
    results: Any  # the term's value there, and after these its value at the base point
    places: Any  # the place of its coordinate, or of its matrix column
    rows: Any  # scratch, with a column for each hit


@inner
def _transform(
    terms: r.Terms, term: int, z: Any, scratch: Any, rows: int, lanes: int, slopes: Any, scales: Any
) -> None:
    base, transforms = terms.layout[term, r.BASE], terms.layout[term, r.TRANSFORMS]
    bases.transform(base, transforms, z, scratch, rows, lanes, slopes, scales)


@inner
def _accumulate(
    terms: r.Terms, term: int, z: Any, scratch: Any, rows: int, lanes: int, scales: Any
) -> bases.Sums:
    base = terms.layout[term, r.BASE]
    return bases.accumulate(base, z, scratch, rows, lanes, scales, bases.no_sums())


@inner
def _go_on(base: int, z: Any, rows: int, earlier: bases.Sums) -> bases.Sums:
    """With a chained base, which needs neither cosines nor scales."""
    return bases.accumulate(base, z, z, rows, LANES, z, earlier)


@outlined
def _weighted(terms: r.Terms, term: int, total: Vec, cosines: Vec) -> Vec:
    return r.weighted(terms, term, total, cosines)


@inner
def _probe_rotated(
    terms: r.Terms, term: int, own: Any, z: Any, scratch: Any, base: Any, hits: _Hits
) -> None:
    """Each probe adds a multiple of one of the matrix's columns to the coordinates."""
    size, start = terms.layout[term, r.SIZE], terms.layout[term, r.START]
    slopes, scales = terms.constants[r.SLOPE, start:], terms.constants[r.SCALE, start:]
    moves, places = hits.rows[0], hits.places
    for hit in range(hits.size):
        entry = start + hits.entries[hit]
        moves[hit] = hits.targets[hit] - base[terms.indices[r.SOURCE, entry]]
        places[hit] = terms.layout[term, r.MATRIX] + terms.indices[r.POSITION, entry] * size
    for hit in range(hits.size, hits.size + LANES):  # they stay at the base point
        moves[hit], places[hit] = 0.0, terms.layout[term, r.MATRIX]
    hit = 0
    while hit <= hits.size:
        lanes = LANES if hits.size - hit >= _FEW else 1
        if lanes == 1:
            move, column = moves[hit], terms.matrices[places[hit] :]
            for row in range(size):
                z[row] = own[row] + move * column[row]
        else:
            for row in range(size):
                moved = own[row] + load(moves, hit) * gather(terms.matrices, row, places, hit)
                store(z, row * LANES, moved)
        _transform(terms, term, z, scratch, size, lanes, slopes, scales)
        total, cosines = _accumulate(terms, term, z, scratch, size, lanes, scales)
        store(hits.results, hit, _weighted(terms, term, total, cosines))
        hit += lanes


@inner
def _transform_unrotated(
    terms: r.Terms, term: int, own: Any, scratch: Any, rows: int, hits: _Hits
) -> None:
    """The base point's coordinates, and as a row of their own those that the probes move."""
    constants, start = terms.constants, terms.layout[term, r.START]
    moved, cosines, slopes, scales = hits.rows[0], hits.rows[1], hits.rows[2], hits.rows[3]
    is_separable = r.is_separable(terms, term)
    for hit in range(hits.size):
        entry = hits.entries[hit]
        place = hits.places[hit] = (
            entry if is_separable else terms.indices[r.POSITION, start + entry]
        )
        moved[hit] = hits.targets[hit] - constants[r.SHIFT, start + entry]
        slopes[hit], scales[hit] = (
            constants[r.SLOPE, start + place],
            constants[r.SCALE, start + place],
        )
    _transform(terms, term, moved, cosines, hits.size, 1, slopes, scales)
    _transform(
        terms, term, own, scratch, rows, 1, constants[r.SLOPE, start:], constants[r.SCALE, start:]
    )


@inner
def _probe_chained(terms: r.Terms, term: int, own: Any, z: Any, hits: _Hits) -> None:
    """The sums up to the first moved coordinate are shared, and kept while the probes advance."""
    base, size = terms.layout[term, r.BASE], terms.layout[term, r.SIZE]
    for row in range(size):
        store(z, row * LANES, splat(own[row]))
    done, shared = 0, bases.no_sums()
    for first in range(0, hits.size + 1, LANES):
        last, unchanged = min(first + LANES, hits.size), size - 1
        for hit in range(first, last):
            z[hits.places[hit] * LANES + hit - first] = hits.rows[0, hit]
            unchanged = min(unchanged, max(hits.places[hit] - 1, 0))
        if unchanged < done:
            done, shared = 0, bases.no_sums()
        rows = unchanged - done + (base == bases.ROSENBROCK)  # its summands look one ahead
        done, shared = unchanged, _go_on(base, z[done * LANES :], rows, shared)
        sums = _go_on(base, z[done * LANES :], size - done, shared)
        store(hits.results, first, _weighted(terms, term, *sums))
        for hit in range(first, last):
            z[hits.places[hit] * LANES + hit - first] = own[hits.places[hit]]


@inner
def _sum_others(summands: Any, count: int, others: Any) -> float:
    """For each summand, the sum of those on its left plus that of those on its right."""
    left = right = 0.0
    for at in range(count):
        others[at] = left
        left += summands[at]
    for at in range(count - 1, -1, -1):
        others[at] += right
        right += summands[at]
    return left


@inner
def _probe_separable(
    terms: r.Terms, term: int, own: Any, z: Any, scratch: Any, hits: _Hits
) -> None:
    """A probe's own summand is added to the sum of the others."""
    rows, scales = (
        terms.layout[term, r.COUNT],
        terms.constants[r.SCALE, terms.layout[term, r.START] :],
    )
    for at in range(0, rows, LANES):
        total, cosines = _accumulate(terms, term, own[at:], scratch[at:], 1, 1, scales[at:])
        store(own, at, total)
        store(scratch, at, cosines)
    unmoved = splat(_sum_others(own, rows, z)), splat(_sum_others(scratch, rows, z[rows:]))
    for hit in range(hits.size, hits.size + LANES):  # the spare lanes are gathered too
        hits.places[hit] = 0
    for at in range(0, hits.size, LANES):
        moved = hits.rows[0, at:], hits.rows[1, at:]
        total, cosines = _accumulate(terms, term, *moved, 1, 1, hits.rows[3, at:])
        total = total + gather(z, 0, hits.places, at)
        cosines = cosines + gather(z, rows, hits.places, at)
        store(hits.results, at, _weighted(terms, term, total, cosines))
    hits.results[hits.size] = first_lane(_weighted(terms, term, *unmoved))


@entry_point
def evaluate_probes(terms: r.Terms, base: Any, columns: Any, values: Any) -> Any:
    """Score `base` with each of `columns` in turn set to its entry of `values`."""
    entry_of, totals, room = integer_zeros(len(base)), zeros(len(columns)), len(columns) + WIDE
    (z, scratch), (own, _) = r.new_buffers(terms, LANES), r.new_buffers(terms, 1)
    entries, targets, results = integer_zeros(room), zeros(room), zeros(room)
    places, spare = integer_zeros(room), zeros((4, room))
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
        hits = _Hits(count, entries, targets, results, places, spare)
        rows = r.project_one(terms, term, base, own, scratch)
        if terms.layout[term, r.MATRIX] >= 0:
            _probe_rotated(terms, term, own, z, scratch, base, hits)
        else:
            _transform_unrotated(terms, term, own, scratch, rows, hits)
            if r.is_separable(terms, term):
                _probe_separable(terms, term, own, z, scratch, hits)
            else:
                _probe_chained(terms, term, own, z, hits)
        hit = 0
        for probe in range(len(columns)):
            is_hit = entry_of[columns[probe]] >= 0
            totals[probe] += results[hit if is_hit else count]
            hit += is_hit
    for probe in range(len(columns)):
        totals[probe] += terms.rest
    return totals
