"""What a decomposer is, what it gets, and what it returns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ccgym.evaluation.evaluator import Evaluator, Objective
from ccgym.problems.problem import Problem, check_indices, declared_terms
from ccgym.support.types import Flags, Floats, Indices

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Decomposition:
    """A split of the variables into groups, each of which becomes a subproblem.

    Each variable is either separable, or in at least one group. Groups may overlap.

    Attributes:
        groups: a list with the indices of each set of interacting variables.
        separable: the indices of the variables that interact with no other; by default none.
        evaluations: what finding the groups cost. A decomposer may leave it out: ccgym counts.
        noise: the standard deviation of the values at one point; None if it was not measured.
        terms: if the groups are made of smaller parts, the variables of each part. Two variables
            were found to interact only if a term holds both, and a lone variable is no term. None
            if the groups are the terms.
        pairs: from a decomposer that tests pairs, an n × n matrix that is true where two variables
            were found to interact. Only the accuracy reads it, in place of the terms.
    """

    groups: list[Indices]
    separable: Indices = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    evaluations: int = 0
    noise: float | None = None
    terms: list[Indices] | None = None
    pairs: Flags | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """What is not given stays out of a study's hashes."""
        unset = [name for name in ("terms", "pairs") if getattr(self, name) is None]
        return {name: value for name, value in vars(self).items() if name not in unset}

    @property
    def has_overlaps(self) -> bool:
        """Whether some variable is in several groups."""
        return sum(map(len, self.groups)) > len(set().union(*self.groups))

    def arms(self, separable_size: int = 20) -> list[Indices]:
        """The variables of each arm in the paper's game: the groups, then pieces of the separable.

        Args:
            separable_size: how many separable variables make a piece.
        """
        starts = range(0, len(self.separable), separable_size)
        return [*self.groups, *(self.separable[at : at + separable_size] for at in starts)]

    def draw(self) -> "Figure":
        """A matplotlib figure of which variables interact, and of those that each group holds."""
        from ccgym.decomposition.picture import draw_structure  # slow to import

        return draw_structure(self.groups, self.terms or self.groups, self.separable)


class Decomposer(Protocol):
    """What your own decomposer must be: any function from a problem to its groups.

    A random one also takes `rng`, NumPy's generator. A comparison then runs it for each seed.

    Example:
        >>> import ccgym
        >>> from ccgym.decomposition import Decomposition
        >>> def halves(problem):
        ...     n = problem.dimension
        ...     return Decomposition([range(n // 2), range(n // 2, n)])
        >>> len(ccgym.decompose(ccgym.get_problem("CEC2010-f12"), halves).groups)
        2
    """

    def __call__(self, problem: Problem, /) -> Decomposition:
        """Split the variables, and return a `Decomposition`.

        Args:
            problem: a `Problem`. Each point that it evaluates is charged to the budget.
        """


def from_sets(sets: Iterable[Any]) -> Decomposition:
    """Sets of one variable are separable; the others are groups, in the order given."""
    arrays = [np.sort(np.asarray(each, dtype=np.int64)) for each in sets]
    singles = np.array(sorted(each[0] for each in arrays if len(each) == 1), dtype=np.int64)
    return Decomposition([each for each in arrays if len(each) > 1], singles)


def checked(found: Any, dimension: int, evaluations: int) -> Decomposition:
    """Make sure that every variable is either separable or in a group."""
    if not isinstance(found, Decomposition):
        raise TypeError(f"A decomposer must return a Decomposition, got {found!r}")
    groups = [check_indices(f"Group {i}", each, dimension) for i, each in enumerate(found.groups)]
    separable = np.empty(0, dtype=np.int64)
    if len(found.separable):
        separable = np.sort(check_indices("separable", found.separable, dimension))
    is_grouped = np.isin(np.arange(dimension), np.concatenate([*groups, separable[:0]]))
    for variable in np.flatnonzero(is_grouped == np.isin(np.arange(dimension), separable)):
        place = "separable, and in a group too" if is_grouped[variable] else "in none of the groups"
        raise ValueError(
            f"Variable {variable} is {place}; each of the {dimension} variables must be either "
            "separable or in at least one group"
        )
    terms = found.terms
    if terms is not None:
        terms = [check_indices(f"Term {i}", each, dimension) for i, each in enumerate(terms)]
    pairs = None if found.pairs is None else _checked_pairs(found.pairs, dimension)
    return Decomposition(groups, separable, evaluations, found.noise, terms, pairs)


def _checked_pairs(given: Any, dimension: int) -> Flags:
    """Either triangle of the matrix will do."""
    matrix = np.asarray(given)
    if matrix.shape != (dimension, dimension) or not ((matrix == 0) | (matrix == 1)).all():
        raise ValueError(
            f"pairs must be a {dimension} × {dimension} matrix that holds only true and false, "
            f"got shape {matrix.shape} and type {matrix.dtype}"
        )
    return (matrix == 1) | (matrix.T == 1)


class Metered(Problem):
    """Its calls go through an evaluator, of whose budget `limit` is left at the start."""

    def __init__(self, problem: Problem, evaluator: Evaluator) -> None:
        super().__init__(self._evaluate, problem.lower, problem.upper, vectorized=True)
        self._problem, self.evaluator = problem, evaluator
        self.limit, self.met_non_finite = evaluator.budget - evaluator.evaluations, False

    def known_interactions(self) -> Sequence[Indices] | None:
        return self._problem.known_interactions()

    def declared_terms(self) -> Sequence[Indices] | None:
        return declared_terms(self._problem)

    def _own(self, x: ArrayLike) -> Floats:
        return np.asarray(x, dtype=np.float64)  # the evaluator copies

    def _evaluate(self, points: Floats) -> Floats:
        values = self.evaluator(points)
        self.met_non_finite |= not np.isfinite(values).all()
        return values


class MeteredBenchmark(Metered):
    """A built-in function, too quick for an evaluator's copies and checks: that only counts."""

    def __init__(self, problem: Problem, function: Objective, limit: float) -> None:
        super().__init__(problem, problem.make_evaluator(limit))
        self._function = function

    def __call__(self, x: ArrayLike) -> Any:
        values = self._function(x)
        self.evaluator.charge(1 if isinstance(values, float) else len(values))
        return values

    def _evaluate(self, points: Floats) -> Floats:
        return self(points)
