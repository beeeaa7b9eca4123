"""The environment's settings in a study: their spelling, sweeps, and the user's own components."""

import inspect
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ccgym.decomposition import Decomposition
from ccgym.env import CoevolutionEnv
from ccgym.experiments.running.identity import (
    Identity,
    identify_object,
    identify_parameters,
    identify_reference,
    name_of,
    parameters_of,
    plain,
    summary,
)
from ccgym.experiments.running.references import locate
from ccgym.experiments.running.sweeps import (
    Sweep,
    combinations,
    count_combinations,
    show,
    swept_keys,
)
from ccgym.experiments.running.wrapping import WRAPPERS, bind_wrapper
from ccgym.support.checks import match_name
from ccgym.support.plugins import build_plugin, load_object, split_choice

MAX_RUNS = 1_000_000
ENV_DEFAULTS = {
    name: parameter.default
    for name, parameter in inspect.signature(CoevolutionEnv).parameters.items()
    if parameter.kind is parameter.KEYWORD_ONLY and name != "render_mode"
} | {"wrapper": None}
_COMPONENTS = ("optimizer", "decomposer", "wrapper")


@dataclass(frozen=True)
class Setting:
    value: Any  # for the environment
    description: Any  # for labels and rows
    identity: Identity = field(default_factory=dict)


def env_arguments(env: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """The environment's keyword arguments for a single episode, from settings as a study has."""
    settings = read_settings(env, folder)
    for key in swept_keys(settings):
        raise ValueError(f"{key} has several values, and an episode takes one: use ccgym compare")
    return {key: setting.value for key, setting in settings.items()}


def read_settings(env: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A `Setting`, or a `Sweep` of them, for each of the environment's arguments in `env`."""
    settings: dict[str, Any] = {}
    for given, value in env.items():
        key = match_name("setting in [env]", given, ENV_DEFAULTS)
        is_sweep = isinstance(value, list) and not _is_one_value(key, value)
        choices = value if is_sweep else [value]
        if key in _COMPONENTS:
            found = [
                _component(key, each, folder) for choice in choices for each in _unfold(choice)
            ]
        else:
            found = [Setting(tidy(choice), plain(tidy(choice))) for choice in choices]
        settings[key] = Sweep(found) if is_sweep or len(found) > 1 else found[0]
    return settings


def describe(settings: Mapping[str, Setting]) -> dict[str, Any]:
    """Those that differ from the paper's."""
    described = {key: setting.description for key, setting in settings.items()}
    return {key: value for key, value in described.items() if value != ENV_DEFAULTS[key]}


def show_setting(key: str, setting: Setting, given: Setting | Sweep) -> str:
    """For a label. Values that differ but read alike, such as two sets of groups, get numbers."""
    text, sweep = show(setting.description, key), given if isinstance(given, Sweep) else []
    alike = [each.description for each in sweep if show(each.description, key) == text]
    is_ambiguous = any(each != setting.description for each in alike)
    return f"{text} #{alike.index(setting.description) + 1}" if is_ambiguous else text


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


def _is_one_value(key: str, value: list[Any]) -> bool:
    if key == "step_lengths":
        return not any(isinstance(each, list | tuple) for each in value)
    return key == "decomposer" and _is_groups(value)


def _is_groups(value: Any) -> bool:
    def is_group(group: Any) -> bool:
        is_collection = isinstance(group, list | tuple | range | set | np.ndarray)
        return is_collection and all(isinstance(tidy(index), Integral) for index in group)

    is_sequence = isinstance(value, list | tuple | np.ndarray)
    return is_sequence and len(value) > 0 and all(map(is_group, value))


def _unfold(choice: Any) -> Iterable[Any]:
    """Expand the lists in a component's table. A portfolio's list of members is one value."""
    if not isinstance(choice, Mapping):
        return [choice]
    table = dict(choice)
    for key, value in choice.items():
        is_members = str(key).lower() == "members"
        if isinstance(value, list) and (not is_members or all(isinstance(v, list) for v in value)):
            table[key] = Sweep(value)
    if (count := count_combinations(table)) > MAX_RUNS:
        raise ValueError(f"A study may have {MAX_RUNS:,} runs; one sweep has {count:,} values")
    return combinations(table)


def _component(kind: str, choice: Any, folder: Path) -> Setting:
    """The user's own optimiser, decomposer or wrapper is built here, so that it travels whole."""
    if kind == "decomposer" and _is_groups(choice):
        groups = [[int(tidy(i)) for i in (sorted(g) if isinstance(g, set) else g)] for g in choice]
        return Setting(groups, groups)
    source, options = split_choice(choice)
    source = os.fspath(source) if isinstance(source, os.PathLike) else source
    if isinstance(source, str) and ":" in source:
        name, location = source.strip(), locate(source.strip(), folder)
        found, identity = load_object(location), identify_reference(location)
    elif kind == "wrapper" and source is not None:
        name, found, identity = _wrapper(source)
    elif isinstance(source, str | Mapping | None):
        return _built_in(kind, choice, folder)
    elif isinstance(source, Decomposition) or not isinstance(source, Iterable | int | float):
        name, found, identity = name_of(source), source, identify_object(source)
    else:
        return Setting(source, plain(source))  # for the environment to refuse
    parameters = (parameters_of(found) if found is source else {}) | plain(options)
    identity |= identify_parameters(parameters)
    return Setting(
        (bind_wrapper if kind == "wrapper" else build_plugin)(name, found, options),
        {"name": name, **parameters, **summary(identity, files=False)},
        {f"{part} for the {kind} {name}": hashed for part, hashed in identity.items()},
    )


def _wrapper(source: Any) -> tuple[str, Any, Identity]:
    if isinstance(source, str):
        source = WRAPPERS[match_name("wrapper (yours is file.py:Name)", source, WRAPPERS)]
    is_hashed = callable(source) and source not in WRAPPERS.values()
    return name_of(source), source, identify_object(source) if is_hashed else {}


def _built_in(kind: str, choice: Any, folder: Path) -> Setting:
    table = {str(k).lower(): v for k, v in choice.items()} if isinstance(choice, Mapping) else {}
    if not isinstance(table.get("members"), list | tuple):
        is_file = isinstance(choice, str) and choice.endswith(".py")  # its error needs the case
        return Setting(choice if is_file else tidy(choice), plain(tidy(choice)))
    members = [_component(kind, each, folder) for each in table.pop("members")]
    return Setting(
        tidy(table) | {"members": [each.value for each in members]},
        plain(tidy(table)) | {"members": [each.description for each in members]},
        {part: hashed for each in members for part, hashed in each.identity.items()},
    )
