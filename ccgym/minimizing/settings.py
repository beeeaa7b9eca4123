"""The choices behind a run of `minimize`, with their defaults filled in."""

import inspect
import math
import secrets
import warnings
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ccgym.decomposition.protocol import Decomposition
from ccgym.decomposition.registry import is_overlap
from ccgym.engine.coevolution import Task
from ccgym.engine.games import DEFAULT_MEMBERS, Game, make_game
from ccgym.engine.plan import Plan
from ccgym.minimizing.model import Model
from ccgym.minimizing.scipy_arguments import as_stopper
from ccgym.optimizers.local.optimizer import choose_descent
from ccgym.optimizers.protocol import Search
from ccgym.optimizers.registry import is_portfolio, make_optimizer
from ccgym.problems.problem import Problem
from ccgym.support.checks import check_integer
from ccgym.support.plugins import split_choice
from ccgym.support.types import Floats, Observation

_BUDGET_A_VARIABLE = 3000
_MOST_GENERATIONS = 100  # the paper's
_STEPS_PER_ARM, _LEAST_STEPS = 8, 60


class Player(NamedTuple):
    """The agent, as it is handed in. `reset` takes the number of arms and a seed."""

    name: str
    agent: Any
    reset: Callable[[int, int], None]
    act: Callable[[Observation], int]


