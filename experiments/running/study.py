"""A study: problems × contenders × seeds, checked before anything runs."""

import inspect
import itertools
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccgym._checks import check_integer, match_name
from ccgym.agents import catalog, registry
from ccgym.env import CoevolutionEnv
from ccgym.experiments.running.references import (
    expand_problems,
    fingerprint,
    locate,
    resolve_problem,
)
from ccgym.experiments.storage.records import to_json
from ccgym.problems.problem import Problem

MAX_RUNS = 1_000_000
ENV_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(CoevolutionEnv).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "render_mode"
}


@dataclass(frozen=True)
class Contender:
    """An agent, with one value for each parameter of its own and of the environment."""

    label: str
    name: str
    factory: catalog.Factory
    parameters: dict[str, Any]
    env: dict[str, Any]
    agent_settings: str

    @property
    def env_settings(self) -> str:
        return to_json(self.env)


@dataclass(frozen=True)
class Study:
    problems: dict[str, Problem | str]
    contenders: list[Contender]
    runs: int
    shared_settings: str
    fingerprints: dict[str, str]  # of each problem's file


def plan_study(
    problems: Sequence[str],
    agents: Sequence[str | Mapping[str, Any]],
    runs: int,
    env: Mapping[str, Any],
    folder: Path = Path(),
) -> Study:
    """Resolve every name, and expand every list of values. Paths start from `folder`."""
    runs = check_integer("runs", tidy(runs), 1)
    env = {match_name("setting in [env]", key, ENV_DEFAULTS): tidy(v) for key, v in env.items()}
    found = {name: resolve_problem(name, folder) for name in expand_problems(problems)}
    tables = [_agent_table(entry) for entry in agents]
    total = len(found) * runs * _sweep_size(env) * sum(map(_sweep_size, tables))
    if not 0 < total <= MAX_RUNS:
        raise ValueError(f"A study must have 1 to {MAX_RUNS:,} runs; this one has {total:,}")

    contenders = [each for table in tables for each in _contenders(table, env, folder)]
    for label, count in Counter(each.label for each in contenders).items():
        if count > 1:
            raise ValueError(f"{count} agents have the label {label!r}: give each its own")
    for settings, _ in _sweep(env):
        # Building an environment decomposes its problem, so try the costly ones only once.
        cheap = [p for p in found.values() if isinstance(p, str) and "decomposer" not in settings]
        for problem in cheap or list(found.values())[:1]:
            CoevolutionEnv(problem, **settings)
    shared = {key: value for key, value in env.items() if not isinstance(value, list)}
    fingerprints = {name: fingerprint(locate(name, folder)) for name in found}
    return Study(found, contenders, runs, to_json(_without_defaults(shared)), fingerprints)


def tidy(value: Any) -> Any:
    """Spell a setting in one way: 3e6 and "3e6" as 3000000, "LOG" as "log"."""
    if isinstance(value, list):
        return [tidy(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key).lower(): tidy(each) for key, each in value.items()}
    if isinstance(value, str):
        with suppress(ValueError):
            value = float(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value.strip().lower() if isinstance(value, str) else value


def _without_defaults(env: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in env.items() if value != ENV_DEFAULTS[key]}


def _agent_table(entry: Any) -> dict[str, Any]:
    table = dict(entry) if isinstance(entry, Mapping) else {"name": entry}
    table = {k.lower() if k.lower() in ("name", "label") else k: v for k, v in table.items()}
    if not isinstance(table.get("name"), str):
        raise ValueError(f'An agent must be a name, or a table with name = "...", got {entry!r}')
    label = table.get("label", "unlabelled")
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise ValueError(f"A label must be one line of text, got {label!r}")
    return table


def _sweep_size(table: Mapping[str, Any]) -> int:
    for key in (key for key, value in table.items() if value == []):
        raise ValueError(f"{key} is an empty list: a sweep needs at least one value")
    return math.prod(len(value) for value in table.values() if isinstance(value, list))


def _sweep(table: Mapping[str, Any]) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each combination of the listed values: all the settings, and just the swept ones."""
    swept = {key: value for key, value in table.items() if isinstance(value, list)}
    choices = [dict(zip(swept, each, strict=True)) for each in itertools.product(*swept.values())]
    return [({**table, **choice}, choice) for choice in choices]


def _contenders(table: dict[str, Any], env: Mapping[str, Any], folder: Path) -> list[Contender]:
    name, label = registry.agent_name(table["name"]), table.get("label", "").strip()
    location = locate(name, folder)
    factory = registry.find_factory(location)
    digest = fingerprint(location)
    identity = {"name": name, "sha256": digest} if digest else {"name": name}
    spelling = {each.lower(): each for each in inspect.signature(factory).parameters}
    own = {spelling.get(k.lower(), k): v for k, v in table.items() if k not in ("name", "label")}
    contenders = []
    for parameters, own_choice in _sweep(own):
        registry.build_agent(name, factory, parameters)
        agent_settings = to_json(parameters | identity)
        for settings, env_choice in _sweep(env):
            shown = (own_choice if label else parameters) | env_choice
            suffix = ", ".join(f"{key}={value}" for key, value in shown.items())
            stem = (registry.built_in_name(label) or label) if label else name
            contenders.append(
                Contender(
                    f"{stem} ({suffix})" if suffix else stem,
                    name, factory, parameters, _without_defaults(settings), agent_settings,
                )
            )  # fmt: skip
    return contenders
