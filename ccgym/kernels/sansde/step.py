"""SaNSDE's step: whole for a benchmark, and generation by generation for a black box."""

from typing import Any

from ccgym.kernels.evaluation.restriction import Terms, evaluate, new_buffers
from ccgym.kernels.jit import entry_point, in_place
from ccgym.kernels.sansde import state as s
from ccgym.kernels.sansde.generation import adapt_rate, breed, draw, replace, select, take_tally
from ccgym.kernels.simd.arrays import zeros
from ccgym.kernels.simd.operations import LANES

# The population, its fitness, the new CRm and the number of trials that improved.
Outcome = tuple[Any, Any, float, float]


@in_place
def advance(state: s.State, generation: int, generations: int) -> None:
    """Take in the fitness of the waiting trials, then make those of `generation`, if it is due.

    Before generation 0 the trials are copies of the members.
    """
    if generation == 0:
        s.set_fitness(state)
    else:
        select(state, generation - 1)
    if generation < generations:
        adapt_rate(state, generation)
        draw(state, generation)
        breed(state)
    else:
        replace(state, 0, len(state.members))


@entry_point
def conclude(state: s.State) -> Outcome:
    population = zeros((len(state.members), state.size))
    for row in range(len(population)):
        for member in range(state.size):
            population[row, member] = state.members[row, member]
    fitness = state.traits[s.FITNESS, : state.size]
    return population, fitness, state.means[s.MEAN_RATE], take_tally(state, s.IMPROVEMENTS)


@entry_point
def evolve(
    terms: Terms, population: Any, bounds: Any, generations: int, mean_rate: float, streams: Any
) -> Outcome:
    state = s.new_state(population, bounds, mean_rate, streams)
    z, scratch = new_buffers(terms, LANES)
    for generation in range(generations + 1):
        evaluate(terms, state.trials, state.size, state.traits[s.TRIAL_FITNESS], z, scratch)
        advance(state, generation, generations)
    return conclude(state)
