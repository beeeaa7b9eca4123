"""Finite differences inside a box, with a step for each variable."""

import math
from typing import Any

import numpy as np

from ccgym.kernels.jit import entry_point

_LEAST_STEP = 8 * 2.0**-52  # relative to the variable, so that rounding leaves a step


@entry_point
def place_probes(x: Any, steps: Any, bounds: Any, columns: Any, sides: int) -> Any:
    """A row of one or two values for each of `columns`. At a wall, both are on the inner side."""
    targets = np.empty((len(columns), sides))
    for row, column in enumerate(columns):
        own, lower, upper = x[column], bounds[0, column], bounds[1, column]
        least = _LEAST_STEP * max(abs(own), 1e-30 * (upper - lower))
        step = min(max(steps[column], least), 0.1 * (upper - lower))
        if own + step > upper:
            step = -step
        targets[row, 0] = own + step
        if sides == 2:
            targets[row, 1] = own - step if lower <= own - step <= upper else own + 2 * step
    return targets


@entry_point
def differentiate(
    x: Any, columns: Any, targets: Any, rises: Any, curvature: Any
) -> tuple[Any, Any]:
    """Return the gradient, and the curvature that two sides show.

    Each is that of the parabola through the probes. A probe without a finite value is left out.
    """
    gradient, measured = np.zeros(len(x)), np.zeros(len(x))
    for row, column in enumerate(columns):
        first, second = targets[row, 0] - x[column], targets[row, -1] - x[column]
        slope, other = rises[row, 0] / first, rises[row, -1] / second
        bend = 2 * (slope - other) / (first - second)
        if math.isfinite(bend):
            gradient[column], measured[column] = slope - bend * first / 2, bend
        elif math.isfinite(slope):
            gradient[column] = slope - curvature[column] * first / 2
        elif math.isfinite(other):
            gradient[column] = other - curvature[column] * second / 2
    return gradient, measured
