"""Options that several commands share, and the parsing of their values."""

import re
import tomllib
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import typer

from ccgym.experiments.storage.records import Run

Problem = Annotated[
    str, typer.Argument(help="A name from `ccgym list`, module:name or file.py:name.")
]
Budget = Annotated[float | None, typer.Option(help="Evaluations a run.  [default: 3e6]")]
Jobs = Annotated[int | None, typer.Option(help="Worker processes.  [default: all cores]")]
EnvSettings = Annotated[
    list[str] | None,
    typer.Option("--env", metavar="KEY=VALUE", help="An argument of the environment; repeatable."),
]
Published = Annotated[
    bool,
    typer.Option("--published", help="Test against the published rows of the built-in agents."),
]
References = Annotated[
    list[str] | None,
    typer.Option("--reference", help="The agent that the others are tested against; repeatable."),
]


def parse_settings(pairs: Sequence[str] | None, budget: float | None = None) -> dict[str, Any]:
    """Values are read as TOML, and as plain text where they are not."""
    settings: dict[str, Any] = {} if budget is None else {"budget": budget}
    for pair in pairs or ():
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise ValueError(f"Expected KEY=VALUE, got {pair!r}")
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = text
    return settings


def parse_seeds(text: str) -> Iterator[int]:
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d+)(?:-(\d+))?\s*", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            raise ValueError(f"Seeds must look like 3 or 0-4 or 0,2,10-14; got {text!r}")
        yield from range(int(match[1]), int(match[2] or match[1]) + 1)


def exit_if_failed(runs: Sequence[Run]) -> None:
    if failed := [run for run in runs if run.error]:
        first = failed[0]
        typer.echo(
            f"Error: {len(failed)} of {len(runs)} runs failed. The first is {first.agent} on "
            f"{first.problem} with seed {first.seed}: {first.error}",
            err=True,
        )
        raise typer.Exit(1)
