"""IPOP-CMA-ES (Auger and Hansen, 2005) for a group that other optimisers work on too."""

import math
from typing import Any

import numpy as np

from ccgym.kernels.simd.sampling import new_streams
from ccgym.optimizers.ipop.distribution import Distribution, NoiseHandling, usual_offspring
from ccgym.optimizers.per_arm import PerArmSearch, RestartingArm, Verdict
from ccgym.optimizers.workspace import Summary, Workspace
from ccgym.support.checks import check_integer, check_number
from ccgym.support.types import Floats

_PAIRS = 3  # of opposite steps, in one test
_SHRINK, _MAX_SHRINKS = 4.0, 40  # σ falls by this factor, at most so often
_FAR, _NEAR = 1e-3, 1e-4  # the steps that look for a kink, as shares of the box

_GROWTH = 4  # of λ, from restart to restart
_RESTART_SHARE = 0.25  # of the budget that is left, which one restart is planned to take
_NONSMOOTH_RESTART_SHARE = 0.5  # the same, for a restart from a kink
_BASIN_STD = 3e-4  # of the box; under it the basin is chosen, and a large λ is waste
_SLOW_PROGRESS = 0.3  # of the optimality gap: a run is slow if the whole budget would gain less
_MAX_GENERATION_VALUES = 2**20  # λ × d
_KINK_INVESTMENT = 0.75  # of a step there, where the leader too is slow
# The scan, a first restart across the whole box:
_SCAN_GENERATIONS = 300  # that choose a basin
_SCAN_END_STD = 0.03  # of the box; a scan that has gained nothing by then is an ordinary restart
_SCAN_BASIN_STD = 2e-3  # one that has gained is seen through to this
# A step's generations, and most share of the budget that is left: before the first gain, and after.
_SCAN_STEPS = (50, 0.12), (200, 0.5)
_EVALUATIONS_PER_ENTRY = 5  # of the covariance; with fewer, a scan or a noisy run keeps a diagonal
# Under noise:
_MIN_GENERATIONS = 150  # that the budget must hold for λ to grow
_DIAGONAL_RATE_SCALE = 0.5  # at its full learning rate, the diagonal learns the noise


def fit_step_size(
    run: Distribution, workspace: Workspace, start: Floats, sigma: float, rng: np.random.Generator
) -> float:
    """Shrink σ until the slope at `start` shows beside the curvature; 0 if rounding comes first.

    Opposite steps tell the two apart: the slope is the odd part of their values.
    """
    if workspace.remaining < 4 * run.offspring or math.isinf(workspace.fitness):
        return sigma
    centre = np.median(workspace.score(np.tile(start, (2 * _PAIRS if workspace.noise else 1, 1))))
    steps = run.steps(rng.standard_normal((_PAIRS, len(start))))
    smallest = sigma / _SHRINK**_MAX_SHRINKS
    while workspace.remaining >= 2 * _PAIRS + run.offspring:
        if sigma < smallest:  # the value jumps at `start`, if only by the rounding of another batch
            return 0.0
        points = start + sigma * np.concatenate([steps, -steps])
        ahead, behind = workspace.score(points.clip(*workspace.bounds)).reshape(2, -1)
        if max(ahead.max(), behind.max()) < math.inf:
            even, odd = (ahead + behind).mean() / 2 - centre, np.abs(ahead - behind).mean() / 2
            if max(abs(even), odd) <= 4 * workspace.resolution:
                return 0.0
            if even <= 3 * odd + 5 * workspace.noise:
                break
        sigma /= _SHRINK
    return sigma


def is_nonsmooth(workspace: Workspace, rng: np.random.Generator) -> bool:
    """Whether the context lies on a kink, or beside infinite values.

    Opposite steps cancel the slope. What is left shrinks with their square if the function is
    smooth, and only with their length on a kink.
    """
    x, (lower, upper) = workspace.best, workspace.bounds
    room = np.minimum(np.minimum(x - lower, upper - x), _FAR * (upper - lower))
    steps = room * rng.uniform(-1, 1, (_PAIRS, len(x)))
    points = x + np.multiply.outer([1, -1, _NEAR / _FAR, -_NEAR / _FAR], steps).reshape(-1, len(x))
    centre = workspace.fitness
    if math.isinf(centre):
        return False
    values = workspace.score(points.clip(lower, upper)).reshape(2, 2, _PAIRS)
    far, near = np.median(np.abs(values.mean(axis=1) - centre), axis=1).tolist()
    return near == math.inf or near > max(far * (_NEAR / _FAR) ** 1.5, 100 * workspace.resolution)


