"""Basin hopping (Wales and Doye, 1997) around a local solver that suits the problem."""

import warnings
from contextlib import suppress

import numpy as np

from ccgym.evaluation.outputs import TOLERANCE, Outputs
from ccgym.optimizers.local.descents import (
    COARSE_TOLERANCE,
    Descent,
    LBFGSBDescent,
    MixedIntegerDescent,
    SQPDescent,
)
from ccgym.optimizers.local.problem import BudgetSpentError, LocalProblem
from ccgym.optimizers.local.sqp import SQP, is_available
from ccgym.optimizers.per_arm import PerArmSearch, RestartingArm, Verdict
from ccgym.optimizers.workspace import Summary, Workspace
from ccgym.support.types import Flags, Floats, Indices

_STEP = 1e-4  # of the box
_LEAST_ERROR, _ROUNDING = 1e-3, 1e-6  # of the derivatives; of the values, which may be float32

_LARGEST_BLOCK = 4
_TRIES = 8  # of one block, in a batch
_FIRST_LENGTH, _GROWTH, _MOST_SHARE = 20, 8, 0.3  # evaluations a variable; of the budget left
_FIRST_TEMPERATURE = 0.1  # against what a mild move across the box costs
_LEAST_LOG_RADIUS = -2.3  # of a move, in decades of the box
_PENALTY_FACTOR = 3.0  # against the penalty parameters of SQP

_RESTART_TOLERANCE, _TIGHTENING = 3e-4, 1e-3
# Of the three hops, which share the evaluations by their successes.
_PRIOR_SUCCESSES = 4.0, 1.0, 0.3


def find_wrong_gradient(problem: LocalProblem) -> str | None:
    """Say which gradient is wrong along a random line near the context, if one clearly is."""
    x = problem.project(problem.workspace.best)
    step = _STEP * problem.inward_direction(x)
    # The line starts a step away, since a good point often lies on a kink.
    first = problem.evaluate_batch((x + step)[None], gradients=True)
    later = problem.evaluate_batch(x + np.outer([2, 3], step))
    if first.slopes is None or problem.workspace.noise:
        return None
    start, near, far = np.vstack([np.column_stack(each[:2]) for each in (first, later)])
    with np.errstate(invalid="ignore"):
        terms, curvature = first.slopes[0] * step, far - 2 * near + start
        claimed, seen = terms.sum(axis=1), near - start - curvature / 2
        slack = _LEAST_ERROR * np.abs(terms).sum(axis=1) + _ROUNDING * np.abs(start)
        is_wrong = np.isfinite(seen) & ~(np.abs(claimed - seen) <= slack + np.abs(curvature))
    for row in np.flatnonzero(is_wrong):
        owner = "a constraint" if row else "the objective"
        return (
            f"The jac of {owner} seems wrong: over a short step it predicts a change of "
            f"{claimed[row]:.4g}, and the values change by {seen[row]:.4g}."
        )
    return None


def perturb(problem: LocalProblem, incumbent: Descent, rng: np.random.Generator) -> Floats:
    """Move every variable a little."""
    radius = problem.widths * 10 ** rng.uniform(-2, -0.5)
    radius = np.where(problem.integers, np.maximum(radius, rng.uniform(0.2, 0.7)), radius)
    return incumbent.best.x + radius * rng.standard_normal(len(radius))


def restart(problem: LocalProblem, incumbent: Descent, rng: np.random.Generator) -> Floats:
    return draw_uniform(problem, 1, rng)[0]


def draw_uniform(problem: LocalProblem, count: int, rng: np.random.Generator) -> Floats:
    lower, upper = problem.workspace.bounds
    return problem.project(lower + (upper - lower) * rng.random((count, len(lower))))


