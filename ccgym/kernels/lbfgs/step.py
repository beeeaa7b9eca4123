"""L-BFGS's step: whole for a benchmark, and request by request for a black box."""

import math
from typing import Any

from ccgym.kernels.evaluation.probes import evaluate_probes
from ccgym.kernels.evaluation.restriction import Terms, evaluate_points
from ccgym.kernels.jit import entry_point, in_place, inner, outlined
from ccgym.kernels.lbfgs import gradient, line
from ccgym.kernels.lbfgs import state as s
from ccgym.kernels.simd.operations import LANES, dot, fma, lane_sum, load, splat, store

MOST_FAILURES = len(gradient.WIDENINGS)  # in a row; then the descent has converged
PATIENCE = 30  # a descent is hopeless if this many more iterations would not close its lag
_MAX_DRIFT, _PAIRS_AFTER_DRIFT = 3.0, 2  # pairs from where the curvature was so different mislead
_FIRST_MOVE = 0.3  # of the box, while the curvature is only a guess


@inner
def _two_dots(first: Any, weights: Any, second: Any, third: Any) -> tuple[float, float]:
    """Of the weighted first with the second, and of the plain first with the third."""
    weighted = plain = splat(0.0)
    for at in range(0, len(first), LANES):
        weighted = fma(load(first, at) * load(weights, at), load(second, at), weighted)
        plain = fma(load(first, at), load(third, at), plain)
    return lane_sum(weighted), lane_sum(plain)


@inner
def _add_where_free(out: Any, scale: float, vector: Any, free: Any) -> None:
    for at in range(0, len(out), LANES):
        store(out, at, fma(load(vector, at) * load(free, at), scale, load(out, at)))


@inner
def _recurse(state: s.State, q: Any, free: Any, inverse: Any) -> None:
    own, pairs, gamma = state.scalars[0], state.pairs, 0.0
    alphas, rhos = state.scratch, state.scratch[len(pairs) :]
    for age in range(own.trusted):
        pair = pairs[(own.written - 1 - age) % len(pairs)]
        move, change = pair[0], pair[1]
        agreement, overlap = _two_dots(move, free, change, q)
        rhos[age] = alphas[age] = 0.0
        if agreement > 0:
            rhos[age] = 1 / agreement
            alphas[age] = rhos[age] * overlap
            _add_where_free(q, -alphas[age], change, free)
            if gamma == 0:
                gamma = agreement / _two_dots(change, inverse, change, q)[0]
    for at in range(len(q)):
        q[at] *= inverse[at] * (gamma if gamma > 0 else 1.0)
    for age in range(own.trusted - 1, -1, -1):
        pair = pairs[(own.written - 1 - age) % len(pairs)]
        _add_where_free(q, alphas[age] - rhos[age] * dot(pair[1], q), pair[0], free)


@in_place
def find_direction(state: s.State) -> None:
    """−Hg by the two-loop recursion (Nocedal and Wright, Algorithm 7.4), from H₀ = γ / curvature.

    A variable that the gradient presses against its bound stays, and is left out of the pairs.
    """
    x, bounds, vectors = state.x, state.bounds, state.vectors
    q, free, inverse = vectors[s.DIRECTION], vectors[s.FREE], vectors[s.INVERSE]
    for at in range(len(q)):
        q[at] = free[at] = inverse[at] = 0.0
    for at in range(len(x)):
        slope = vectors[s.GRADIENT, at]
        if x[at] > bounds[0, at] if slope > 0 else x[at] < bounds[1, at]:
            q[at], free[at], inverse[at] = -slope, 1.0, 1 / state.curvature[at]
    _recurse(state, q, free, inverse)
    for at in range(len(x)):
        if not abs(q[at]) < math.inf:
            q[at] = 0.0


@in_place
def advance(state: s.State, step: Any) -> int:
    """Take in the values that were asked for. Return the next request; NOTHING ends the step."""
    own, answered, step.request = state.scalars[0], step.request, s.NOTHING
    if answered == s.LINE_POINTS or answered == s.VERTEX:
        line.go_on(state, step, answered)
        if step.request:
            return step.request
        _conclude(state, step)
        if _ends_step(state, step):
            return s.NOTHING
    gradient.measure(state, step, answered)
    if own.stage == s.WHOLE and s.remaining(step):
        _learn(state)
        _aim(state)
        line.begin(state, step)
    return step.request


