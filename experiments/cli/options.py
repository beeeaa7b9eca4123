"""Options that several commands share, and the parsing of their values."""

import inspect
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ccgym.agents.registry import BUILT_IN_AGENTS, built_in_name
from ccgym.experiments.running.roles import Role
from ccgym.experiments.running.settings import ENV_DEFAULTS
from ccgym.experiments.storage.records import Run, describe_failures
from ccgym.support.checks import match_name

AGENT_HELP = "A name from `ccgym list`, module:Class, file.py:Class, or trained weights"

Budget = Annotated[
    float | None, typer.Option(metavar="N", help="Evaluations a run.  [default: 3e6]")
]
Wrappers = Annotated[
    list[str] | None,
    typer.Option(
        "--wrapper",
        metavar="[AGENT=]NAME",
        help="A Gymnasium wrapper for that agent, or for all: Shortlist, Tactics, module:Class or "
        "file.py:Class.",
    ),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "--workers", help="Worker processes.  [default: all cores]")
]
At = Annotated[
    float | None,
    typer.Option(metavar="N", help="Judge runs by the last step that ended by N evaluations."),
]
Published = Annotated[
    bool,
    typer.Option("--published", help="Test against the published runs of the built-in agents."),
]
Literature = Annotated[
    bool,
    typer.Option("--literature", help="Rank among others' published means on CEC'2013 and AOB."),
]
References = Annotated[
    list[str] | None,
    typer.Option(
        "--reference", metavar="LABEL", help="Whom the others are tested against; repeatable."
    ),
]

Table = dict[str, Any]


def parse_settings(
    pairs: Sequence[str] | None, budget: float | None = None, wrappers: Sequence[str] | None = None
) -> dict[str, list[Any]]:
    """Every value given for each key. They are read as TOML, or else as plain text."""
    settings: dict[str, list[Any]] = {} if budget is None else {"budget": [budget]}
    for pair in (*(pairs or ()), *map(_as_setting, wrappers or ())):
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise ValueError(f"Expected KEY=VALUE, got {pair!r}")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        key = next((known for known in settings if known.lower() == key.lower()), key)
        settings.setdefault(key, []).append(value)
    return settings


def _as_setting(wrapper: str) -> str:
    """The --env that a --wrapper is short for."""
    agent, name = re.findall(r"(?s)^(?:([^={]+)=)?(.*)", wrapper)[0]
    return f"{agent}.wrapper={name}" if agent else f"wrapper={name}"


def as_sweeps(settings: dict[str, list[Any]]) -> dict[str, Any]:
    return {key: values if values[1:] else values[0] for key, values in settings.items()}


def as_single_values(settings: dict[str, list[Any]]) -> dict[str, Any]:
    for key in (key for key, values in settings.items() if values[1:]):
        raise ValueError(f"{key} is given twice, and an episode takes one value: use ccgym compare")
    return as_sweeps(settings)


def split_commas(values: Sequence[str]) -> list[str]:
    """The path in file.py:name may hold a comma of its own."""
    parts: list[str] = []
    for value in values:
        parts += [value] if Path(value.rpartition(":")[0]).is_file() else value.split(",")
    return parts


def parse_renaming(text: str) -> tuple[str, str]:
    """A label may have equals signs of its own, in brackets."""
    if not (match := re.fullmatch(r"((?:[^=(]|\(.*?\))+)=(.+)", text)):
        raise ValueError(f"Expected OLD=NEW, got {text!r}")
    return match[1], match[2]


def parse_seeds(text: str) -> Iterator[int]:
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise ValueError(f"Seeds must look like 3 or 0-4 or 0,2,10-14; got {text!r}")
        yield from range(int(match[1]), int(match[2] or match[1]) + 1)


def note_missing_portfolio(agents: Iterable[str], settings: Mapping[str, Any]) -> None:
    """Our portfolio agents play the paper's game too, so a forgotten setting raises no error."""
    factories = (BUILT_IN_AGENTS.get(built_in_name(name) or "") for name in agents)
    is_chosen = any(key.lower().endswith("optimizer") for key in settings)
    if not is_chosen and any(getattr(f, "plays_portfolio", False) for f in factories):
        note = "This was the paper's game. For the other, add --env optimizer=portfolio"
        typer.echo(note, err=True)


def exit_if_failed(runs: Sequence[Run]) -> None:
    if failures := describe_failures(runs):
        typer.echo(f"Error: {failures}", err=True)
        raise typer.Exit(1)


def read_methods(
    names: Mapping[Role, Sequence[str]], pairs: Sequence[str] | None, env: Mapping[str, Any]
) -> dict[Role, list[Table]]:
    """A table for each method, with its name, its parameters and its own part of `env`."""
    found = {role: [{"name": role.canonical(n)} for n in each] for role, each in names.items()}
    entries: list[tuple[Role, Table]] = [(role, t) for role in found for t in found[role]]
    tables, roles = [table for _, table in entries], [role for role in found if found[role]]
    kind = roles[0].noun if len(roles) == 1 else "name"

    def called(owner: str, flag: str) -> list[Table]:
        known = [table["name"] for table in tables]
        name = match_name(f"{kind} in {flag}", built_in_name(owner) or owner, known)
        return [table for table in tables if table["name"] == name]

    for target, value in as_sweeps(parse_settings(pairs)).items():
        owner, _, key = target.rpartition(".")
        if owner:
            takers = called(owner, "--param")
        else:  # if none has it, the first one's error names those that it has
            takers = [t for role, t in entries if _takes(role, t["name"], key)] or tables
        for table in takers:
            if key in table:
                raise ValueError(f"--param gives {key} to {table['name']} in two ways")
            table[key] = value
    for target, value in env.items():
        owner, _, key = target.rpartition(".")
        for table in called(owner, "--env or --wrapper") if owner else ():
            table.setdefault("env", {})[key] = value
    return found


def shared_settings(env: Mapping[str, Any]) -> Table:
    """Those that name no method."""
    return {match_name("setting", k, ENV_DEFAULTS): each for k, each in env.items() if "." not in k}


def _takes(role: Role, name: str, key: str) -> bool:
    parameters = inspect.signature(role.find(name)).parameters.values()
    return any(p.name.lower() == key.lower() or p.kind is p.VAR_KEYWORD for p in parameters)
