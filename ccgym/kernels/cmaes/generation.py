"""Sampling a generation of CMA-ES, and learning from its ranks.

The equation numbers are those of Hansen's tutorial (arXiv:1604.00772). The covariance is updated as
in Akimoto and Hansen (2020), and factorised as in Krause, Arbonès and Igel (2016). The triangular
matrices' sides are multiples of LANES. Without BLAS they round alike on every processor with FMA.
"""

import math
from typing import Any

from ccgym.kernels.cmaes import state as s
from ccgym.kernels.jit import inner, outlined
from ccgym.kernels.simd.elementary import cos_and_sin_pi, log
from ccgym.kernels.simd.operations import (
    LANES,
    WIDE,
    Vec,
    absolute,
    any_lane,
    dot,
    floor,
    fma,
    load,
    load_constant,
    load_wide,
    maximum,
    splat,
    sqrt,
    store,
    where,
)
from ccgym.kernels.simd.sampling import fill, uniform

_LEAST_PIVOT = 0.1  # no update shrinks a variance by more


@inner
def add_tile(
    out: Any, row: int, column: int, left: Any, transposed: bool, right: Any, first: int, last: int
) -> None:
    """Add to a square of `out` the part of left @ right that sums from `first` up to `last`."""
    down, along = (1, left.shape[1]) if transposed else (left.shape[1], 1)
    for top in range(row, row + LANES, 4):  # all eight rows would overflow 16 registers
        r0, r1 = load(out, (top, column)), load(out, (top + 1, column))
        r2, r3 = load(out, (top + 2, column)), load(out, (top + 3, column))
        for k in range(first, last):
            vector, at = load(right, (k, column)), top * down + k * along
            r0 = fma(vector, load_constant(left, at), r0)
            r1 = fma(vector, load_constant(left, at + down), r1)
            r2 = fma(vector, load_constant(left, at + 2 * down), r2)
            r3 = fma(vector, load_constant(left, at + 3 * down), r3)
        store(out, (top, column), r0)
        store(out, (top + 1, column), r1)
        store(out, (top + 2, column), r2)
        store(out, (top + 3, column), r3)


@inner
def clear(values: Any) -> None:
    for at in range(0, values.size, LANES):
        store(values, at, splat(0.0))


@inner
def set_multiple(out: Any, scale: float, vector: Any) -> None:
    for at in range(0, out.size, LANES):
        store(out, at, load(vector, at) * scale)


@inner
def add_multiple(out: Any, scale: float, vector: Any, first: int) -> None:
    """out += scale · vector, from the multiple of LANES at or before `first`."""
    for at in range(first // LANES * LANES, len(out), LANES):
        store(out, at, fma(load(vector, at), scale, load(out, at)))


@inner
def factorise(matrix: Any, negated: Any, size: int, least: float) -> None:
    """Overwrite the upper triangle of I + matrix by its Cholesky factor R, and `negated` by −R.

    A pivot under `least` is raised to it and its row is dropped, which keeps RᵀR well conditioned.
    """
    for block in range(0, size, LANES):
        for column in range(block, size, LANES):
            add_tile(matrix, block, column, negated, True, matrix, 0, block)
        for row in range(block, min(block + LANES, size)):
            own = matrix[row]
            for above in range(block, row):
                add_multiple(own, negated[above, row], matrix[above], row)
            pivot = math.sqrt(max(1 + own[row], least))
            set_multiple(own[block:], 1 / pivot if 1 + own[row] > least else 0.0, own[block:])
            for column in range(block, row):
                own[column] = 0.0
            own[row] = pivot
            set_multiple(negated[row, block:], -1.0, own[block:])


@inner
def _mirror(value: Vec, lower: Vec, upper: Vec) -> Vec:
    """Values inside the box stay as they are."""
    strays = maximum(value - upper, lower - value) > 0.0
    if not any_lane(strays):
        return value
    width = upper - lower
    laps = floor((value - lower) / (2.0 * width))
    inside = upper - absolute(value - upper - laps * 2.0 * width)
    return where(strays, where(inside >= lower, inside, lower), value)


@inner
def _draw(offspring: s.Offspring, count: int, size: int) -> None:
    """Box and Muller's method, with both of its values. Two passes need fewer registers."""
    normals, end = offspring.normals, count * offspring.normals.shape[1]
    for first in range(0, end, s.DRAWS):
        pairs = range(first, min(first + s.DRAWS, end), 2 * WIDE)
        fill(offspring.streams, offspring.words[: len(pairs) * WIDE])
        for at in pairs:
            store(normals, at, -2.0 * log(uniform(offspring.draws, 0, at - first)))
        for at in pairs:
            radius = sqrt(load_wide(normals, at))
            cosine, sine = cos_and_sin_pi(2.0 * uniform(offspring.draws, 0, at - first + WIDE))
            store(normals, at, radius * cosine)
            store(normals, at + WIDE, radius * sine)
    for member in range(count + 1):
        for at in range(size, normals.shape[1]):
            normals[member, at] = 0.0


@inner
def _step(strategy: s.Strategy, offspring: s.Offspring, member: int, at: int) -> Vec:
    """A part of zU. The diagonal form makes it anew, to stay within the cache."""
    if len(strategy.factor) > 1:
        return load(offspring.weighted, (member, at))
    return load(offspring.normals, (member, at)) * load(strategy.factor, at)


@outlined
def sample(strategy: s.Strategy, offspring: s.Offspring) -> None:
    """Fill the points (eqs. 38 to 40), mirrored into the box."""
    count, size, factor = len(offspring.values), strategy.size, strategy.factor
    steps, sigma, vectors = offspring.weighted, strategy.scalars[s.SIGMA], strategy.vectors
    _draw(offspring, count, size)
    if len(factor) > 1:
        clear(steps)
        for member in range(0, count, LANES):
            for at in range(0, size, LANES):
                last = min(at + LANES, size)
                add_tile(steps, member, at, offspring.normals, False, factor, 0, last)
    mean, lower, upper = vectors[s.MEAN], vectors[s.LOWER], vectors[s.UPPER]
    for member in range(count):
        for at in range(0, size, LANES):  # the last vector spills into what is filled next
            value = load(mean, at) + sigma * _step(strategy, offspring, member, at)
            store(offspring.points, (member, at), _mirror(value, load(lower, at), load(upper, at)))


@inner
def _move(strategy: s.Strategy, offspring: s.Offspring) -> None:
    """Update the mean, the two paths and the step size (eqs. 41 to 45)."""
    size, rates, scalars = strategy.size, strategy.rates, strategy.scalars
    vectors = strategy.vectors
    shift, sigma_path, path = vectors[s.SHIFT], vectors[s.SIGMA_PATH], vectors[s.PATH]
    step = vectors[s.STEP]  # summed apart from the mean, which would round each term
    clear(shift)
    clear(step)
    for rank in range(len(offspring.order) // 2):
        member, weight = offspring.order[rank], strategy.weights[rank]
        for at in range(0, size, LANES):
            store(shift, at, fma(load(offspring.normals, (member, at)), weight, load(shift, at)))
            store(step, at, fma(_step(strategy, offspring, member, at), weight, load(step, at)))
    add_multiple(vectors[s.MEAN], scalars[s.SIGMA], step, 0)

    rate = rates[s.SIGMA_RATE]
    pull = math.sqrt(rate * (2 - rate) * rates[s.MU_EFF])
    for at in range(size):
        sigma_path[at] = (1 - rate) * sigma_path[at] + pull * shift[at]
    length = math.sqrt(dot(sigma_path, sigma_path))
    expected = math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size * size))
    scalars[s.SIGMA] *= math.exp(min(rate / rates[s.DAMPING] * (length / expected - 1), 1.0))
    warmed_up = math.sqrt(1 - (1 - rate) ** (2 * scalars[s.GENERATION]))
    is_steady = length < (1.4 + 2 / (size + 1)) * expected * warmed_up

    rate = rates[s.PATH_RATE]
    pull = math.sqrt(rate * (2 - rate) * rates[s.MU_EFF]) if is_steady else 0.0
    for at in range(size):
        path[at] = (1 - rate) * path[at] + pull * shift[at]


