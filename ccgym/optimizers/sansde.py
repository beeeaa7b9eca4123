"""SaNSDE (Yang, Tang and Yao, 2008), the paper's optimiser. `docs/method.md` has the rules."""

import numpy as np

from ccgym.context import CompiledContext
from ccgym.kernels.sansde import step as kernel
from ccgym.kernels.sansde.state import TRIAL_FITNESS, new_state
from ccgym.kernels.simd.sampling import new_streams
from ccgym.optimizers.protocol import Evolution, Subproblem


class SaNSDE:
    """Self-adaptive differential evolution with neighbourhood search."""

    def reset(self, rng: np.random.Generator) -> None:
        self._streams = new_streams(rng)
        self._mean_rate = 0.5  # CRm: one for all arms, as the paper's figures require

    def evolve(self, subproblem: Subproblem) -> Evolution:
        context, generations = subproblem._context, subproblem.generations
        if isinstance(context, CompiledContext):
            outcome = self._evolve_compiled(subproblem, context)
        else:
            outcome = self._evolve_black_box(subproblem)
        columns, fitness, self._mean_rate, improvements = outcome
        return Evolution(columns.T, fitness, improvements / (generations * len(fitness)))

    def _evolve_compiled(self, subproblem: Subproblem, context: CompiledContext) -> kernel.Outcome:
        outcome = columns, fitness, _, _ = kernel.evolve(
            context.restricted, subproblem.population.T, subproblem._bounds,
            subproblem.generations, self._mean_rate, self._streams,
        )  # fmt: skip
        subproblem._spent += subproblem.remaining
        context.offer(columns.T, fitness, int(fitness.argmin()))
        return outcome

    def _evolve_black_box(self, subproblem: Subproblem) -> kernel.Outcome:
        size, generations = len(subproblem.population), subproblem.generations
        state = new_state(
            subproblem.population.T, subproblem._bounds, self._mean_rate, self._streams
        )
        trials, trial_fitness = state.trials[:, :size].T, state.traits[TRIAL_FITNESS, :size]
        for generation in range(generations + 1):
            trial_fitness[:] = subproblem._score(trials)
            kernel.advance(state, generation, generations)
        return kernel.conclude(state)
