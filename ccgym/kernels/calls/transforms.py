"""osz and asy along a row of coordinates, where a call spends most of its time.

The steps' own transforms must keep their rounding. These are free to spend fewer multiplications.
"""

import math
from typing import Any

from ccgym.kernels.jit import inner
from ccgym.kernels.simd.elementary import (
    ROUNDER,
    exp_near_zero,
    exponential,
    negate_if_odd,
    quick_exp,
    quick_log,
    trigonometric,
)
from ccgym.kernels.simd.operations import (
    WIDE,
    Vec,
    absolute,
    fma,
    horner,
    load_wide,
    maximum,
    sqrt,
    store,
    where,
)

_AMPLITUDE = 0.049
# The small amplitude allows shorter polynomials for the same error in the coordinate.
_WAVE = tuple(_AMPLITUDE * each for each in trigonometric(0, terms=8))
_ROOT_OF_EXP = tuple(each / 2**power for power, each in enumerate(exponential(_AMPLITUDE, terms=8)))


@inner
def _wave(log_size: Vec, half_turns: Vec) -> Vec:
    """amplitude × sin(π × half_turns × log_size), as a cosine, whose polynomial is even."""
    angle = fma(log_size, half_turns, -0.5)
    rounded = angle + ROUNDER
    rest = angle - (rounded - ROUNDER)
    return negate_if_odd(horner(rest * rest, _WAVE), rounded)


@inner
def _ripple(z: Vec, log_size: Vec) -> Vec:
    """The logarithm of the factor by which osz multiplies z."""
    positive = z > 0.0
    first = _wave(log_size, where(positive, 10 / math.pi, 5.5 / math.pi))
    return first + _wave(log_size, where(positive, 7.9 / math.pi, 3.1 / math.pi))


@inner
def transform(transforms: int, z: Any, result: Any, ripples: Any, count: int, slopes: Any) -> None:
    """Write osz of `count` coordinates if `transforms` is 1, and asy of that if it is 2.

    Each stage has a loop of its own. In a longer one, the polynomials would wait for each other.
    """
    for at in range(0, count, WIDE):
        store(result, at, quick_log(absolute(load_wide(z, at))))
    for at in range(0, count, WIDE):
        store(ripples, at, _ripple(load_wide(z, at), load_wide(result, at)))
    if transforms == 1:
        for at in range(0, count, WIDE):
            store(result, at, load_wide(z, at) * exp_near_zero(load_wide(ripples, at)))
        return
    # With y = z·exp(ripple), asy gives z·exp(ripple + slope·√y·ln y). It leaves z ≤ 0 alone.
    for at in range(0, count, WIDE):
        root, ripple = sqrt(maximum(load_wide(z, at), 0.0)), load_wide(ripples, at)
        growth = load_wide(slopes, at) * (load_wide(result, at) + ripple)
        store(result, at, fma(root * horner(ripple, _ROOT_OF_EXP), growth, ripple))
    for at in range(0, count, WIDE):
        store(result, at, load_wide(z, at) * quick_exp(load_wide(result, at)))
