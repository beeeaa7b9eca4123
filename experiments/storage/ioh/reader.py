"""Runs from a folder in IOHprofiler's format."""

import json
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ccgym.agents.playing.episode import History
from ccgym.experiments.storage.ioh import as_problem
from ccgym.experiments.storage.ioh.writer import FORMAT_VERSION
from ccgym.experiments.storage.records import Run, from_json
from ccgym.experiments.storage.tabular.names import Hints, visible
from ccgym.support.checks import check_integer, newer_format

_ROUNDING = 1e-6  # the logger keeps ten decimals, and its older releases six
Block = list[tuple[int, float]]

# The logger writes these as C++ prints them, which is not JSON. Strings are matched to skip them.
_NOT_FINITE = re.compile(r'"(?:\\.|[^"\\])*"|-?\b(?:inf|nan)\b')
_IN_JSON = {"inf": "Infinity", "-inf": "-Infinity", "nan": "NaN", "-nan": "NaN"}

_UNNAMED_METHODS, _UNNAMED_SUITES = ("", "algorithm_name"), ("", "unknown_suite", "ccgym")


@dataclass(frozen=True)
class Entry:
    """One run. `best` is negated if it was a maximum."""

    evaluations: int
    best: float
    found_at: int
    seed: int | None
    outside: int | None


@dataclass(frozen=True)
class Scenario:
    """The runs in one dimension."""

    index: Path
    method: str
    info: str
    settings: tuple[str, str]  # of the agent and the environment, if the export is ours
    suite: str
    function: str
    is_maximised: bool
    dimension: int
    data: Path
    entries: list[Entry]


def read_index(path: Path) -> list[Scenario]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        index = json.loads(_NOT_FINITE.sub(lambda found: _IN_JSON.get(found[0], found[0]), text))
    except ValueError as error:
        raise ValueError(
            f"{path} is cut off or damaged ({error}). Mend or remove it. If a name in it holds a "
            "quotation mark or a backslash, put a backslash before that."
        ) from None
    try:
        return [_scenario(path, index, each) for each in index["scenarios"]]
    except KeyError as error:
        raise ValueError(f"{path} is not in IOHprofiler's format: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} cannot be read as IOHprofiler's format: {error}") from None


def _scenario(path: Path, index: dict[str, Any], scenario: dict[str, Any]) -> Scenario:
    if not isinstance(is_maximised := index["maximization"], bool):
        raise ValueError(f"maximization must be true or false, got {is_maximised!r}")
    data = path.parent / scenario["path"].replace("\\", "/")
    if not data.resolve().is_relative_to(path.parent.resolve()):
        raise ValueError(f"its data file {scenario['path']} lies outside its folder")
    info = str(index["algorithm"].get("info", ""))
    return Scenario(
        index=path,
        method=str(index["algorithm"]["name"]),
        info=info,
        settings=_settings(path, info) if index.get("suite") == "ccgym" else ("", ""),
        suite=str(index.get("suite", "")),
        function=str(index["function_name"]),
        is_maximised=is_maximised,
        dimension=check_integer("dimension", scenario["dimension"], 0),
        data=data,
        entries=[_entry(run, is_maximised) for run in scenario["runs"] if run["evals"] != 0],
    )


def _settings(path: Path, info: str) -> tuple[str, str]:
    ours = from_json(info) or {}
    if ours.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise newer_format(path, ours["format_version"])
    return str(ours.get("agent_settings", "")), str(ours.get("env_settings", ""))


def _entry(run: dict[str, Any], is_maximised: bool) -> Entry:
    best = run["best"]["y"]
    value = math.nan if best is None else float(best)
    return Entry(
        evaluations=check_integer("evals", run["evals"], 1),
        best=-value if is_maximised else value,
        found_at=check_integer("evals", run["best"]["evals"], 0),
        seed=_count(run.get("seed")),
        outside=_count(run.get("outside")),
    )


def _count(attribute: Any) -> int | None:
    """Anyone may log an attribute under one of our names, and mean something else by it."""
    is_count = isinstance(attribute, int | float) and attribute >= 0 and attribute % 1 == 0
    return int(attribute) if is_count else None


def read_courses(scenario: Scenario) -> list[History | None]:
    """One for each entry. The index has every result, so a short file costs only curves."""
    path, entries = scenario.data, scenario.entries
    blocks = _read_blocks(path) if path.is_file() else []
    if (unlisted := len(blocks) - len(entries)) > 0:
        warnings.warn(
            f"{path} has {unlisted} run(s) that {scenario.index.name} does not list, as when a run "
            "had no finite value or the logger was not closed. They are left out.",
            stacklevel=1,
        )
        blocks = [block for block in blocks if any(math.isfinite(value) for _, value in block)]
    sign = -1 if scenario.is_maximised else 1
    blocks = [[(count, sign * value) for count, value in block] for block in blocks[: len(entries)]]
    if any(map(_is_penalised, entries, blocks)):
        warnings.warn(
            f"{path} has values that beat their run's best, so a penalty decided which point was "
            "best. The log's raw_y leaves that penalty out: an infeasible run may rank first, and "
            "no run has a curve. Add the penalty to the objective itself, and log the runs again.",
            stacklevel=1,
        )
        return [None] * len(entries)
    courses = [_course(*pair) if pair[1] else None for pair in zip_longest(entries, blocks)]
    if lost := courses.count(None):
        cause = "is cut off, or is of other runs" if path.is_file() else "is missing"
        warnings.warn(
            f"{path} {cause}: {lost} of {len(entries)} runs have their result, but no curve.",
            stacklevel=1,
        )
    return courses


