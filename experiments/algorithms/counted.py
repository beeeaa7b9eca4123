"""The problem that an algorithm gets: a black box that counts, and ends the run at its budget."""

import math
import os
import threading
from bisect import bisect_left
from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from ccgym.agents.playing.episode import History
from ccgym.evaluation.context import Context
from ccgym.experiments.storage.curves import GRID
from ccgym.kernels.box import inside_kernel, mark_inside
from ccgym.problems.problem import Problem, midpoint
from ccgym.support.types import Floats, Indices

_COMPETITION = (120_000, 600_000, 3_000_000)
MARKS_IN_WORDS = "counts with two significant digits, such as 120,000, and each tenth of the budget"


def marks(budget: int) -> list[int]:
    """The counts at which a curve is exact: about 90 in each decade.

    The anytime score needs the tenths of a horizon, and published curves need their grid.
    """
    round_counts = [n * 10**power for power in range(len(str(budget))) for n in range(1, 100)]
    tenths = [end * tenth // 10 for end in (budget, *_COMPETITION) for tenth in range(1, 11)]
    return sorted({each for each in (*round_counts, *tenths, *GRID.tolist()) if 0 < each <= budget})


class Curve:
    """Keeps the last improvement before each mark. Evaluations are numbered from 1."""

    def __init__(self, budget: int) -> None:
        self._marks = marks(budget)
        self._best, self._place = [math.inf] * len(self._marks), 0

    def improve(self, number: int, value: float) -> None:
        while number > self._marks[self._place]:
            self._place += 1
        self._best[self._place] = value

    def improve_in_turn(self, numbers: Indices, values: Floats) -> None:
        """Evaluations that each beat the best before their batch, but maybe not each other."""
        first, last = (bisect_left(self._marks, int(numbers[end])) for end in (0, -1))
        for place in range(first, last + 1):
            self._best[place] = values[numbers <= self._marks[place]].min()

    def history(self, evaluations: int) -> History:
        """From the first mark that has a value, to the run's end at `evaluations`."""
        length = bisect_left(self._marks, evaluations) + 1
        counts = np.minimum(self._marks[:length], evaluations)
        best = np.minimum.accumulate(self._best[:length])
        return {"evaluations": counts[best < np.inf], "best_fitness": best[best < np.inf]}


class BudgetSpent(BaseException):
    """Ends a run. Like KeyboardInterrupt, it passes through `except Exception`."""


class UncountedCall(TypeError):
    """The problem was to go to another process, or was called in a forked one."""

    def __str__(self) -> str:
        return (
            "The problem cannot go to another process, where its calls would not be counted. "
            "Evaluate in this one, and let the study's workers share out the runs."
        )


class Outcome(NamedTuple):
    """`x` and `fitness` are of the best point inside the box; if there was none, that is inf."""

    x: Floats
    fitness: float
    evaluations: int
    outside: int
    history: History


class Meter:
    """The lab's side of a run: it charges the evaluator, checks the box and draws the curve.

    Args:
        refuse: raises the error of a call that cannot be served.
    """

    def __init__(
        self, problem: Problem, budget: int, refuse: Callable[[BaseException], NoReturn]
    ) -> None:
        self._problem, self._refuse, self.budget = problem, refuse, budget
        self._evaluator, self._curve = problem.make_evaluator(budget), Curve(budget)
        self._box, self._shape = np.array([problem.lower, problem.upper]), problem.lower.shape
        self._is_inside, self._process = inside_kernel(), os.getpid()
        self._x, self._fitness = midpoint(problem), math.inf
        self._outside, self._lock = 0, threading.Lock()  # an algorithm may have threads

    @property
    def remaining(self) -> int:
        return self.budget - self._evaluator.evaluations

    def outcome(self) -> Outcome:
        with self._lock:  # another thread's call may be under way
            spent = self._evaluator.evaluations
            return Outcome(self._x, self._fitness, spent, self._outside, self._curve.history(spent))

    def make_context(self) -> Context:
        """For our own coevolution, whose compiled steps charge the evaluator themselves."""
        return self._problem.make_context(self._evaluator)

    def record(self, context: Context) -> None:
        """After such a step. As for an agent, its gain enters the curve at the step's end."""
        if context.fitness < self._fitness:
            self._x, self._fitness = context.x.copy(), context.fitness
            self._curve.improve(self._evaluator.evaluations, self._fitness)

    def evaluate(self, x: ArrayLike) -> Any:
        if os.getpid() != self._process:
            self._refuse(UncountedCall())
        try:
            points = np.ascontiguousarray(x, float)
        except (TypeError, ValueError) as error:
            self._refuse(error)
        if points.shape != self._shape:
            return self._evaluate_batch(points)
        evaluator = self._evaluator
        self._lock.acquire()  # `with` would take a tenth of the time that counting may cost
        try:
            if evaluator.evaluations < self.budget:
                evaluator.charge(1)  # first, so that a call which raises is paid for too
                if not self._is_inside(points, self._box):
                    self._outside += 1
                    return self._problem(points)
                value = self._problem(points)
                if self._fitness > value > -math.inf:
                    self._x, self._fitness = points.copy(), value
                    self._curve.improve(evaluator.evaluations, value)
                return value
        finally:
            self._lock.release()
        self._end()

    def _evaluate_batch(self, points: Floats) -> Floats:
        if points.shape[1:] != self._shape:
            n = self._problem.dimension
            message = f"Expected x of shape ({n},) or (m, {n}), got shape {points.shape}"
            self._refuse(ValueError(message))
        with self._lock:
            room = self.remaining
            values = self._score(points[:room]) if room and len(points) else np.empty(0)
        if not room or len(points) > room:
            self._end()
        return values

    def _score(self, points: Floats) -> Floats:
        evaluator, inside = self._evaluator, np.empty(len(points), bool)
        first = evaluator.evaluations + 1
        evaluator.charge(len(points))
        mark_inside(points, self._box, inside)
        self._outside += len(points) - int(np.count_nonzero(inside))
        values = self._problem(points)
        (gains,) = (inside & (values < self._fitness) & (values > -np.inf)).nonzero()
        if len(gains):
            best = gains[values[gains].argmin()]
            self._x, self._fitness = points[best].copy(), float(values[best])
            self._curve.improve_in_turn(first + gains, values[gains])
        return values

    def _end(self) -> NoReturn:
        self._refuse(BudgetSpent(f"The budget of {self.budget:,} evaluations is spent"))


class CountedProblem(Problem):
    """The function as your algorithm gets it from `compare`: a black box that counts its calls.

    It keeps the best point, so the algorithm need return nothing. It shows no name, optimum or
    structure.

    Attributes:
        lower, upper: the bounds, as arrays of shape (n,). A point outside them costs an evaluation,
            and never counts as the best.
        dimension: n, the number of variables.
        budget, remaining: the evaluations of the whole run, and those that are left.
    """

    def __init__(self, meter: Meter, lower: Floats, upper: Floats) -> None:
        super().__init__(meter.evaluate, lower, upper, vectorized=True)
        self._meter = meter

    @property
    def budget(self) -> int:
        return self._meter.budget

    @property
    def remaining(self) -> int:
        return self._meter.remaining

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate the function. A call beyond the budget does not return: it ends the run.

        Args:
            x: one point of shape (n,), which gives a float; or m points of shape (m, n), which give
                an array of shape (m,).
        """
        return self._meter.evaluate(x)

    def __repr__(self) -> str:
        return f"<Problem: {self.dimension} variables, {self.remaining:,} evaluations left>"

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> NoReturn:
        raise UncountedCall
