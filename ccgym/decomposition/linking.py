"""Tests of whether a set of variables acts alike in two surroundings, and the links they find.

Surroundings mix two points, `base` and `other`. The set takes each of a few settings in them, which
gives a row of values. Two rows are then compared, by their differences or by their ranks.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccgym.decomposition.probing import batches, rounding_bound, vary_sets
from ccgym.decomposition.protocol import Metered
from ccgym.problems.problem import Problem
from ccgym.support.types import Floats, Indices

Flags = NDArray[np.bool_]

_CLEAR = 100  # so many times its error, an effect would show a link of 1% of its size
_RANKED_SETTINGS = 10
_LINE_LENGTHS = 1e-7, 1e-4, 1e-2  # as shares of the way between the two points
_LINE = np.array([0, 0.11, 0.26, 0.43, 0.53, 0.72, 0.85, 1])  # uneven, unlike a staircase's steps
_SAFETY = 4  # a line's few points understate the largest error


class Verdict(NamedTuple):
    """An entry for each set that was tested."""

    linked: Flags
    clarity: Floats
    """The set's own effect against the error. Under 1, finding no link proves nothing."""


class Contrast(ABC):
    misses_links: ClassVar[bool]
    """Whether a clear test may still pass a set that interacts."""

    def __init__(self, problem: Problem, base: Floats, other: Floats, settings: Floats) -> None:
        self.problem, self.base, self.other, self._settings = problem, base, other, settings
        self._rounding = rounding_bound(math.sqrt(problem.dimension) + 2)
        self._roughness, self._level = 0.0, math.inf

    def calibrate(self) -> None:
        """Measure the errors beyond float64's rounding: noise, float32, or few decimals."""
        ends = (self.base, self.other), (self.other, self.base)
        levels, errors = zip(*(_roughness(self.problem, *each) for each in ends), strict=True)
        self._roughness, self._level = _SAFETY * max(errors), max(levels) or math.inf

    def screen(self, sets: Sequence[Indices], scope: Indices) -> tuple[Floats, Floats]:
        """Each set's row at the base, and its row with the rest of `scope` at the other point."""
        moved = self.base.copy()
        moved[scope] = self.other[scope]
        return self._screen(sets, moved)

    def score(self, members: Indices, places: Indices, counts: Indices) -> Floats:
        """The rows of `members`, each with the variables of the first so many places moved."""
        rows, size = [], len(self._settings)
        for batch in batches(len(counts), size * len(self.base)):
            surroundings = np.where(places < counts[batch, None], self.other, self.base)
            points = surroundings.repeat(size, axis=0)
            points[:, members] = np.tile(self._settings[:, members], (len(surroundings), 1))
            rows.append(self.problem(points).reshape(-1, size))
        return np.concatenate(rows)

    def judge(self, first: Floats, second: Floats) -> Verdict:
        rows = np.array([first, second])
        finite = np.isfinite(rows).all(axis=(0, 2))
        with np.errstate(all="ignore"):
            sizes = np.abs(rows)
            errors = self._rounding * sizes + self._roughness * np.maximum(sizes / self._level, 1)
            clarity = np.ptp(rows, axis=2).min(axis=0) / (4 * _CLEAR * errors.max(axis=(0, 2)))
            return Verdict(~finite | self._differ(rows, errors), np.nan_to_num(clarity))

    @abstractmethod
    def _screen(self, sets: Sequence[Indices], moved: Floats) -> tuple[Floats, Floats]: ...

    @abstractmethod
    def _differ(self, rows: Floats, errors: Floats) -> Flags:
        """Both arrays have the shape (2, sets, settings)."""


class Differences(Contrast):
    """Exact for a sum of terms, at two evaluations a set."""

    misses_links = False

    def __init__(self, problem: Problem, base: Floats, other: Floats) -> None:
        super().__init__(problem, base, other, np.array([base, other]))

    def _screen(self, sets: Sequence[Indices], moved: Floats) -> tuple[Floats, Floats]:
        at_base, at_moved = self.problem([self.base, moved])[:, None].repeat(len(sets), axis=1)
        return (
            np.column_stack([at_base, vary_sets(self.problem, self.base, sets, self.other)]),
            np.column_stack([vary_sets(self.problem, moved, sets, self.base), at_moved]),
        )

    def _differ(self, rows: Floats, errors: Floats) -> Flags:
        first, second = rows[..., 1] - rows[..., 0]
        return np.abs(first - second) > errors.sum(axis=(0, 2))


class Ranks(Contrast):
    """Holds for any rising function of a sum, at twenty evaluations a set."""

    misses_links = True

    def __init__(
        self,
        problem: Problem,
        base: Floats,
        other: Floats,
        rng: np.random.Generator,
        reach: float = 1.0,
    ) -> None:
        settings = base + reach * (spread_points(problem, _RANKED_SETTINGS, rng) - base)
        super().__init__(problem, base, other, settings.clip(problem.lower, problem.upper))

    def _screen(self, sets: Sequence[Indices], moved: Floats) -> tuple[Floats, Floats]:
        first, second = (
            np.column_stack([vary_sets(self.problem, point, sets, row) for row in self._settings])
            for point in (self.base, moved)
        )
        return first, second

    def _differ(self, rows: Floats, errors: Floats) -> Flags:
        surely_above = (rows - errors)[..., :, None] > (rows + errors)[..., None, :]
        return (surely_above[0] & surely_above[1].swapaxes(1, 2)).any(axis=(1, 2))


