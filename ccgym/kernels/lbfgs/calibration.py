"""Measuring the noise and the curvature, which the steps of the differences must suit."""

import math
from typing import Any

from ccgym.kernels.jit import in_place, inner, outlined
from ccgym.kernels.lbfgs import state as s

NOISE_POINTS = 7
FAILURE = 1e4  # times its like, a rise comes from a failed evaluation or a cliff
_SPACINGS = 1e-2, 1e1, 1e4  # each next one is for values that may be coarsely rounded
_SURPRISE = 1e3  # a change in √curvature by so much shows that the old estimate was wrong


@in_place
def upper_median(values: Any) -> float:
    """By Hoare's selection, which leaves `values` in another order."""
    middle, low, high = len(values) // 2, 0, len(values) - 1
    while low < high:
        pivot, left, right = values[middle], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while pivot < values[right]:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < middle else low, right if middle < left else high
    return values[middle]


@inner
def _square(x: float) -> tuple[float, float]:
    """x², and what rounding took from it (Dekker, 1971)."""
    split = (2.0**27 + 1) * x
    high = split - (split - x)
    low = x - high
    return x * x, high * high - x * x + 2 * high * low + low * low


@in_place
def norm(values: Any) -> float:
    """Equal to `math.hypot` in the last bit too, on which seeded runs depend."""
    largest = total = error = 0.0
    for value in values:
        largest = max(largest, abs(value))
    if not 0 < largest < math.inf:
        return largest
    unit = math.ldexp(0.5, math.frexp(largest)[1])
    for value in values:
        square, rest = _square(value / unit)
        larger, smaller = max(total, square), min(total, square)
        total += square
        error += rest + (smaller - (total - larger))
    root = math.sqrt(total)
    square, rest = _square(root)
    return unit * (root + (total - square - rest + error) / (2 * root))


@outlined
def ask_for_noise(state: s.State, step: Any) -> None:
    """Points along a short line from x, if the step has room for them."""
    if step.batches == len(_SPACINGS) or s.remaining(step) <= NOISE_POINTS + 1:
        return
    spacing = _SPACINGS[step.batches] / math.sqrt(len(state.x))
    for at in range(len(state.x)):
        x, lower, upper = state.x[at], state.bounds[0, at], state.bounds[1, at]
        move = min(step.noise_scale / math.sqrt(state.curvature[at]), 0.1 * (upper - lower))
        move = -move if x > (lower + upper) / 2 else move
        for row in range(NOISE_POINTS):
            state.points[row, at] = min(max(x + spacing * (row * move), lower), upper)
    step.batches += 1
    s.ask(step, s.NOISE_POINTS, 0, NOISE_POINTS)


@outlined
def take_noise(state: s.State, step: Any) -> None:
    """From fourth differences (Moré and Wild, 2011). It may ask for a longer line."""
    values, copy = state.values, state.scratch[:NOISE_POINTS]
    lowest, highest, distinct = math.inf, -math.inf, 0
    for row in range(NOISE_POINTS):
        lowest, highest, copy[row] = (
            min(lowest, values[row]),
            max(highest, values[row]),
            values[row],
        )
        earlier = 0
        while values[earlier] != values[row]:
            earlier += 1
        distinct += earlier == row
    middle = upper_median(copy)
    has_failed = highest - middle > max(FAILURE * (middle - lowest), step.gap)
    if highest == math.inf or has_failed:
        return
    for order in range(1, 5):
        for row in range(NOISE_POINTS - order):
            values[row] = values[row + 1] - values[row]
    state.scalars[0].noise = norm(values[: NOISE_POINTS - 4]) / math.sqrt(70 * (NOISE_POINTS - 4))
    if distinct <= NOISE_POINTS // 2:
        ask_for_noise(state, step)


@outlined
def take_curvature(state: s.State, step: Any) -> None:
    """From two-sided probes. It follows a common change at once, and a lone one half way."""
    own, curvature, bends = state.scalars[0], state.curvature, state.vectors[s.BENDS]
    error, roots = max(own.noise, s.resolution(step) / 4), state.scratch[: own.probes // 2]
    for row in range(len(roots)):
        at = state.columns[2 * row]
        move = max(abs(state.targets[2 * row] - state.x[at]), 1e-150)
        # Where the function is straight, a Newton step should still stay in the box.
        straight = abs(state.vectors[s.GRADIENT, at]) / (state.bounds[1, at] - state.bounds[0, at])
        bends[at] = min(max(abs(bends[at]), error / (move * move), straight, 1e-300), 1e300)
        roots[row] = math.sqrt(bends[at]) / math.sqrt(curvature[at])
    common = upper_median(roots)
    for row in range(len(roots)):
        at = state.columns[2 * row]
        blend = math.sqrt(bends[at]) / math.sqrt(curvature[at]) / common
        is_plausible = own.is_calibrated and 1 / _SURPRISE < blend < _SURPRISE
        curvature[at] = bends[at] / blend if is_plausible else bends[at]
    if own.is_calibrated:
        own.drift = common * common
    own.is_calibrated = True
