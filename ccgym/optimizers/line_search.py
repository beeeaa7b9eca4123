"""A global search along each variable, for variables that are separable or nearly so."""

import math
from itertools import count
from typing import NamedTuple

import numpy as np

from ccgym.kernels.line_search import bracket_minima, conclude, lay_grid, narrow, propose
from ccgym.optimizers.per_arm import PerArmSearch
from ccgym.optimizers.workspace import Summary, Workspace
from ccgym.support.checks import check_integer
from ccgym.support.types import Floats, Indices

_FIRST_POINTS = 5
_LOCAL_SPAN = 0.2  # of the range, for every second grid
_MIN_REFINEMENT_GAIN = 0.05  # of the optimality gap: a refinement that gains more is repeated


class _Sweep(NamedTuple):
    """What each variable gets: a grid, and rounds of parabolic search around its lowest minima."""

    span: float  # of the grid, as a share of the range; 0 for the variable's own radius
    points: int
    minima: int
    rounds: int

    @property
    def cost(self) -> int:
        return self.points + self.minima * self.rounds


_REFINEMENT = _Sweep(span=0.0, points=2, minima=1, rounds=4)


class LineSearch(PerArmSearch):
    """Sweeps the variables in random order, with ever finer grids and a refinement after each.

    A block of variables is searched side by side. As many of its moves are kept as pay together.

    Args:
        points: those of the finest grid.
    """

    def __init__(self, points: int = 400) -> None:
        self._finest = check_integer("points", points, 2)

    def _start_arm(self, workspace: Workspace) -> "_Arm":
        return _Arm(workspace.bounds, self._finest)


class _Arm:
    def __init__(self, bounds: Floats, finest: int) -> None:
        self._radii, self._finest = (bounds[1] - bounds[0]) / 4, finest
        self._queue: Indices = np.empty(0, np.int64)  # the variables left in this sweep
        self._sweep, self._grids, self._gain = _REFINEMENT, 0, 0.0

    def search(self, workspace: Workspace, rng: np.random.Generator) -> Summary:
        gains: list[Floats] = []
        while not gains or (workspace.spent < workspace.length / 2 and len(self._queue)):
            if not len(self._queue):
                self._begin_sweep(workspace, rng)
            sweep = _shortened(self._sweep, workspace.remaining - 2)
            room = min(workspace.length - workspace.spent, int(0.9 * workspace.remaining) - 2)
            size = max(room // sweep.cost, 1)
            block, self._queue = self._queue[:size], self._queue[size:]
            workspace.focus(block)
            before = workspace.fitness
            gains.append(self._search_block(workspace, block, sweep, rng))
            self._gain += before - workspace.fitness if before < math.inf else 0.0
        found = np.concatenate(gains)
        successes = int(np.count_nonzero(found))
        return Summary(float(found.sum()) / len(found), successes / len(found), not successes)

    def _begin_sweep(self, workspace: Workspace, rng: np.random.Generator) -> None:
        if self._sweep.span or self._gain > _MIN_REFINEMENT_GAIN * workspace.gap:
            self._sweep = _REFINEMENT
        else:
            points = min(_FIRST_POINTS * 3 ** min((self._grids + 1) // 2, 20), self._finest)
            span = _LOCAL_SPAN if self._grids and self._grids % 2 == 0 else 1.0
            sweep = _Sweep(span, points, round(math.sqrt(points / 3)), 3)
            share = workspace.budget // len(self._radii)
            self._sweep, self._grids = _shortened(sweep, max(share, 3)), self._grids + 1
        self._queue, self._gain = rng.permutation(len(self._radii)), 0.0

    def _search_block(
        self, workspace: Workspace, block: Indices, sweep: _Sweep, rng: np.random.Generator
    ) -> Floats:
        """Return what each variable would gain alone."""
        x, radii = workspace.best, self._radii[block]
        offsets = rng.random(len(x)) if sweep.span else radii
        columns, grid = lay_grid(x, workspace.bounds, sweep.span, sweep.points, offsets)
        if workspace.remaining < len(grid):  # the last evaluation of a budget
            workspace.probe(x, columns[:1], grid[:1])
            return np.zeros(1)
        scored = workspace.probe(x, columns, grid)
        owners, brackets = bracket_minima(x, grid, scored, sweep.minima)
        for _ in range(sweep.rounds):
            proposals = propose(brackets)
            narrow(brackets, proposals, workspace.probe(x, owners, proposals))
        targets, gains = conclude(x, scored[-1], owners, brackets, radii, not sweep.span)
        self._radii[block] = radii
        _combine(workspace, x, targets, gains)
        return gains


def _shortened(sweep: _Sweep, cost: int) -> _Sweep:
    if sweep.cost <= cost:
        return sweep
    rounds = max(min(sweep.rounds, cost // 3), 0)
    return _Sweep(sweep.span, max(min(sweep.points, cost - rounds), 1), 1, rounds)


def _combine(workspace: Workspace, x: Floats, targets: Floats, gains: Floats) -> None:
    """Make all the moves at once; if they interact, the better half of them, and so on."""
    order, last = (-gains).argsort(kind="stable"), math.inf
    for halvings in count():
        chosen = order[: np.count_nonzero(gains) >> halvings]
        if len(chosen) < 2 or not workspace.remaining:
            return
        point, before = x.copy(), workspace.fitness
        point[chosen] = targets[chosen]
        value = workspace.score(point[None])[0]
        if value > last or before - value >= gains[chosen[1:]].sum() / 2:
            return
        last = value
