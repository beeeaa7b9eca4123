"""L-BFGS on finite differences, for a group that other optimisers work on too."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ccgym.kernels.evaluation.restriction import Terms
from ccgym.kernels.lbfgs import state as s
from ccgym.kernels.lbfgs import step as kernel
from ccgym.optimizers.per_arm import PerArmSearch, RestartingArm, Verdict
from ccgym.optimizers.workspace import Summary, Workspace
from ccgym.support.checks import check_integer
from ccgym.support.types import Floats

_MAX_MEMORY_VALUES = 2**22

_PERTURBATION_DECADES = 2.0  # a perturbation's radius lies up to this far below the box's width
# An ill-conditioned valley takes more pairs than it has variables. In a large group, the budget
# ends before there are so many, and they only cost time.
_MAX_FULL_MEMORY_SIZE, _LIMITED_MEMORY = 500, 200


class Descent:
    """Iterates from `x`."""

    def __init__(self, x: Floats, bounds: Floats, memory: int) -> None:
        slots = max(min(memory, 4 * len(x) + 4, _MAX_MEMORY_VALUES // (2 * len(x))), 1)
        self._state = s.new_state(x, bounds, slots)

    @property
    def value(self) -> float:
        return self._scalar("value")

    @property
    def has_failed(self) -> bool:
        """Whether its last iteration gained nothing."""
        return self._scalar("failures") > 0

    @property
    def has_converged(self) -> bool:
        return self._scalar("failures") >= kernel.MOST_FAILURES or not len(self._state.movable)

    def cannot_catch_up(self, workspace: Workspace) -> bool:
        failures, gain = int(self._scalar("failures")), self._scalar("gain")
        return self.has_converged or kernel.is_hopeless(failures, gain, workspace.lag(self.value))

    def move(self, x: Floats) -> None:
        """Go on from `x`, and measure the curvature there. No pair spans this move."""
        self._state.best[:] = x
        kernel.move_to_best(self._state)

    def resume(self, x: Floats | None = None) -> None:
        """Go on after an overlapping group has moved, at the cost of no more than a gradient.

        Such a move shifts the minimum, but hardly the curvature. So the pairs that were set aside
        when the descent converged are of use again.
        """
        scalars = self._state.scalars
        scalars["trusted"] = np.minimum(
            scalars["written"] - scalars["outdated"], len(self._state.pairs)
        )
        calibrate_at = self._scalar("calibrate_at")
        self.move(self._state.x if x is None else x)
        scalars["calibrate_at"] = calibrate_at

    def scale_noise(self, factor: float) -> None:
        self._state.scalars["noise"] = self._scalar("noise") * factor

    def descend(self, workspace: Workspace, is_main: bool) -> Summary:
        """Spend the step. Other groups have changed the value of `x`, so that comes first."""
        point = self._state.x[None]
        value = float(workspace.score(point)[0])
        may_have_failed = value > self.value + workspace.gap
        if may_have_failed and workspace.remaining:
            value = min(value, float(workspace.score(point)[0]))
        self._state.scalars["value"] = value
        loop = _Loop(self._state, workspace, is_main)
        if workspace.remaining and not self.has_converged:
            workspace.run(loop)
        iterations, successes = int(loop.step["iterations"]), int(loop.step["successes"])
        success_rate, lag = successes / max(iterations, 1), workspace.lag(self.value)
        return Summary(self._scalar("gain"), success_rate, not successes, lag)

    def _scalar(self, name: str) -> float:
        return float(self._state.scalars[name][0])


class _Loop:
    def __init__(self, state: s.State, workspace: Workspace, is_main: bool) -> None:
        self._state, self._workspace, self.step = state, workspace, np.zeros(1, s.STEP)[0]
        for name in ("length", "allowance", "budget", "noise", "gap"):
            self.step[name] = getattr(workspace, name)
        self.step["is_main"] = is_main
        self._catch_up()

    def batches(self) -> Iterator[tuple[Floats, Floats]]:
        state = self._state
        while request := kernel.advance(state, self.step):
            asked = slice(self.step["first"], self.step["last"])
            if request >= s.PROBES:  # a context has a cheaper way for them than whole points
                columns, targets = state.columns[asked], state.targets[asked]
                state.rises[asked] = self._workspace.probe(state.x, columns, targets)
            else:
                yield state.points[asked], state.values[asked]
            self._catch_up()

    def run_whole(self, terms: Terms) -> tuple[Floats, Floats, int]:
        kernel.descend(terms, self._state, self.step)
        cost = int(self.step["spent"]) - self._workspace.spent
        return self._state.best[None], np.array([self.step["fitness"]]), cost

    def _catch_up(self) -> None:
        self.step["spent"], self.step["fitness"] = self._workspace.spent, self._workspace.fitness
        self._state.best[:] = self._workspace.best


class LBFGS(PerArmSearch):
    """Quasi-Newton descent from the context vector. At a local minimum it restarts nearby.

    Args:
        memory: how many curvature pairs an arm keeps. By default a group of up to 500 variables
            keeps enough to match full BFGS, and a larger one 200.
    """

    hashed_as: ClassVar[dict[str, str | None]] = {"_is_default": None}

    def __init__(self, memory: int | None = None) -> None:
        self._is_default = memory is None
        self._memory = _LIMITED_MEMORY if memory is None else check_integer("memory", memory, 1)

    def _start_arm(self, workspace: Workspace) -> "_Arm":
        size = len(workspace.variables)
        is_full = self._is_default and size <= _MAX_FULL_MEMORY_SIZE
        return _Arm(workspace, 4 * size + 4 if is_full else self._memory)


class _Arm(RestartingArm[Descent]):
    """Basin hopping: each restart descends from a perturbation of the context vector."""

    _fills_step_with_restarts = True  # most are abandoned early

    def __init__(self, workspace: Workspace, memory: int) -> None:
        super().__init__()
        self._memory, self._main = memory, Descent(workspace.best, workspace.bounds, memory)
        self._resolution = workspace.resolution  # at the main run's last step

    def _follow(self, workspace: Workspace, rng: np.random.Generator, has_moved: bool) -> None:
        main = self._main
        rounds_finer = workspace.resolution < self._resolution / 10  # other groups have fallen
        if rounds_finer:
            main.scale_noise(workspace.resolution / self._resolution)
        if workspace.neighbors_moved:
            main.resume(workspace.best)
            if self._restart:
                self._restart.resume()
        elif has_moved or (rounds_finer and main.has_failed):
            main.move(workspace.best)

    def _is_restart_due(self) -> bool:
        return self._main.has_converged

    def _advance_main(self, workspace: Workspace) -> Summary:
        self._resolution = workspace.resolution
        return self._main.descend(workspace, is_main=True)

    def _new_restart(self, workspace: Workspace, rng: np.random.Generator) -> Descent:
        return Descent(_perturb(workspace, rng), workspace.bounds, self._memory)

    def _advance_restart(self, restart: Descent, workspace: Workspace) -> tuple[Summary, Verdict]:
        to_beat = workspace.fitness - workspace.resolution
        summary = restart.descend(workspace, is_main=False)
        if restart.value < to_beat:
            return summary, Verdict.PROMOTE
        return summary, Verdict.ABANDON if restart.cannot_catch_up(workspace) else Verdict.CONTINUE

    def _promote(self, restart: Descent, workspace: Workspace) -> None:
        self._main, self._resolution = restart, workspace.resolution


def _perturb(workspace: Workspace, rng: np.random.Generator) -> Floats:
    """The context vector, with some of its variables drawn anew around their values."""
    x, (lower, upper) = workspace.best, workspace.bounds
    moved = rng.choice(len(x), round(len(x) ** min(1.5 * rng.random(), 1)), replace=False)
    radius = (upper - lower) * 10 ** (-_PERTURBATION_DECADES * rng.random())
    low, high = np.maximum(x - radius, lower), np.minimum(x + radius, upper)
    x[moved] = np.minimum(low + (high - low) * rng.random(len(x)), high)[moved]
    return x
