"""All that an evaluation returns: the objective, the constraints, and perhaps their gradients."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccgym.evaluation.evaluator import ReturnError
from ccgym.support.types import Floats, Indices

TOLERANCE = 1e-6  # a point is feasible if no constraint is violated by more


class LinearRows(NamedTuple):
    """Which of the constraints are linear, and their exact Jacobian."""

    rows: Indices
    matrix: Floats


class Outputs(NamedTuple):
    """Of m points, with n variables and k constraints. A failed call leaves +inf, and else NaN."""

    objective: Floats  # (m,)
    constraints: Floats  # (m, k): the equalities h = 0, and then the inequalities g ≤ 0
    equalities: int = 0
    gradient: Floats | None = None  # (m, n)
    jacobian: Floats | None = None  # (m, k, n)
    linear: LinearRows | None = None

    @classmethod
    def of_objective(cls, values: ArrayLike) -> "Outputs":
        objective = np.asarray(values, np.float64)
        return cls(objective, np.empty((len(objective), 0)))

    @classmethod
    def join(cls, pieces: Sequence["Outputs"]) -> "Outputs":
        if len(pieces) == 1:
            return pieces[0]
        full = max(pieces, key=lambda each: (each.gradient is not None, each.constraints.shape[1]))
        padded = [each.shaped_like(full) for each in pieces]
        parts = {name: [getattr(each, name) for each in padded] for name in full._arrays()}
        return full._with({name: np.concatenate(part) for name, part in parts.items()})

    def shaped_like(self, other: "Outputs") -> "Outputs":
        """Fill in the parts that failed calls have not returned."""
        size, other_size = self.constraints.shape[1], other.constraints.shape[1]
        if size == other_size and (other.gradient is None or self.gradient is not None):
            return self
        if np.isfinite(self.objective).any():
            raise ReturnError("The constraints must return as many values at every point")
        count, arrays = len(self.objective), other._arrays()
        unknown = {name: np.full((count, *each.shape[1:]), np.nan) for name, each in arrays.items()}
        return other._with(unknown | {"objective": self.objective})

    def map_derivatives(self, function: Callable[[Floats], Floats]) -> "Outputs":
        """Their last axis is that of the variables."""
        return self._replace(
            gradient=None if self.gradient is None else function(self.gradient),
            jacobian=None if self.jacobian is None else function(self.jacobian),
            linear=self.linear and self.linear._replace(matrix=function(self.linear.matrix)),
        )

    @property
    def slopes(self) -> Floats | None:
        """The gradient, with the Jacobian's rows below it."""
        if self.gradient is None or self.jacobian is None:
            return None
        return np.concatenate([self.gradient[:, None], self.jacobian], axis=1)

    @property
    def violations(self) -> Floats:
        return violations(self.constraints, self.equalities)

    @property
    def worst_violation(self) -> Floats:
        """Infinite where the objective or a constraint is no number."""
        worst = self.violations.max(axis=1, initial=0.0)
        return np.where(np.isfinite(self.objective) & (worst < np.inf), worst, np.inf)

    def _with(self, arrays: dict[str, Any]) -> "Outputs":
        return self._replace(**arrays)

    def _arrays(self) -> dict[str, Any]:
        return {name: each for name, each in self._asdict().items() if isinstance(each, np.ndarray)}


def violations(constraints: Floats, equalities: int) -> Floats:
    excess = np.maximum(constraints, 0.0)
    excess[..., :equalities] = np.abs(constraints[..., :equalities])
    return excess


def standing(objective: float, violation: float) -> tuple[float, float]:
    """A key that sorts feasible points by their objective, and after them the others."""
    if not objective < np.inf:
        return np.inf, np.inf
    return (violation if violation > TOLERANCE else 0.0), objective
