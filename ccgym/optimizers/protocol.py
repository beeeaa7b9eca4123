"""What the CC loop asks of an optimiser, and what it offers in return."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from ccgym._types import Floats
from ccgym.context import Context


class Evolution(NamedTuple):
    """The outcome of a step."""

    population: Floats
    """Shape (m, d). It is handed back at the arm's next step."""
    fitness: Floats
    """Shape (m,)."""
    success_rate: float
    """The share of the new candidates that improved on what they were compared with."""


class Subproblem:
    """One step's work: d variables, with all others held at the context vector.

    The context changes between an arm's steps, so fitness values from an earlier step are stale.

    Attributes:
        arm: which arm this is; the key for state that an optimiser keeps.
        population: its m members, of shape (m, d), not yet evaluated.
        generations: the step may evaluate (generations + 1) × m candidates.
    """

    def __init__(
        self, arm: int, population: Floats, generations: int, bounds: Floats, context: Context
    ) -> None:
        self.arm, self.population, self.generations = arm, population, generations
        self._bounds, self._context = bounds, context
        self._allowance, self._spent = (generations + 1) * len(population), 0

    @property
    def lower(self) -> Floats:
        return self._bounds[0].copy()

    @property
    def upper(self) -> Floats:
        return self._bounds[1].copy()

    @property
    def best(self) -> Floats:
        """The context vector's values of this arm's variables."""
        return self._context.x[self._context.variables]

    @property
    def remaining(self) -> int:
        """How many more candidates this step may evaluate."""
        return self._allowance - self._spent

    def evaluate(self, candidates: ArrayLike) -> Floats:
        """Score candidates of shape (k, d). The context vector adopts any that beats it."""
        points, size = np.asarray(candidates, dtype=np.float64), self._bounds.shape[1]
        if points.ndim != 2 or points.shape[1] != size or not len(points):
            raise ValueError(f"The optimizer must evaluate shape (k, {size}), got {points.shape}")
        if len(points) > self.remaining:
            raise ValueError(
                f"The optimizer asked for {len(points)} evaluations, "
                f"but its step has {self.remaining} left"
            )
        if not ((points >= self._bounds[0]) & (points <= self._bounds[1])).all():
            raise ValueError("The optimizer proposed a point that is NaN or outside the bounds")
        return self._score(points)

    def _score(self, candidates: Floats) -> Floats:
        self._spent += len(candidates)
        return self._context.evaluate(candidates)

    def _check_outcome(self, population: ArrayLike, fitness: ArrayLike) -> tuple[Floats, Floats]:
        """Return the population with members as columns, and the fitness."""
        members = np.asarray(population, dtype=np.float64)
        values = np.ascontiguousarray(fitness, dtype=np.float64)
        if members.shape != self.population.shape or values.shape != members.shape[:1]:
            raise ValueError(
                f"The optimizer must return a population of shape {self.population.shape} and a "
                f"fitness for each member, got shapes {members.shape} and {values.shape}"
            )
        if not self._spent:
            raise ValueError("The optimizer evaluated nothing, so the episode would never end")
        return np.ascontiguousarray(members.T), values


@runtime_checkable
class Optimizer(Protocol):
    """Evolves whichever arm it is given. Each environment works on its own deep copy."""

    def reset(self, rng: np.random.Generator) -> None:
        """Forget the last episode. All randomness must come from `rng`."""

    def evolve(self, subproblem: Subproblem) -> Evolution:
        """Spend a step's evaluations, through `subproblem.evaluate`."""
