"""The point and the steps at which variables are tested for interaction.

Rounding errors grow with |f|, and there the terms of low weight get lost. So the point is reached
by a descent on the heavy variables, and each step is sized to change f by a like amount.
"""

import math
from typing import cast

import numpy as np

from ccgym.decomposition.probing import batches, vary_each, vary_sets
from ccgym.decomposition.protocol import Metered
from ccgym.evaluation.context import Context
from ccgym.optimizers.protocol import Search
from ccgym.optimizers.registry import make_optimizer
from ccgym.optimizers.workspace import Workspace
from ccgym.support.types import Flags, Floats, Indices

_LONGEST_STEP = 0.2, 0.35  # of a variable's range; they differ, so that no symmetry hides a link
_EFFECT = 3e-3  # of |f|: what a step should change
_RESIZINGS = 5
_VISIBLE = 3e-10  # of |f|: with such an effect, a variable's weaker links still show
_DESCENT_EVALUATIONS, _DESCENT_ITERATIONS = 50, 20  # for each variable; between checks of progress
_LEAST_ERROR = 2.0**-50  # relative
_SAMPLED_PAIRS = 40
_SHORT_STEPS = 1e-9, 1e-6, 1e-3  # of the usual ones


class Stencil:
    """Variable i is either at `base[i]` or at `moved[i]`.

    Attributes:
        value: f at the base.
        singles: f with each variable moved alone.
        error: the relative error of a value.
    """

    def __init__(self, problem: Metered, start: Floats, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.free = np.flatnonzero(problem.lower < problem.upper)
        self._longest = (problem.upper - problem.lower) * rng.uniform(*_LONGEST_STEP, len(start))
        self.error = _LEAST_ERROR
        self._rebase(start)

    @property
    def effects(self) -> Floats:
        """How much each variable's step changes f; infinite where that is no number."""
        return np.fmin(np.abs(self.singles - self.value), np.inf)

    def sample_pairs(self) -> float:
        """Measure `error`, and return the share of random pairs that interact.

        An interaction shrinks with the product of the two steps, and an error does not. So the
        error is measured with the shortest steps that still change the value.
        """
        count = min(_SAMPLED_PAIRS, math.comb(len(self.free), 2))
        pairs = np.array([self._rng.choice(self.free, 2, replace=False) for _ in range(count)])
        long = self._relative_difference(self.value, *self._move_pairs(pairs, 1.0))
        short, unmeasured = np.zeros(len(pairs)), np.arange(len(pairs))
        for scale in _SHORT_STEPS:
            corners = self._move_pairs(pairs[unmeasured], scale)
            short[unmeasured] = self._relative_difference(self.value, *corners)
            unmeasured = unmeasured[(corners[:2] == self.value).any(axis=0)]
        is_linked = ~(long <= 100 * (short + _LEAST_ERROR))
        self.error = max(4 * short[~is_linked].max(initial=0.0), _LEAST_ERROR)
        return float(is_linked.mean())

    def refine(self) -> None:
        """Descend until the lightest variables show, and shorten the steps of the heavy ones."""
        evaluator = self._problem.evaluator
        end = evaluator.evaluations + _DESCENT_EVALUATIONS * len(self.free)
        while True:
            self.singles[self.free] = self._move_each(self.free)
            # An effect that rounding hides altogether may lie just below it.
            lightest = max(np.quantile(self.effects[self.free], 0.01), self.error * abs(self.value))
            goal, before = lightest / _VISIBLE, abs(self.value)
            if before <= goal or evaluator.evaluations >= end:
                break
            self._descend(np.flatnonzero(self.effects > goal / 100), goal, end)
            end *= abs(self.value) < before / 10  # else a further descent is not worth its cost
        self._resize_steps(max(_EFFECT * abs(self.value), lightest))

    def are_linked(self, first: Indices, second: Indices) -> Flags:
        """For each pair, at one evaluation."""
        pairs = list(np.column_stack([first, second]))
        both = vary_sets(self._problem, self.base, pairs, self.moved)
        return self.differ(self.value, self.singles[first], self.singles[second], both)

    def move_prefixes(
        self, variables: Indices, places: Indices, rows: Indices, counts: Indices
    ) -> Floats:
        """f without and with `variables[row]` moved, beside all whose `places[row]` < count."""
        values = np.empty((len(rows), 2))
        for batch in batches(len(rows), 2 * len(self.base)):
            is_moved = places[rows[batch]] < counts[batch, None]
            points = np.where(is_moved, self.moved, self.base).repeat(2, axis=0)
            own = variables[rows[batch]]
            points[np.arange(1, len(points), 2), own] = self.moved[own]
            values[batch] = self._problem(points).reshape(-1, 2)
        return values

    def differ(self, *corners: Floats | float) -> Flags:
        """Whether f(neither) − f(one) − f(other) + f(both) is more than error, or no number."""
        return ~(self._relative_difference(*corners) <= self.error)

    def _relative_difference(self, *corners: Floats | float) -> Floats:
        neither, one, other, both = corners
        size = sum(np.maximum(np.abs(each), abs(self.value)) for each in corners)
        return np.abs((both - other) - (one - neither)) / (size + math.ulp(0.0))

    def _rebase(self, point: Floats) -> None:
        self.base, self.value = point, self._problem(point)
        signs = self._rng.choice([-1.0, 1.0], len(point))
        ahead = point + signs * self._longest
        is_inside = (self._problem.lower <= ahead) & (ahead <= self._problem.upper)
        self.moved = np.where(is_inside, ahead, point - signs * self._longest)
        self.singles = np.full(len(point), self.value)

    def _move_each(self, variables: Indices) -> Floats:
        return vary_each(self._problem, self.base, variables, self.moved)

    def _move_pairs(self, pairs: Indices, scale: float) -> Floats:
        """Three rows: f with the first of each pair moved, with the second, and with both."""
        sets = [part for pair in pairs for part in (pair[:1], pair[1:], pair)]
        moved = self.moved - (1 - scale) * (self.moved - self.base)
        return vary_sets(self._problem, self.base, sets, moved).reshape(-1, 3).T

    def _descend(self, variables: Indices, goal: float, end: int) -> None:
        """By L-BFGS, until |f| is at the goal, or falls too slowly to get there."""
        if not len(variables):
            return
        evaluator, search = self._problem.evaluator, cast(Search, make_optimizer("lbfgs"))
        context, box = Context(evaluator), np.array([self._problem.lower, self._problem.upper])
        context.start(self.base[None])
        search.reset(self._rng)
        before, length = math.inf, _DESCENT_ITERATIONS * len(variables)
        while goal < context.fitness < 0.85 * before and (left := end - evaluator.evaluations) > 0:
            before = context.fitness
            search.search(Workspace(0, variables, context, box, length, left, left))
        self._rebase(context.x)

    def _resize_steps(self, wanted: float) -> None:
        """As if f were quadratic along each axis."""
        shares, longest = np.ones(len(self.base)), self.moved - self.base
        for _ in range(_RESIZINGS):
            excess = self.effects / wanted
            unfit = np.flatnonzero((excess > 10) | ((excess < 0.01) & (shares < 1)))
            shares[unfit] = np.minimum(shares[unfit] / np.sqrt(excess[unfit].clip(1e-4, 1e8)), 1)
            self.moved[unfit] = (self.base + shares * longest)[unfit]
            self.moved = self.moved.clip(self._problem.lower, self._problem.upper)
            self.singles[unfit] = self._move_each(unfit)