class IPOP(PerArmSearch):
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
        super().reset(rng)
        self._streams = new_streams(rng)

    def _start_arm(self, workspace: Workspace) -> "_Arm":
        return _Arm(self, workspace, self._streams)


class _Arm(RestartingArm[Distribution]):
    """Each restart begins with the largest σ and a larger λ.

    The first, from the box's centre, tells a rugged function from a smooth one: it gains there long
    before it converges. That shows only after some hundred generations, so this *scan* gets all of
    the arm's steps, as an investment. Later restarts begin at the context vector.

    On a kink or a border of infinite values, the main run's σ would collapse. There a restart
    begins at once, and gets all steps until it has converged.
    """

    def __init__(self, settings: IPOP, workspace: Workspace, streams: Any) -> None:
        super().__init__()
        size, self._sigma, self._streams = len(workspace.best), settings.sigma, streams
        self._is_budget_small = workspace.budget < _EVALUATIONS_PER_ENTRY * size**2
        is_too_noisy = workspace.noise > 0 and self._is_budget_small
        self._diagonal = size > settings.diagonal_above or is_too_noisy
        self._rate_scale = _DIAGONAL_RATE_SCALE if workspace.noise and self._diagonal else 1.0
        wanted = settings.offspring or usual_offspring(size)
        self._base_offspring = max(min(wanted, workspace.allowance // 2), 4)
        self._main = self._new_run(workspace, self._base_offspring)
        self._restarts = self._slow_steps = 0  # the second counts since the main run was fast
        self._noise_handling = NoiseHandling()
        self._is_behind = False  # the context, but by too little for its spread to have followed
        self._is_nonsmooth = self._has_restart_gained = False
        self._is_scanning = self._has_scanned = False
        self._last_visit: tuple[float, int] | None = None  # the fitness, and the budget left
        self._stopped_at: float | None = None  # the resolution at which the main run converged

    def _follow(self, workspace: Workspace, rng: np.random.Generator, has_moved: bool) -> None:
        if self._stopped_at is not None and workspace.resolution < self._stopped_at / 10:
            self._stopped_at = None
        if self._is_scan_due(workspace):
            self._is_scanning, self._has_scanned, self._restart = True, True, None
        if self._is_nonsmooth or self._is_scanning:
            return
        # A run that converged on the function as it was has far too small a σ for it now.
        is_outdated = workspace.neighbors_moved and self._stopped_at is not None
        may_lag = has_moved or self._is_behind
        if self._last_context is None or is_outdated or (may_lag and self._lags(workspace)):
            self._move_to_context(workspace, rng)

    def _lags(self, workspace: Workspace) -> bool:
        """Whether the context vector is clearly better than the main run's best point."""
        main = self._main
        if workspace.remaining <= main.offspring + 2:
            return False
        theirs, own = workspace.score(np.array([workspace.best, main.best]))
        margin = max(main.spread / 2, 100 * workspace.resolution, 4 * workspace.noise)
        self._is_behind = theirs < own <= theirs + margin and self._stopped_at is None
        return bool(theirs + margin < own)

    def _move_to_context(self, workspace: Workspace, rng: np.random.Generator) -> None:
        main, start = self._main, workspace.best
        largest = self._sigma * main.sigma / (main.max_std or 1.0)
        if self._can_pass_kink(workspace) and is_nonsmooth(workspace, rng):
            self._is_nonsmooth, self._restart = True, None
            return
        sigma = fit_step_size(main, workspace, start, largest, rng)
        main.move(start, sigma or main.sigma)
        self._stopped_at = None if sigma else workspace.resolution

    def _is_restart_due(self) -> bool:
        """While progress is slow, as over ripples, restarts get two steps in three."""
        is_restarts_turn = self._slow_steps > 3 and self._slow_steps % 3 > 0
        self._slow_steps += 1
        is_urgent = self._is_nonsmooth or self._is_scanning
        return is_urgent or self._stopped_at is not None or is_restarts_turn

    def _advance_main(self, workspace: Workspace) -> Summary:
        main, before, gap = self._main, workspace.fitness, workspace.gap
        summary = main.evolve(workspace, before, self._streams)
        projected_gain = (before - workspace.fitness) * workspace.budget / workspace.spent
        if workspace.noise or not projected_gain < _SLOW_PROGRESS * gap:
            self._slow_steps = 0
        if workspace.noise:
            most = self._max_offspring(workspace, _MIN_GENERATIONS)
            self._noise_handling.adapt(main, workspace, self._base_offspring, most)
        if not main.spread or (main.has_stalled and not workspace.noise):
            self._stopped_at = workspace.resolution
        return summary

    def _new_restart(self, workspace: Workspace, rng: np.random.Generator) -> Distribution:
        self._restarts += 1
        self._has_restart_gained, wanted = False, self._base_offspring * _GROWTH**self._restarts
        if self._is_scanning:
            offspring = min(wanted, self._max_offspring(workspace, _SCAN_GENERATIONS))
            bounds, diagonal = workspace.bounds, self._diagonal or self._is_budget_small
            return Distribution(bounds.mean(axis=0), bounds, self._sigma, offspring, diagonal)
        share = _NONSMOOTH_RESTART_SHARE if self._is_nonsmooth else _RESTART_SHARE
        return self._new_run(workspace, min(wanted, self._affordable_offspring(workspace, share)))

    def _advance_restart(
        self, restart: Distribution, workspace: Workspace
    ) -> tuple[Summary, Verdict]:
        if self._is_scanning:  # between short steps, others would only polish its points
            generations, share = _SCAN_STEPS[self._has_restart_gained]
            most = share * workspace.share * workspace.budget
            workspace.lengthen(min(generations * restart.offspring, most))
        has_room = workspace.remaining > restart.offspring
        to_beat = workspace.score(restart.best[None])[0] if has_room else workspace.fitness
        before, summary = workspace.fitness, restart.evolve(workspace, to_beat, self._streams)
        has_converged = not restart.spread or restart.has_stalled
        self._has_restart_gained |= workspace.fitness < before
        end = _SCAN_BASIN_STD if self._has_restart_gained else _SCAN_END_STD
        self._is_scanning &= restart.max_std > end and not has_converged
        workspace.investment = (
            workspace.share if self._is_scanning else _KINK_INVESTMENT * self._is_nonsmooth
        )
        if not has_converged and (self._is_nonsmooth or not restart.max_std < _BASIN_STD):
            return summary, Verdict.CONTINUE
        self._is_nonsmooth, restart.offspring = False, self._base_offspring
        if not summary.lag:
            return summary, Verdict.PROMOTE
        is_far_behind = summary.lag > 100 * len(restart.best) * restart.spread
        return summary, Verdict.ABANDON if has_converged or is_far_behind else Verdict.CONTINUE

    def _promote(self, restart: Distribution, workspace: Workspace) -> None:
        self._main, self._stopped_at, self._slow_steps = restart, None, 0

    def _is_scan_due(self, workspace: Workspace) -> bool:
        """Once all arms together are slow. Integers make any function rugged."""
        last, self._last_visit = self._last_visit, (workspace.fitness, workspace.budget)
        has_room = workspace.budget > _SCAN_GENERATIONS * self._base_offspring / 2
        if self._has_scanned or self._is_nonsmooth or workspace.noise or not has_room:
            return False
        if last is None:
            return bool(workspace.integers.any())
        gain, cost = last[0] - workspace.fitness, last[1] - workspace.budget
        return gain * workspace.budget / cost < _SLOW_PROGRESS * workspace.gap

    def _can_pass_kink(self, workspace: Workspace) -> bool:
        """Only a larger λ learns a kink's direction before σ has collapsed."""
        most = self._affordable_offspring(workspace, _NONSMOOTH_RESTART_SHARE)
        return most > self._base_offspring and not workspace.noise

    def _affordable_offspring(self, workspace: Workspace, share: float) -> int:
        """The largest λ with which a run should converge on this share of the budget."""
        return self._max_offspring(workspace, (100 + 60 * math.sqrt(len(workspace.best))) / share)

    def _max_offspring(self, workspace: Workspace, generations: float) -> int:
        """The largest λ with which the budget still holds that many generations."""
        storable = _MAX_GENERATION_VALUES / len(workspace.best)
        most = min(workspace.budget / generations, workspace.allowance // 2, storable)
        return self._base_offspring * max(int(most // self._base_offspring), 1)

    def _new_run(self, workspace: Workspace, offspring: int) -> Distribution:
        start, bounds = workspace.best, workspace.bounds
        return Distribution(start, bounds, self._sigma, offspring, self._diagonal, self._rate_scale)
