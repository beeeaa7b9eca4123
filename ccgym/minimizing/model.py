"""The user's problem, checked and converted once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ccgym.evaluation.evaluator import Objective
from ccgym.minimizing.constraints import Linear, LinearSystem, Nonlinear, as_constraints
from ccgym.minimizing.scipy_arguments import as_args, as_box
from ccgym.problems.problem import Problem, check_start
from ccgym.support.types import Flags, Floats

_OPEN = 1e150  # stands in for an open end: its square is still a float
_DIFFERENCES = None, False, "2-point", "3-point", "cs"


@dataclass(frozen=True)
class Model:
    """An objective in a box, with any constraints, integers and gradients."""

    problem: Problem
    args: tuple[Any, ...]  # of the objective and of `jac`
    jac: Objective | bool  # True if the objective returns its gradient too
    constraints: list[Linear | Nonlinear]
    linear: LinearSystem | None
    integers: Flags
    x0: Floats | None

    @property
    def nonlinear(self) -> list[Nonlinear]:
        return [each for each in self.constraints if isinstance(each, Nonlinear)]

    @property
    def has_gradients(self) -> bool:
        """Differences for one constraint would bring all the other gradients for free."""
        return bool(self.jac) and all(each.jacobian for each in self.nonlinear)


def read_model(
    fun: Any, bounds: Any, *, args: Any, x0: Any, vectorized: bool,
    constraints: Any, integrality: Any, jac: Any,
) -> Model:  # fmt: skip
    args, jac = as_args(fun, args), _as_jac(jac)
    if bounds is None and isinstance(fun, Problem):
        problem = Problem(fun, fun.lower, fun.upper, vectorized) if args else fun
    else:
        problem = Problem(fun, *_close(*as_box(bounds, x0), x0), vectorized)
    listed, start = as_constraints(constraints, problem.dimension), check_start(problem, x0)
    integers = _as_mask(integrality, problem.dimension)
    if listed or jac or integers.any():
        lower, upper = _whole_box(problem, integers)
        functions, vectorized = problem.user_functions()
        # Constraints and rounding need whole points, so a declared structure is of no use.
        whole = functions[0] if problem.known_interactions() is None else problem
        problem = Problem(whole, lower, upper, vectorized and not problem.is_built_in)
        if start is not None:
            start = np.where(integers, np.rint(start), start).clip(lower, upper)
    rows = [each for each in listed if isinstance(each, Linear)]
    return Model(problem, args, jac, listed, LinearSystem(rows) if rows else None, integers, start)


def _close(lower: Floats, upper: Floats, x0: Any) -> tuple[Floats, Floats]:
    for at in np.flatnonzero(np.isnan([lower, upper]).any(axis=0)):
        raise ValueError(
            f"Variable {at} has the bounds ({lower[at]}, {upper[at]}); they must be finite, or open"
        )
    is_open = (lower == -np.inf) | (upper == np.inf)
    if is_open.any() and x0 is None:
        raise ValueError(
            f"Variable {is_open.argmax()} has an open end. Its bounds must be finite, or an x0 "
            "must set the scale of the search."
        )
    return np.where(lower == -np.inf, -_OPEN, lower), np.where(upper == np.inf, _OPEN, upper)


def _as_jac(jac: Any) -> Any:
    if callable(jac):
        return jac
    if not (isinstance(jac, bool | np.bool_ | str | None) and jac in (*_DIFFERENCES, True)):
        raise TypeError(f"jac must be a function, or True if fun returns both; got {jac!r}")
    return jac not in _DIFFERENCES


def _as_mask(integrality: Any, dimension: int) -> Flags:
    mask = np.asarray(False if integrality is None else integrality)
    if mask.shape not in ((), (1,), (dimension,)) or not np.isin(mask, (0, 1)).all():
        raise ValueError(
            f"integrality must be True or False for each of the {dimension} variables, not a "
            f"list of indices; got {mask}"
        )
    return np.broadcast_to(mask.astype(bool), dimension).copy()


def _whole_box(problem: Problem, integers: Flags) -> tuple[Floats, Floats]:
    lower = np.where(integers, np.ceil(problem.lower), problem.lower) + 0.0  # never −0
    upper = np.where(integers, np.floor(problem.upper), problem.upper)
    for at in np.flatnonzero(lower > upper):
        box = f"({problem.lower[at]}, {problem.upper[at]})"
        raise ValueError(f"Variable {at} is an integer, but its bounds {box} hold no whole number")
    return lower, upper
