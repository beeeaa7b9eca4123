"""A benchmark function: a sum of shifted, rotated and weighted terms."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numba import config
from numpy.typing import ArrayLike

from ccgym.evaluation.context import CompiledContext
from ccgym.evaluation.evaluator import Evaluator, Objective
from ccgym.problems import aob, bases, cec2010, cec2013
from ccgym.problems.cec2010 import DIMENSION
from ccgym.problems.compiled_call import CompiledCall
from ccgym.problems.packing import pack
from ccgym.problems.problem import Problem, read_only
from ccgym.problems.term import Term, add_terms, memoized_sum
from ccgym.support.types import Floats, Indices

_CEC = {
    f"CEC{year}-f{number}": partial(suite.build_terms, number)
    for year, suite in [(2010, cec2010), (2013, cec2013)]
    for number in suite.FUNCTIONS
}
_AOB = {
    f"AOB-{letter}{level}": partial(aob.build_terms, letter, level)
    for letter, level in aob.FUNCTIONS
}

CEC_NAMES, AOB_NAMES = tuple(_CEC), tuple(_AOB)
RESIZABLE = {f"CEC2010-f{number}" for number in cec2010.FUNCTIONS}
TERMS_OF_INSTANCE: dict[str, Callable[..., list[Term]]] = {**_CEC, **_AOB}
UPPER_BOUNDS = dict.fromkeys(_AOB, aob.UPPER)  # the others have the box of their base


class Benchmark(Problem):
    """An instance of a suite's function.

    Calling it runs a kernel. Its evaluator, and so a checkpoint, runs the plain NumPy definition,
    on whose rounding seeded results depend.
    """

    is_built_in = has_official_groups = True

    def __init__(
        self, name: str, instance: int, terms: Sequence[Term], upper: Floats | None = None
    ) -> None:
        dimension = 1 + max(int(term.indices.max()) for term in terms)
        if upper is None:
            upper = np.full(dimension, bases.HALF_WIDTH[terms[0].base])
        super().__init__(self._evaluate, -upper, upper, vectorized=True)
        self.name, self.instance, self.terms = name, instance, tuple(terms)

        optimum = np.empty(dimension)
        for term in terms:
            optimum[term.indices] = term.optimum
        if all(np.array_equal(optimum[term.indices], term.optimum) for term in terms):
            self.optimum = read_only(optimum)

    def __call__(self, x: ArrayLike) -> Any:
        points = np.asarray(x, np.float64, order="C")
        if not config.DISABLE_JIT:
            if points.shape == self.lower.shape:
                return self._compiled.one(points)
            if points.shape[1:] == self.lower.shape:
                return self._compiled.many(points)
        return self.by_definition(points)  # which refuses a wrong shape

    def by_definition(self, x: ArrayLike) -> Any:
        """As a call, but rounded as the evaluator does."""
        return super().__call__(x)

    def memoized_definition(self) -> Objective:
        """As `by_definition`, but quicker on single points that differ in few terms."""
        add = memoized_sum(self.terms)
        return lambda x: add(x) if x.ndim == 1 else self.by_definition(x)

    def __getstate__(self) -> dict[str, Any]:
        """Without the kernel, which cannot be pickled and must not enter a study's hashes."""
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def make_context(self, evaluator: Evaluator) -> CompiledContext:
        return CompiledContext(evaluator, pack(self.terms))

    def known_interactions(self) -> Sequence[Indices]:
        return [term.indices for term in self.terms if not term.is_separable]

    @property
    def is_resized(self) -> bool:
        return self.name in RESIZABLE and self.dimension != DIMENSION

    def display_name(self) -> str:
        return self._instance_name() + f" (D={self.dimension})" * self.is_resized

    def other_instance(self, instance: int) -> "Benchmark":
        size = {"dimension": self.dimension} if self.is_resized else {}
        terms = TERMS_OF_INSTANCE[self.name](instance, **size)
        return Benchmark(self.name, instance, terms, self.upper)

    def resized(self, dimension: int) -> "Benchmark":
        if self.name in RESIZABLE:
            terms = TERMS_OF_INSTANCE[self.name](self.instance, dimension)
            return Benchmark(self.name, self.instance, terms)
        if dimension != DIMENSION:  # the suites' nominal size, though overlaps leave some fewer
            super().resized(dimension)
        return self

    def _instance_name(self) -> str:
        return self.name + f" (instance {self.instance})" * bool(self.instance)

    def _own(self, x: ArrayLike) -> Floats:
        return np.asarray(x, dtype=np.float64)  # the terms leave their argument alone

    def _evaluate(self, points: Floats) -> Floats:
        return add_terms(self.terms, points)

    @cached_property
    def _compiled(self) -> CompiledCall:
        return CompiledCall(self.terms)
