"""The tables of what lies behind a report: missing results, settings, versions and sources."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import median
from typing import Any

import numpy as np
import scipy

from ccgym.experiments.literature import AOB_NOTE, ZERO_NOTE, literature_rows
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.milestones import budget
from ccgym.experiments.reporting.tables.cells import (
    Table,
    fixed,
    method,
    sentences,
    without_empty_columns,
)
from ccgym.experiments.running.sweeps import show
from ccgym.experiments.storage.records import Run, from_json, to_json
from ccgym.support.version import __version__

_UNKNOWN = "not recorded"
_BUDGET_TOLERANCE = 0.01


def background_tables(analysis: Analysis) -> list[Table]:
    runs: dict[str, list[Run]] = {agent: [] for agent in analysis.agents}
    for run in analysis.runs:
        runs[run.agent].append(run)
    tables = [_failures(analysis), _outside(analysis, runs)]
    names = {agent: method(analysis, agent) for agent in analysis.agents}
    tables += [
        _settings(analysis, runs),
        run_times(analysis.runs, names),
        _versions(analysis, runs),
    ]
    return [table for table in tables if table.rows]


def run_times(runs: Iterable[Run], names: Mapping[str, str]) -> Table:
    """`names` has the heading of each method's column."""
    seconds = defaultdict(list)
    for run in (run for run in runs if run.seconds is not None):
        seconds[run.problem, run.agent].append(run.seconds or 0.0)
    medians = {cell: median(each) for cell, each in seconds.items()}
    rows = [
        [problem, *(fixed(medians.get((problem, label)), ",.3f") for label in names)]
        for problem in dict.fromkeys(problem for problem, _ in medians)
    ]
    note = (
        "On the clock, while other runs shared the machine. A process's first run also loads code."
    )
    grid = without_empty_columns(["Problem", *names.values()], rows)
    return Table("Median run time in seconds", *grid, note, is_detail=True, name="seconds")


def literature_sources(analysis: Analysis) -> Table:
    sources: dict[str, dict[str, None]] = defaultdict(dict)
    for row in literature_rows():
        if row["problem"] in analysis.problems:
            sources[row["algorithm"]][row["source"]] = None
    rows = [[agent, "; ".join(sources[agent])] for agent in analysis.agents if agent in sources]
    note = sentences(
        "These are published means, which we did not run again.",
        ZERO_NOTE,
        AOB_NOTE * ("AOB" in analysis.suites),
    )
    title = "Sources of the other methods"
    return Table(title, ["Method", "Source"], rows, note, is_prose=True, name="sources")


def _failures(analysis: Analysis) -> Table:
    failures = defaultdict(list)
    for run in (run for run in analysis.runs if run.error):
        failures[run.agent, run.error].append(run.problem)
    rows = [
        [method(analysis, agent), ", ".join(dict.fromkeys(problems)), str(len(problems)), error]
        for (agent, error), problems in failures.items()
    ]
    header = ["Method", "Problems", "Runs", "Cause"]
    return Table("Runs without a result", header, rows, is_prose=True, name="failures")


def _outside(analysis: Analysis, runs: dict[str, list[Run]]) -> Table:
    rows = [
        [method(analysis, agent), f"{len(counts)} of {len(own)}", f"{sum(counts):,}"]
        for agent, own in runs.items()
        if (counts := [run.outside for run in own if run.outside])
    ]
    note = "Counted over whole runs. Each cost an evaluation, and none counts as a result."
    header = ["Method", "Runs", "Points"]
    return Table("Points outside the box", header, rows, note, name="outside")


def _settings(analysis: Analysis, runs: dict[str, list[Run]]) -> Table:
    """A detail, unless the methods did not all play the same game."""
    budgets = {
        agent: sorted({min(b, analysis.at or b) for r in own if not r.error and (b := budget(r))})
        for agent, own in runs.items()
    }
    rows = [
        [
            method(analysis, agent),
            _spelled_out(run.agent_settings for run in own),
            _spelled_out(run.env_settings for run in own),
            " to ".join(dict.fromkeys(f"{b:,}" for b in budgets[agent][:1] + budgets[agent][-1:]))
            or _UNKNOWN,
            _seeds(own),
        ]
        for agent, own in runs.items()
    ]
    spent = [count for counts in budgets.values() for count in counts]
    budgets_differ = bool(spent) and min(spent) < (1 - _BUDGET_TOLERANCE) * max(spent)
    known = {(run.is_of_algorithm, run.env_settings) for run in analysis.runs if run.env_settings}
    rules = {(kind, _without_wrapper(settings)) for kind, settings in known}
    settings_differ = len(rules) > len(dict(rules))  # by kind: an algorithm has no optimiser
    note = sentences(
        "These runs did not all have the same number of evaluations." * budgets_differ,
        "These methods were not all run under the same settings." * settings_differ,
        "The environment's defaults are the paper's.",
    )
    header = ["Method", "Agent", "Environment", "Evaluations", "Seeds"]
    is_detail = not (budgets_differ or settings_differ)
    return Table("Settings", header, rows, note, is_detail, is_prose=True, name="settings")


def _without_wrapper(text: str) -> str:
    """A wrapper is part of a method, and changes nothing in its task."""
    settings = from_json(text)
    return text if settings is None else to_json(settings | {"wrapper": None})


def _versions(analysis: Analysis, runs: dict[str, list[Run]]) -> Table:
    by_versions = defaultdict(list)
    for agent, own in runs.items():
        by_versions[_spelled_out(run.versions for run in own)].append(agent)
    rows = [[", ".join(agents), versions] for versions, agents in by_versions.items()]
    used = f"ccgym={__version__}, numpy={np.__version__}, scipy={scipy.__version__}"
    note = "Only a study's folder records the versions of its runs." * (_UNKNOWN in by_versions)
    rows.append(["This report", used])
    return Table("Versions", ["Of", "Versions"], rows, note, True, True, name="versions")


def _spelled_out(texts: Iterable[str]) -> str:
    """Each different JSON text, as key=value."""
    variants = []
    for text in filter(None, dict.fromkeys(texts)):
        settings = from_json(text)
        variants.append(text if settings is None else _in_words(settings) or "defaults")
    return "; ".join(variants) or _UNKNOWN


def _in_words(settings: dict[str, Any]) -> str:
    """As in a label, but with the hash of the user's code."""
    pairs = [f"{key}={_value(value, key)}" for key, value in settings.items() if key != "name"]
    return ", ".join([str(settings["name"]), *pairs] if "name" in settings else pairs)


def _value(value: Any, key: str) -> str:
    digest = value.get("sha256") if isinstance(value, dict) else None
    return show(value, key) + (f" [sha256={digest}]" if digest else "")


def _seeds(runs: list[Run]) -> str:
    seeds = sorted({run.seed for run in runs if run.seed is not None})
    if len(seeds) < 2:
        return str(seeds[0]) if seeds else "means only"
    span = f"{seeds[0]} to {seeds[-1]}"
    return span if seeds[-1] - seeds[0] + 1 == len(seeds) else f"{len(seeds)} from {span}"
