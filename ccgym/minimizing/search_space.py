"""Which part of a wide box to search and on what scale, and the map to the user's coordinates.

A search moves in shares of its box. That misleads where the box is open or far wider than `x0` is
large, and where a variable spans many decades. So it gets a smaller box around the best point, and
another when it nears an edge of that box or stalls in it.
"""

from collections.abc import Iterator

import numpy as np

from ccgym.evaluation.outputs import Outputs
from ccgym.minimizing.model import Model
from ccgym.minimizing.results import Best
from ccgym.support.types import Flags, Floats

_WIDE = 1e4  # against the start's size; also the ratio of ends from which logarithms are tried
_VAST = 1e9  # a box so wide was meant as no limit, even without x0
# In a wide box, the search starts within _RADIUS times the start's size of the start.
_RADIUS, _GROWTH, _MOST_WIDENINGS = 10.0, 30.0, 4
_NEAR_BOUND = 0.9
_OPEN = 1e100  # an end beyond this is no limit
# Signs of no minimum. A function that only levels off, however far out, stays above that value.
_RUNAWAY_FACTOR, _RUNAWAY_VALUE = 1e15, -1e9


class SearchSpace:
    """A box of the user's variables, of which some are whole numbers and some logarithmic.

    A logarithmic variable keeps its sign. An integer gets half a unit more at each end, so that
    every whole number has an equal share of the range.

    Args:
        box: the user's lower and upper bounds.
        part: those of the part that is searched.

    Attributes:
        lower, upper: that part, in the search's coordinates.
        outer_box: the whole box, in the same coordinates.
    """

    def __init__(self, box: Floats, part: Floats, integers: Flags, logarithmic: Flags) -> None:
        self.integers = integers
        self._box, self._signs = box, np.sign(box[1, logarithmic])
        self._integers, self._logs = np.flatnonzero(integers), np.flatnonzero(logarithmic)
        inner, self.outer_box = (np.sort([*map(self.to_search, each)], 0) for each in (part, box))
        margins = 0.5 * (integers & (part[0] < part[1]))
        self.lower, self.upper = inner[0] - margins, inner[1] + margins

    def to_search(self, x: Floats) -> Floats:
        point = x.clip(*self._box)
        point[self._logs] = np.log(np.abs(point[self._logs]))
        return point

    def to_user(self, points: Floats) -> Floats:
        if not (len(self._integers) or len(self._logs)):
            return points
        points = points.copy()
        points[..., self._logs] = self._signs * np.exp(points[..., self._logs])
        points[..., self._integers] = np.rint(points[..., self._integers]) + 0.0  # never −0
        return points.clip(*self._box, out=points)

    def apply_chain_rule(self, outputs: Outputs, points: Floats) -> Outputs:
        """Derivatives by the search's coordinates. In logarithms, no constraint is linear."""
        if not len(self._logs):
            return outputs
        if outputs.gradient is None or outputs.jacobian is None:
            return outputs._replace(linear=None)
        rates = np.ones_like(points)
        rates[:, self._logs] = self._signs * np.exp(points[:, self._logs])
        gradient, jacobian = outputs.gradient * rates, outputs.jacobian * rates[:, None]
        return outputs._replace(gradient=gradient, jacobian=jacobian, linear=None)


