"""Optimisers by name."""

import copy
import importlib
from collections.abc import Mapping
from typing import Any

from ccgym._checks import construct, match_name
from ccgym.optimizers.protocol import Optimizer, Search

# Imported when they are asked for, so that the paper's game loads no other kernels.
OPTIMIZERS = {
    "sansde": "sansde:SaNSDE",
    "ipop-cmaes": "ipop.optimizer:IPOP",
    "lbfgs": "lbfgs.optimizer:LBFGS",
    "line-search": "line_search:LineSearch",
    "de": "de:DifferentialEvolution",
    "pso": "pso:ParticleSwarm",
    "ga": "ga:GeneticAlgorithm",
    "cmaes": "cmaes:CMAES",
}


def make_optimizer(choice: Any) -> Any:
    if isinstance(choice, str | Mapping):
        options = {str(k).lower(): v for k, v in choice.items()} if isinstance(choice, Mapping) else {}
        name = match_name("optimizer", options.pop("name", choice), OPTIMIZERS)
        module, factory = OPTIMIZERS[name].split(":")
        return construct(name, getattr(importlib.import_module(f"ccgym.optimizers.{module}"), factory), options)
    if isinstance(choice, type) or not isinstance(choice, Optimizer | Search):
        raise TypeError(
            f"optimizer must be one of {', '.join(OPTIMIZERS)}, or an instance with the methods "
            f"reset(rng) and evolve(subproblem); got {choice!r}"
        )
    return copy.deepcopy(choice)  # vector environments share their arguments
