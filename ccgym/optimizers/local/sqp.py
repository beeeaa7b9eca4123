"""Sequential quadratic programming (Nocedal and Wright, chapter 18).

Each step solves a QP within a trust region. A line search on the ℓ₁ merit function follows, along
an arc if the full step needs a second-order correction.
"""

import math
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from ccgym.optimizers.local.problem import LocalProblem, Point
from ccgym.optimizers.local.quadratic import Solution, Subproblem, import_daqp
from ccgym.support.types import Floats, Indices

_DAMPING = 0.2  # an update leaves at least this share of the curvature along its step

_MOST_VARIABLES, _MOST_JACOBIAN_ENTRIES = 3000, 50_000_000
_FIRST_RADIUS = 0.1
_LONG_STEP = 0.2  # so long a step is shaped by the bounds, and no longer Newton's
_STEP_LENGTHS, _ARMIJO = (1.0, 0.5, 0.2, 0.06, 0.01, 1e-3, 1e-5), 1e-3
# By the count of failed steps: forward differences, central ones, and ones that span ripples. Each
# has its least step, and its share of the step that roundoff calls for, which may be overestimated.
_DIFFERENCE_STEPS = (0.0, 1.0), (1e-7, 0.5), (1e-4, 0.0)
_LARGE_VIOLATION, _NO_VIOLATION = 1e-3, 1e-8
# Against the gradient. Far from feasibility, multipliers and curvature feed each other without end.
_MOST_MULTIPLIER = 100.0
_RESTORATION_STEPS = 8

Merit = Callable[[Any, Floats], Any]


class DampedBFGS:
    def __init__(self) -> None:
        self._matrix: Floats | None = None
        self._is_scaled = False
        self._last: tuple[Floats, Floats, Floats] | None = None

    def matrix(self, gradient: Floats, radius: float) -> Floats:
        """Before the first update, the multiple of the identity whose step is `radius` long."""
        identity = np.eye(len(gradient))
        if self._matrix is None or not np.isfinite(self._matrix.trace()):
            self._matrix = identity * (np.abs(gradient).max() or 1.0) / radius
        return self._matrix + 1e-13 * self._matrix.trace() * identity

    def record_step(self, step: Floats, multipliers: Floats, derivatives: Floats) -> None:
        """The first of the `multipliers` is the objective's. The `derivatives` precede the step."""
        self._last = step, multipliers, derivatives @ multipliers

    def update(self, derivatives: Floats) -> None:
        """With the derivatives after the recorded step, if there is one."""
        last, self._last = self._last, None
        if last is None or self._matrix is None:
            return
        s, multipliers, old_gradient = last
        y = derivatives @ multipliers - old_gradient
        sy = s @ y
        if not self._is_scaled and sy > 0:
            self._matrix, self._is_scaled = math.sqrt(y @ y / (s @ s)) * np.eye(len(s)), True
        bs = self._matrix @ s
        if not (sbs := s @ bs) > 0:
            return
        if sy < _DAMPING * sbs:
            theta = (1 - _DAMPING) * sbs / (sbs - sy)
            y, sy = theta * y + (1 - theta) * bs, _DAMPING * sbs
        self._matrix = self._matrix + (np.outer(y, y / sy) - np.outer(bs, bs / sbs))

    def copy(self) -> "DampedBFGS":
        """For a warm start nearby."""
        other = DampedBFGS()
        other._matrix, other._is_scaled = self._matrix, self._is_scaled
        return other


def is_available(variables: int) -> bool:
    return variables <= _MOST_VARIABLES and find_spec("daqp") is not None


def require_room(variables: int, constraints: int) -> None:
    """Refuse constraints that SQP cannot take."""
    if not constraints:
        return
    if variables > _MOST_VARIABLES or variables * constraints > _MOST_JACOBIAN_ENTRIES:
        raise ValueError(
            f"With constraints there may be at most {_MOST_VARIABLES:,} variables, and "
            f"{_MOST_JACOBIAN_ENTRIES:,} variables × limits, since both make dense matrices; got "
            f"{variables:,} variables. For more, add the constraints to the objective as a penalty."
        )
    import_daqp()


