"""Measuring one gradient, over as many steps as that takes."""

import math
from typing import Any

from ccgym.kernels.jit import in_place, inner, outlined
from ccgym.kernels.lbfgs import calibration
from ccgym.kernels.lbfgs import state as s
from ccgym.kernels.lbfgs.calibration import upper_median

_LEAST_STEP = 8 * 2.0**-52  # relative to the variable, so that rounding leaves a step
# In a narrow valley, noise in the gradient is magnified. So a central step grows by this factor, as
# far as the textbooks' share of the box, the cube root of the machine's epsilon.
_CENTRAL_GROWTH, _CENTRAL_STEP = 10.0, 6e-6

WIDENINGS = 1.0, 1.0, 1.0, 1e4, 1e8  # by failures in a row: wider probes see past small ripples
_LONGEST_PERIOD = 24  # iterations between calibrations
_FORWARD_MARGIN = 1e6  # one-sided differences serve while a gain is this many times the noise
_FORWARD_RISE, _CENTRAL_RISE = 30.0, 1e3  # h² × curvature, in units of the noise
_RESERVE = 12  # evaluations at the budget's end, for a last line search


@in_place
def place_probes(state: s.State, scale: float) -> None:
    """At ±scale / √curvature from x. At a bound both go inwards."""
    x, bounds, curvature, sides = state.x, state.bounds, state.curvature, state.scalars[0].sides
    columns, targets = state.columns, state.targets
    for row in range(state.scalars[0].probes // sides):
        column = state.movable[row]
        own, lower, upper = x[column], bounds[0, column], bounds[1, column]
        least = _LEAST_STEP * max(abs(own), 1e-30 * (upper - lower))
        step = scale / math.sqrt(curvature[column])
        if sides == 2:
            step = max(step, min(_CENTRAL_GROWTH * step, _CENTRAL_STEP * (upper - lower)))
        step = min(max(step, least), 0.1 * (upper - lower))
        if own + step > upper:
            step = -step
        last = (row + 1) * sides - 1
        targets[last] = own - step if lower <= own - step <= upper else own + 2 * step
        columns[last], columns[row * sides], targets[row * sides] = column, column, own + step


@in_place
def differentiate(state: s.State) -> None:
    """Find the gradient, and the bends that two sides show.

    Each is that of the parabola through the probes. With only one finite probe, the parabola has
    the curvature that was last measured, if any was.
    """
    own, x, targets, rises = state.scalars[0], state.x, state.targets, state.rises
    gradient, bends = state.vectors[s.GRADIENT], state.vectors[s.BENDS]
    for column in range(len(x)):
        gradient[column] = bends[column] = 0.0
    for at in range(0, own.probes, own.sides):
        column, last = state.columns[at], at + own.sides - 1
        known = state.curvature[column] * own.is_calibrated
        first, second = targets[at] - x[column], targets[last] - x[column]
        slope, other = rises[at] / first, rises[last] / second
        bend = 2 * (slope - other) / (first - second)
        if math.isfinite(bend):
            gradient[column], bends[column] = slope - bend * first / 2, bend
        elif math.isfinite(slope):
            gradient[column] = slope - known * first / 2
        elif math.isfinite(other):
            gradient[column] = other - known * second / 2


@outlined
def measure(state: s.State, step: Any, answered: int) -> None:
    """Go on until the gradient is whole, there is something to ask for, or the step is spent."""
    own = state.scalars[0]
    if answered == s.NOISE_POINTS:
        calibration.take_noise(state, step)
    elif answered == s.PROBES:
        _take_probes(state, step)
    elif answered == s.LOST_PROBES:
        _take_lost_probes(state, step)
    elif own.stage == s.UNPLANNED:
        _plan(state, step)
    if step.request or own.stage == s.WHOLE:
        return
    if own.stage == s.UNPLANNED:
        place_probes(state, math.sqrt(WIDENINGS[own.failures]) * _scale(own, step))
        own.stage, own.done = s.UNDER_WAY, 0
    if own.done == own.probes:
        differentiate(state)
        if own.calibrates:
            calibration.take_curvature(state, step)
        own.stage = s.WHOLE
    elif s.remaining(step):
        s.ask(step, s.PROBES, own.done, min(own.done + s.remaining(step), own.probes))


@inner
def _plan(state: s.State, step: Any) -> None:
    own, movable, left = state.scalars[0], len(state.movable), step.budget - step.spent
    is_due = own.failures > 0 or own.iterations >= own.calibrate_at
    if is_due:
        own.calibrate_at = own.iterations + min(own.iterations + 2, _LONGEST_PERIOD)
    room = max(left - min(_RESERVE, left // 4), 1)
    wants_two = is_due or own.gain < _FORWARD_MARGIN * max(own.noise, s.resolution(step))
    own.sides = 2 if wants_two and room >= 2 * (movable + calibration.NOISE_POINTS) else 1
    own.probes, own.calibrates = own.sides * min(movable, room), is_due and own.sides == 2
    if own.calibrates:
        step.noise_scale, step.batches = _scale(own, step), 0
        calibration.ask_for_noise(state, step)


@outlined
def _scale(own: Any, step: Any) -> float:
    """h × √curvature."""
    noise = max(own.noise, step.noise, s.resolution(step) / 4)
    if not own.is_calibrated:  # take it that f changes by about its own size over the box
        relative = noise / abs(step.fitness) if noise and step.fitness else 0.0
        return math.sqrt(min(max(relative, 2.0**-52), 1.0) * (1e2 if own.sides == 1 else 1e4))
    if own.sides == 1:
        return math.sqrt(_FORWARD_RISE * noise)
    # Two sides are free of the curvature's error, so they can afford a longer step.
    return math.sqrt(max(_CENTRAL_RISE * noise, math.sqrt(noise) * math.sqrt(own.gain)))


@inner
def _take_probes(state: s.State, step: Any) -> None:
    own = state.scalars[0]
    for at in range(step.first, step.last):
        state.rises[at] -= own.value if own.value < math.inf else math.nan
    own.done = step.last
    if own.done == own.probes:
        if own.sides == 2 or own.is_calibrated:
            _drop_failures(state, step)
        _ask_for_lost_probes(state, step)


@inner
def _ask_for_lost_probes(state: s.State, step: Any) -> None:
    """A few may be bad luck. Many are a border."""
    probes = last = state.scalars[0].probes
    for at in range(probes):
        if state.rises[at] == math.inf:
            if last - probes == min(probes // 3 + 1, s.remaining(step)):
                return
            state.columns[last], state.targets[last] = state.columns[at], state.targets[at]
            last += 1
    if last > probes:
        s.ask(step, s.LOST_PROBES, probes, last)


@inner
def _take_lost_probes(state: s.State, step: Any) -> None:
    own, repeat = state.scalars[0], step.first
    for at in range(own.probes):
        if state.rises[at] == math.inf:
            state.rises[at] = state.rises[repeat] - own.value
            repeat += 1
    _drop_failures(state, step)


@inner
def _size(rise: float) -> float:
    return math.inf if math.isnan(rise) else abs(rise)


@outlined
def _drop_failures(state: s.State, step: Any) -> None:
    """Steep curvature raises both of a variable's probes, and a failure only one."""
    own, rises, is_any_high = state.scalars[0], state.rises, False
    for at in range(own.probes):
        state.scratch[at] = _size(rises[at])
        is_any_high |= rises[at] > step.gap
    if not is_any_high:
        return
    usual = upper_median(state.scratch[: own.probes])
    for at in range(own.probes):
        like = max(usual, _size(rises[at ^ 1])) if own.sides == 2 else usual
        if rises[at] > step.gap and rises[at] / calibration.FAILURE > like:
            rises[at] = math.inf
