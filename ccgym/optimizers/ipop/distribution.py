"""The search distribution of one run of CMA-ES, from its start to its convergence."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ccgym.kernels.cmaes import state as s
from ccgym.kernels.cmaes import step as kernel
from ccgym.kernels.evaluation.restriction import Terms
from ccgym.kernels.simd.operations import LANES
from ccgym.optimizers.workspace import Summary, Workspace
from ccgym.support.types import Flags, Floats

_MIN_GENERATIONS = 4  # of a step
_MAX_LEAST_STD = 0.2  # of an integer


def usual_offspring(size: int) -> int:
    """λ = 4 + 3 ln d, to the nearest number of SIMD lanes."""
    return LANES * round((4.5 + 3 * math.log(size)) / LANES)


def _scalar(entry: int) -> Any:
    return property(
        lambda self: float(self._strategy.scalars[entry]),
        lambda self, value: self._strategy.scalars.put(entry, value),
    )


def _vector(row: int) -> Any:
    return property(lambda self: self._strategy.vectors[row, : self._strategy.size].copy())


class Distribution:
    """N(mean, σ²C), where σ is a share of the box's width, and `offspring` is λ.

    `learning_rate_scale` multiplies c₁ and c_μ.
    """

    sigma, mean = _scalar(s.SIGMA), _vector(s.MEAN)
    best = _vector(s.BEST)  # the best point of the last step
    median = _scalar(s.MEDIAN)  # of the last generation's values
    spread = _scalar(s.SPREAD)  # of the same values; 0 if they could not be told apart

    def __init__(
        self,
        mean: Floats,
        bounds: Floats,
        sigma: float,
        offspring: int,
        diagonal: bool,
        learning_rate_scale: float = 1.0,
    ) -> None:
        size, self._bounds, self._widths = len(mean), bounds, bounds[1] - bounds[0]
        self._learning_rate_scale = learning_rate_scale
        self._stalled_generations, self._is_held = 0, np.zeros(size, bool)
        padded = -(-size // LANES) * LANES
        vectors, diagonals = np.zeros((s.BEST + 1, padded)), np.zeros(padded)
        vectors[[s.MEAN, s.BEST, s.LOWER, s.UPPER], :size] = mean, mean, *bounds
        diagonals[:size] = self._widths
        factor, change = _aligned(2, 1 if diagonal else padded, padded)
        factor[:] = diagonals if diagonal else np.diag(diagonals)
        scalars = np.array([sigma, 0, np.inf, np.inf, np.inf, 0])
        constants = _constants(size, offspring, diagonal, learning_rate_scale)
        self._strategy = s.Strategy(size, factor, change, vectors, scalars, *constants)

    @property
    def offspring(self) -> int:
        return len(self._strategy.weights)

    @offspring.setter
    def offspring(self, count: int) -> None:
        strategy = self._strategy
        rates, weights = _constants(
            strategy.size, count, len(strategy.factor) == 1, self._learning_rate_scale
        )
        self._strategy = strategy._replace(rates=rates, weights=weights)

    @property
    def has_stalled(self) -> bool:
        return self._stalled_generations > 120 + 30 * self._strategy.size / self.offspring

    @property
    def max_std(self) -> float:
        """The largest standard deviation of a variable, as a share of its width.

        Integers that are held at their least are left out.
        """
        shares = self._stds() / np.maximum(self._widths, 1e-300)
        return float(shares.max(where=~self._is_held, initial=0.0))

    @property
    def mean_in_box(self) -> Floats:
        """The mean, mirrored into the box as the offspring are."""
        lower, upper = self._bounds
        mean, period = self.mean, np.maximum(2 * self._widths, 1e-300)
        mirrored = upper - np.abs((mean - lower) % period - self._widths)
        return np.where((lower <= mean) & (mean <= upper), mean, mirrored.clip(lower, upper))

    def steps(self, normals: Floats) -> Floats:
        """What rows of standard normals stand for, at σ = 1."""
        size, factor = self._strategy.size, self._strategy.factor
        if len(factor) == 1:
            return normals * factor[0, :size]
        return (normals[:, :, None] * factor[:size, :size]).sum(axis=1)  # BLAS's rounding varies

    def move(self, mean: Floats, sigma: float) -> None:
        """Go on from elsewhere, with the shape that was learnt."""
        self._strategy.vectors[[s.MEAN, s.BEST], : len(mean)] = mean
        self._strategy.vectors[[s.SIGMA_PATH, s.PATH]] = 0
        self._strategy.scalars[[s.SIGMA, s.GENERATION]] = sigma, 0
        self._stalled_generations = 0

    def evolve(self, workspace: Workspace, to_beat: float, streams: Any) -> Summary:
        """Spend the step. It makes progress if it beats `to_beat`."""
        wanted = max((workspace.length - workspace.spent) // self.offspring, _MIN_GENERATIONS)
        generations, spent = min(wanted, workspace.remaining // self.offspring), workspace.spent
        integers = workspace.integers & (self._widths > 0)
        repair = partial(self._hold_integers, integers) if integers.any() else None
        loop = _Loop(self._strategy, streams, workspace.resolution, generations, repair)
        if generations:
            workspace.run(loop)
        else:  # the last few evaluations of a budget
            workspace.score(loop.offspring.points[: workspace.remaining])
        lowest, successes = self._strategy.scalars[[s.LOWEST, s.SUCCESSES]].tolist()
        self._stalled_generations = (
            0
            if lowest < to_beat - workspace.resolution
            else self._stalled_generations + generations
        )
        if (max_std := self.max_std) > 1:  # it drifts on a plateau
            self.sigma /= 2 * max_std
        spread = self.spread if self.spread < math.inf else 0.0
        success_rate = successes / (workspace.spent - spent)
        return Summary(spread, success_rate, not self.spread, workspace.lag(lowest))

    def _stds(self) -> Floats:
        shape = self._strategy.factor[:, : self._strategy.size]
        return self.sigma * np.sqrt(np.square(shape).sum(axis=0))

    def _hold_integers(self, integers: Flags) -> None:
        """Keep them moving, by a least standard deviation (Marty, Hansen and others, 2024)."""
        least = min(self._strategy.rates[s.MU_EFF] / len(integers), _MAX_LEAST_STD)
        factors = np.where(integers, least / np.maximum(self._stds(), 1e-300), 1.0)
        self._is_held = factors > 1
        self._strategy.factor[:, : len(integers)] *= np.maximum(factors, 1)


class _Loop:
    def __init__(
        self,
        strategy: s.Strategy,
        streams: Any,
        resolution: float,
        generations: int,
        repair: Callable[[], None] | None,
    ) -> None:
        self._repair = repair  # of the distribution, between generations; only a black box needs it
        self._strategy, self._resolution, self._generations = strategy, resolution, generations
        self.offspring = kernel.new_offspring(strategy, streams)

    def batches(self) -> Iterator[tuple[Floats, Floats]]:
        for left in reversed(range(self._generations)):
            yield self.offspring.points, self.offspring.values
            if self._repair:
                self._repair()
            if not kernel.advance(self._strategy, self.offspring, self._resolution, not left):
                return

    def run_whole(self, terms: Terms) -> tuple[Floats, Floats, int]:
        strategy = self._strategy
        done = kernel.evolve(terms, strategy, self.offspring, self._resolution, self._generations)
        best = strategy.vectors[[s.BEST], : strategy.size]
        return best, strategy.scalars[[s.LOWEST]], done * len(strategy.weights)


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector straddles two."""
    buffer = np.zeros(math.prod(shape) + LANES)
    return buffer[-buffer.ctypes.data % 64 // 8 :][: math.prod(shape)].reshape(shape)


@lru_cache  # a small group restarts often
def _constants(
    size: int, offspring: int, diagonal: bool, learning_rate_scale: float
) -> tuple[Floats, Floats]:
    """The rates and weights of Akimoto and Hansen (2020), in the symbols of Hansen's tutorial."""
    raw = np.array([math.log((offspring + 1) / 2 / rank) for rank in range(1, offspring + 1)])
    positive, negative = raw[raw > 0], raw[raw < 0]
    mu_eff, mu_eff_minus = (w.sum() ** 2 / np.square(w).sum() for w in (positive, negative))
    freedom = 1 if diagonal else (size + 1) / 2  # the covariance's entries for each variable
    c_1 = 1 / (2 * (freedom + 1) * (size + 1) ** 0.75 + mu_eff / 2)
    c_mu = min((mu_eff + 1 / mu_eff - 2 + offspring / (2 * offspring + 10)) * c_1, 1 - c_1)
    negative_sum = min(1 + c_1 / c_mu, 1 + 2 * mu_eff_minus / (mu_eff + 2))  # (eqs. 50 and 51)
    weights = raw * np.where(raw > 0, 1 / positive.sum(), -negative_sum / negative.sum())  # eq. 53
    c_sigma = (mu_eff + 2) / (size + mu_eff + 5)  # (eq. 55)
    d_sigma = 1 + c_sigma + 2 * max(math.sqrt((mu_eff - 1) / (size + 1)) - 1, 0)
    c_c = math.sqrt(mu_eff * c_1) / 2
    period = 1 if diagonal else max(int(1 / (size * (c_1 + c_mu))), 1)
    c_1, c_mu = learning_rate_scale * c_1, learning_rate_scale * c_mu
    return np.array([mu_eff, c_sigma, d_sigma, c_c, c_1, c_mu, period]), weights
