"""From `minimize`'s arguments to a Problem."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ccgym._checks import check_integer
from ccgym._types import Floats
from ccgym.agents.minimizing.journal import Batched
from ccgym.problems.problem import Objective, Problem, call_objective, check_value
from ccgym.problems.sum_of_terms import SumOfTerms

Map = Callable[..., Any]


def as_problem(fun: Any, bounds: Any, args: Any, vectorized: bool, x0: Any) -> Problem:
    if bounds is None and isinstance(fun, Problem) and args == ():
        return fun
    if hasattr(bounds, "lb"):
        lower, upper = bounds.lb, bounds.ub
        if x0 is not None and np.size(lower) == np.size(upper) == 1:
            lower = np.broadcast_to(lower, np.size(x0))
    else:
        try:
            lower, upper = np.array(bounds, dtype=np.float64, ndmin=1).T
        except (TypeError, ValueError):
            raise ValueError(
                "bounds must be a (low, high) pair for each variable, or scipy.optimize.Bounds"
            ) from None
    args = args if isinstance(args, tuple) else (args,)
    objective = partial(_call_with, fun, args) if args else fun
    return Problem(objective, lower, upper, vectorized)


def _call_with(fun: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return fun(x, *args)


@contextmanager
def worker_map(workers: int | Map) -> Iterator[Map | None]:
    """A parallel map, or None for one worker. As in SciPy, −1 means all cores."""
    if callable(workers):
        yield workers
    elif workers != -1 and check_integer("workers", workers, 1) == 1:
        yield None
    else:
        from loky import ProcessPoolExecutor

        pool = ProcessPoolExecutor(None if workers == -1 else int(workers))
        try:
            yield pool.map
        finally:
            pool.shutdown(kill_workers=True)


def reroute(
    problem: Problem, mapper: Map | None, record: Callable[[Batched], Batched] | None
) -> Problem:
    """Send every call of the user's functions through a parallel map, a journal, or both."""
    if mapper is None and record is None:
        return problem
    if mapper and problem._vectorized:
        raise ValueError("workers maps single points, so it cannot go with vectorized=True")

    def route(function: Objective) -> Batched:
        def call(points: Floats) -> Floats:
            if mapper is None:
                return call_objective(function, points, problem._vectorized)
            return np.array([check_value(value) for value in mapper(function, points)])

        return record(call) if record else call

    if isinstance(problem, SumOfTerms):
        terms = [(route(function), indices) for function, indices in problem._terms]
        return SumOfTerms(terms, problem.lower, problem.upper, vectorized=True)
    return Problem(route(problem._objective), problem.lower, problem.upper, vectorized=True)
