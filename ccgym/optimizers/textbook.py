"""Textbook optimisers with a population, in plain NumPy. docs/references.md cites them."""

from dataclasses import dataclass

import numpy as np

from ccgym.optimizers.protocol import Evolution, Subproblem
from ccgym.support.checks import check_integer, check_number
from ccgym.support.types import Floats, Indices

_SPREAD, _MOST_GREED = 0.1, 0.2  # of CR and F around their means; the largest p


class DifferentialEvolution:
    """An arm's only state is its population, which each step evaluates anew."""

    def __init__(self, mutation: float = 0.5, crossover: float = 0.9) -> None:
        self._mutation = check_number("mutation", mutation, 0, 2, "(]")
        self._crossover = check_number("crossover", crossover, 0, 1, "[]")

    def reset(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def evolve(self, subproblem: Subproblem) -> Evolution:
        members, size = subproblem.population.copy(), len(subproblem.population)
        fitness, improvements = subproblem.evaluate(members), 0
        for _ in range(subproblem.generations):
            base, plus, minus = members[self._draw_donors(size)]
            mutants = base + self._mutation * (plus - minus)
            trials = cross_over(members, mutants, self._crossover, subproblem, self._rng)
            trial_fitness = subproblem.evaluate(trials)
            improvements += int((trial_fitness < fitness).sum())
            kept = trial_fitness <= fitness
            members[kept], fitness[kept] = trials[kept], trial_fitness[kept]
        return Evolution(members, fitness, improvements / (size * subproblem.generations))

    def _draw_donors(self, size: int) -> Indices:
        """Three for each member, which differ from it and from each other."""
        order = self._rng.permutation(size)
        shifts = 1 + self._rng.choice(size - 1, size=(3, 1), replace=False)
        return order[(np.argsort(order) + shifts) % size]


def cross_over(
    parents: Floats,
    mutants: Floats,
    rate: Floats | float,
    box: Subproblem,
    rng: np.random.Generator,
) -> Floats:
    """Binomial crossover. A value outside the box goes half way from its parent to the bound."""
    size, variables = parents.shape
    crossed = rng.random(parents.shape) < rate
    crossed[np.arange(size), rng.integers(variables, size=size)] = True
    trials = np.where(crossed, mutants, parents)
    inside = trials.clip(box.lower, box.upper)
    return np.where(inside == trials, trials, parents + (inside - parents) / 2)


@dataclass
class _History:
    """What an arm keeps beside its population."""

    means: Floats  # a row of M_CR and one of M_F
    archive: Floats  # parents that have lost
    writes: int = 0


class SHADE:
    """Mutates by current-to-pbest/1, with CR and F drawn around values that have succeeded.

    Args:
        memory: how many generations' successful means an arm keeps, H.
    """

    def __init__(self, memory: int = 100) -> None:
        self._memory = check_integer("memory", memory, 1)

    def reset(self, rng: np.random.Generator) -> None:
        self._rng, self._histories = rng, dict[int, _History]()

    def evolve(self, subproblem: Subproblem) -> Evolution:
        members, rng = subproblem.population.copy(), self._rng
        fresh = _History(np.full((2, self._memory), 0.5), members[:0].copy())
        history, size = self._histories.setdefault(subproblem.arm, fresh), len(members)
        fitness, improvements = subproblem.evaluate(members), 0
        for _ in range(subproblem.generations):
            cr, f = self._draw_parameters(history, size)
            mutants = members + f[:, None] * self._differences(members, fitness, history.archive)
            trials = cross_over(members, mutants, cr[:, None], subproblem, rng)
            trial_fitness = subproblem.evaluate(trials)
            if (won := trial_fitness < fitness).any():
                update_history(history, cr[won], f[won], fitness[won] - trial_fitness[won])
                history.archive = rng.permutation(np.vstack([history.archive, members[won]]))[:size]
            improvements += int(won.sum())
            kept = trial_fitness <= fitness
            members[kept], fitness[kept] = trials[kept], trial_fitness[kept]
        return Evolution(members, fitness, improvements / (size * subproblem.generations))

    def _draw_parameters(self, history: _History, size: int) -> tuple[Floats, Floats]:
        rng = self._rng
        mean_cr, mean_f = history.means[:, rng.integers(self._memory, size=size)]
        f = np.zeros(size)
        while (again := f <= 0).any():
            f[again] = mean_f[again] + _SPREAD * rng.standard_cauchy(again.sum())
        return rng.normal(mean_cr, _SPREAD).clip(0, 1), np.minimum(f, 1)

    def _differences(self, members: Floats, fitness: Floats, archive: Floats) -> Floats:
        """(x_pbest − x) + (x_r1 − x_r2), where x, x_r1 and x_r2 differ."""
        rng, size, pool = self._rng, len(members), np.vstack([members, archive])
        counts = np.rint(rng.uniform(2, max(_MOST_GREED * size, 2), size)).astype(int)
        best, own = np.argsort(fitness, kind="stable")[rng.integers(counts)], np.arange(size)
        first, second = (own + rng.integers(1, size, size)) % size, own.copy()
        while (again := (second == own) | (second == first)).any():
            second[again] = rng.integers(len(pool), size=again.sum())
        return members[best] - members + members[first] - pool[second]


def update_history(history: _History, cr: Floats, f: Floats, gains: Floats) -> None:
    """The arithmetic mean of CR and the Lehmer mean of F, weighted by the gains."""
    weights = np.isinf(gains) * 1.0 if np.isinf(gains).any() else gains / gains.max()
    slot, history.writes = history.writes % history.means.shape[1], history.writes + 1
    history.means[:, slot] = np.average(cr, weights=weights), np.average(f, weights=weights * f)


class GeneticAlgorithm:
    """Binary tournaments, simulated binary crossover and polynomial mutation.

    The best of parents and children survive. An arm's only state is its population.

    Args:
        crossover: the chance that a child has two parents.
        mutation: the chance that a variable mutates; by default 1/d.
        crossover_index, mutation_index: η; the larger, the nearer a child stays to its parent.
    """

    def __init__(
        self,
        crossover: float = 0.9,
        mutation: float | None = None,
        crossover_index: float = 2.0,
        mutation_index: float = 20.0,
    ) -> None:
        self._crossover = check_number("crossover", crossover, 0, 1, "[]")
        self._mutation = (
            None if mutation is None else check_number("mutation", mutation, 0, 1, "[]")
        )
        self._crossover_index = check_number("crossover_index", crossover_index, 0, ends="[)")
        self._mutation_index = check_number("mutation_index", mutation_index, 0, ends="[)")

    def reset(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def evolve(self, subproblem: Subproblem) -> Evolution:
        members, lower, upper = subproblem.population, subproblem.lower, subproblem.upper
        size, fitness, improvements = len(members), subproblem.evaluate(members), 0
        for _ in range(subproblem.generations):
            first, second = self._rng.integers(size, size=(2, 2, size))
            parents = np.where(fitness[first] <= fitness[second], first, second)
            children = self._mutate(self._cross(*members[parents]), upper - lower)
            children = children.clip(lower, upper)
            values = subproblem.evaluate(children)
            improvements += int((values < fitness[parents[0]]).sum())
            pooled = np.concatenate([fitness, values])
            survivors = pooled.argsort(kind="stable")[:size]
            members, fitness = np.concatenate([members, children])[survivors], pooled[survivors]
        return Evolution(members, fitness, improvements / (size * subproblem.generations))

    def _cross(self, mothers: Floats, fathers: Floats) -> Floats:
        """Half of a child's variables are blended, each on the side of a random parent."""
        u, blends, sides = self._rng.random((3, *mothers.shape))
        spread = np.where(u <= 0.5, 2 * u, 0.5 / (1 - u)) ** (1 / (self._crossover_index + 1))
        blended = (mothers + fathers + np.copysign(spread, sides - 0.5) * (mothers - fathers)) / 2
        mated = self._rng.random((len(mothers), 1)) < self._crossover
        return np.where(mated & (blends < 0.5), blended, mothers)

    def _mutate(self, children: Floats, widths: Floats) -> Floats:
        u, draws = self._rng.random((2, *children.shape))
        sizes = 1 - (2 * np.minimum(u, 1 - u)) ** (1 / (self._mutation_index + 1))
        chance = 1 / len(widths) if self._mutation is None else self._mutation
        return children + (draws < chance) * np.copysign(sizes, u - 0.5) * widths


class ParticleSwarm:
    """The population holds the personal bests, so each step scores them in the new context."""

    def __init__(self, inertia: float = 0.7298, attraction: float = 1.49618) -> None:
        self._inertia = check_number("inertia", inertia, 0, 1, "[)")
        self._attraction = check_number("attraction", attraction, 0, 4, "(]")

    def reset(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._swarms: dict[int, tuple[Floats, Floats]] = {}

    def evolve(self, subproblem: Subproblem) -> Evolution:
        bests, lower, upper = subproblem.population.copy(), subproblem.lower, subproblem.upper
        position, velocity = self._swarms.get(subproblem.arm, (bests.copy(), np.zeros_like(bests)))
        size = len(bests)
        neighbours: Indices = (np.arange(size)[:, None] + np.array([-1, 0, 1])) % size
        fitness, improvements = subproblem.evaluate(bests), 0
        for _ in range(subproblem.generations):
            leaders = bests[neighbours[np.arange(size), fitness[neighbours].argmin(axis=1)]]
            own, social = self._attraction * self._rng.random((2, *bests.shape))
            velocity *= self._inertia
            velocity += own * (bests - position) + social * (leaders - position)
            target = position + velocity
            position = target.clip(lower, upper)
            velocity[position != target] *= -0.5  # bounce, or particles stick to the walls
            values = subproblem.evaluate(position)
            better = values < fitness
            bests[better], fitness[better] = position[better], values[better]
            improvements += int(better.sum())
        self._swarms[subproblem.arm] = position, velocity
        return Evolution(bests, fitness, improvements / (size * subproblem.generations))