class Anneal:
    """Simulated annealing on the penalty function, a block at a time, and longer at each use."""

    def __init__(self) -> None:
        self._length = _FIRST_LENGTH

    def __call__(
        self, problem: LocalProblem, incumbent: Descent, rng: np.random.Generator
    ) -> Floats:
        workspace, blocks, x = problem.workspace, _blocks(problem, incumbent.sqp), incumbent.best.x
        first = workspace.spent
        evaluations = min(self._length * len(x), _MOST_SHARE * workspace.remaining)
        self._length *= _GROWTH

        def try_block(x: Floats, radius: Floats | float) -> tuple[Floats, Floats]:
            block, points = blocks[rng.integers(len(blocks))], np.tile(x, (_TRIES, 1))
            moves = radius * problem.widths[block] * rng.uniform(-1, 1, (_TRIES, len(block)))
            points[:, block] += moves + problem.integers[block] * np.sign(moves) / 2
            points = problem.project(points)
            distinct = {point[block].tobytes(): row for row, point in enumerate(points)}
            distinct.pop(x[block].tobytes(), None)
            points = points[list(distinct.values()) or [0]]
            return points, _penalised(problem.evaluate_batch(points), incumbent)

        value = float(_penalised(problem.evaluate_batch(x[None]), incumbent)[0])
        far = np.concatenate([try_block(x, 0.5)[1] for _ in range(_TRIES)])
        rises = far[(value < far) & (far < np.inf)] - value
        mild_rise = np.quantile(rises, 0.25) if len(rises) else 0.0
        temperature = _FIRST_TEMPERATURE * 2 ** rng.uniform(-1, 1) * mild_rise
        while (left := 1 - (workspace.spent - first) / (evaluations + 1)) > 0:
            points, values = try_block(x, 10 ** rng.uniform(_LEAST_LOG_RADIUS, 0, (_TRIES, 1)))
            if values.min() < value + temperature * left * rng.exponential():
                x, value = points[values.argmin()], float(values.min())
        return x


def _penalised(outputs: Outputs, incumbent: Descent) -> Floats:
    """Without penalty parameters, no point may be more infeasible than the incumbent."""
    if incumbent.sqp and incumbent.sqp.penalties.any():
        with np.errstate(invalid="ignore"):
            penalties = (outputs.violations * incumbent.sqp.penalties).sum(axis=1)
            return np.fmin(outputs.objective + _PENALTY_FACTOR * penalties, np.inf)
    is_allowed = outputs.worst_violation <= min(max(incumbent.best.violation, TOLERANCE), 1e300)
    return np.where(is_allowed, outputs.objective, np.inf)