@dataclass(frozen=True)
class Settings:
    game: Game
    plan: Plan
    seed: int
    player: Player
    optimizer: Any
    decomposer: Any
    seeks_overlaps: bool  # after the decomposer
    separable_size: int
    generations: int | None
    callback: Callable[[Any], bool] | None
    shows_progress: bool

    @property
    def is_auto(self) -> bool:
        return isinstance(self.decomposer, str) and self.decomposer.strip().casefold() == "auto"

    def task(self, problem: Problem, found: Decomposition, budget: int, x0: Floats | None) -> Task:
        """For what the decomposer has left of the budget."""
        generations = self.generations or _MOST_GENERATIONS
        if not (self.generations or self.game.is_portfolio):  # leave the agent many decisions
            steps = max(_STEPS_PER_ARM * len(found.arms(self.separable_size)), _LEAST_STEPS)
            generations = min(max(budget // (self.plan.population * steps) - 1, 5), generations)
        plan = replace(self.plan, budget=budget, generations=generations)
        found = replace(found, evaluations=0)
        arms = self.game.arms(found, self.separable_size, plan)
        return Task(problem, self.game, plan, found, arms, x0 if self.game.is_portfolio else None)

    def describe(self, model: Model) -> dict[str, Any]:
        """What a checkpoint holds its runs to. Version 1 has the first five."""
        problem, limits = model.problem, [(each.lower, each.upper) for each in model.constraints]
        terms = problem.known_interactions() if problem.default_decomposer else None
        return {
            "budget": self.plan.budget,
            "population": self.plan.population,
            "checksum of the bounds": zlib.crc32(problem.lower.tobytes() + problem.upper.tobytes()),
            "seed": self.seed,
            "agent": self.player.name,
            "agent's parameters": _parameters(self.player.agent),
            "optimizer": _describe(self.optimizer),
            "decomposer": _describe(self.decomposer),
            "separable_size": self.separable_size,
            "generations": self.generations,
            "x0": _describe(model.x0),
            "terms": _describe(terms),
            "constraints": _describe(limits) if limits else None,
            "linear constraints": bool(model.linear) or None,
            "integrality": _describe(model.integers) if model.integers.any() else None,
            "jac": model.has_gradients or None,
        }


def choose_settings(
    model: Model,
    player: Player,
    stored: Mapping[str, Any],
    *,
    budget: int | None,
    seed: int | None,
    optimizer: Any,
    decomposer: Any,
    separable_size: int,
    population: int | None,
    generations: int | None,
    callback: Any,
    progress: bool,
) -> Settings:
    """Check every choice. A seed or a population that is not given is that of the checkpoint."""
    problem, n = model.problem, model.problem.dimension
    # Any other agent may count on the arms and the observation of the environment's defaults.
    is_versatile = getattr(player.agent, "plays_portfolio", False)
    if optimizer is None:
        is_free = is_versatile and population is None and generations is None
        optimizer = "portfolio" if is_free else "sansde"
    elif (
        is_versatile
        and not is_portfolio(optimizer)
        and isinstance(make_optimizer(optimizer), Search)
    ):
        optimizer = {"name": "portfolio", "members": [optimizer]}
    game = _make_game(optimizer, model)
    # Any other agent may count on groups that do not overlap.
    reads_overlaps = game.is_portfolio and getattr(player.agent, "reads_overlaps", False)
    is_plain = not (model.constraints or model.has_gradients or model.integers.any())
    seeks_overlaps = reads_overlaps and is_plain and decomposer is None
    if decomposer is None and (model.constraints or model.has_gradients):
        decomposer = [range(n)]  # constraints couple the variables, and a gradient moves them all
    elif decomposer is None:
        usual = "auto" if is_versatile or game.is_portfolio else "erdg"
        decomposer = problem.default_decomposer or usual
    elif isinstance(decomposer, Iterable) and not isinstance(decomposer, str | Mapping):
        decomposer = list(decomposer)  # it is read twice

    budget = check_integer("budget", _BUDGET_A_VARIABLE * n if budget is None else budget, 1)
    if population is None:
        population = stored.get("population", min(max(round(1.5 * math.sqrt(budget / n)), 15), 50))
    plan = game.plan(n, budget, population, 1 if generations is None else generations)
    plan.require_room()
    return Settings(
        game,
        plan,
        stored.get("seed", secrets.randbits(63)) if seed is None else seed,
        player,
        optimizer,
        decomposer,
        seeks_overlaps and not is_overlap(decomposer, problem),
        check_integer("separable_size", separable_size, 1),
        None if generations is None else plan.generations,
        as_stopper(callback, budget),
        progress,
    )


def _make_game(optimizer: Any, model: Model) -> Game:
    """In the default portfolio, a descent that knows more of the problem replaces L-BFGS."""
    is_default = is_portfolio(optimizer) and not split_choice(optimizer)[1]
    if is_default and (
        member := choose_descent(model.integers, bool(model.constraints), model.has_gradients)
    ):
        others = [name for name in DEFAULT_MEMBERS if name != "lbfgs"]
        optimizer = {"name": "portfolio", "members": [member, *others]}
    elif model.constraints or model.jac:
        warnings.warn(
            "Only the default portfolio uses jac, or follows constraints by SQP. With this "
            "optimizer, agent, population or generations, points are only ranked, and an equality "
            "will hardly be met.",
            stacklevel=4,
        )
    return make_game(optimizer)


def _describe(choice: Any) -> str:
    """Text that is the same in every process. Long ones are cut to a checksum."""
    if isinstance(choice, Decomposition):
        choice = [*choice.groups, choice.separable]
    if isinstance(choice, np.ndarray | np.generic):
        choice = choice.tolist()
    if isinstance(choice, str | Real | None):
        return str(choice).strip().casefold()
    if isinstance(choice, Mapping):
        text = ", ".join(sorted(f"{_describe(k)}={_describe(v)}" for k, v in choice.items()))
    elif isinstance(choice, list | tuple | range | set | frozenset):
        text = f"[{', '.join(map(_describe, choice))}]"
    else:
        text = getattr(choice, "__name__", f"{type(choice).__name__}({_parameters(choice)})")
    return text if len(text) < 100 else f"of checksum {zlib.crc32(text.encode())}"


def _parameters(instance: Any) -> str:
    """The numbers and names that an object keeps under its constructor's parameters."""
    names = inspect.signature(type(instance).__init__).parameters
    kept = {name: getattr(instance, name, getattr(instance, f"_{name}", None)) for name in names}
    return _describe({name: value for name, value in kept.items() if isinstance(value, str | Real)})
