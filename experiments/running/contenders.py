"""From the agents, algorithms and decomposers of a study to its contenders."""

import inspect
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccgym.agents.registry import as_agent, built_in_name
from ccgym.experiments.running.identity import (
    Identity,
    identify_parameters,
    name_of,
    parameters_of,
    plain,
    summary,
)
from ccgym.experiments.running.roles import Role
from ccgym.experiments.running.settings import describe, read_settings, show_setting
from ccgym.experiments.running.sweeps import (
    check_label,
    combinations,
    count_combinations,
    make_label,
    mark_sweeps,
    swept_keys,
)
from ccgym.experiments.storage.records import Run, to_json

_OWN_SETTINGS = {"env", "wrapper"}  # the keys of a method's table that are no parameters


@dataclass(frozen=True)
class Contender:
    """A method, with one value for each of its parameters and the environment's."""

    role: Role
    label: str
    name: str
    source: Any  # what its role builds it from
    parameters: dict[str, Any]
    env: dict[str, Any]
    agent_settings: str
    env_settings: str
    identity: Identity

    def blank(self, problem: str, seed: int) -> Run:
        """Its run, before that has a result."""
        settings = self.agent_settings, self.env_settings
        return self.role.mark(Run(problem, self.label, seed, None, None, *settings))


@dataclass(frozen=True)
class Entry:
    """A method as the user gave it, whose parameters and own settings may be sweeps."""

    role: Role
    label: str
    name: str
    source: Any
    identity: Identity
    built_with: dict[str, Any]  # the parameters that an object came with
    parameters: dict[str, Any]
    env: dict[str, Any]  # its own settings, which replace the study's

    def settings(self, shared: Mapping[str, Any]) -> dict[str, Any]:
        return {key: each for key, each in shared.items() if key in self.role.settings} | self.env

    def count_variants(self, env: Mapping[str, Any]) -> int:
        return count_combinations(self.parameters) * count_combinations(self.settings(env))


def read_entries(role: Role, given: Any, folder: Path) -> list[Entry]:
    """From None, one of them, a list of them, or a mapping from labels to them."""
    if isinstance(given, Mapping) and not any(str(key).lower() == "name" for key in given):
        return [_entry(role, each, folder, check_label(label)) for label, each in given.items()]
    if not isinstance(given, Iterable) or isinstance(given, str | Mapping):
        given = [] if given is None else [given]
    return [_entry(role, each, folder) for each in given]


def make_contenders(entries: list[Entry], env: Mapping[str, Any]) -> list[Contender]:
    contenders = [each for entry in entries for each in _contenders(entry, entry.settings(env))]
    for label, count in Counter(each.label for each in contenders).items():
        if count > 1:
            nouns = dict.fromkeys(f"{c.role.noun}s" for c in contenders if c.label == label)
            raise ValueError(
                f"{count} {' and '.join(nouns)} have the label {label!r}: give each its own"
            )
    return contenders


def _entry(role: Role, given: Any, folder: Path, label: str = "") -> Entry:
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    table = {k.lower() if k.lower() in ("name", "label") else k: v for k, v in table.items()}
    named = table.pop("name", None)
    found = os.fspath(named) if isinstance(named, os.PathLike) else as_agent(named)
    if not (isinstance(found, str) or callable(found) or hasattr(found, "act")):
        raise ValueError(
            f'Each {role.noun} must be a name, a table with name = "...", {role.objects}, '
            f"got {plain(given)!r}"
        )
    if "label" in table:
        written = check_label(table.pop("label"))
        label = label or built_in_name(written) or written
    if hasattr(found, "act") and found is not named:  # a model goes by its own name, such as PPO
        label = label or name_of(named)
    name, source, identity = role.resolve(found, folder)
    spelling = {each.lower(): each for each in inspect.signature(source).parameters}
    # A method that has a parameter of either name keeps it.
    own = {k.lower(): table.pop(k) for k in list(table) if k.lower() in _OWN_SETTINGS - {*spelling}}
    if table and hasattr(found, "act") and not isinstance(found, type):
        raise ValueError(
            f"{name} is an instance, so it takes no {', '.join(table)}: pass its class"
        )
    parameters = mark_sweeps({spelling.get(key.lower(), key): each for key, each in table.items()})
    built_with = {} if isinstance(found, str) else parameters_of(found)
    env = _own_settings(role, name, own, folder)
    return Entry(role, label, name, source, identity, built_with, parameters, env)


def _own_settings(role: Role, name: str, own: dict[str, Any], folder: Path) -> dict[str, Any]:
    if not isinstance(env := own.pop("env", {}), Mapping):
        raise ValueError(f"The env of {name} must be a table of settings, got {env!r}")
    settings = read_settings({**env, **own}, folder)
    for key in (key for key in settings if key not in role.settings):
        raise ValueError(f"The {role.noun} {name} has no {key}, only {', '.join(role.settings)}")
    return settings


def _contenders(entry: Entry, env: Mapping[str, Any]) -> Iterator[Contender]:
    role, name, source = entry.role, entry.name, entry.source
    # A label that the user chose is extended only by what a sweep varies.
    named = [key for key in env if key in swept_keys(env) or (key in entry.env and not entry.label)]
    for parameters in combinations(entry.parameters):
        described = entry.built_with | plain(parameters)
        own_identity = entry.identity | identify_parameters([entry.built_with, parameters])
        need = getattr(role.build(name, source, parameters), "missing_wrapper", "")
        shown = (
            {k: described[k] for k in swept_keys(entry.parameters)} if entry.label else described
        )
        for settings in combinations(env):
            swept = {key: show_setting(key, settings[key], env[key]) for key in named}
            changed = describe(settings)
            if need and "wrapper" not in changed:
                raise ValueError(f"{name}: {need}")
            yield Contender(
                role,
                make_label(entry.label or name, shown | swept),
                name,
                source,
                parameters,
                {key: settings[key].value for key in changed},
                to_json(described | {"name": name} | summary(own_identity)),
                to_json(changed),
                own_identity | {k: v for s in settings.values() for k, v in s.identity.items()},
            )
