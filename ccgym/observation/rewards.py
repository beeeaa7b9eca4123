"""The rewards, and the anytime score that one of them pays out by steps."""

import math
from collections.abc import Callable

from ccgym.engine.coevolution import Coevolution, Step

FLOOR = 1e-8  # nearer to 0 than this, a problem counts as solved

SMOOTHING = 1e-8  # the paper's γ


def tenths(budget: int) -> list[int]:
    """The numbers of evaluations at which a run is judged."""
    return [budget * tenth // 10 for tenth in range(1, 11)]


def level(fitness: float) -> float:
    """log10(max(fitness, FLOOR)). From −FLOOR down it falls on, by 1 for each factor of ten."""
    if fitness > -FLOOR:
        return math.log10(max(fitness, FLOOR))
    return 2 * math.log10(FLOOR) - math.log10(-fitness)


def relative_gain(before: float, after: float, smoothing: float) -> float:
    """The paper's REF (eq. 3), clipped to [0, 1]."""
    if math.isinf(before):
        return float(math.isfinite(after))
    return min((before - after) / (abs(before) + smoothing), 1.0)


def log_gain(before: float, after: float, smoothing: float) -> float:
    """The fall of a signed logarithm, so that the return depends on the end points alone."""
    if math.isinf(before):
        return float(math.isfinite(after))
    return _signed_log(before, smoothing) - _signed_log(after, smoothing)


def anytime_gain(before: float, after: float, evaluations: int, budget: int) -> float:
    """What a step that ends at `evaluations` takes off the anytime score.

    Only the tenths of the budget that are yet to come see its fall.
    """
    fall = float(math.isfinite(after)) if math.isinf(before) else level(before) - level(after)
    passed = (10 * evaluations - 1) // budget  # of `tenths(budget)`
    return fall * ((10 - passed) / 10)


def _signed_log(fitness: float, smoothing: float) -> float:
    ratio = abs(fitness) / smoothing
    size = math.log1p(ratio) if ratio < math.inf else math.log(abs(fitness)) - math.log(smoothing)
    return math.copysign(size, fitness)


# Each takes a step, the run as that step left it, and the smoothing.
REWARDS: dict[str, Callable[[Step, Coevolution, float], float]] = {
    "ref": lambda step, _, smoothing: relative_gain(step.before, step.after, smoothing),
    "log": lambda step, _, smoothing: log_gain(step.before, step.after, smoothing),
    "anytime": lambda step, run, _: anytime_gain(
        step.before, step.after, run.evaluations, run.task.plan.budget
    ),
}
