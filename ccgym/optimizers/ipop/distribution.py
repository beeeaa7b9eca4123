"""The search distribution of one run of CMA-ES, from its start to its convergence."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from statistics import NormalDist
from typing import Any

import numpy as np

from ccgym.kernels.cmaes import state as s
from ccgym.kernels.cmaes import step as kernel
from ccgym.kernels.evaluation.restriction import Terms
from ccgym.kernels.simd.operations import LANES
from ccgym.optimizers.workspace import Summary, Workspace
from ccgym.support.repeats import standard_deviation
from ccgym.support.types import Flags, Floats

_MIN_GENERATIONS = 4  # of a step
_MAX_LEAST_STD = 0.2  # of an integer

# The SNR (signal-to-noise ratio) is the deviation of the offspring's values over that of the noise.
_LOW_SNR, _HIGH_SNR = 1.25, 2.5
_MIN_REPEATS, _OFFSPRING_PER_REPEAT = 4, 16
_PATIENCE = 3  # steps with a low SNR, after which λ grows by a third
_SIGMA_FACTOR = 1.25  # by which σ changes in one step
# The curvature loss is how far the offspring's median value is above the value at the mean.
_OFFSPRING_PER_LOSS = 40  # recombining so many cancels a loss of one standard deviation
# σ grows while each measure is under its first limit, and shrinks once one is over its second.
_LOSS_LIMITS = 1.0, 2.0  # in units of what recombination cancels
_STD_LIMITS = 0.15, 0.225  # of the box; beyond these, mirroring at the bounds hides the loss
_NOISE_GROWTH_LIMITS = 0.5, 0.9  # noise that grows with the value hides what a larger σ would show
_MEAN_WEIGHT, _NOISE_GROWTH_WEIGHT = 0.15, 0.3  # of a new value in their running averages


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


class NoiseHandling:
    """Raises σ and λ while the offspring's values differ by little more than the noise."""

    def __init__(self) -> None:
        self._noise, self._low_snr_steps = 0.0, 0
        self._noise_growth = 0.0  # the logarithm of the offspring's noise over the mean's
        self._average: Floats | None = None

    def adapt(self, run: Distribution, workspace: Workspace, fewest: int, most: int) -> None:
        """After a step. Also tell the workspace where the minimum probably is."""
        repeats = max(run.offspring // _OFFSPRING_PER_REPEAT, _MIN_REPEATS)
        if workspace.remaining <= 2 * repeats:
            return
        mean = run.mean_in_box
        at_mean, at_best = workspace.score(np.repeat([mean, run.best], repeats, 0)).reshape(2, -1)
        # The offspring may be far above the context, and their noise with them.
        mean_noise, best_noise = standard_deviation(at_mean), standard_deviation(at_best)
        loss = run.median - float(np.median(at_mean))
        if not math.isfinite(loss + mean_noise + best_noise + run.spread):
            return
        self._noise = (self._noise + best_noise) / 2 if self._noise else best_noise
        if mean_noise and best_noise:
            growth = math.log(best_noise) - math.log(mean_noise)
            self._noise_growth += _NOISE_GROWTH_WEIGHT * (growth - self._noise_growth)
        deviation = run.spread / NormalDist().inv_cdf(1 - 0.6 / run.offspring)
        is_snr_low = deviation < _LOW_SNR * self._noise
        is_snr_high = deviation >= _HIGH_SNR * self._noise
        if is_snr_low and self._average is not None:  # the mean only jitters around the minimum
            self._average = self._average + _MEAN_WEIGHT * (mean - self._average)
        else:
            self._average = mean
        workspace.estimate = self._average

        if deviation and not is_snr_high:
            cancelled = deviation * max(run.offspring / _OFFSPRING_PER_LOSS, 1)
            run.sigma *= self._sigma_factor(loss / cancelled, run.max_std, is_snr_low)
        self._low_snr_steps = max(self._low_snr_steps + (1 if is_snr_low else -1), 0)
        third = LANES * (run.offspring // (3 * LANES) + 1)
        enough = min(LANES * math.ceil(len(mean) / LANES), most)
        if is_snr_low and run.offspring < enough:  # with far fewer than variables, the mean drifts
            run.offspring = min(2 * run.offspring, enough)
        elif self._low_snr_steps >= _PATIENCE:
            run.offspring = max(min(run.offspring + third, most), run.offspring)
            self._low_snr_steps = 0
        elif is_snr_high:
            run.offspring = max(run.offspring - third, fewest)

    def _sigma_factor(self, loss: float, max_std: float, is_snr_low: bool) -> float:
        measures = np.array([loss, max_std, self._noise_growth])
        low, high = np.transpose([_LOSS_LIMITS, _STD_LIMITS, _NOISE_GROWTH_LIMITS])
        if (measures > high).any():
            return 1 / _SIGMA_FACTOR
        if not (is_snr_low and (measures < low).all()):
            return 1.0
        is_far_too_short = loss < _LOSS_LIMITS[0] / 4 and max_std < _STD_LIMITS[0] / 8
        return 2.0 if is_far_too_short else _SIGMA_FACTOR
