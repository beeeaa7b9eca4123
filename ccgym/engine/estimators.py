"""What a run has to find out about its objective: the optimality gap, and the noise."""

import math
import sys
from bisect import bisect_right

import numpy as np

from ccgym.optimizers.workspace import Workspace
from ccgym.support.repeats import standard_deviation

_MAX_EXTRAPOLATION = 10.0  # a gain that does not slow is expected to repeat this often
_ZERO_MINIMUM_FACTOR = 1e3  # 0 may be the minimum while f is under so many times the forecast
_NOISE_PERIOD = 32  # steps between checks, while no noise has shown
_MIN_REMAINING = 50  # evaluations that must be left for a check
_OUTLIER_FACTOR = 10  # a deviation of so many times the known noise is measured again,
_CONFIRMATION_SAMPLES = 10  # with so many values


class GapEstimator:
    """Estimates f − f*: as f, as for a misfit, unless the run's gains show that f* is not 0."""

    def __init__(self) -> None:
        self._times: list[int] = []
        self._values: list[float] = []

    def update(self, evaluations: int, fitness: float) -> float:
        """Take in the state of the run, and return the estimate."""
        if not math.isfinite(fitness):
            return math.inf
        self._times.append(evaluations)
        self._values.append(fitness)
        forecast = self._forecast()
        if not forecast > 4 * math.ulp(fitness):  # another basin may hold as much again
            forecast = self._values[0] - fitness
        is_zero_plausible = 0 < fitness < _ZERO_MINIMUM_FACTOR * forecast
        if 0 < forecast < math.inf and not is_zero_plausible:
            return forecast
        return max(abs(fitness), sys.float_info.min)

    def _forecast(self) -> float:
        """The largest over spans of doubling length, since slow progress shows in only some."""
        if len(self._times) < 4:
            return 0.0
        now, forecast = self._times[-1], 0.0
        span = now - self._times[-2]
        middle = self._value_at(now - span)
        while 2 * span <= now - self._times[0]:
            first = self._value_at(now - 2 * span)
            forecast = max(forecast, _extrapolate_gains(first - middle, middle - self._values[-1]))
            span, middle = 2 * span, first
        return forecast

    def _value_at(self, time: int) -> float:
        after = bisect_right(self._times, time)
        start, end = self._times[after - 1 : after + 1]
        first, last = self._values[after - 1 : after + 1]
        return first + (last - first) * ((time - start) / (end - start))


def _extrapolate_gains(earlier: float, later: float) -> float:
    """The rest of the geometric series that two gains begin (Aitken's extrapolation)."""
    repeats = later / (earlier - later) if later < earlier else math.inf
    return later * min(repeats, _MAX_EXTRAPOLATION)


class NoiseEstimator:
    """Re-evaluates the context vector: now and then, and at every step once noise has shown."""

    def __init__(self) -> None:
        self._noise, self._wait = 0.0, 0

    def measure(self, workspace: Workspace) -> float:
        """The standard deviation of repeated evaluations, of which failed ones are left out."""
        is_due = self._noise or not self._wait
        self._wait = (self._wait or _NOISE_PERIOD) - 1
        if is_due and workspace.remaining > _MIN_REMAINING and math.isfinite(workspace.fitness):
            deviation = self._repeat(workspace)
            if self._noise and not deviation:  # coarse values may agree by chance, so look again
                self._noise, self._wait = 0.0, 0
            elif deviation < math.inf:
                self._noise = (self._noise + deviation) / 2 if self._noise else deviation
        return self._noise

    def _repeat(self, workspace: Workspace) -> float:
        points = np.tile(workspace.best, (_CONFIRMATION_SAMPLES, 1))
        values = workspace.score(points[: 3 if self._noise else 2])
        if _OUTLIER_FACTOR * self._noise < standard_deviation(values) < math.inf:
            values = np.append(values, workspace.score(points[len(values) :]))
        return standard_deviation(values)