def _blocks(problem: LocalProblem, sqp: SQP | None) -> list[Indices]:
    """A few variables that enter the same constraints belong together, as coordinates do."""
    labels = np.arange(len(problem.widths))
    if sqp and sqp.iterations:
        patterns = np.packbits(sqp.derivatives[:, 1:] != 0, axis=1)
        alike: dict[bytes, list[int]] = {}
        for column, pattern in zip(sqp.columns, patterns, strict=True):
            alike.setdefault(pattern.tobytes(), []).append(column)
        for columns in alike.values():
            if len(columns) <= min(_LARGEST_BLOCK, len(labels) // 2):
                labels[columns] = columns[0]
    return [np.flatnonzero(labels == label) for label in np.unique(labels)]


def choose_descent(
    integers: Flags, is_constrained: bool, has_gradients: bool
) -> "LocalSearch | None":
    """None where L-BFGS on differences is the better tool."""
    if integers.any() and is_available(len(integers)):
        # Without constraints the other members can do its work, so it ranks as L-BFGS would.
        kind = LocalSearch.member_name if is_constrained or has_gradients else "lbfgs"
        return LocalSearch(MixedIntegerDescent, len(integers), has_gradients, kind)
    if is_constrained or has_gradients:
        descent = SQPDescent if is_constrained else LBFGSBDescent
        return LocalSearch(descent, len(integers), has_gradients)
    return None


class LocalSearch(PerArmSearch):
    """Its `kind` is what the observation shows it as."""

    member_name = "local-search"

    def __init__(
        self, descent: type[Descent], dimension: int, has_gradients: bool, kind: str = member_name
    ) -> None:
        self.descent, self.dimension, self.has_gradients = descent, dimension, has_gradients
        self.kind, self._has_checked = kind, False

    def check_gradients(self, problem: LocalProblem) -> None:
        """Once: a wrong gradient is worse than none."""
        if self._has_checked or not self.has_gradients:
            return
        self._has_checked = True
        if not (fault := find_wrong_gradient(problem)):
            return
        if is_available(self.dimension):
            self.has_gradients = False
            self.descent = SQPDescent if self.descent is LBFGSBDescent else self.descent
            fault += " The search goes on with finite differences."
        warnings.warn(fault, stacklevel=1)

    def _start_arm(self, workspace: Workspace) -> "_Arm":
        return _Arm(self, LocalProblem(workspace, self._rng))


class _Arm(RestartingArm[Descent]):
    """The main run is at the best minimum so far. Each restart begins with a hop away from it."""

    _main: Descent

    def __init__(self, settings: LocalSearch, problem: LocalProblem) -> None:
        super().__init__()
        self._settings, self._problem = settings, problem
        self._is_paused, self._tolerance = False, COARSE_TOLERANCE  # of the main run
        self._hops, self._hop = (Anneal(), perturb, restart), 0
        self._successes, self._costs = np.array(_PRIOR_SUCCESSES), np.zeros(len(self._hops))

    def search(self, workspace: Workspace, rng: np.random.Generator) -> Summary:
        problem, self._before = self._problem, workspace.fitness
        problem.workspace = workspace
        with suppress(BudgetSpentError):
            if workspace.fitness == np.inf:  # there is nothing to descend from yet
                problem.evaluate_batch(draw_uniform(problem, workspace.length, rng))
            else:
                self._settings.check_gradients(problem)
            problem.has_gradients = self._settings.has_gradients
            return super().search(workspace, rng)
        return self._summary(workspace)

    def _follow(self, workspace: Workspace, rng: np.random.Generator, has_moved: bool) -> None:
        """Take up another optimiser's better point, or values that other groups have changed."""
        point, main = self._problem.evaluate(workspace.best), getattr(self, "_main", None)
        if main:
            is_partial = len(point.x) < self._settings.dimension
            is_stale = is_partial and point.standing != main.best.standing
            if not (is_stale or (has_moved and point.standing < main.best.standing)):
                return
        self._is_paused, self._restart = False, None
        self._promote(self._settings.descent(self._problem, point, main), workspace)

    def _is_restart_due(self) -> bool:
        return self._is_paused

    def _advance_main(self, workspace: Workspace) -> Summary:
        has_ended = self._main.advance(self._problem, None, self._tolerance)
        self._is_paused = has_ended or self._tolerance < COARSE_TOLERANCE  # polishing takes turns
        return self._summary(workspace, self._main)

    def _new_restart(self, workspace: Workspace, rng: np.random.Generator) -> Descent:
        self._hop = int((self._successes / (self._costs + 1)).argmax())
        start = self._problem.evaluate(self._hops[self._hop](self._problem, self._main, rng))
        return self._settings.descent(self._problem, start)

    def _advance_restart(self, restart: Descent, workspace: Workspace) -> tuple[Summary, Verdict]:
        incumbent, verdict = self._main.best, Verdict.CONTINUE
        has_ended = restart.advance(self._problem, incumbent, _RESTART_TOLERANCE)
        self._costs[self._hop] += workspace.spent
        if restart.best.standing < incumbent.standing:
            margin = abs(incumbent.objective - restart.best.objective)
            self._successes[self._hop] += margin > 0.1 * COARSE_TOLERANCE * abs(incumbent.objective)
            self._is_paused, verdict = has_ended, Verdict.PROMOTE
        elif has_ended:  # the longer a minimum stays the best, the more exactly it is worth knowing
            self._is_paused, verdict = self._main.is_stuck, Verdict.ABANDON
            self._tolerance *= _TIGHTENING
        return self._summary(workspace, restart), verdict

    def _promote(self, restart: Descent, workspace: Workspace) -> None:
        self._main, self._tolerance = restart, COARSE_TOLERANCE

    def _summary(self, workspace: Workspace, descent: Descent | None = None) -> Summary:
        gain = self._before - workspace.fitness if self._before < np.inf else 0.0
        has_failed = descent.has_failed if descent else None
        return Summary(gain, float(gain > 0), not gain, has_failed=has_failed)