def spread_points(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """A Latin hypercube: each variable visits each of `count` slices of its range."""
    slices = rng.permuted(np.arange(count).repeat(problem.dimension).reshape(count, -1), axis=0)
    return in_box(problem, (slices + rng.random(slices.shape)) / count)


def in_box(problem: Problem, shares: Floats) -> Floats:
    return np.minimum(problem.lower + shares * (problem.upper - problem.lower), problem.upper)


def _roughness(problem: Problem, start: Floats, towards: Floats) -> tuple[float, float]:
    """The size of the values on a short line, and their largest distance from a parabola.

    This is the idea of Moré and Wild's ECnoise. The line grows until its values differ.
    """
    for length in _LINE_LENGTHS:
        values = problem(start + np.outer(length * _LINE, towards - start))
        if not np.isfinite(values).all():
            break
        if len(set(values)) > len(values) / 2:
            basis, changes = np.linalg.qr(np.vander(_LINE, 3))[0], values - values[0]
            return abs(values[0]), np.abs(changes - basis @ (basis.T @ changes)).max()
    return 0.0, 0.0


class Patience(NamedTuple):
    """What may be spent on growing one group. A round adds the neighbours of its members."""

    evaluations: float
    rounds: float


_ENDLESS = Patience(math.inf, math.inf)


class Linker:
    """A partition that only ever gets coarser, and that is safe to use whenever work stops.

    A set is open until a clear test has shown that nothing outside it interacts with it.
    """

    def __init__(self, problem: Metered) -> None:
        self._evaluator, self._free = problem.evaluator, problem.lower < problem.upper
        self._labels, self._is_open = np.arange(problem.dimension), self._free.copy()

    @property
    def sets(self) -> list[Indices]:
        """Those of the variables that are not fixed by their bounds."""
        return _by_label(self._labels, np.flatnonzero(self._free))

    @property
    def open_variables(self) -> Indices:
        return np.flatnonzero(self._is_open)

    def partition(self) -> list[Indices]:
        """All the variables, with the open sets as one."""
        labels = np.where(self._is_open, -1, self._labels)
        return sorted(_by_label(labels, np.arange(len(labels))), key=lambda each: each[0])

    def join(self, variables: Indices) -> None:
        self._labels[variables] = self._labels[variables[:1]]

    def reopen(self) -> None:
        self._is_open = self._free.copy()

    def close(self) -> None:
        self._is_open[:] = False

    def settle(self) -> None:
        """Give up on the open sets, which become one."""
        self.join(self.open_variables)
        self.close()

    def sweep(self, contrast: Contrast, patience: Patience = _ENDLESS) -> bool:
        """Test each open set against the others, and grow a group from each that interacts.

        Returns False on giving up, which is when one group has used up the patience.
        """
        scope = self.open_variables
        sets = _by_label(self._labels, scope)
        linked, clarity = contrast.judge(*contrast.screen(sets, scope))
        passed = ~linked & (clarity >= 1)
        owners = np.full(len(self._labels), len(sets))
        owners[np.concatenate(sets)] = np.arange(len(sets)).repeat([len(each) for each in sets])
        self._is_open = np.append(~passed, False)[owners]

        others = np.flatnonzero(~passed)
        if contrast.misses_links:
            others = np.append(others, np.flatnonzero(passed))
        # Heavy groups go first: once they stay at the base, rounding hides less of the others.
        for seed in np.flatnonzero(linked)[np.argsort(-clarity[linked], kind="stable")]:
            if seed not in others:
                continue
            members, others, clear = sets[seed], others[others != seed], True
            limit, rounds = self._evaluator.evaluations + patience.evaluations, 0
            while len(others):
                if self._evaluator.evaluations > limit or (rounds := rounds + 1) > patience.rounds:
                    return False
                places = np.full(len(sets) + 1, len(others))
                places[others] = np.arange(len(others))
                found, clear = _bisect(contrast, members, places[owners], len(others))
                if not len(found):
                    break
                members = np.concatenate([members, *(sets[each] for each in others[found])])
                others, clear, self._is_open[members] = np.delete(others, found), True, True
                self.join(members)
            self._is_open[members] = not clear
        return True


def _bisect(
    contrast: Contrast, members: Indices, places: Indices, count: int
) -> tuple[Indices, bool]:
    """The places whose sets interact with `members`, and whether there clearly are none.

    Sets move to the other point in the order of their places, and a link shows wherever that
    changes the members' row. So one new row halves a span, and the spans of a level share a batch.
    """
    starts, ends, found = np.array([0]), np.array([count]), []
    first, last = contrast.score(members, places, np.array([0, count]))[:, None]
    linked, clarity = contrast.judge(first, last)
    clear = bool(clarity[0] >= len(members) and not linked[0])
    while True:
        found.append(starts[linked & (ends - starts == 1)])
        wide = linked & (ends - starts > 1)
        if not wide.any():
            return np.concatenate(found), clear
        middles = (starts[wide] + ends[wide]) // 2
        rows = contrast.score(members, places, middles)
        starts, ends = np.append(starts[wide], middles), np.append(middles, ends[wide])
        first, last = np.vstack([first[wide], rows]), np.vstack([rows, last[wide]])
        linked = contrast.judge(first, last).linked


def _by_label(labels: Indices, variables: Indices) -> list[Indices]:
    ordered = variables[np.argsort(labels[variables], kind="stable")]
    return np.split(ordered, np.flatnonzero(np.diff(labels[ordered])) + 1) if len(ordered) else []
