"""A user's problem whose structure is declared."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccgym.evaluation.context import TermsContext
from ccgym.evaluation.evaluator import BatchFunction, Evaluator, Objective, evaluate_batch
from ccgym.problems.problem import Problem, check_indices
from ccgym.support.types import Floats, Indices


class SumOfTerms(Problem):
    """A `Problem` that is a sum of functions, each of only some of the variables.

    Declaring them saves work: no evaluations go into finding the groups, and a step calls only the
    terms whose variables it changes.

    Example:
        >>> import ccgym
        >>> terms = [(lambda x: (x[0] - x[1]) ** 2, [0, 1]), (lambda x: abs(x[0]), [2])]
        >>> ccgym.SumOfTerms(terms, lower=[-5] * 3, upper=[5] * 3)([1, 3, -2])
        6.0

    Args:
        terms: pairs of a function and the indices of the variables that it receives.
        lower, upper: the bounds of each variable. One of the two may be a single number.
        vectorized: whether each function takes m points at once, as rows, and returns shape (m,).
    """

    default_decomposer = "ideal"

    def __init__(
        self,
        terms: Iterable[tuple[Objective, Any]],
        lower: ArrayLike,
        upper: ArrayLike,
        vectorized: bool = False,
    ) -> None:
        super().__init__(self._evaluate, lower, upper, vectorized)
        self._terms: list[tuple[Objective, Indices]] = []
        for number, term in enumerate(terms):
            if not (isinstance(term, Sequence) and len(term) == 2 and callable(term[0])):
                raise TypeError(f"Term {number} must be a pair (function, indices), got {term!r}")
            self._terms.append((term[0], check_indices(f"Term {number}", term[1], self.dimension)))
        if not self._terms:
            raise ValueError("A sum of terms needs at least one term")

    def make_context(self, evaluator: Evaluator) -> TermsContext:
        return TermsContext(evaluator, self._batch_terms())

    def user_functions(self) -> tuple[list[Objective], bool]:
        return [function for function, _ in self._terms], self._vectorized

    def known_interactions(self) -> Sequence[Indices]:
        return [indices for _, indices in self._terms]

    def _batch_terms(self) -> list[tuple[BatchFunction, Indices]]:
        return [(partial(evaluate_batch, f, self._vectorized), at) for f, at in self._terms]

    def _evaluate(self, points: Floats) -> Floats:
        total = np.zeros(len(points))
        for function, indices in self._batch_terms():
            total += function(points.take(indices, axis=1))
        return total