@inner
def _learn(state: s.State) -> None:
    """Add the last move to the curvature pairs."""
    own, vectors = state.scalars[0], state.vectors
    if own.has_moved:
        pair = state.pairs[own.written % len(state.pairs)]
        for at in range(len(state.x)):
            pair[0, at] = vectors[s.LAST_MOVE, at]
            pair[1, at] = vectors[s.GRADIENT, at] - vectors[s.LAST_GRADIENT, at]
        own.written, own.trusted = own.written + 1, min(own.trusted + 1, len(state.pairs))
    if not 1 / _MAX_DRIFT < own.drift < _MAX_DRIFT:
        own.trusted = min(own.trusted, _PAIRS_AFTER_DRIFT)
        own.outdated = own.written - own.trusted
    own.stage, own.drift, own.has_moved = s.UNPLANNED, 1.0, False


@inner
def _aim(state: s.State) -> None:
    find_direction(state)
    own, direction, reach = state.scalars[0], state.vectors[s.DIRECTION], 0.0
    if not (own.trusted or own.is_calibrated):
        for at in range(len(state.x)):
            reach = max(reach, abs(direction[at]) * math.sqrt(state.curvature[at]))
        for at in range(len(state.x) if reach else 0):
            direction[at] *= _FIRST_MOVE / reach


@outlined
def _conclude(state: s.State, step: Any) -> None:
    """Move to the line's best point."""
    own, vectors, point = state.scalars[0], state.vectors, state.points[0]
    length, value = line.lowest(state, step)
    line.place(state, length, point)
    for at in range(len(point)):
        vectors[s.LAST_GRADIENT, at] = vectors[s.GRADIENT, at]
        vectors[s.LAST_MOVE, at], state.x[at] = point[at] - state.x[at], point[at]
    gain = own.value - value if own.value < math.inf else 0.0
    own.has_moved = gain > max(s.resolution(step), 2 * own.noise)
    if abs(value) < abs(own.value) < math.inf:  # most noise falls with f
        own.noise *= abs(value / own.value)
    own.value, own.gain = value, (own.gain + gain) / 2 if own.gain else gain
    own.failures = 0 if own.has_moved else own.failures + 1
    if own.failures > 1:
        own.trusted = 0
    own.iterations += 1
    step.iterations, step.successes = step.iterations + 1, step.successes + own.has_moved


@inner
def _ends_step(state: s.State, step: Any) -> bool:
    """The main run first moves to the context, if a lucky probe has overtaken it."""
    own = state.scalars[0]
    lag = own.value - step.fitness if step.fitness < own.value < math.inf else 0.0
    if step.is_main and not step.noise and lag - 100 * s.resolution(step) > PATIENCE * own.gain:
        move_to_best(state)
        own.value = step.fitness
    is_over = step.spent >= step.length or own.failures >= MOST_FAILURES
    return is_over or (not step.is_main and is_hopeless(own.failures, own.gain, lag))


@in_place
def move_to_best(state: s.State) -> None:
    """Go on from the context. The pairs are likely to hold there too."""
    own = state.scalars[0]
    for at in range(len(state.x)):
        state.x[at] = state.best[at]
    own.failures, own.has_moved, own.stage, own.calibrate_at = 0, False, s.UNPLANNED, own.iterations


@inner
def is_hopeless(failures: int, gain: float, lag: float) -> bool:
    """Whether a restart should give up."""
    return failures > 1 or 0 < PATIENCE * gain < lag


@entry_point
def descend(terms: Terms, state: s.State, step: Any) -> None:
    """Answer the requests of a whole step, as `CompiledContext` would one by one."""
    while advance(state, step):
        first, last = step.first, step.last
        step.spent += last - first
        if step.request >= s.PROBES:
            columns, targets = state.columns[first:last], state.targets[first:last]
            best = _copy_values(
                evaluate_probes(terms, state.x, columns, targets), state.rises[first:]
            )
            if not state.rises[first + best] < step.fitness:
                continue
            # The probes' path rounds differently, so the point must win on the usual one.
            _copy_point(state.x, state.points[0])
            state.points[0, columns[best]], last = targets[best], 1
        best = _copy_values(evaluate_points(terms, state.points[:last]), state.values)
        if state.values[best] < step.fitness:
            step.fitness = state.values[best]
            _copy_point(state.points[best], state.best)


@inner
def _copy_point(source: Any, target: Any) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@outlined
def _copy_values(source: Any, target: Any) -> int:
    """With NaN as +inf. Return where the lowest is."""
    best = 0
    for at in range(len(source)):
        target[at] = math.inf if math.isnan(source[at]) else source[at]
        if target[at] < target[best]:
            best = at
    return best
