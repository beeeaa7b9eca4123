"""The two games, between which the argument `optimizer` chooses."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ccgym.decomposition.protocol import Decomposition
from ccgym.engine.plan import Arm, Plan
from ccgym.optimizers.populations import Populations, PortfolioPopulations
from ccgym.optimizers.protocol import Optimizer, Search
from ccgym.optimizers.registry import PORTFOLIO, is_portfolio, make_optimizer, optimizer_name
from ccgym.support.plugins import construct_named
from ccgym.support.types import Floats

DEFAULT_MEMBERS = ("lbfgs", "line-search", "ipop-cmaes", "sansde")
_MIN_GENERATIONS = 20  # that a budget must hold, for a population to be worth offering
_START_SHARE = 0.02  # of the budget, at most, for the initial points
_MIN_STEPS_PER_GROUP = 12  # steps that each group's share of the budget should hold


class PaperGame:
    is_portfolio = False

    def __init__(self, optimizer: Any) -> None:
        self._optimizer, self._name = make_optimizer(optimizer), optimizer_name(optimizer)
        self.kinds = {self._name: self._name}

    def plan(self, dimension: int, budget: int, population: int, generations: int) -> Plan:
        plan = Plan.checked(dimension, budget, population, generations)
        return replace(plan, least_start=plan.population, least_step=2 * plan.population)

    def arms(self, found: Decomposition, separable_size: int, plan: Plan) -> list[Arm]:
        groups = found.arms(separable_size)
        return [Arm(number, self._name, group) for number, group in enumerate(groups)]

    def count_first_points(self, plan: Plan, remaining: int) -> int:
        """How much of the initial population is evaluated for the first context vector."""
        return plan.population

    def start(self, points: Floats, plan: Plan, rng: np.random.Generator) -> dict[str, Search]:
        """The optimisers by name, reset for a run with this initial population."""
        search = Populations.adapt(self._optimizer, points, plan.generations)
        search.reset(rng)
        return {self._name: search}

    def step_limits(self, plan: Plan, share: float, remaining: int) -> tuple[int, int]:
        """What a step on this share of the variables should spend, and what it may at most."""
        length = min(plan.generations + 1, remaining // plan.population) * plan.population
        return length, length


class PortfolioGame:
    is_portfolio = True

    def __init__(self, members: Sequence[Any] = DEFAULT_MEMBERS) -> None:
        if isinstance(members, str | Mapping) or not isinstance(members, Sequence) or not members:
            raise ValueError(f"members must be a non-empty list of optimizers, got {members!r}")
        self._members: dict[str, Optimizer | Search] = {}
        self.kinds: dict[str, str] = {}  # each name without the number that tells duplicates apart
        for choice in members:
            if is_portfolio(choice):
                raise ValueError("A portfolio cannot be a member of a portfolio")
            member, kind = make_optimizer(choice), optimizer_name(choice)
            duplicates = list(self.kinds.values()).count(kind)
            name = f"{kind} {duplicates + 1}" if duplicates else kind
            self._members[name], self.kinds[name] = member, getattr(member, "kind", kind)

    def plan(self, dimension: int, budget: int, population: int, generations: int) -> Plan:
        return Plan.checked(dimension, budget, population, generations)

    def arms(self, found: Decomposition, separable_size: int, plan: Plan) -> list[Arm]:
        """Every member on every group. A population gets the separable variables in pieces."""
        searches = [name for name, member in self._members.items() if isinstance(member, Search)]
        has_room = plan.budget - found.evaluations >= _MIN_GENERATIONS * plan.population
        names = list(self._members) if has_room or not searches else searches
        last = len(found.groups)
        arms = [
            Arm(number, name, group) for number, group in enumerate(found.groups) for name in names
        ]
        for name in names if len(found.separable) else ():
            pieces = [found.separable] if name in searches else found.arms(separable_size)[last:]
            arms += [Arm(last, name, piece) for piece in pieces]
        return arms

    def count_first_points(self, plan: Plan, remaining: int) -> int:
        return min(max(int(_START_SHARE * remaining), 1), plan.population)

    def start(self, points: Floats, plan: Plan, rng: np.random.Generator) -> dict[str, Search]:
        searches, streams = {}, rng.integers(2**63, size=len(self._members))
        for (name, member), stream in zip(self._members.items(), streams, strict=True):
            searches[name] = PortfolioPopulations.adapt(member, points, plan.generations)
            searches[name].reset(np.random.default_rng(stream))
        return searches

    def step_limits(self, plan: Plan, share: float, remaining: int) -> tuple[int, int]:
        """A larger budget has longer steps, and more. A step may finish its iteration."""
        length = min(math.sqrt(2 * plan.budget), share * plan.budget / _MIN_STEPS_PER_GROUP)
        return min(max(round(length), 10), (plan.generations + 1) * plan.population), remaining


Game = PaperGame | PortfolioGame  # two sets of rules with the same methods


def make_game(optimizer: Any) -> Game:
    if is_portfolio(optimizer):
        return construct_named("optimizer", optimizer, {PORTFOLIO: PortfolioGame})
    return PaperGame(optimizer)
