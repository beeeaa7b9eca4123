"""The recursive differential grouping family: ERDG, RDG and RDG3.

Each grows a set A by halving the other variables B, for as long as a half interacts with A.
"""

import math
from typing import NamedTuple

import numpy as np

from ccgym.decomposition.probing import Findings, rounding_bound
from ccgym.decomposition.protocol import Decomposition
from ccgym.problems.problem import Problem, midpoint
from ccgym.problems.sampling import draw_points
from ccgym.support.checks import check_integer, check_number
from ccgym.support.types import Indices


class _Test(NamedTuple):
    difference: float
    interacts: bool


class _Search:
    """Finds what interacts with one set A. The base point is the box's lower corner."""

    def __init__(self, problem: Problem, threshold: float | None) -> None:
        self._problem, self._middle, self._threshold = problem, midpoint(problem), threshold
        self._relative_error = rounding_bound(math.sqrt(problem.dimension) + 2)
        self._y1 = problem(problem.lower)
        self.has_base = self.testable = math.isfinite(self._y1)

    def interacting(self, members: Indices, others: Indices, shortcuts: bool) -> Indices:
        self._corner = self._problem.lower.copy()
        self._corner[members] = self._problem.upper[members]
        self._y2 = self._problem(self._corner)
        if not math.isfinite(self._y1 - self._y2):
            self.testable = False
            return others[:0]
        return np.array(self._narrow(others, self._test(others), shortcuts), dtype=np.int64)

    def _test(self, others: Indices) -> _Test:
        x3, x4 = self._problem.lower.copy(), self._corner.copy()
        x3[others] = x4[others] = self._middle[others]
        # One at a time, like y1 and y2: BLAS rounds a batch differently, which looks like a link.
        y1, y2, y3, y4 = self._y1, self._y2, self._problem(x3), self._problem(x4)
        difference = y1 - y2 - y3 + y4
        if not math.isfinite(difference):
            self.testable = False
            return _Test(math.nan, interacts=True)
        noise = self._relative_error * (abs(y1) + abs(y2) + abs(y3) + abs(y4))
        return _Test(difference, abs(difference) > (self._threshold or noise))

    def _narrow(self, others: Indices, test: _Test, shortcuts: bool) -> list[int]:
        if not test.interacts:
            return []
        if len(others) == 1:
            return [others[0]]
        first, second = others[: len(others) // 2], others[len(others) // 2 :]
        first_test = self._test(first)
        found = self._narrow(first, first_test, shortcuts)
        if shortcuts and first_test.difference == test.difference:
            return found  # the first half explains the whole interaction
        second_test = test if shortcuts and not found else self._test(second)
        return found + self._narrow(second, second_test, shortcuts)


def _group(
    problem: Problem, *, shortcuts: bool, threshold: float | None = None, limit: float = math.inf
) -> Decomposition:
    search, findings = _Search(problem, threshold), Findings()
    others = np.arange(problem.dimension)
    while len(others):
        members, others, search.testable = others[:1], others[1:], search.has_base
        while len(others) and len(members) < limit:
            found = search.interacting(members, others, shortcuts)
            if not len(found):
                break
            members = np.sort(np.concatenate([members, found]))
            others = np.delete(others, others.searchsorted(found))
        findings.add(members, testable=search.testable)
    return findings.decomposition()


class ERDG:
    """Efficient RDG (Yang, Zhou, Li and Yao, 2021), which skips tests whose result follows."""

    def __call__(self, problem: Problem) -> Decomposition:
        return _group(problem, shortcuts=True)


class RDG:
    """RDG (Sun, Kirley and Halgamuge, 2018): its threshold is alpha × min |f| at 10 points."""

    def __init__(self, alpha: float = 1e-12, seed: int = 0) -> None:
        self._alpha, self._seed = check_number("alpha", alpha, 0), check_integer("seed", seed, 0)

    def __call__(self, problem: Problem) -> Decomposition:
        rng = np.random.default_rng(self._seed)
        sample = problem(draw_points(problem, 10, rng))
        sizes = np.abs(sample[np.isfinite(sample)])
        threshold = self._alpha * float(sizes.min()) if sizes.size else None
        return _group(problem, shortcuts=False, threshold=threshold)


class RDG3:
    """RDG3 (Sun, Li, Ernst and Omidvar, 2019): a group stops growing once it has `group_size`.

    That cuts chains of overlapping terms, which other decomposers merge into one group.
    """

    def __init__(self, group_size: int = 50) -> None:
        self._group_size = check_integer("group_size", group_size, 2)

    def __call__(self, problem: Problem) -> Decomposition:
        return _group(problem, shortcuts=False, limit=self._group_size)
