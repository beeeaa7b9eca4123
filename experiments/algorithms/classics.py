"""The classic rivals, DECC and CSO. They have published rows, which a change must make again."""

import math
from collections.abc import Iterator
from itertools import chain, count, cycle
from typing import Any, NamedTuple

import numpy as np

from ccgym.decomposition.pairwise import DG2
from ccgym.decomposition.structural import RandomGroups
from ccgym.experiments.algorithms.counted import CountedProblem
from ccgym.kernels.jit import entry_point
from ccgym.kernels.simd.operations import WIDE, load_wide, maximum, minimum, round_up, store
from ccgym.kernels.simd.sampling import fill, new_streams, uniform
from ccgym.optimizers.protocol import Subproblem
from ccgym.optimizers.sansde import SaNSDE
from ccgym.optimizers.workspace import Workspace
from ccgym.problems.compiled_call import on_cache_line
from ccgym.problems.sampling import draw_points
from ccgym.support.checks import check_integer, check_number
from ccgym.support.types import Floats, Indices

# dimension: (swarm size, φ), as its authors set them for functions that are not separable
_SETTINGS = {
    100: (100, 0),
    500: (250, 0.05),
    1000: (500, 0.1),
    2000: (1000, 0.2),
    5000: (1500, 0.2),
}


def decc_g(
    problem: CountedProblem,
    rng: np.random.Generator,
    group_size: int = 100,
    cycles: int = 50,
    population: int = 100,
) -> None:
    """DECC-G (Yang, Tang and Yao, 2008), without its adaptive weighting.

    Each cycle draws new random groups. The cycles share the budget evenly.
    """
    groups = math.ceil(problem.dimension / check_integer("group_size", group_size, 1))
    steps = check_integer("cycles", cycles, 1) * groups
    batches = problem.budget // (steps * check_integer("population", population, 5))
    drawn = (RandomGroups(group_size, int(rng.integers(2**32)))(problem).groups for _ in count())
    _coevolve(problem, rng, chain.from_iterable(drawn), population, max(batches - 1, 1))


def decc_dg2(
    problem: CountedProblem, rng: np.random.Generator, population: int = 50, generations: int = 100
) -> None:
    """DG2's groups (Omidvar et al., 2017), and the separable variables as one more."""
    population = check_integer("population", population, 5)
    generations = check_integer("generations", generations, 1)
    groups = DG2()(problem).arms(separable_size=problem.dimension)
    _coevolve(problem, rng, cycle(groups), population, generations)


def _coevolve(
    problem: CountedProblem,
    rng: np.random.Generator,
    groups: Iterator[Indices],
    population: int,
    generations: int,
) -> None:
    """As in the paper's game, a step scores the members anew and then evolves them."""
    members = draw_points(problem, population, rng)
    if problem.remaining < population:
        problem(members)  # which ends the run
    columns, box = members.T.copy(), np.array([problem.lower, problem.upper])
    optimizer, context = SaNSDE(), problem._meter.make_context()
    optimizer.reset(rng)
    context.start(members)
    problem._meter.record(context)
    while (affordable := min(generations, problem.remaining // population - 1)) > 0:
        group, cost = next(groups), (affordable + 1) * population
        workspace = Workspace(0, group, context, box, cost, cost, problem.remaining)
        evolved = optimizer.evolve(Subproblem(workspace, columns[group].T, affordable))
        columns[group] = evolved.population.T
        problem._meter.record(context)


class Swarm(NamedTuple):
    """A row for each particle, or each bound. The rows are padded to a multiple of WIDE."""

    positions: Floats
    velocities: Floats
    box: Floats
    streams: Any


def cso(
    problem: CountedProblem,
    rng: np.random.Generator,
    population: int | None = None,
    phi: float | None = None,
) -> None:
    """The competitive swarm optimiser of Cheng and Jin (2015), whose particles meet in pairs.

    Each loser learns from its winner and from the swarm's mean, which `phi` weighs. The defaults
    are those of the nearest dimension that the authors tried.
    """
    n = problem.dimension
    usual_size, usual_phi = _SETTINGS[min(_SETTINGS, key=lambda tried: abs(tried - n))]
    size = check_integer("population", usual_size if population is None else population, 2)
    phi = check_number("phi", usual_phi if phi is None else phi, 0, ends="[)")
    if size % 2:
        raise ValueError(f"CSO pairs its particles, so population must be even, got {size}")
    points, padding = draw_points(problem, size, rng), [(0, 0), (0, -n % WIDE)]
    fitness = np.fmin(problem(points), np.inf)  # NaN loses
    positions, box = np.pad(points, padding), np.pad([problem.lower, problem.upper], padding)
    velocities, streams = on_cache_line(0 * positions), new_streams(rng)
    swarm = Swarm(on_cache_line(positions), velocities, on_cache_line(box), streams)
    mean = positions.mean(axis=0)
    while True:
        pairs = rng.permutation(size).reshape(-1, 2)
        pairs = np.where(fitness[pairs[:, :1]] > fitness[pairs[:, 1:]], pairs[:, ::-1], pairs)
        mean, losers = move_losers(swarm, pairs, mean, phi) / size, pairs[:, 1]
        fitness[losers] = np.fmin(problem(swarm.positions[losers, :n]), np.inf)


@entry_point
def move_losers(swarm: Swarm, pairs: Any, mean: Any, phi: float) -> Any:
    """For each row (winner, loser) of `pairs`. Returns the sum of the new positions of all."""
    positions, velocities, box, streams = swarm
    total, words = np.zeros(len(mean)), np.empty(round_up(3 * len(mean) // 2, WIDE), np.uint64)
    draws = words.view(np.uint32)[: 3 * len(mean)].reshape(3, len(mean))
    for pair in range(len(pairs)):
        winner, loser = pairs[pair, 0], pairs[pair, 1]
        fill(streams, words)
        for at in range(0, len(mean), WIDE):
            x, better = load_wide(positions, (loser, at)), load_wide(positions, (winner, at))
            velocity = (
                uniform(draws, 0, at) * load_wide(velocities, (loser, at))
                + uniform(draws, 1, at) * (better - x)
                + phi * uniform(draws, 2, at) * (load_wide(mean, at) - x)
            )
            x = minimum(maximum(x + velocity, load_wide(box, (0, at))), load_wide(box, (1, at)))
            store(velocities, (loser, at), velocity)
            store(positions, (loser, at), x)
            store(total, at, load_wide(total, at) + (better + x))
    return total