class _Trial(NamedTuple):
    point: Point
    length: float
    decrease: float


class SQP:
    """One run over some `columns`.

    Attributes:
        point: the iterate, which need not be feasible.
        decrease: a moving average of the merit function's decrease in an iteration.
        failures: the iterations that found no step.
        is_inconsistent: whether the last QP had no solution.
        derivatives: those of the last iteration.
        penalties: the merit function's parameter for each constraint.
    """

    def __init__(self, point: Point, columns: Indices, hessian: DampedBFGS | None = None) -> None:
        require_room(len(columns), len(point.constraints))
        self.point, self.columns, self.hessian = point, columns, hessian or DampedBFGS()
        self.decrease, self.failures, self.iterations = math.inf, 0, 0
        self.is_inconsistent = False
        self.is_stuck = not len(columns) or point.violation == math.inf
        self._multipliers, self.penalties = np.zeros((2, len(point.constraints)))
        self._is_inequality = np.arange(len(point.constraints)) >= point.equalities
        self._radius = _FIRST_RADIUS
        self._relaxation = 1.0  # Powell's: the share of a large violation that a step must remove

    def iterate(self, problem: LocalProblem) -> None:
        point, (least, share) = self.point, _DIFFERENCE_STEPS[self.failures]
        if not self.iterations:
            self._roundoff_step = problem.roundoff_step(point)
        least = max(least, share * self._roundoff_step, problem.noise_step(point))
        is_central = least > 0
        if self._radius > 1:  # the solution lies beyond the search's box, on a larger scale
            least = max(least, 1e-7 * self._radius)
        self.derivatives = problem.derivatives(point, self.columns, least, central=is_central)
        self.hessian.update(self.derivatives)
        bounds = problem.step_bounds(point.x, self.columns)
        self._widest = max(np.abs(bounds).max(), 1.0)
        self._qp = Subproblem(problem, point, self.derivatives[:, 1:], bounds)
        self._origin, self._last_step = point.x, np.zeros(len(self.columns))
        self.iterations += 1
        self._take_step(problem)
        if self._last_step.any():
            return
        earlier, self._roundoff_step = self._roundoff_step, problem.roundoff_step(point)
        if self._roundoff_step < earlier / 2:  # the errors have shrunk with the values
            return
        self.failures += 1
        self.is_stuck = self.failures == len(_DIFFERENCE_STEPS)
        self._radius = max(self._radius, 1e-3)
        self.hessian = self.hessian.copy() if self.failures == 1 else DampedBFGS()

    def restore_feasibility(self, problem: LocalProblem) -> Point:
        """A feasible point near the iterate, if the last Jacobian leads to one."""
        point = self.point
        if not self.iterations:
            return point
        qp, step, identity = self._qp, self._last_step, np.eye(len(self.columns))
        for _ in range(_RESTORATION_STEPS):
            if point.violation <= _NO_VIOLATION:
                break
            # It aims a little inside, or rounding might leave the point just outside.
            margins = 0.01 * np.maximum(point.constraints, 0) + 1e-11 * qp.norms
            values = point.constraints + margins * self._is_inequality - qp.predict(step)
            step = qp.solve(identity, -step, max(self._radius, 1.0), values, 0 * values).step
            if not (trial := self._evaluate(problem, step)).violation < point.violation:
                break
            point = trial
        return point

    def _take_step(self, problem: LocalProblem) -> None:
        point, qp, gradient = self.point, self._qp, self.derivatives[:, 0].copy()
        solve = partial(qp.solve, self.hessian.matrix(gradient, _FIRST_RADIUS), gradient)
        is_violated = (point.constraints > 0) | ~self._is_inequality
        tolerated = point.constraints * is_violated * (1 - self._relaxation)
        tolerated *= point.violation > _LARGE_VIOLATION
        solution = solve(self._radius, point.constraints - tolerated, self._multipliers)
        if solution.multipliers is None and self._radius < self._widest:
            self._radius = min(max(10 * self._radius, 1.0), self._widest)
            if self._radius > 1:
                self.hessian = DampedBFGS()
                solve = partial(qp.solve, self.hessian.matrix(gradient, self._radius), gradient)
            solution = solve(self._radius, point.constraints - tolerated, self._multipliers)
        (step, multipliers), self.is_inconsistent = solution, solution.multipliers is None

        def second_order_correction(reached: Point) -> Floats:
            if multipliers is None or not reached.violation:
                return 0 * step
            values = reached.constraints - tolerated - qp.predict(step)
            correction = solve(self._radius, values, multipliers).step - step
            return correction * (np.abs(correction).max() < np.abs(step).max())

        merit = self._choose_merit(multipliers, gradient)
        before = merit(point.objective, point.constraints)
        linear = point.objective + gradient @ step, point.constraints + qp.predict(step)
        if not (predicted := before - merit(*linear)) > 1e-15 * abs(before):
            self.decrease = 0.0
        elif trial := self._line_search(problem, step, second_order_correction, merit, predicted):
            self._accept(problem, trial, solution)

    def _choose_merit(self, multipliers: Floats | None, gradient: Floats) -> Merit:
        """Where the linearised constraints are inconsistent, only their violation counts."""
        qp = self._qp
        if multipliers is None:
            return lambda _, constraints: float(np.linalg.norm(qp.distances(constraints)))
        self._multipliers, sizes = multipliers, np.abs(multipliers)
        least = 0.2 * (sizes[sizes > 0].mean() if sizes.any() else np.linalg.norm(gradient))
        weights = np.maximum(np.maximum(1.5 * sizes, self.penalties * qp.norms / 2), least or 1.0)
        self.penalties = weights / qp.norms
        return lambda objective, constraints: objective + qp.distances(constraints) @ weights

    def _line_search(
        self,
        problem: LocalProblem,
        step: Floats,
        correct: Callable[[Point], Floats],
        merit: Merit,
        predicted: float,
    ) -> _Trial | None:
        """The full step, and then the corrected one at ever shorter lengths."""
        before, correction = merit(self.point.objective, self.point.constraints), 0 * step
        for attempt, length in enumerate((1.0, *_STEP_LENGTHS)):
            if attempt == 1 and not correction.any():
                continue
            point = self._evaluate(problem, length * step + length**2 * correction)
            if point.violation < math.inf:
                decrease = before - merit(point.objective, point.constraints)
                if decrease > _ARMIJO * length * predicted - 2 * problem.workspace.noise:
                    return _Trial(point, length, decrease)
                correction = correct(point) if attempt == 0 else correction
        return None

    def _accept(self, problem: LocalProblem, trial: _Trial, solution: Solution) -> None:
        is_far, is_full = self.point.violation > _LARGE_VIOLATION, trial.length == 1
        step = (trial.point.x - self._origin)[self.columns] / problem.widths[self.columns]
        self.point, self._last_step = trial.point, step
        radius = max((3 if is_full else 2) * np.abs(step).max(), 0.3 * self._radius)
        self._radius = min(radius, self._widest)
        was_too_long = not is_full and np.abs(solution.step).max() > _LONG_STEP
        relaxation = self._relaxation * (1.5 * trial.length if was_too_long else 2)
        self._relaxation = min(max(relaxation, 1e-3), 1.0) if is_far else 1.0
        if solution.multipliers is None:
            return
        multipliers = np.append(1.0, solution.multipliers / self._qp.norms)
        limit = _MOST_MULTIPLIER * (np.linalg.norm(self.derivatives[:, 0]) or 1.0)
        if is_far and (largest := np.abs(solution.multipliers).max()) > limit:
            multipliers *= limit / largest
        self.hessian.record_step(step, multipliers, self.derivatives)
        is_first = self.decrease == math.inf
        self.decrease = trial.decrease if is_first else 0.6 * self.decrease + 0.4 * trial.decrease

    def _evaluate(self, problem: LocalProblem, step: Floats) -> Point:
        x = self._origin.copy()
        x[self.columns] += step * problem.widths[self.columns]
        return problem.evaluate(x)
