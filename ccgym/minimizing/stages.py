"""A run's stages. A new one begins when the search space moves, or a point is first feasible.

A noisy run ends in a playoff, since its lowest value shows more luck than merit.
"""

from statistics import fmean

import numpy as np

from ccgym.minimizing.evaluator import ModelEvaluator
from ccgym.minimizing.merit import Merit
from ccgym.minimizing.model import Model
from ccgym.minimizing.results import Best
from ccgym.minimizing.search_space import Scales
from ccgym.optimizers.local.sqp import require_room
from ccgym.problems.sampling import draw_points
from ccgym.support.types import Floats

_SAMPLE, _SAMPLE_SHARE = 8, 0.02  # points; of the budget, at most
_STALL_SHARE, _STALL_A_VARIABLE, _STALL_GAIN = 0.1, 100, 0.01

_PLAYOFF_SHARE = 0.01  # of the budget
_LEAST_REPEATS, _MOST_REPEATS = 3, 50


class Stages:
    def __init__(
        self, model: Model, evaluator: ModelEvaluator, scales: Scales, merit: Merit
    ) -> None:
        self._model, self._evaluator, self._scales, self._merit = model, evaluator, scales, merit
        self._window = max(_STALL_SHARE * evaluator.budget, _STALL_A_VARIABLE * evaluator.dimension)

    def begin(self, rng: np.random.Generator) -> None:
        """A few random points weigh the constraints, or tell whether logarithms serve better."""
        model, evaluator, scales = self._model, self._evaluator, self._scales
        count = min(int(_SAMPLE_SHARE * (evaluator.budget - evaluator.evaluations)), _SAMPLE)
        if count and model.constraints:  # a violation says little about scale
            points = draw_points(evaluator.problem, count, rng)
            if model.x0 is not None:
                points[0] = evaluator.space.to_search(model.x0)
            sample = evaluator.measure(points)
            require_room(evaluator.dimension, sample.constraints.shape[1])
            self._merit.calibrate(sample)
        elif count and scales.has_logarithms and model.x0 is None:
            evaluator.measure(draw_points(evaluator.problem, count, rng))
            plain = evaluator.best
            scales.use_logarithms(True)
            self._begin_stage()
            evaluator(draw_points(evaluator.problem, count, rng))
            scales.use_logarithms(evaluator.best.standing < plain.standing)
        self._begin_stage()

    def advance(self) -> bool:
        """After a step, begin a new stage if one is due. Return whether it was."""
        evaluator, scales, best = self._evaluator, self._scales, self._evaluator.best
        is_due = self._merit.seeks_feasibility and best.is_feasible
        if scales.can_change and best.fun < np.inf:
            is_due |= scales.follow(best.x)
        if scales.can_change and not is_due and evaluator.evaluations >= self._window_end:
            if best.has_gained_on(self._earlier_best, _STALL_GAIN):
                self._begin_window()
            else:
                is_due = scales.vary(best.x)
        if is_due:
            self._begin_stage()
        return is_due

    def _begin_stage(self) -> None:
        self._evaluator.begin_stage(self._scales.space())
        self._begin_window()

    def _begin_window(self) -> None:
        """Progress has stalled if so many evaluations gain little."""
        self._earlier_best = self._evaluator.best
        self._window_end = self._evaluator.evaluations + self._window


def playoff_cost(budget: int, contenders: int) -> int:
    """What to hold back for it; 0 if the budget is too small."""
    repeats = min(int(_PLAYOFF_SHARE * budget / 2), _MOST_REPEATS)
    return contenders * repeats if repeats >= _LEAST_REPEATS else 0


def play_off(evaluator: ModelEvaluator, contenders: Floats, cost: int) -> None:
    """Evaluate points of the search space repeatedly. The lowest mean wins."""
    values = evaluator(np.repeat(contenders, cost // len(contenders), axis=0))
    rows = np.where(np.isnan(values), np.inf, values).reshape(len(contenders), -1)
    means = [fmean(row) for row in rows]
    if np.isfinite(mean := min(means)):
        evaluator.replace_best(Best(evaluator.space.to_user(contenders[means.index(mean)]), mean))
