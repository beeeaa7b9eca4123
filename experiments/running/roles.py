"""The kinds of contender: an agent plays, an algorithm minimises, and a decomposer finds groups."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

from ccgym.agents import registry
from ccgym.agents.playing.episode import play_episode, wrap_for
from ccgym.agents.playing.protocol import Agent
from ccgym.agents.registry import BUILT_IN_AGENTS
from ccgym.decomposition.registry import DECOMPOSERS, decompose, is_random, make_decomposer
from ccgym.env import CoevolutionEnv
from ccgym.experiments.algorithms.registry import (
    BUILT_IN_ALGORITHMS,
    algorithm_name,
    build_algorithm,
    find_algorithm,
    require_callable,
)
from ccgym.experiments.algorithms.trial import (
    SETTINGS,
    Algorithm,
    draw_task,
    run_algorithm,
    seeded_globals,
)
from ccgym.experiments.running.identity import (
    Identity,
    identify_object,
    identify_reference,
    name_of,
)
from ccgym.experiments.running.references import locate
from ccgym.experiments.running.settings import ENV_DEFAULTS
from ccgym.experiments.running.wrapping import make_env, wrapper_name
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.results_csv import MEASURES, measure
from ccgym.support.checks import match_name
from ccgym.support.plugins import load_object

Table = Mapping[str, Any]


class Role(ABC):
    noun: str
    objects: str  # what may stand in place of a name
    settings: Collection[str]  # those of the environment that apply
    built_in: Collection[str]

    def mark(self, blank: Run) -> Run:
        """So that even a failed run tells what kind of method it is of."""
        return blank

    def is_random(self, name: str, source: Any, parameters: Table) -> bool:
        """Otherwise one run stands for all seeds."""
        return True

    @abstractmethod
    def canonical(self, name: str) -> str: ...

    @abstractmethod
    def find(self, name: str) -> Any:
        """The source: a callable whose signature has the parameters."""

    def resolve(self, given: Any, folder: Path) -> tuple[str, Any, Identity]:
        """The name, the source and the identity of a name or an object."""
        if not isinstance(given, str):
            name = name_of(given)  # with a built-in's name, its rows would pass for that one's
            return name + " (own)" * (name in self.built_in), given, identify_object(given)
        name = self.canonical(given)
        found = self.find(location := locate(name, folder))
        is_reference = registry.is_reference(name)
        return name, found, identify_reference(location) if is_reference else {}

    @abstractmethod
    def build(self, name: str, source: Any, parameters: Table) -> Any: ...

    @abstractmethod
    def play(self, built: Any, problem: Any, env: Table, seed: int, blank: Run) -> Run: ...


class AgentRole(Role):
    noun, objects, settings = "agent", "a class or an instance", ENV_DEFAULTS
    built_in = BUILT_IN_AGENTS

    def canonical(self, name: str) -> str:
        return registry.agent_name(name)

    def find(self, name: str) -> Any:
        return registry.find_factory(name)

    def resolve(self, given: Any, folder: Path) -> tuple[str, Any, Identity]:
        name, source, identity = super().resolve(given, folder)
        if not (identity or name in BUILT_IN_AGENTS):  # it is registered, or installed
            release = registry.providing_release(name)
            identity = identify_object(source) | ({"its package": release} if release else {})
        is_instance = hasattr(given, "act") and not isinstance(given, type)
        return name, partial(_itself, given) if is_instance else source, identity

    def build(self, name: str, source: Any, parameters: Table) -> Agent:
        return registry.build_agent(name, source, dict(parameters))

    def play(self, built: Agent, problem: Any, env: Table, seed: int, blank: Run) -> Run:
        with seeded_globals(0) if "decomposer" in env else nullcontext():  # it may draw from them
            environment = wrap_for(built, make_env(problem, seed, **env))
        result = play_episode(environment, built, seed)
        arms = int(cast(CoevolutionEnv, environment.unwrapped).action_masks().sum())
        return replace(
            blank,
            best_fitness=result.best_fitness,
            evaluations=result.evaluations,
            history=result.history,
            details={"arms": arms, "wrapper": wrapper_name(environment)},
        )


class AlgorithmRole(Role):
    noun, objects, settings = "algorithm", "a function or a class", SETTINGS
    built_in = BUILT_IN_AGENTS | BUILT_IN_ALGORITHMS

    def mark(self, blank: Run) -> Run:
        return replace(blank, outside=0)

    def canonical(self, name: str) -> str:
        return algorithm_name(name)

    def find(self, name: str) -> Any:
        return find_algorithm(name)

    def resolve(self, given: Any, folder: Path) -> tuple[str, Any, Identity]:
        name, source, identity = super().resolve(given, folder)
        return name, require_callable(name, source), identity

    def build(self, name: str, source: Any, parameters: Table) -> Algorithm:
        return build_algorithm(name, source, parameters)

    def play(self, built: Algorithm, problem: Any, env: Table, seed: int, blank: Run) -> Run:
        _, fitness, spent, outside, history = run_algorithm(
            built, *draw_task(problem, seed, **env), seed
        )
        run = replace(blank, evaluations=spent, outside=outside)
        if not len(history["evaluations"]):
            error = f"None of its {spent:,} points lay inside the box and had a finite value"
            return replace(run, error=error if spent else "It never called the problem")
        return replace(run, best_fitness=fitness, history=history)


class DecomposerRole(Role):
    noun, objects, settings = "decomposer", "a function or a class", ("instance", "dimension")
    built_in = DECOMPOSERS

    def mark(self, blank: Run) -> Run:
        return replace(blank, details=dict.fromkeys(MEASURES))

    def is_random(self, name: str, source: Any, parameters: Table) -> bool:
        return is_random(self.build(name, source, parameters))

    def canonical(self, name: str) -> str:
        if (name := str(name).strip()).endswith(".py"):
            raise ValueError(f"Name the function in the file too, as in {name}:my_groups")
        return name if ":" in name else match_name("decomposer", name, DECOMPOSERS)

    def find(self, name: str) -> Any:
        return DECOMPOSERS.get(name) or load_object(name)

    def build(self, name: str, source: Any, parameters: Table) -> Table:
        make_decomposer(choice := {"name": source, **parameters})  # to fail before the first run
        return choice

    def play(self, built: Table, problem: Any, env: Table, seed: int, blank: Run) -> Run:
        problem, _ = draw_task(problem, seed, **env)
        with seeded_globals(seed):
            found = decompose(problem, make_decomposer(built, seed=seed))
        return replace(blank, evaluations=found.evaluations, details=measure(found, problem))


AGENT, ALGORITHM, DECOMPOSER = AgentRole(), AlgorithmRole(), DecomposerRole()


def _itself(agent: Agent) -> Agent:
    """Each run unpacks its own copy."""
    return agent
