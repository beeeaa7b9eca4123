"""Optimisers by name."""

import copy
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any

from ccgym.optimizers.protocol import Optimizer, Search
from ccgym.support.checks import match_name
from ccgym.support.plugins import construct_named, split_choice

# Imported when they are asked for, so that the paper's game loads no other kernels.
OPTIMIZERS = {
    "sansde": "ccgym.optimizers.sansde:SaNSDE",
    "ipop-cmaes": "ccgym.optimizers.ipop.optimizer:IPOP",
    "lbfgs": "ccgym.optimizers.lbfgs:LBFGS",
    "line-search": "ccgym.optimizers.line_search:LineSearch",
    "de": "ccgym.optimizers.textbook:DifferentialEvolution",
    "shade": "ccgym.optimizers.textbook:SHADE",
    "pso": "ccgym.optimizers.textbook:ParticleSwarm",
    "ga": "ccgym.optimizers.textbook:GeneticAlgorithm",
    "cmaes": "ccgym.optimizers.cmaes:CMAES",
}
PORTFOLIO = "portfolio"  # given in the place of an optimiser, it chooses the other game
OPTIMIZER_NAMES = (*OPTIMIZERS, PORTFOLIO)


def make_optimizer(choice: Any) -> Optimizer | Search:
    """One that belongs to the caller alone, since vector environments share their arguments."""
    if isinstance(choice, str | Mapping):
        name = optimizer_name(choice)
        known = {name: resolve_name(OPTIMIZERS[name])} if name in OPTIMIZERS else {}
        choice = construct_named("optimizer", choice, known)
    is_class = isinstance(choice, type)
    if is_class or not isinstance(choice, Optimizer | Search):
        got = f"the class {choice.__name__}" if is_class else f"a {type(choice).__name__}"
        if isinstance(choice, list | tuple):
            got += '. Several make a portfolio: {"name": "portfolio", "members": [...]}'
        raise TypeError(
            f"optimizer must be one of {', '.join(OPTIMIZER_NAMES)}, or an instance with the "
            f"methods reset(rng) and evolve(subproblem); got {got}"
        )
    return copy.deepcopy(choice)


def optimizer_name(choice: Any) -> str:
    """A built-in optimiser's name, or else that of the class."""
    name = split_choice(choice)[0]
    if isinstance(name, str) and (":" in name or name.endswith(".py")):
        return name.rpartition(":")[2]
    if isinstance(name, str | Mapping):
        return match_name("optimizer", name, OPTIMIZER_NAMES)
    path = f"{type(name).__module__}:{type(name).__name__}"
    return next(
        (known for known, own in OPTIMIZERS.items() if own == path),
        getattr(name, "member_name", type(name).__name__),
    )


def is_portfolio(choice: Any) -> bool:
    return optimizer_name(choice) == PORTFOLIO
