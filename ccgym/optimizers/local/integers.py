"""Moves of the integers: unit moves planned by SciPy's mixed-integer solver, and Newton's step."""

from collections.abc import Iterator

import numpy as np

from ccgym.evaluation.outputs import TOLERANCE, violations
from ccgym.optimizers.local.problem import LocalProblem, Point
from ccgym.optimizers.local.quadratic import Subproblem
from ccgym.support.types import Flags, Floats, Indices

# Nodes limit the work, since a limit of time would make runs differ. HiGHS's presolve prints notes
# that cannot be turned off, and in SciPy 1.15 it can crash.
_OPTIONS = {"node_limit": 50, "mip_rel_gap": 1e-3, "presolve": False}
_PENALTY = 1e3  # of a constraint that stays violated, against the largest cost of a move
_SECANT = 1e-2  # the reals move far, and beside a huge term a short difference is all roundoff
_ROUNDOFF = 1e-15 / _SECANT  # of the linear model, against the size of a constraint's value

_REAL_STEP = 0.01  # of the box
_MOST_SHARE = 0.5  # of the budget that is left
_MOST_CUBIC = 0.2  # the third difference, against the second
_LINES = 4


class IntegerMoves:
    """Points that the model prefers to `point`, each with fewer changes than the one before.

    The model's unknowns are a flag for each move up or down, the steps of the real variables, and
    the share that is left of each violation.
    """

    def __init__(self, problem: LocalProblem, point: Point) -> None:
        self._problem, self._point, self._real = problem, point, problem.real_columns
        integers = np.flatnonzero(problem.integers)
        columns, signs = np.tile(integers, 2), np.repeat([1.0, -1.0], len(integers))
        targets = point.x[columns] + signs
        moves = np.flatnonzero(
            targets == targets.clip(problem.lower[columns], problem.upper[columns])
        )
        changes = problem.differences(point, columns[moves], targets[moves])
        is_known = np.isfinite(changes).all(axis=1)
        self._columns, self._signs = columns[moves[is_known]], signs[moves[is_known]]
        self._effects = np.vstack(
            [changes[is_known], problem.derivatives(point, self._real, _SECANT)]
        )

    def __iter__(self) -> Iterator[Floats]:
        most = count = len(self._columns)
        while most and (plan := self._plan(most)) is not None:
            moves, x = np.rint(plan[:count]), self._point.x.copy()
            if not (made := int(moves.sum())):
                return
            np.add.at(x, self._columns, self._signs * moves)
            x[self._real] += plan[count:] * self._problem.widths[self._real]
            yield x
            most = max(made // 2, min(made - 1, 2))  # never past 2, which is a swap

    def _plan(self, most: int) -> Floats | None:
        from scipy.optimize import LinearConstraint, milp  # slow to import
        from scipy.sparse import csr_array

        count, known, costs = len(self._columns), len(self._effects), self._effects[:, 0]
        matrix, lower, upper = self._constraints()
        size = matrix.shape[1]
        penalties = _PENALTY * np.maximum(np.abs(matrix[:, known:]).sum(axis=0), 0.1)
        one_way = csr_array((np.ones(count), (self._columns, np.arange(count))))
        one_way.resize(one_way.shape[0], size)
        is_move, box = np.arange(size) < count, np.outer([0.0, 1.0], np.ones(size))
        box[:, count:known] = self._problem.step_bounds(self._point.x, self._real)
        found = milp(
            np.append(costs / (np.abs(costs).max() or 1.0), penalties),
            integrality=is_move,
            bounds=tuple(box),
            constraints=[
                LinearConstraint(matrix, lower, upper),
                LinearConstraint(one_way, ub=1),
                LinearConstraint(is_move, ub=most),
            ],
            options=_OPTIONS | {"time_limit": max(self._problem.workspace.seconds_left, 0.0)},
        )
        return None if found.x is None else found.x[:known]

    def _constraints(self) -> tuple[Floats, Floats, Floats]:
        """The constraints that a plan could violate, with a slack for each violated one."""
        values, matrix = self._point.constraints, self._effects[:, 1:].T
        is_equality = np.arange(len(values)) < self._point.equalities
        values, matrix = self._tighten(values, matrix, is_equality)
        norms = np.abs(matrix).max(axis=1, initial=0.0)
        matrix = matrix * (np.abs(matrix) > 1e-6 * norms[:, None])  # the rest is rounding
        rows = (norms > 0) & (is_equality | (np.abs(matrix).sum(axis=1) + values >= 0))
        is_violated = violations(self._point.constraints, self._point.equalities)[rows] > TOLERANCE
        upper = -values[rows] / norms[rows]
        upper[(np.abs(upper) < 1e-5) & ~is_violated] = 0.0  # or the solver mends it, and says so
        slacks = (np.arange(len(upper))[:, None] == np.flatnonzero(is_violated)) * upper[:, None]
        lower = np.where(is_equality[rows], upper, -np.inf)
        return np.hstack([matrix[rows] / norms[rows, None], slacks]), lower, upper

    def _tighten(self, values: Floats, matrix: Floats, is_equality: Flags) -> tuple[Floats, Floats]:
        """Cut each big M down to what its inequality needs (coefficient tightening).

        In x ≤ 1e9 y, the solver's tolerances would hide x. No flag needs a larger coefficient than
        the most by which its row can be violated.
        """
        count, matrix = len(self._columns), matrix.copy()
        flags, reals = matrix[:, :count], matrix[:, count:]
        down, up = self._problem.step_bounds(self._point.x, self._real)
        values = values - ~is_equality * _ROUNDOFF * np.abs(values)
        rise = np.maximum(reals * down, reals * up).sum(axis=1) + flags.clip(min=0).sum(axis=1)
        limits = np.where(is_equality, np.inf, np.maximum(values + rise, 0))[:, None]
        values += (flags - limits).clip(min=0).sum(axis=1)
        flags.clip(-limits, limits, out=flags)
        return values, matrix


def is_worth_measuring(problem: LocalProblem, point: Point, columns: Indices) -> bool:
    """Whether the Hessian is cheap, or affordable and the objective nearly quadratic on lines."""
    cost = len(columns) * (len(columns) + 3) // 2
    if cost >= _MOST_SHARE * problem.workspace.remaining:
        return False
    if cost < problem.step_length:
        return True
    steps = _steps(problem, point, columns, 3)
    steps[point.x[columns] + 3 * steps < problem.lower[columns]] = 0  # a bound would bend the line
    for part in range(_LINES):  # on one line, a rugged function may look smooth by chance
        points = np.tile(point.x, (4, 1))
        points[:, columns[part::_LINES]] += np.outer(np.arange(4), steps[part::_LINES])
        values = problem.evaluate_batch(problem.project(points)).objective
        with np.errstate(invalid="ignore"):
            if not abs(np.diff(values, 3)[0]) <= _MOST_CUBIC * abs(np.diff(values, 2)[0]):
                return False
    return True


def _steps(problem: LocalProblem, point: Point, columns: Indices, count: int) -> Floats:
    """Upward where there is room for `count` of them, else downward."""
    steps = np.where(problem.integers[columns], 1.0, _REAL_STEP * problem.widths[columns])
    return np.where(point.x[columns] + count * steps <= problem.upper[columns], steps, -steps)


def newton_point(problem: LocalProblem, point: Point, columns: Indices) -> Floats:
    """The minimum of a measured quadratic, whose integers are rounded a few at a time.

    After each rounding the other variables make up for it, as in Babai's method.
    """
    x, widths, is_integer = point.x[columns], problem.widths[columns], problem.integers[columns]
    steps = _steps(problem, point, columns, 2)
    first = problem.differences(point, columns, x + steps)
    second = np.zeros((len(columns), len(columns)))
    for row, column in enumerate(columns):
        moved = point.x.copy()
        moved[column] += steps[row]
        later = columns[row:]
        pairs = problem.differences(point._replace(x=moved), later, moved[later] + steps[row:])
        with np.errstate(invalid="ignore"):
            second[row, row:] = second[row:, row] = pairs[:, 0] - first[row, 0] - first[row:, 0]
    if not (np.isfinite(second).all() and np.isfinite(first).all() and second.any()):
        return point.x
    units = widths / steps
    gradient = (first[:, 0] - second.diagonal() / 2) * units
    curvatures, axes = np.linalg.eigh(second * np.outer(units, units))
    hessian = axes * np.maximum(np.abs(curvatures), 1e-9 * np.abs(curvatures).max()) @ axes.T
    bounds = problem.step_bounds(point.x, columns)
    qp = Subproblem(problem, point, first[:, 1:] * units[:, None], bounds)
    free, cold = np.flatnonzero(is_integer), np.zeros(len(point.constraints))
    while True:
        move = qp.solve(hessian, gradient, 1.0, point.constraints, cold).step * widths
        if not len(free):
            break
        order = np.abs(move - np.rint(move))[free].argsort(kind="stable")
        fixed, free = np.split(free[order], [len(free) // 4 + 1])
        bounds[:, fixed] = np.rint(move[fixed]) / widths[fixed]
    target = point.x.copy()
    target[columns] += move
    return target