@inner
def _gather_change(strategy: s.Strategy, offspring: s.Offspring) -> None:
    """Z += c₁(ppᵀ − I) + c_μ Σ w (zzᵀ − I), where a negative w has z scaled (eqs. 46 and 47)."""
    count, size, change = len(offspring.order), strategy.size, strategy.change
    for at in range(size):
        offspring.normals[count, at] = strategy.vectors[s.PATH, at]
    total, rates = 0.0, strategy.rates
    for rank in range(count + 1):
        if rank < count:
            member, weight = offspring.order[rank], rates[s.RANK_MU_RATE] * strategy.weights[rank]
        else:
            member, weight = count, rates[s.RANK_ONE_RATE]
        total += weight
        z = offspring.normals[member]
        if weight < 0:
            weight *= size / dot(z, z)
        if len(change) == 1:
            for at in range(size):
                change[0, at] += weight * z[at] * z[at]
        else:
            set_multiple(offspring.weighted[member], weight, z)
    if len(change) == 1:
        for at in range(size):
            change[0, at] -= total
        return
    for row in range(0, size, LANES):
        for at in range(row, size, LANES):
            add_tile(change, row, at, offspring.weighted, True, offspring.normals, 0, count + 1)
    for at in range(size):
        change[at, at] -= total


@inner
def _apply_change(strategy: s.Strategy, product: Any) -> None:
    """U ← RU for RᵀR = I + Z. The path p becomes pR⁻¹, so that the step pU stays the same."""
    size, factor, change = strategy.size, strategy.factor, strategy.change
    path = strategy.vectors[s.PATH]
    if len(factor) == 1:
        for at in range(size):
            root = math.sqrt(max(1 + change[0, at], _LEAST_PIVOT))
            factor[0, at] *= root
            path[at] /= root
    else:
        factorise(change, product, size, _LEAST_PIVOT)
        clear(product)
        for row in range(0, size, LANES):
            for at in range(row, size, LANES):
                add_tile(product, row, at, change, False, factor, row, min(at + LANES, size))
        set_multiple(factor, 1.0, product)
        for row in range(size):
            solved = path[row] / change[row, row]
            add_multiple(path, -solved, change[row], row)
            path[row] = solved
    clear(change)


@inner
def learn(strategy: s.Strategy, offspring: s.Offspring) -> None:
    """Take in a generation whose `order` is set."""
    strategy.scalars[s.GENERATION] += 1
    _move(strategy, offspring)
    _gather_change(strategy, offspring)
    if strategy.scalars[s.GENERATION] % strategy.rates[s.PERIOD] == 0:
        _apply_change(strategy, offspring.square)