def _read_blocks(path: Path) -> list[Block]:
    blocks: list[Block] = []
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        for number, line in enumerate(file, 1):
            cells = line.split()
            if not (cells and line.endswith("\n")):  # a last line may stop within a number
                continue
            try:
                if cells[0] == "evaluations":
                    column = cells.index("raw_y")
                    blocks.append([])
                else:
                    value = cells[column].replace("None", "nan")  # the logger's word for infinite
                    blocks[-1].append((int(cells[0]), float(value)))
            except (ValueError, IndexError):
                raise ValueError(
                    f"{path}, line {number}: expected the headings 'evaluations' and 'raw_y', or "
                    f"numbers under them; got {line.strip()[:60]!r}. Mend the file, or remove it "
                    "to keep only the final values."
                ) from None
    return [block for block in blocks if block]


def _rounding(entry: Entry) -> float:
    return _ROUNDING * max(1, abs(entry.best))


def _is_beaten(entry: Entry, block: Block) -> bool:
    return any(value < entry.best - _rounding(entry) for _, value in block)


def _is_penalised(entry: Entry, block: Block) -> bool:
    """Whether the block is of that run, and the best in it is not its lowest value."""
    logged = dict(block).get(entry.found_at, math.nan)
    return abs(logged - entry.best) <= _rounding(entry) and _is_beaten(entry, block)


def _course(entry: Entry, block: Block) -> History | None:
    """None unless the block is the whole of that run. The index has the best at full precision."""
    counts = np.array([count for count, _ in block])
    is_whole = counts[-1] == entry.evaluations and (np.diff(counts) >= 0).all()
    if not is_whole or _is_beaten(entry, block):
        return None
    points = dict(block) | {entry.found_at: entry.best}
    counts, values = map(np.array, zip(*sorted(points.items()), strict=True))
    best = np.maximum(np.fmin.accumulate(values), entry.best)
    best[counts >= entry.found_at] = entry.best
    known = best < math.inf
    return {"evaluations": counts[known], "best_fitness": best[known], "logged": values[known]}


def find_indexes(folder: Path) -> list[Path]:
    return sorted(folder.rglob("IOHprofiler_*.json"))


def read_ioh(source: Path, hints: Hints, history: bool) -> list[Run]:
    """From a folder at any depth, or one index. A function's instances count as its runs."""
    scenarios = [each for path in find_indexes(source) or [source] for each in read_index(path)]
    _warn_of_unlisted_data(source, scenarios)
    if maximised := dict.fromkeys(each.function for each in scenarios if each.is_maximised):
        warnings.warn(
            f"{source}: the values of {', '.join(maximised)} are negated, since they were "
            "maximised and a report takes lower for better.",
            stacklevel=1,
        )
    cells = defaultdict(list)
    for each in scenarios:
        function = each.function + ", negated" * each.is_maximised
        cells[as_problem(function, each.dimension), _method(each, hints)].append(each)
    return [run for cell, own in cells.items() for run in _runs(*cell, own, history)]


def _warn_of_unlisted_data(source: Path, scenarios: Sequence[Scenario]) -> None:
    listed = {scenario.data for scenario in scenarios}
    for path in sorted(set(source.rglob("IOHprofiler_*.dat")) - listed):
        warnings.warn(
            f"{path} is left out: no JSON file lists its runs, as when the logger was not closed.",
            stacklevel=1,
        )


def _method(scenario: Scenario, hints: Hints) -> str:
    if (name := visible(scenario.method)) not in _UNNAMED_METHODS:
        return name
    hints.mark_used("method")
    return hints.method or scenario.index.resolve().parent.name


def _runs(problem: str, method: str, scenarios: Sequence[Scenario], history: bool) -> Iterator[Run]:
    """Under their seeds, if each has its own; else numbered from 0."""
    suites = {each.suite for each in scenarios}.difference(_UNNAMED_SUITES)
    if len(suites) > 1 or len({each.info for each in scenarios}) > 1:
        raise ValueError(
            f"{method} on {problem} was logged with different suites or infos, in "
            f"{', '.join(str(each.index) for each in scenarios)}. Give one another name there, or "
            "report one folder at a time."
        )
    logged = [
        (entry, course)
        for each in scenarios
        for entry, course in zip(
            each.entries, read_courses(each) if history else [None] * len(each.entries), strict=True
        )
    ]
    seeds = [entry.seed for entry, _ in logged]
    has_seeds = len(set(seeds) - {None}) == len(seeds)
    for number, (entry, course) in enumerate(logged):
        has_failed = math.isnan(entry.best)
        yield Run(
            problem,
            method,
            entry.seed if has_seeds else number,
            None if has_failed else entry.best,
            entry.evaluations,
            *scenarios[0].settings,
            error="no result" * has_failed,
            history=course if course and len(course["evaluations"]) else None,
            outside=entry.outside,
        )
