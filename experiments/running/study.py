"""A study: problems × contenders × seeds, from arguments or a file, checked before it runs."""

import copy
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccgym.decomposition.registry import DECOMPOSERS
from ccgym.env import CoevolutionEnv
from ccgym.experiments.algorithms.trial import SETTINGS, draw_task
from ccgym.experiments.running.contenders import Contender, make_contenders, read_entries
from ccgym.experiments.running.references import StudiedProblem, at_dimensions, find_problems
from ccgym.experiments.running.roles import AGENT, ALGORITHM, DECOMPOSER
from ccgym.experiments.running.settings import (
    ENV_DEFAULTS,
    MAX_RUNS,
    describe,
    read_settings,
    tidy,
)
from ccgym.experiments.running.sweeps import combinations, swept_keys
from ccgym.experiments.storage.records import to_json
from ccgym.experiments.storage.text_files import read_text
from ccgym.problems import generated
from ccgym.support.checks import check_integer, match_name, newer_format
from ccgym.support.plugins import construct_named

__all__ = ["ENV_DEFAULTS", "Study", "plan_study"]

FORMAT_VERSION = 1
SHIPPED_STUDIES = Path(__file__).parents[1] / "studies"
_MAX_BYTES = 1_000_000
_KEYS = ("problems", "agents", "algorithms", "runs", "env", "format_version")


@dataclass(frozen=True)
class Study:
    problems: dict[str, StudiedProblem]
    contenders: list[Contender]
    runs: int
    shared_settings: str  # the environment's that no sweep varies


def plan_study(
    problems: Any,
    agents: Any,
    runs: int,
    env: Mapping[str, Any],
    folder: Path = Path(),
    algorithms: Any = None,
    decomposers: Any = None,
) -> Study:
    """Resolve every name, and expand every list of values. Paths start from `folder`.

    Args:
        problems: a name or a `Problem`, a list of them, or a mapping from labels to them.
        agents: likewise, of names, tables, classes, factories or instances.
        algorithms: likewise, of names, tables, functions or classes.
        decomposers: likewise. A study of them has no other methods.
    """
    runs = check_integer("runs", tidy(runs), 1)
    settings, players = read_settings(env, folder), read_entries(AGENT, agents, folder)
    entries = read_entries(ALGORITHM, algorithms, folder) + players
    entries += read_entries(DECOMPOSER, decomposers, folder)
    found = find_problems(problems, folder)
    if (sizes := settings.pop("dimension", None)) is not None:
        found = at_dimensions(
            found, [each["dimension"].value for each in combinations({"dimension": sizes})]
        )
    wanted = ("agent", "gain") if algorithms is None else ("algorithm", "minimize")
    wanted = wanted if decomposers is None else ("decomposer", "erdg")
    for given, (kind, example) in ((found, ("problem", "CEC2010-f12")), (entries, wanted)):
        if not given:
            raise ValueError(
                f'{kind}s is empty. Name at least one, as in {kind}s=["{example}"]; '
                "`ccgym list` shows the built-in ones."
            )
    total = len(found) * runs * sum(entry.count_variants(settings) for entry in entries)
    if total > MAX_RUNS:
        raise ValueError(f"A study may have {MAX_RUNS:,} runs; this one has {total:,}")

    contenders = make_contenders(entries, settings)
    for each in {(each.role, each.env_settings): each for each in contenders}.values():
        check = _try_settings if each.role is AGENT else _try_tasks
        check({k: v for k, v in each.env.items() if k != "wrapper"}, list(found.values()))
    if idle := [key for key in settings if not players and key not in SETTINGS]:
        warnings.warn(
            f"Only agents are affected by {', '.join(idle)}, and this study has none. Give an "
            "algorithm its parameters beside its name, or with --param.",
            stacklevel=3,
        )
    draws_instances = any(isinstance(each.env.get("instance"), str) for each in contenders)
    if draws_instances and found.keys() & generated.FAMILIES:
        warnings.warn(
            'With instance="random" each seed plays another problem, so means and tests over the '
            "runs say little. Name the set random-validation or random-test instead.",
            stacklevel=3,
        )
    varying = [*swept_keys(settings), "wrapper"]  # one folder may hold agents with their wrappers
    shared = {key: each for key, each in settings.items() if key not in varying}
    return Study(found, contenders, runs, to_json(describe(shared)))


