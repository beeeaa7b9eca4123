"""Our CSV files of runs and decompositions, in which no label becomes a spreadsheet formula."""

import csv
import io
import math
import re
from collections.abc import Iterable
from pathlib import Path

from ccgym.decomposition import Decomposition, grouping_accuracy, true_structure
from ccgym.experiments.storage.records import Run
from ccgym.problems.problem import Problem
from ccgym.support.checks import newer_format
from ccgym.support.files import write_atomically

FORMAT_VERSION = 2
_COLUMNS = (
    "problem", "agent", "seed", "best_fitness", "evaluations",
    "agent_settings", "env_settings", "error",
)  # fmt: skip
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")

DECOMPOSITIONS_NAME, _DECOMPOSITIONS_VERSION = "decompositions.csv", 1
ACCURACIES = "interacting", "non_interacting", "overall"
MEASURES = "groups", "separable", "true_groups", "true_separable", *ACCURACIES


def write_csv(path: Path, runs: Iterable[Run]) -> None:
    """Version 2 adds a column for algorithms. Without them, older releases can read the file."""
    runs = list(runs)
    has_algorithms = any(run.is_of_algorithm for run in runs)
    columns, version = ([*_COLUMNS, "outside"], 2) if has_algorithms else (list(_COLUMNS), 1)
    rows = ([*(getattr(run, column) for column in columns), version] for run in runs)
    write_rows(path, [[*columns, "format_version"], *rows])


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    text = io.StringIO()
    safe = ([_defuse(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(safe)
    write_atomically(path, text.getvalue())


def _defuse(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if _FORMULA_START.match(text) else text


def restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def measure(found: Decomposition, problem: Problem) -> dict[str, float | None]:
    """Without a known structure, or for a share of no pairs, a measure is None."""
    values: list[float] = [len(found.groups), len(found.separable), *[math.nan] * 5]
    if truth := true_structure(problem):
        values[2:] = len(truth.groups), len(truth.separable), *grouping_accuracy(found, problem)
    return {name: None if math.isnan(v) else v for name, v in zip(MEASURES, values, strict=True)}


def write_decompositions(path: Path, runs: Iterable[Run]) -> None:
    header = ["problem", "decomposer", "seed", "evaluations", *MEASURES, "error", "format_version"]
    rows = (
        [
            *run.key,
            run.evaluations,
            *map(run.details.get, MEASURES),
            run.error,
            _DECOMPOSITIONS_VERSION,
        ]
        for run in runs
    )
    write_rows(path, [header, *rows])


def read_decompositions(path: Path) -> list[Run]:
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    for version in {int(row["format_version"]) for row in rows} - {_DECOMPOSITIONS_VERSION}:
        raise newer_format(path, version)
    return [
        Run(
            *(restore(row["problem"]), restore(row["decomposer"]), int(row["seed"]), None),
            evaluations=int(row["evaluations"]) if row["evaluations"] else None,
            error=restore(row["error"]),
            details={name: float(row[name]) if row[name] else None for name in MEASURES},
        )
        for row in rows
    ]
