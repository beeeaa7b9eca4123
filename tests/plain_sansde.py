"""SaNSDE straight from docs/method.md, with independent donors: the compiled one's oracle."""

import numpy as np

from ccgym.optimizers import Evolution


class PlainSaNSDE:
    def reset(self, rng):
        self.rng, self.mean_rate = rng, 0.5

    def draw_rates(self, size):
        rates = np.zeros(size)
        while (outside := (rates <= 0) | (rates >= 1)).any():
            rates[outside] = self.rng.normal(self.mean_rate, 0.1, outside.sum())
        return rates

    def evolve(self, subproblem):
        rng, lower, upper = self.rng, subproblem.lower, subproblem.upper
        x = subproblem.population.copy()
        m, d = x.shape
        fitness = subproblem.evaluate(x)
        p = fp = 0.5
        counts = np.ones((2, 2, 2))  # (strategy, distribution) x (first, second) x (failed, won)
        gain = gain_times_rate = improvements = 0
        for g in range(subproblem.generations):
            adapting = g > 0 and g % 24 == 0
            if adapting and gain:
                self.mean_rate, gain, gain_times_rate = gain_times_rate / gain, 0, 0
            if g % 5 == 0:
                rates = self.draw_rates(m)
            greedy, gaussian = rng.random(m) < p, rng.random(m) < fp
            f = np.abs(np.where(gaussian, rng.normal(0.5, 0.3, m), rng.standard_cauchy(m)))[:, None]
            a, b, c, e = x[rng.random((m, m)).argpartition(range(4))[:, :4].T]
            towards_best = x + f * (x[fitness.argmin()] - x) + f * (a - b + c - e)
            mutant = np.where(greedy[:, None], towards_best, c + f * (a - b))
            crossed = rng.random((m, d)) < rates[:, None]
            empty = np.flatnonzero(~crossed.any(axis=1))
            crossed[empty, rng.integers(d, size=len(empty))] = True
            trial = np.where(crossed, mutant, x)
            trial = np.where(trial > upper, upper - (trial - upper) % (upper - lower), trial)
            trial = np.where(trial < lower, lower + (lower - trial) % (upper - lower), trial)
            values = subproblem.evaluate(trial)
            won, gains = values <= fitness, np.maximum(fitness - values, 0)
            gain, gain_times_rate = gain + gains.sum(), gain_times_rate + gains @ rates
            improvements += np.count_nonzero(gains)
            x[won], fitness[won] = trial[won], values[won]
            for tally, first in zip(counts, (greedy, gaussian), strict=True):
                np.add.at(tally, (1 - first, 1 * won), 1)
            if adapting:
                success = counts[..., 1] / counts.sum(axis=-1)
                p, fp = success[:, 0] / success.sum(axis=1)
                counts[:] = 1
        return Evolution(x, fitness, improvements / (m * subproblem.generations))