class Scales:
    """With `adapts` off, only open or vast ranges are narrowed."""

    def __init__(self, model: Model, start: Floats | None, adapts: bool) -> None:
        lower, upper = self._lower, self._upper = model.problem.lower, model.problem.upper
        integers = self._integers = model.integers
        self._x0, self._widenings, self._is_logarithmic = model.x0, 0, False
        small, large = np.sort(np.abs([lower, upper]), axis=0)
        has_one_sign = (np.sign(lower) * np.sign(upper) > 0) & ~integers
        self._spans_decades = adapts & has_one_sign & (large >= _WIDE * small) & (large < _OPEN)
        self._centre = np.zeros(len(lower)).clip(lower, upper) if start is None else start
        is_vast = upper - lower > (_VAST * np.maximum(np.abs(self._centre), 1) if adapts else _OPEN)
        is_wide = self._is_wide(start) if adapts and start is not None else is_vast
        sizes = _sizes(self._centre)
        self._radius = np.where(is_wide, _RADIUS * np.maximum(sizes, integers), np.inf)

    @property
    def has_logarithms(self) -> bool:
        return bool(self._spans_decades.any())

    @property
    def can_change(self) -> bool:
        return self.has_logarithms or bool((self._radius < np.inf).any())

    def use_logarithms(self, is_logarithmic: bool) -> None:
        self._is_logarithmic = is_logarithmic

    def space(self) -> SearchSpace:
        logs = self._spans_decades & self._is_logarithmic
        radius = np.where(
            logs, np.inf, np.where(self._integers, np.ceil(self._radius), self._radius)
        )
        box = np.array([self._lower, self._upper])
        part = np.array([self._centre - radius, self._centre + radius]).clip(*box)
        return SearchSpace(box, part, self._integers, logs)

    def follow(self, best: Floats) -> bool:
        """Make room where the best point has come near a bound that is not the user's."""
        offsets = best - self._centre
        has_room = np.where(offsets > 0, self._upper - self._centre, self._centre - self._lower)
        is_near = (np.abs(offsets) > _NEAR_BOUND * self._radius) & (has_room > self._radius)
        if (is_near := is_near & ~(self._spans_decades & self._is_logarithmic)).any():
            self._move(best, np.where(is_near, _GROWTH, 1.0))
        return bool(is_near.any())

    def vary(self, best: Floats) -> bool:
        """After a stall: change between logarithms and plain values, or else look further."""
        if self.has_logarithms:
            self._is_logarithmic = not self._is_logarithmic
            radius = np.where(self._is_wide(best), _RADIUS * np.abs(best), np.inf)
            self._radius = np.where(self._spans_decades, radius, self._radius)
            self._move(best, 1.0)
            return True
        self._widenings += 1
        if widens := self._widenings <= _MOST_WIDENINGS and self.can_change:
            # A start that was tiny by chance has kept its variable from moving at all.
            is_narrowed = self._radius < np.inf
            self._radius = np.maximum(self._radius, np.median(self._radius[is_narrowed]) / _GROWTH)
            self._move(best, _GROWTH)
        return widens

    def remarks(self, best: Best) -> Iterator[str]:
        is_open = np.where(best.x > 0, self._upper, -self._lower) > _OPEN
        sizes = 1.0 if self._x0 is None else np.maximum(np.abs(self._x0), 1.0)
        factors = is_open * np.abs(best.x) / sizes
        if factors.max() > _RUNAWAY_FACTOR and best.fun < _RUNAWAY_VALUE and best.is_feasible:
            yield (
                f"The problem may be unbounded below: the value fell to {best.fun:.3g} as a "
                f"variable ran off to {best.x[factors.argmax()]:.3g}. Give it bounds, or an x0 "
                "of that size if the minimum lies so far out."
            )

    def _is_wide(self, x: Floats) -> Flags:
        return self._upper - self._lower > _WIDE * np.maximum(np.abs(x), 1.0)

    def _move(self, best: Floats, growth: Floats | float) -> None:
        self._centre = best
        self._radius = np.maximum(growth * self._radius, _RADIUS * np.abs(best))


def _sizes(x: Floats) -> Floats:
    """Each variable's own size if it is of another order than most, and else the typical one."""
    sizes = np.abs(x)
    is_zero = sizes <= 1e-15 * sizes.max()
    typical = 1.0 if is_zero.all() else float(np.median(sizes[~is_zero]))
    return np.where(is_zero | (sizes > 1e-3 * typical), np.maximum(sizes, typical), sizes)
