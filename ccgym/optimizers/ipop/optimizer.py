"""IPOP-CMA-ES (Auger and Hansen, 2005) for a group that other optimisers work on too."""

import math
from typing import Any

import numpy as np

from ccgym._checks import check_integer, check_number
from ccgym._types import Floats
from ccgym.kernels.simd.sampling import new_streams
from ccgym.optimizers.ipop.run import Run, usual_offspring
from ccgym.optimizers.protocol import Search
from ccgym.optimizers.workspace import Report, Workspace

_GROWTH = 4  # of λ, from restart to restart
_RESTART_SHARE = 0.25  # of the budget that is left, which one restart is planned to take
_SETTLED = 3e-4  # a reach at which the basin is chosen, so that a large λ is waste
_LEAST_GENERATIONS = 4  # of a step
_MAX_BROOD_VALUES = 2**20
_RUNG, _PAIRS = 4.0, 3  # of the ladder of step sizes


class IPOP(Search):
    """Active CMA-ES. Once it has converged on an arm, it restarts with four times the offspring.

    Args:
        sigma: the largest step size to start with, as a share of the box's width.
        offspring: λ before any restart. The default is about 4 + 3 ln d.
        diagonal_above: larger groups adapt only the diagonal of the covariance.
    """

    def __init__(
        self, sigma: float = 0.25, offspring: int | None = None, diagonal_above: int = 200
    ) -> None:
        self.sigma = check_number("sigma", sigma, 0, 1, "(]")
        self.offspring = None if offspring is None else check_integer("offspring", offspring, 4)
        self.diagonal_above = check_integer("diagonal_above", diagonal_above, 0)

    def reset(self, rng: np.random.Generator) -> None:
        self._rng, self._streams = rng, new_streams(rng)
        self._arms: dict[int, _Arm] = {}

    def search(self, workspace: Workspace) -> Report:
        if workspace.arm not in self._arms:
            self._arms[workspace.arm] = _Arm(self, workspace)
        return self._arms[workspace.arm].search(workspace, self._rng, self._streams)


class _Arm:
    """Two runs. The home run follows the context; while it rests, a scout restarts on its own.

    The home run is kept: rounding may hide its progress only until heavier groups have fallen.
    """

    def __init__(self, settings: IPOP, workspace: Workspace) -> None:
        size, self._sigma = len(workspace.best), settings.sigma
        self._diagonal = size > settings.diagonal_above
        self._usual = max(
            min(settings.offspring or usual_offspring(size), workspace.allowance // 2), 4
        )
        self._home = self._new_run(workspace, self._usual)
        self._scout: Run | None = None
        self._restarts = self._idle = 0
        self._seen: Floats | None = None  # the context as this arm left it
        self._rests_at: float | None = None  # the resolution at which the home run gave up

    def search(self, workspace: Workspace, rng: np.random.Generator, streams: Any) -> Report:
        if self._rests_at is not None and workspace.resolution < self._rests_at / 10:
            self._rests_at = None
        if self._seen is None or not np.array_equal(self._seen, workspace.best):
            self._follow(workspace, rng)
        run = self._home if self._rests_at is None else self._scout or self._restart(workspace)
        report = Report(0.0, 0.0, stagnant=True)
        if workspace.remaining:
            report = self._evolve(run, workspace, streams)
        self._seen = workspace.best
        return report

    def _evolve(self, run: Run, workspace: Workspace, streams: Any) -> Report:
        record = workspace.fitness
        if run is self._scout and workspace.remaining > run.offspring:
            record = workspace.score(run.best[None])[0]
        wanted = max((workspace.length - workspace.spent) // run.offspring, _LEAST_GENERATIONS)
        generations = min(wanted, workspace.remaining // run.offspring)
        success_rate = run.evolve(workspace, generations, streams)
        self._idle = 0 if run.lowest < record - workspace.resolution else self._idle + generations
        size, lag, reach = len(run.best), workspace.lag(run.lowest), run.reach
        if reach > 1:  # it drifts on a plateau
            run.move(run.best, run.sigma / reach * self._sigma)
        is_spent = not run.spread or self._idle > 120 + 30 * size / run.offspring
        if run is self._home:
            if is_spent:
                self._rests_at, self._idle = workspace.resolution, 0
        elif not lag and (is_spent or reach < _SETTLED):
            run.offspring = self._usual
            self._home, self._scout, self._rests_at, self._idle = run, None, None, 0
        elif is_spent or (reach < _SETTLED and lag > 100 * size * run.spread):
            self._scout, self._idle = None, 0
        elif reach < _SETTLED and run.offspring > self._usual:
            run.offspring = self._usual
        spread = run.spread if run.spread < math.inf else 0.0
        return Report(spread, success_rate, not run.spread, lag)

    def _follow(self, workspace: Workspace, rng: np.random.Generator) -> None:
        """Move the home run to the context, if that is clearly ahead of it."""
        home = self._home
        if self._seen is not None:
            if workspace.remaining <= home.offspring:
                return
            theirs, own = workspace.score(np.array([workspace.best, home.best]))
            if not theirs < own - max(2 * home.spread, 100 * workspace.resolution):
                return
        largest = self._sigma * home.sigma / (home.reach or 1.0)
        start = workspace.best
        sigma = _fit_step_size(home, workspace, start, largest, rng)
        home.move(start, sigma or home.sigma)
        self._rests_at, self._idle = (None if sigma else workspace.resolution), 0

    def _restart(self, workspace: Workspace) -> Run:
        self._restarts += 1
        size = len(workspace.best)
        affordable = _RESTART_SHARE * workspace.budget / (100 + 60 * math.sqrt(size))
        largest = min(affordable, workspace.allowance // 2, _MAX_BROOD_VALUES / size)
        multiple = min(_GROWTH**self._restarts, largest // self._usual)
        self._scout = self._new_run(workspace, self._usual * max(int(multiple), 1))
        return self._scout

    def _new_run(self, workspace: Workspace, offspring: int) -> Run:
        return Run(
            workspace.best, workspace.bounds, self._sigma, offspring, diagonal=self._diagonal
        )


def _fit_step_size(
    run: Run, workspace: Workspace, start: Floats, sigma: float, rng: np.random.Generator
) -> float:
    """Shrink σ until the slope at `start` shows beside the curvature; 0 if rounding comes first.

    Opposite steps tell the two apart: the slope is the odd part of their values.
    """
    if workspace.remaining < 4 * run.offspring or math.isinf(workspace.fitness):
        return sigma
    centre = workspace.score(start[None])[0]
    steps = run.steps(rng.standard_normal((_PAIRS, len(start))))
    while workspace.remaining >= 2 * _PAIRS + run.offspring:
        points = start + sigma * np.concatenate([steps, -steps])
        ahead, behind = workspace.score(points.clip(*workspace.bounds)).reshape(2, -1)
        if max(ahead.max(), behind.max()) < math.inf:
            even, odd = (ahead + behind).mean() / 2 - centre, np.abs(ahead - behind).mean() / 2
            if max(abs(even), odd) <= 4 * workspace.resolution:
                return 0.0
            if even <= 3 * odd:
                break
        sigma /= _RUNG
    return sigma