def _try_tasks(arguments: dict[str, Any], problems: list[StudiedProblem]) -> None:
    for studied in problems:
        draw_task(studied.problem, 0, **arguments)


def _try_settings(arguments: dict[str, Any], problems: list[StudiedProblem]) -> None:
    """Building an environment decomposes its problem, so only one costly problem is tried."""
    # A live object that is used here could change, and would then pass for another one.
    arguments = copy.deepcopy(arguments)
    cheap = [p for p in problems if isinstance(p.problem, str) and "decomposer" not in arguments]
    for studied in cheap or problems[:1]:
        problem, decomposer = studied.problem, arguments.get("decomposer")
        if not (isinstance(problem, str) or studied.location or isinstance(decomposer, list)):
            if isinstance(decomposer, str | Mapping):
                construct_named("decomposer", decomposer, DECOMPOSERS)
            arguments["decomposer"] = [range(problem.dimension)]
        CoevolutionEnv(problem, **arguments)


def read_study(path: Path) -> Study:
    """Read a TOML file, or the shipped study of that name."""
    if not path.is_file() and not path.suffix and len(path.parts) == 1:
        shipped = sorted(each.stem for each in SHIPPED_STUDIES.glob("*.toml"))
        path = SHIPPED_STUDIES / f"{match_name('file or shipped study', path, shipped)}.toml"
    if not path.is_file():
        raise FileNotFoundError(f"There is no study file {path}")
    if (size := path.stat().st_size) > _MAX_BYTES:
        raise ValueError(f"{path} has {size:,} bytes; a study file may have {_MAX_BYTES:,}")
    text = read_text(path)
    try:
        return study_from_table(_parse(text), path.parent)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def study_from_table(document: Mapping[str, Any], folder: Path = Path()) -> Study:
    """From a study file's content, or from a dict with the same keys."""
    version = next((v for k, v in document.items() if k.lower() == "format_version"), 1)
    if check_integer("format_version", tidy(version), 1) > FORMAT_VERSION:
        raise newer_format("it", version)
    for key in (key for key in document if key.strip().lower() in ENV_DEFAULTS):
        raise ValueError(f"{key} is a setting of the environment: move it under [env]")
    table = {match_name("key", key, _KEYS): value for key, value in document.items()}
    if not isinstance(env := table.get("env", {}), Mapping):
        raise ValueError(f"env must be a table, got {env!r}")
    for key in (key for key in env if key.strip().lower() in _KEYS):
        raise ValueError(f"The key {key!r} belongs to the study: it must stand above [env]")
    for keys in (("problems",), ("agents", "algorithms")):
        if not table.keys() & keys:
            names = " or ".join(map(repr, keys))
            raise ValueError(f"The key {names} is missing; it must stand above [env]")
    agents, algorithms = table.get("agents"), table.get("algorithms")
    return plan_study(table["problems"], agents, table.get("runs", 25), env, folder, algorithms)


def _parse(text: str) -> dict[str, Any]:
    try:
        document = tomllib.loads(text.replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        hint = ' Use straight quotes (").' if any(mark in text for mark in "“”‘’") else ""
        raise ValueError(f"Not valid TOML: {error}.{hint}") from None
    _refuse_twins(document)
    return document


def _refuse_twins(value: Any) -> None:
    """Letter case is ignored, so `Runs` beside `runs` would silently replace it."""
    if isinstance(value, dict):
        keys = [key.lower() for key in value]
        for key in (key for key in keys if keys.count(key) > 1):
            raise ValueError(f"The key {key!r} is given twice")
        value = list(value.values())
    for each in value if isinstance(value, list) else []:
        _refuse_twins(each)
