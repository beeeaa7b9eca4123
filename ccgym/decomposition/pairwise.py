"""Differential grouping by pairs of variables: DG, DG2 and FII."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ccgym.decomposition.probing import Findings, all_finite, rounding_bound, vary_each
from ccgym.decomposition.protocol import Decomposition
from ccgym.decomposition.structural import connected_sets
from ccgym.problems.problem import Problem, midpoint
from ccgym.support.checks import check_number
from ccgym.support.types import Floats

_MAX_DG2_DIMENSION = 5000  # it holds several n × n matrices


class DG:
    """DG (Omidvar, Li, Mei and Yao, 2014): direct interactions above a fixed threshold."""

    def __init__(self, threshold: float = 1e-3) -> None:
        self._threshold = check_number("threshold", threshold, 0)

    def __call__(self, problem: Problem) -> Decomposition:
        middle, findings = midpoint(problem), Findings()
        remaining, y1 = np.arange(problem.dimension), problem(problem.lower)
        while len(remaining):
            first, others = remaining[0], remaining[1:]
            raised = problem.lower.copy()
            raised[first] = problem.upper[first]
            y2, linked = problem(raised), np.zeros(len(others), dtype=bool)
            if testable := all_finite([y1, y2]):
                y3 = vary_each(problem, problem.lower, others, middle)
                y4 = vary_each(problem, raised, others, middle)
                with np.errstate(invalid="ignore"):
                    difference = np.abs((y1 - y2) - (y3 - y4))
                linked, testable = ~(difference <= self._threshold), all_finite(difference)
            findings.add(np.append(first, others[linked]), testable=testable)
            remaining = others[~linked]
        return findings.decomposition()


class DG2:
    """DG2 (Omidvar, Yang, Mei, Li and Yao, 2017): every pair, in (n² + n + 2) / 2 evaluations."""

    def __call__(self, problem: Problem) -> Decomposition:
        n, middle = problem.dimension, midpoint(problem)
        if n > _MAX_DG2_DIMENSION:
            raise ValueError(f"dg2 takes up to {_MAX_DG2_DIMENSION} variables, got {n}: use erdg")
        base = problem(problem.lower)
        singles = vary_each(problem, problem.lower, np.arange(n), middle)
        pairs = []
        for first in range(n):
            moved = np.where(np.arange(n) == first, middle, problem.lower)
            pairs.append(vary_each(problem, moved, np.arange(first + 1, n), middle))
        first_of, second_of = np.triu_indices(n, k=1)
        both = np.concatenate(pairs)
        with np.errstate(invalid="ignore", over="ignore"):
            linked = _judge(n, base, singles[first_of], singles[second_of], both)

        untestable = ~np.isfinite(singles) | (not math.isfinite(base))
        broken = ~np.isfinite(both) & ~untestable[first_of] & ~untestable[second_of]
        untestable[first_of[broken]] = untestable[second_of[broken]] = True
        findings = Findings()
        for variables in connected_sets(n, first_of[linked], second_of[linked]):
            findings.add(variables, testable=not untestable[variables].any())
        matrix = np.zeros((n, n), dtype=bool)
        matrix[first_of, second_of] = matrix[second_of, first_of] = linked
        return replace(findings.decomposition(), pairs=matrix)


def _judge(n: int, base: float, first: Floats, second: Floats, both: Floats) -> NDArray[np.bool_]:
    """Decide the clear pairs by bounds on the rounding error, and the rest by their majority."""
    difference = np.abs((first - base) - (both - second))
    sizes = np.abs(np.broadcast_arrays(base, first, second, both))
    least = rounding_bound(2) * np.maximum(sizes[0] + sizes[3], sizes[1] + sizes[2])
    most = np.maximum(rounding_bound(math.sqrt(n)) * sizes.max(axis=0), least)
    apart, linked = np.count_nonzero(difference <= least), np.count_nonzero(difference > most)
    weight = linked / (apart + linked) if linked else 0.0
    return difference > (1 - weight) * least + weight * most


class FII:
    """FII (Hu, He, Chen and Zhang, 2017), after its abstract and a third party's version.

    It watches Dᵢ(y) = f(y + δeᵢ) − f(y) while other variables move by σ from the box's centre.

    Args:
        threshold: the least change in Dᵢ that counts; None for ERDG's bound on rounding.
    """

    def __init__(
        self, delta: float = 10.0, sigma: float = 10.0, threshold: float | None = 0.01
    ) -> None:
        self._delta, self._sigma = check_number("delta", delta, 0), check_number("sigma", sigma, 0)
        self._threshold = None if threshold is None else check_number("threshold", threshold, 0)

    def __call__(self, problem: Problem) -> Decomposition:
        centre, everything = midpoint(problem), np.arange(problem.dimension)
        stepped = np.minimum(centre + self._delta, problem.upper)
        moved = np.minimum(centre + self._sigma, problem.upper)
        rounding = rounding_bound(math.sqrt(problem.dimension) + 2)
        at_centre = _pairs(problem(centre), vary_each(problem, centre, everything, stepped))
        elsewhere = _pairs(*(vary_each(problem, moved, everything, to) for to in (centre, stepped)))
        finite = np.isfinite([*at_centre, *elsewhere])
        coupled = self._changed(at_centre, elsewhere, rounding)

        findings, others = Findings(), everything[coupled]
        for variable in everything[~coupled]:
            findings.add(np.array([variable]), testable=True)
        while len(others):
            members = frontier = others[:1]
            others = others[1:]
            while len(frontier) and len(others):
                point = centre.copy()
                point[frontier] = moved[frontier]
                there = _pairs(problem(point), vary_each(problem, point, others, stepped))
                joins = self._changed(at_centre[:, others], there, rounding)
                frontier, others = others[joins], others[~joins]
                members = np.append(members, frontier)
            findings.add(members, testable=bool(finite[:, members].all()))
        return findings.decomposition()

    def _changed(self, first: Floats, second: Floats, rounding: float) -> NDArray[np.bool_]:
        """Whether each Dᵢ differs between two places, or cannot be compared."""
        with np.errstate(invalid="ignore", over="ignore"):
            change = np.abs((first[1] - first[0]) - (second[1] - second[0]))
            bound = self._threshold or rounding * (np.abs(first) + np.abs(second)).sum(axis=0)
        return ~np.isfinite(change) | (change > bound)


def _pairs(before: float | Floats, after: Floats) -> Floats:
    """f(y) and f(y + δeᵢ), with a column for each i."""
    return np.array(np.broadcast_arrays(before, after))
