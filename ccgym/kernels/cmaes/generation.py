"""Sampling a generation of CMA-ES, and learning from its ranks.

The equation numbers are those of Hansen's tutorial (arXiv:1604.00772). The covariance is updated as
in Akimoto and Hansen (2020), and factorised as in Krause, Arbonès and Igel (2016).
"""

import math
from typing import Any

import numpy as np

from ccgym.kernels.cmaes import state as s
from ccgym.kernels.cmaes.matrices import add_multiple, add_tile, factorise
from ccgym.kernels.jit import allocating, inner
from ccgym.kernels.simd.operations import LANES, WIDE, dot, store
from ccgym.kernels.simd.sampling import fill, normal, uniform

_LEAST_PIVOT = 0.1  # no update shrinks a variance by more


@inner
def _clear(values: Any) -> None:
    for at in range(len(values)):
        values[at] = 0.0


@inner
def _mirror(value: float, lower: float, upper: float) -> float:
    width = upper - lower
    inside = upper - abs((value - lower) % (2 * width) - width)
    return inside if lower <= inside <= upper else lower


@allocating
def _draw(brood: s.Brood, count: int, size: int) -> None:
    draws = brood.words.view(np.uint32).reshape(2, -1)
    buffer = np.empty(draws.shape[1])
    for member in range(count):
        fill(brood.streams, brood.words)
        for at in range(0, size, WIDE):
            store(buffer, at, normal(uniform(draws, 0, at), uniform(draws, 1, at)))
        row = brood.normals[member]
        for at in range(size):
            row[at] = buffer[at]


@allocating
def sample(strategy: s.Strategy, brood: s.Brood) -> None:
    """Fill the points (eqs. 38 to 40), mirrored into the box."""
    count, size, factor = len(brood.values), strategy.size, strategy.factor
    steps, sigma, vectors = brood.weighted, strategy.scalars[s.SIGMA], strategy.vectors
    _draw(brood, count, size)
    if len(factor) == 1:
        for member in range(count):
            for at in range(size):
                steps[member, at] = brood.normals[member, at] * factor[0, at]
    else:
        _clear(steps.reshape(-1))
        for member in range(0, count, LANES):
            for at in range(0, size, LANES):
                last = min(at + LANES, size)
                add_tile(
                    steps, member, at, brood.normals, np.bool_(False), factor, np.int64(0), last
                )
    mean, lower, upper = vectors[s.MEAN], vectors[s.LOWER], vectors[s.UPPER]
    for member in range(count):
        point, step, strays = brood.points[member], steps[member], 0
        for at in range(size):
            point[at] = mean[at] + sigma * step[at]
            strays += (point[at] < lower[at]) | (point[at] > upper[at])
        for at in range(size if strays else 0):
            if point[at] < lower[at] or point[at] > upper[at]:
                point[at] = _mirror(point[at], lower[at], upper[at])


@allocating
def _move(strategy: s.Strategy, brood: s.Brood) -> None:
    """Update the mean, the two paths and the step size (eqs. 41 to 45)."""
    size, rates, scalars, vectors = (
        strategy.size,
        strategy.rates,
        strategy.scalars,
        strategy.vectors,
    )
    shift, sigma_path, path = vectors[s.SHIFT], vectors[s.SIGMA_PATH], vectors[s.PATH]
    _clear(shift)
    step = np.zeros(len(shift))  # apart from the mean, which would round each summand
    for rank in range(len(brood.order) // 2):
        add_multiple(shift, strategy.weights[rank], brood.normals[brood.order[rank]], 0)
        add_multiple(step, strategy.weights[rank], brood.weighted[brood.order[rank]], 0)
    add_multiple(vectors[s.MEAN], scalars[s.SIGMA], step, 0)

    rate = rates[s.SIGMA_RATE]
    pull = math.sqrt(rate * (2 - rate) * rates[s.MASS])
    for at in range(size):
        sigma_path[at] = (1 - rate) * sigma_path[at] + pull * shift[at]
    length = math.sqrt(dot(sigma_path, sigma_path))
    expected = math.sqrt(size) * (1 - 1 / (4 * size) + 1 / (21 * size * size))
    scalars[s.SIGMA] *= math.exp(min(rate / rates[s.DAMPING] * (length / expected - 1), 1.0))
    warmed_up = math.sqrt(1 - (1 - rate) ** (2 * scalars[s.GENERATION]))
    is_steady = length < (1.4 + 2 / (size + 1)) * expected * warmed_up

    rate = rates[s.PATH_RATE]
    pull = math.sqrt(rate * (2 - rate) * rates[s.MASS]) if is_steady else 0.0
    for at in range(size):
        path[at] = (1 - rate) * path[at] + pull * shift[at]


@allocating
def _gather_change(strategy: s.Strategy, brood: s.Brood) -> None:
    """Z += c₁(ppᵀ − I) + c_μ Σ w (zzᵀ − I), where a negative w has z scaled (eqs. 46 and 47)."""
    count, size, change = len(brood.order), strategy.size, strategy.change
    for at in range(size):
        brood.normals[count, at] = strategy.vectors[s.PATH, at]
    total = 0.0
    for rank in range(count + 1):
        if rank < count:
            member, weight = (
                brood.order[rank],
                strategy.rates[s.RANK_MU_RATE] * strategy.weights[rank],
            )
        else:
            member, weight = count, strategy.rates[s.RANK_ONE_RATE]
        total += weight
        z = brood.normals[member]
        if weight < 0:
            weight *= size / dot(z, z)
        if len(change) == 1:
            for at in range(size):
                change[0, at] += weight * z[at] * z[at]
        else:
            for at in range(len(z)):
                brood.weighted[member, at] = weight * z[at]
    if len(change) == 1:
        for at in range(size):
            change[0, at] -= total
        return
    for row in range(0, size, LANES):
        for at in range(row, size, LANES):
            add_tile(
                change,
                row,
                at,
                brood.weighted,
                np.bool_(True),
                brood.normals,
                np.int64(0),
                count + 1,
            )
    for at in range(size):
        change[at, at] -= total


@allocating
def _apply_change(strategy: s.Strategy) -> None:
    """U ← RU for RᵀR = I + Z. The path p becomes pR⁻¹, so that the step pU stays the same."""
    size, factor, change, path = (
        strategy.size,
        strategy.factor,
        strategy.change,
        strategy.vectors[s.PATH],
    )
    if len(factor) == 1:
        for at in range(size):
            root = math.sqrt(max(1 + change[0, at], _LEAST_PIVOT))
            factor[0, at] *= root
            path[at] /= root
    else:
        factorise(change, size, _LEAST_PIVOT)
        product = np.zeros(factor.shape)
        for row in range(0, size, LANES):
            for at in range(row, size, LANES):
                add_tile(
                    product, row, at, change, np.bool_(False), factor, row, min(at + LANES, size)
                )
        for row in range(size):
            for at in range(size):
                factor[row, at] = product[row, at]
            solved = path[row] / change[row, row]
            add_multiple(path, -solved, change[row], row)
            path[row] = solved
    _clear(change.reshape(-1))


@allocating
def learn(strategy: s.Strategy, brood: s.Brood) -> None:
    """Take in a generation whose `order` is set."""
    strategy.scalars[s.GENERATION] += 1
    _move(strategy, brood)
    _gather_change(strategy, brood)
    if strategy.scalars[s.GENERATION] % strategy.rates[s.PERIOD] == 0:
        _apply_change(strategy)
