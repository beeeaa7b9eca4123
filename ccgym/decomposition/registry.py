"""Decomposers by name, run under a count of their evaluations."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from ccgym._checks import construct_named
from ccgym._types import Floats, Indices
from ccgym.decomposition.pairwise import DG, DG2
from ccgym.decomposition.protocol import Decomposer, Decomposition, checked
from ccgym.decomposition.recursive import ERDG, RDG, RDG3
from ccgym.decomposition.stored import stored_erdg
from ccgym.decomposition.structural import Ideal, RandomGroups
from ccgym.problems.benchmark import Benchmark
from ccgym.problems.catalog import get_problem
from ccgym.problems.problem import Problem
from ccgym.problems.sum_of_terms import SumOfTerms

DECOMPOSERS: dict[str, Callable[..., Decomposer]] = {
    "erdg": ERDG,
    "rdg": RDG,
    "rdg3": RDG3,
    "dg": DG,
    "dg2": DG2,
    "random": RandomGroups,
    "ideal": Ideal,
}


class _Metered(Problem):
    """Counts the evaluations of a problem, and refuses any beyond a limit."""

    def __init__(self, problem: Problem, limit: float) -> None:
        super().__init__(self._evaluate, problem.lower, problem.upper, vectorized=True)
        self._problem, self._limit, self.evaluations = problem, limit, 0

    def _evaluate(self, points: Floats) -> Floats:
        if self.evaluations + len(points) > self._limit:
            raise ValueError(
                f"The budget is too small: the decomposer needs more than the {self._limit:,} "
                "evaluations that are left beside the population and one step. Raise the budget, "
                "or choose a decomposer that costs nothing: 'random', or your own groups."
            )
        self.evaluations += len(points)
        return self._problem._evaluate(points)

    def _interactions(self) -> Sequence[Indices] | None:
        return self._problem._interactions()


def decompose(problem: Problem, method: Any = "erdg", **parameters: Any) -> Decomposition:
    """Split a problem's variables into interacting groups and separable variables.

    Example:
        >>> found = decompose(get_problem("CEC2010-f12"))
        >>> len(found.groups), len(found.separable)
        (10, 500)

    Args:
        method: "erdg", "rdg", "rdg3", "dg", "dg2", "random", "ideal", or a `Decomposer`.
        **parameters: those of a named method, such as `group_size`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a ccgym.Problem, got {problem!r}")
    choice = {"name": method, **parameters} if parameters else method
    return _run(_make_decomposer(choice), problem, math.inf)


def decompose_for_episodes(problem: Problem, choice: Any, limit: int) -> Decomposition:
    """As `decompose`, but all instances of a CEC function get the groups of the official one."""
    if choice is None:
        choice = "ideal" if isinstance(problem, SumOfTerms) else "erdg"
    decomposer = _make_decomposer(choice)
    if isinstance(problem, Benchmark):
        if isinstance(decomposer, ERDG):
            return stored_erdg(problem.name)
        problem = get_problem(problem.name)
    return _run(decomposer, problem, limit)


def _make_decomposer(choice: Any) -> Decomposer:
    if isinstance(choice, str | Mapping):
        return construct_named("decomposer", choice, DECOMPOSERS)
    if callable(choice):
        return choice
    if isinstance(choice, Decomposition):
        return lambda _: choice
    if isinstance(choice, Iterable):
        return lambda _: Decomposition(list(choice))
    raise TypeError(f"decomposer must be a name, a callable or a list of groups, got {choice!r}")


def _run(decomposer: Decomposer, problem: Problem, limit: float) -> Decomposition:
    metered = _Metered(problem, limit)
    found = decomposer(metered)
    return checked(found, problem.dimension, metered.evaluations)
