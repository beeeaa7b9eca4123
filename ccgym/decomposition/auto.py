"""The decomposer of `minimize`, which suits its tests to the objective and to the budget."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ccgym.decomposition.linking import Contrast, Differences, Flags, Linker, Patience, Ranks
from ccgym.decomposition.probing import vary_sets, warn_untestable
from ccgym.decomposition.protocol import Decomposition, Metered, from_sets
from ccgym.decomposition.survey import (
    descend,
    draw_other,
    find_culprits,
    look_around,
    measure_noise,
)
from ccgym.evaluation.evaluator import OverBudgetError
from ccgym.problems.problem import Problem, check_start
from ccgym.support.checks import check_integer
from ccgym.support.types import Floats, Indices

Inverse = Callable[[Floats], Floats]

_PAIRS, _AGREEING_PAIRS, _TOLERANCE = 8, 5, 0.3
_INVERSES: tuple[Inverse, ...] = (
    np.square,
    lambda y: y**3,
    lambda y: y**4,
    np.exp,
    partial(np.power, 10.0),
    np.log,
)

_SHARE, _SHARE_OF_A_SMALL_BUDGET = 0.15, 0.05  # at most
# A group that costs more is too large to gain from being known exactly.
_SHARE_OF_ONE_GROUP, _ROUNDS_OF_ONE_GROUP = 0.03, 100
# The budget for each set at which finding the links pays.
_BUDGET_FOR_DIFFERENCES, _BUDGET_FOR_RANKS = 40, 200
_SWEEPS = 4
_NEAR, _CONFIRMATIONS = 0.05, 2
_VISITS_A_GROUP = 15


class PairSample:
    """The values with neither, either and both of two sets moved, for a few random pairs."""

    def __init__(self, contrast: Contrast, sets: list[Indices], rng: np.random.Generator) -> None:
        count, problem = min(_PAIRS, len(sets) // 2), contrast.problem
        chosen = [sets[each] for each in rng.choice(len(sets), 2 * count, replace=False)]
        pairs = list(map(np.append, chosen[:count], chosen[count:]))
        # From the worse point, where one set changes the total least.
        moved = vary_sets(problem, contrast.other, chosen + pairs, contrast.base)
        self._values = np.append(np.full(count, problem(contrast.other)), moved).reshape(4, -1)
        self._contrast = contrast
        self._linked = self._judge(self._values)[0]

    def inverse(self) -> Inverse | None:
        """A common h⁻¹ under which most of the pairs that seem linked clearly add up."""
        for inverse in _INVERSES:
            with np.errstate(all="ignore"):
                adds_up = self._judge(inverse(self._values))[1]
            if (adds_up & self._linked).sum() > max(self._linked.sum() / 2, 1):
                return inverse
        return None

    def is_bent_alike(self) -> bool:
        """Sets from different terms all seem linked by h″/h′² × the product of their effects."""
        neither, first, second, both = self._values[:, self._linked]
        with np.errstate(all="ignore"):
            bends = (both - second - first + neither) / (first - neither) / (second - neither)
            agree = np.abs(bends / bends[:, None] - 1) < _TOLERANCE
        return agree.sum(axis=1).max(initial=0) >= _AGREEING_PAIRS

    def _judge(self, values: Floats) -> tuple[Flags, Flags]:
        """Which pairs are linked, and which clearly are not."""
        linked, clarity = self._contrast.judge(values[:2].T, values[2:].T)
        return linked, ~linked & (clarity >= 1)


class Auto:
    """Separates only what clear tests allow. What it cannot test or afford stays one group.

    Args:
        x0: a good point, at which the tests then start.
    """

    def __init__(self, seed: int = 0, x0: ArrayLike | None = None) -> None:
        self._seed, self._x0 = check_integer("seed", seed, 0), x0

    def __call__(self, problem: Metered) -> Decomposition:
        inquiry = _Inquiry(problem, problem.limit, np.random.default_rng([self._seed, 1]))
        if problem.limit >= 1:
            with suppress(OverBudgetError):
                inquiry.run(check_start(problem, self._x0))
        if inquiry.meter.met_non_finite:
            warn_untestable("some")
        return replace(from_sets(inquiry.linker.partition()), noise=inquiry.noise)


class _Inquiry:
    def __init__(self, problem: Problem, budget: float, rng: np.random.Generator) -> None:
        is_small = budget < _BUDGET_FOR_DIFFERENCES * problem.dimension
        share = _SHARE_OF_A_SMALL_BUDGET if is_small else _SHARE
        self.meter = Metered(problem, problem.make_evaluator(min(max(share * budget, 2), budget)))
        self._problem: Problem = self.meter  # later perhaps seen through an inverse
        self._budget, self._rng, self._by_ranks = budget, rng, False
        self.linker = Linker(self.meter)
        self.noise: float | None = None

    def run(self, x0: Floats | None) -> None:
        self._base, value, corners, broken = look_around(self.meter, x0, self._rng)
        if not math.isfinite(value):
            return
        self.noise = measure_noise(self._problem, self._base, value)
        self.linker.join(find_culprits(self._problem, self._base, broken))
        if len(self.linker.sets) < 2:
            return
        self._split()
        # One pair of points can miss a link, such as a penalty's that acts on a part of the box.
        if corners is not None:
            self._confirm(*corners)
        self._confirm(self._base, self._other(_NEAR))
        in_a_row = 0
        while in_a_row < _CONFIRMATIONS and len(self.linker.sets) > 1:
            in_a_row = in_a_row + 1 if self._confirm(self._base, self._other()) else 0

    def _split(self) -> None:
        contrast = self._contrast(self._base, self._other())
        linked, is_clear = self._test_halves(contrast)
        if linked:
            sample = PairSample(contrast, self.linker.sets, self._rng)
            if inverse := sample.inverse():
                self._problem = _through(inverse, self.meter)
                contrast = self._contrast(contrast.base, contrast.other)
                linked, is_clear = self._test_halves(contrast)
            elif sample.is_bent_alike():
                self._link_by_ranks()
                return
        if linked:
            self._link(contrast)
        elif is_clear:
            self.linker.close()
        self.linker.settle()

    def _confirm(self, base: Floats, other: Floats) -> bool:
        """Whether the sets stand as they are at two further points."""
        count, contrast = len(self.linker.sets), self._contrast(base, other)
        if count > 1:
            # Ranks that have missed one link have missed others, and cost too much to go on.
            if not self._test_halves(contrast)[0]:
                self.linker.close()
            elif not self._by_ranks:
                self._link(contrast)
            self.linker.settle()
        return len(self.linker.sets) == count

    def _test_halves(self, contrast: Contrast) -> tuple[bool, bool]:
        """Whether any two sets interact, and whether the test was clear. A doubt reopens them."""
        sets = self.linker.sets
        halves = _halves(sets, self._rng)
        rows = contrast.screen(halves, np.concatenate(sets))
        if contrast.judge(*rows).linked.any():
            self.linker.reopen()
            contrast.calibrate()
        linked, clarity = contrast.judge(*rows)
        # A half's effect is shared among its variables.
        is_clear = np.median(clarity / [len(each) for each in halves]) >= 1
        return bool(linked.any()), bool(is_clear)

    def _link_by_ranks(self) -> None:
        if self._budget >= _BUDGET_FOR_RANKS * len(sets := self.linker.sets):
            # Far from the minimum, a dominant penalty passes for a rising function.
            self._base = descend(self._problem, self._base, sets, len(sets), self._rng)
            self._by_ranks = True
            try:
                self._link(self._fresh_contrast())
            except OverBudgetError:
                self.linker.reopen()
                raise
        self.linker.settle()

    def _link(self, contrast: Contrast) -> None:
        if self._budget < _BUDGET_FOR_DIFFERENCES * len(self.linker.sets):
            return
        patience = Patience(_SHARE_OF_ONE_GROUP * self._budget, _ROUNDS_OF_ONE_GROUP)
        for _ in range(_SWEEPS):
            before = len(self.linker.open_variables)
            if not self.linker.sweep(contrast, patience):
                if contrast.misses_links:  # the unfinished group would have claimed more
                    self.linker.reopen()
                return
            if len(self.linker.open_variables) in (0, before):
                return
            # What is left was too faint to judge. A lower total has smaller errors.
            groups = [each for each in self.linker.sets if len(each) > 1]
            visits = max(_VISITS_A_GROUP * len(groups), len(self.linker.open_variables) // 2)
            self._base = descend(self._problem, self._base, groups, visits, self._rng)
            contrast = self._fresh_contrast()

    def _fresh_contrast(self) -> Contrast:
        """One that moves only the open variables."""
        other, unsure = self._base.copy(), self.linker.open_variables
        other[unsure] = self._other()[unsure]
        contrast = self._contrast(self._base, other)
        contrast.calibrate()
        return contrast

    def _contrast(self, base: Floats, other: Floats) -> Contrast:
        if self._by_ranks:
            return Ranks(self._problem, base, other, self._rng)
        return Differences(self._problem, base, other)

    def _other(self, reach: float = 1.0) -> Floats:
        return draw_other(self._problem, self._base, reach, self._rng)


def _through(inverse: Inverse, problem: Problem) -> Problem:
    def objective(points: Floats) -> Floats:
        values = problem(points)
        with np.errstate(all="ignore"):
            return inverse(values)

    return Problem(objective, problem.lower, problem.upper, vectorized=True)


def _halves(sets: list[Indices], rng: np.random.Generator) -> list[Indices]:
    """About log₂ K unions of the K sets, such that any two sets are parted by one of them."""
    codes = rng.permutation(len(sets)).repeat([len(each) for each in sets])
    variables = np.concatenate(sets)
    return [variables[codes >> bit & 1 == 1] for bit in range((len(sets) - 1).bit_length())]
