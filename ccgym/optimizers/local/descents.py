"""The local solvers: for real variables, for mixed integers, and for bounds with a gradient."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import cast

import numpy as np

from ccgym.optimizers.local.integers import IntegerMoves, is_worth_measuring, newton_point
from ccgym.optimizers.local.problem import LocalProblem, Point
from ccgym.optimizers.local.sqp import SQP
from ccgym.support.types import Floats

COARSE_TOLERANCE = 1e-6  # it tells minima apart
_ITERATIONS = 30  # of a step
_PATIENCE = 25  # a descent gives up once so many more iterations would not reach the incumbent
_LAST_EVALUATIONS = 12  # of a budget are kept for finding a feasible point
_RELAXED_FROM, _NEWTON_FROM = 5, 3  # the least range of an integer that moves as a real would
_RELAXED_ITERATIONS = 300
_GRADIENT_CALLS = 400  # of a step


class Descent(ABC):
    """One run of a local solver. It takes its first Hessian from the run `warm_start`.

    Attributes:
        sqp: that of its real variables, if it has one.
        is_stuck: whether a finer tolerance would gain nothing.
    """

    def __init__(
        self, problem: LocalProblem, start: Point, warm_start: "Descent | None" = None
    ) -> None:
        self.best, self.is_stuck = start, start.violation == math.inf
        self.sqp: SQP | None = None

    @property
    def has_failed(self) -> bool:
        """Whether it is stuck outside the constraints, or their QP has no solution."""
        if self.sqp is None:
            return False
        return self.sqp.is_inconsistent or (self.sqp.failures > 0 and not self.best.is_feasible)

    @abstractmethod
    def advance(self, problem: LocalProblem, incumbent: Point | None, tolerance: float) -> bool:
        """Take a step. Return whether it has ended: converged, or too far behind the incumbent."""


class SQPDescent(Descent):
    """SQP on the real variables."""

    sqp: SQP

    def __init__(
        self, problem: LocalProblem, start: Point, warm_start: Descent | None = None
    ) -> None:
        super().__init__(problem, start)
        hessian = warm_start.sqp.hessian.copy() if warm_start and warm_start.sqp else None
        self.sqp, self._first = SQP(start, problem.real_columns, hessian), start.objective

    def advance(self, problem: LocalProblem, incumbent: Point | None, tolerance: float) -> bool:
        sqp, has_ended = self.sqp, self.sqp.is_stuck
        to_beat = incumbent.objective if incumbent and incumbent.is_feasible else math.inf
        needed = _LAST_EVALUATIONS + (1 if problem.has_gradients else len(sqp.columns))
        for _ in range(_ITERATIONS):
            has_ended |= bool(sqp.iterations) and problem.workspace.remaining < needed
            if has_ended:
                break
            sqp.iterate(problem)
            self._keep_best(sqp.point)
            has_ended = sqp.is_stuck or self._cannot_reach(to_beat)
            has_ended |= self._has_converged(tolerance, to_beat)
        if sqp.point.objective < to_beat:
            self._keep_best(sqp.restore_feasibility(problem))
        self.is_stuck = sqp.is_stuck
        return has_ended

    def _keep_best(self, point: Point) -> None:
        self.best = point if point.standing < self.best.standing else self.best

    def _cannot_reach(self, to_beat: float) -> bool:
        sqp, gap = self.sqp, self.sqp.point.objective - to_beat
        is_slow = sqp.iterations > 3 and gap > _PATIENCE * sqp.decrease
        return gap > 0 and (sqp.failures > 0 or is_slow)

    def _has_converged(self, tolerance: float, to_beat: float) -> bool:
        sqp, value = self.sqp, self.sqp.point.objective
        if sqp.decrease == math.inf:  # no QP has been consistent yet
            return sqp.failures > 0 and not sqp.point.is_feasible
        scale = min(abs(value), abs(self._first - value))
        if value >= to_beat:  # it may yet pass
            tolerance = min(tolerance, COARSE_TOLERANCE)
        return sqp.decrease < tolerance * scale and sqp.point.violation < 1e-3


class MixedIntegerDescent(Descent):
    """SQP on a relaxation, and then moves of the integers, each followed by SQP on the reals."""

    def __init__(
        self, problem: LocalProblem, start: Point, warm_start: Descent | None = None
    ) -> None:
        super().__init__(problem, start)
        wide = np.flatnonzero(problem.integers & (problem.widths >= _RELAXED_FROM))
        # Integers of a wide range first move as the reals do, on differences of 1.
        self._relaxed = SQP(start, np.union1d(wide, problem.real_columns)) if len(wide) else None
        self._reals: SQPDescent | None = None
        self._newton_origin: Point | None = None

    def advance(self, problem: LocalProblem, incumbent: Point | None, tolerance: float) -> bool:
        if self.is_stuck and self._reals is None:
            return True
        if self._reals is None:
            if self._relaxed and not self._solve_relaxation(problem, self._relaxed):
                return False
            self._adopt(SQPDescent(problem, self._relaxed.point if self._relaxed else self.best))
            if incumbent is None:
                self._try_newton(problem)
        reals = cast(SQPDescent, self._reals)
        has_converged = self.is_stuck or reals.advance(problem, None, tolerance)
        self._adopt(reals)
        while not self.is_stuck:
            is_ahead = incumbent is None or self.best.standing < incumbent.standing
            has_moved = self._try(problem, IntegerMoves(problem, self.best))
            if not (has_moved or (is_ahead and self._try_newton(problem))):
                self.is_stuck = cast(SQP, self.sqp).is_stuck
                break
            if problem.workspace.spent >= problem.step_length:
                return False
        return has_converged

    def _solve_relaxation(self, problem: LocalProblem, sqp: SQP) -> bool:
        """Return whether it has ended."""
        while problem.workspace.spent < problem.step_length:
            sqp.iterate(problem)
            has_converged = sqp.decrease <= COARSE_TOLERANCE * abs(sqp.point.objective)
            if has_converged or sqp.failures or sqp.iterations == _RELAXED_ITERATIONS:
                return True
        return False

    def _try_newton(self, problem: LocalProblem) -> bool:
        integers = np.flatnonzero(problem.integers & (problem.widths >= _NEWTON_FROM))
        if self._newton_origin is self.best or not len(integers):
            return False
        self._newton_origin, columns = self.best, np.union1d(integers, problem.real_columns)
        if not is_worth_measuring(problem, self.best, columns):
            return False
        return self._try(problem, [newton_point(problem, self.best, columns)])

    def _try(self, problem: LocalProblem, points: Iterable[Floats]) -> bool:
        """Adopt the first that is better once its real variables have been optimised."""
        for x in points:
            if (problem.project(x) != self.best.x)[problem.integers].any():
                trial = SQPDescent(problem, problem.evaluate(x), self)
                trial.advance(problem, self.best, COARSE_TOLERANCE)
                if trial.best.standing < self.best.standing:
                    self._adopt(trial)
                    return True
        return False

    def _adopt(self, reals: SQPDescent) -> None:
        self._reals, self.sqp, self.best = reals, reals.sqp, reals.best


class LBFGSBDescent(Descent):
    """SciPy's L-BFGS-B on the user's gradient, for a problem that has only bounds."""

    def advance(self, problem: LocalProblem, incumbent: Point | None, tolerance: float) -> bool:
        from scipy.optimize import Bounds, minimize  # slow to import

        if self.is_stuck:
            return True
        start, widths = self.best, np.where(problem.widths > 0, problem.widths, 1.0)

        def value_and_gradient(step: Floats) -> tuple[float, Floats]:
            x = problem.project(start.x + step * widths)
            outputs = problem.evaluate_batch(x[None], gradients=True)
            value = float(outputs.objective[0])
            if outputs.slopes is None or not np.isfinite(np.append(outputs.slopes, value)).all():
                return start.objective + abs(start.objective) + 1, np.zeros(len(x))  # it backtracks
            if value < self.best.objective:
                self.best = self.best._replace(x=x, objective=value)
            return value, outputs.slopes[0, 0] * widths

        box = Bounds((problem.lower - start.x) / widths, (problem.upper - start.x) / widths)
        calls = max(problem.workspace.length, _GRADIENT_CALLS)
        options = {"maxfun": calls, "maxiter": calls, "maxcor": 20, "ftol": 0, "gtol": 0}
        ended = minimize(value_and_gradient, 0 * widths, jac=True, bounds=box, options=options)
        gain = start.objective - self.best.objective
        self.is_stuck = not gain > 0
        is_behind = incumbent is not None and self.best.objective - incumbent.objective > gain
        return ended.nfev < calls or is_behind
