"""A function to minimise over a box."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ccgym.evaluation.context import Context
from ccgym.evaluation.evaluator import Evaluator, Objective, evaluate_batch
from ccgym.support.types import Floats, Indices

MAX_DIMENSION = 100_000


class Problem:
    """Your function with its bounds, as an environment or a comparison takes it.

    It holds no state, so episodes can share it.

    Example:
        >>> import ccgym
        >>> problem = ccgym.Problem(lambda x: x @ x, lower=[-5] * 100, upper=5)
        >>> problem([1] * 100)
        100.0

    Args:
        objective: takes a point of shape (n,) and returns the number to minimise. It may change or
            keep its argument.
        lower, upper: the bounds of each variable. One of the two may be a single number.
        vectorized: whether `objective` instead takes shape (m, n) and returns shape (m,).

    Attributes:
        lower, upper: the bounds, as read-only arrays of shape (n,).
        dimension: n, the number of variables.
        name: "custom", unless it is a built-in problem.
        optimum: the point where the minimum lies, or None if that is not known.
    """

    name: str = "custom"
    optimum: Floats | None = None
    default_decomposer: ClassVar[str | None] = None  # unless it is the caller's choice
    is_built_in: ClassVar[bool] = False
    has_official_groups: ClassVar[bool] = False  # whether it takes those of its instance 0
    largest_instance: int | None = None  # in variables, if the instances differ in size
    # The names under which studies hash these; see experiments/running/fingerprint.py.
    hashed_as: ClassVar[dict[str, str | None]] = {
        "_objective": "_objective",
        "_vectorized": "_vectorized",
        "_evaluate": "_evaluate",
    }

    def __init__(
        self, objective: Objective, lower: ArrayLike, upper: ArrayLike, vectorized: bool = False
    ) -> None:
        if not callable(objective):
            raise TypeError(f"The objective must be callable, got {reprlib.repr(objective)}")
        self.lower, self.upper = _check_box(lower, upper)
        self._objective, self._vectorized = objective, vectorized

    @property
    def dimension(self) -> int:
        return len(self.lower)

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate the function.

        Args:
            x: one point of shape (n,), which gives a float; or m points of shape (m, n), which give
                an array of shape (m,).
        """
        points = self._own(x)
        if points.ndim not in (1, 2) or points.shape[-1] != self.dimension:
            n = self.dimension
            raise ValueError(f"Expected x of shape ({n},) or (m, {n}), got shape {points.shape}")
        values = self._evaluate(np.atleast_2d(points))
        return float(values[0]) if points.ndim == 1 else values

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {self.dimension} variables>"

    # The engine's side of a problem, which is no part of the public interface.

    def make_evaluator(self, budget: float = math.inf) -> Evaluator:
        return Evaluator(self._evaluate, self.dimension, budget)

    def make_context(self, evaluator: Evaluator) -> Context:
        return Context(evaluator)

    def user_functions(self) -> tuple[list[Objective], bool]:
        """What an evaluation calls, and whether those functions are vectorized."""
        return [self._objective], self._vectorized

    def known_interactions(self) -> Sequence[Indices] | None:
        """The sets of variables that interact; None for a black box."""
        return None

    def display_name(self) -> str:
        function = getattr(self._objective, "__name__", "<lambda>")
        return function if self.name == Problem.name and function != "<lambda>" else self.name

    def other_instance(self, instance: int) -> "Problem":
        raise ValueError("Only the built-in problems have instances: leave out instance=")

    def resized(self, dimension: int) -> "Problem":
        if dimension != self.dimension:
            raise ValueError(
                f"{self.display_name()} has {self.dimension} variables, and cannot have "
                f"{dimension}. Only CEC'2010 and the family Random take other sizes"
            )
        return self

    def _own(self, x: ArrayLike) -> Floats:
        return np.array(x, dtype=np.float64, order="C")

    def _evaluate(self, points: Floats) -> Floats:
        """Score rows that the caller will not read or write again."""
        return evaluate_batch(self._objective, self._vectorized, points)


def midpoint(problem: Problem) -> Floats:
    return problem.lower + (problem.upper - problem.lower) / 2


def check_start(problem: Problem, x0: ArrayLike | None) -> Floats | None:
    if x0 is None:
        return None
    try:
        point = np.array(x0, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        mend = ": pass list(x0.values())" if isinstance(x0, Mapping) else ""
        raise TypeError(
            f"x0 must be numbers in the order of the bounds, got {reprlib.repr(x0)}{mend}"
        ) from None
    if point.shape != (problem.dimension,):
        raise ValueError(f"x0 must have shape ({problem.dimension},), got {point.shape}")
    for index in np.flatnonzero(~((problem.lower <= point) & (point <= problem.upper))):
        box = f"({problem.lower[index]}, {problem.upper[index]})"
        raise ValueError(f"x0[{index}] = {point[index]} is outside its bounds {box}")
    return point


def _check_box(lower: ArrayLike, upper: ArrayLike) -> tuple[Floats, Floats]:
    try:
        low, high = np.broadcast_arrays(np.asarray(lower, float), np.asarray(upper, float))
    except (TypeError, ValueError) as error:
        raise ValueError(f"The bounds must be numbers, as many lower as upper: {error}") from None
    if low.ndim != 1 or not 1 <= len(low) <= MAX_DIMENSION:
        raise ValueError(
            f"The bounds must have one entry a variable, for 1 to {MAX_DIMENSION:,} variables; "
            f"got shape {low.shape}"
        )
    with np.errstate(over="ignore", invalid="ignore"):
        invalid = np.flatnonzero(~(np.isfinite(high - low) & (low <= high)))
    if invalid.size:
        index = invalid[0]
        raise ValueError(
            f"Variable {index} has bounds ({low[index]}, {high[index]}); "
            "they must be finite, as must their difference, with lower <= upper"
        )
    return read_only(low), read_only(high)


def read_only(values: ArrayLike) -> Any:
    array = np.array(values)
    array.flags.writeable = False
    return array


def check_indices(name: str, indices: Any, dimension: int) -> Indices:
    """Accept a non-empty collection of distinct variable indices."""
    array = np.asarray(sorted(indices) if isinstance(indices, set | frozenset) else indices)
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iu":
        raise ValueError(f"{name} must be a non-empty list of indices, got {reprlib.repr(indices)}")
    outside = array[(array < 0) | (array >= dimension)]
    if outside.size:
        raise ValueError(f"{name} holds index {outside[0]}, outside 0 to {dimension - 1}")
    distinct, counts = np.unique(array, return_counts=True)
    if counts.max() > 1:
        raise ValueError(f"{name} holds index {distinct[counts.argmax()]} more than once")
    return array.astype(np.int64)


def declared_terms(problem: Problem) -> Sequence[Indices] | None:
    """Those that the user has stated. A built-in function is a black box."""
    return None if problem.is_built_in else problem.known_interactions()
