"""A first look at a black box: a good point, any noise, and where the value is not finite."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccgym.decomposition.linking import Flags, in_box, spread_points
from ccgym.decomposition.protocol import Metered
from ccgym.problems.problem import Problem
from ccgym.support.repeats import agree, standard_deviation
from ccgym.support.types import Floats, Indices

_JITTER = 0.04  # the exact centre and corners are often saddles or poles
_FURTHER_TRIES = 8
_NOISE_SAMPLES = 6
_MOST_CULPRITS = 10
_RETREATS = 6
_WALL_HALVINGS = 8

_MULTIPLES = np.array([-1, -0.25, 0.25, 1])
_FIRST_STEP, _LAST_STEP = 0.25, 1e-9  # of the range
_MEMORY = 0.7


class Opening(NamedTuple):
    best: Floats
    value: float
    corners: Floats | None
    """Near the lower and the upper corner, unless one of them is among the broken points."""
    broken: Floats
    """The points whose values are NaN or infinite."""


def look_around(problem: Metered, x0: Floats | None, rng: np.random.Generator) -> Opening:
    """Try x0, the centre, a random point and two corners; and more while none is finite."""
    centre, anywhere, low, high = rng.random((4, problem.dimension))
    shares = [0.5 + _JITTER * (centre - 0.5), anywhere, _JITTER * low, 1 - _JITTER * high]
    points = in_box(problem, np.array(shares))
    corners = points[2:]
    points = (points if x0 is None else np.vstack([x0, points]))[: int(min(problem.limit, 5))]
    values = problem(points)
    if not np.isfinite(values).any():
        further = [problem.lower, problem.upper, *spread_points(problem, _FURTHER_TRIES, rng)]
        if further := further[: int(min(problem.limit - len(points), len(further)))]:
            points, values = np.vstack([points, further]), np.append(values, problem(further))
    finite = np.isfinite(values)
    best = int(np.where(finite, values, np.inf).argmin())
    return Opening(points[best], values[best], corners if finite.all() else None, points[~finite])


def measure_noise(problem: Problem, point: Floats, value: float) -> float:
    """The standard deviation of the values at one point, of which failed ones are left out."""
    values = np.append(value, problem([point, point]))
    if agree(values):
        return 0.0
    return standard_deviation(np.append(values, problem([point] * (_NOISE_SAMPLES - len(values)))))


def find_culprits(problem: Problem, good: Floats, broken: Floats) -> Indices:
    """A few variables that mend every broken point when set as in `good`; if others matter, all."""
    order, culprits = np.arange(len(good)), np.zeros(len(good), dtype=bool)
    for point in broken:
        while not np.isfinite(problem(point := np.where(culprits, good, point))):
            if culprits.sum() == _MOST_CULPRITS:
                return order
            fine, failing = 0, len(good)  # counts of variables taken from the broken point
            while failing - fine > 1:
                middle = (fine + failing) // 2
                if np.isfinite(problem(np.where(order < middle, point, good))):
                    fine = middle
                else:
                    failing = middle
            if culprits[fine]:  # the objective fails at random
                return order
            culprits[fine] = True
    if 0 < culprits.sum() < len(good) and _others_move_wall(problem, good, broken[-1], culprits):
        return order
    return order[culprits]


def _others_move_wall(problem: Problem, good: Floats, broken: Floats, culprits: Flags) -> bool:
    """A limit on a sum is mended by any few of its terms, but all of them say where it lies."""

    def is_fine(share: float, others: Floats) -> bool:
        moved = np.clip(good + share * (broken - good), problem.lower, problem.upper)
        return bool(np.isfinite(problem(np.where(culprits, moved, others))))

    fine, failing = 0.0, 1.0  # shares of the culprits' way to the broken point
    for _ in range(_WALL_HALVINGS):
        middle = (fine + failing) / 2
        fine, failing = (middle, failing) if is_fine(middle, broken) else (fine, middle)
    return is_fine(failing, good) or not is_fine(fine, good)


def draw_other(problem: Problem, base: Floats, reach: float, rng: np.random.Generator) -> Floats:
    """A point that differs from `base` in every variable, and is nearer where it must be finite."""
    widths = problem.upper - problem.lower
    shares = (base - problem.lower) / np.where(widths > 0, widths, 1)
    way = in_box(problem, (shares + rng.uniform(0.15, 0.85, len(base))) % 1) - base
    for retreat in range(_RETREATS):
        other = np.clip(base + reach / 4**retreat * way, problem.lower, problem.upper)
        if np.isfinite(problem(other)):
            break
    return other


def descend(
    problem: Problem, start: Floats, sets: Sequence[Indices], visits: int, rng: np.random.Generator
) -> Floats:
    """Visit each set once, and then whichever has gained most of late. A visit costs 4 points."""
    point, widths = start.copy(), problem.upper - problem.lower
    best = float(np.fmin(problem(point), np.inf))  # NaN ranks worst
    steps, gains = np.full(len(sets), _FIRST_STEP), np.zeros(len(sets))
    for visit in range(visits if sets else 0):
        chosen = visit if visit < len(sets) else int(gains.argmax())
        members, candidates = sets[chosen], np.tile(point, (len(_MULTIPLES), 1))
        direction = steps[chosen] * widths[members] * rng.standard_normal(len(members))
        candidates[:, members] += np.outer(_MULTIPLES, direction)
        candidates = candidates.clip(problem.lower, problem.upper)
        values = np.fmin(problem(candidates), np.inf)
        lowest = float(values.min())
        gains[chosen] *= _MEMORY
        if lowest < best:
            gains[chosen] += best - lowest if np.isfinite(best - lowest) else 0.0
            steps[chosen] = min(2 * abs(_MULTIPLES[values.argmin()]) * steps[chosen], _FIRST_STEP)
            point, best = candidates[values.argmin()], lowest
        else:
            steps[chosen] = max(steps[chosen] / 2, _LAST_STEP)
    return point
