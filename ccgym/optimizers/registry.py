"""Optimisers by name."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

from ccgym._checks import construct_named
from ccgym.optimizers.cmaes import CMAES
from ccgym.optimizers.de import DifferentialEvolution
from ccgym.optimizers.protocol import Optimizer
from ccgym.optimizers.pso import ParticleSwarm
from ccgym.optimizers.sansde import SaNSDE

OPTIMIZERS: dict[str, Callable[..., Optimizer]] = {
    "sansde": SaNSDE,
    "de": DifferentialEvolution,
    "pso": ParticleSwarm,
    "cmaes": CMAES,
}


def make_optimizer(choice: Any) -> Optimizer:
    if isinstance(choice, str | Mapping):
        return construct_named("optimizer", choice, OPTIMIZERS)
    if isinstance(choice, type) or not isinstance(choice, Optimizer):
        raise TypeError(
            f"optimizer must be one of {', '.join(OPTIMIZERS)}, or an instance with the methods "
            f"reset(rng) and evolve(subproblem); got {choice!r}"
        )
    return copy.deepcopy(choice)  # vector environments share their arguments
