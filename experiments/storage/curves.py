"""Runs along the way, and the compact file that ships their convergence curves."""

import io
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ccgym.agents.playing.episode import History
from ccgym.experiments.storage.records import Key, Run, from_json
from ccgym.observation.rewards import tenths
from ccgym.support.checks import newer_format
from ccgym.support.files import write_atomically
from ccgym.support.types import Floats, Indices

FORMAT_VERSION = 1
# Round numbers, the competition's milestones, and the tenths of each. A file holds its own grid.
GRID = np.unique([
    *np.outer(10 ** np.arange(5), [1, 2, 5]).flat,
    *range(6_000, 120_001, 6_000),
    *range(60_000, 3_000_001, 60_000),
    *range(100_000, 3_000_001, 100_000),
])  # fmt: skip
GRID_IN_WORDS = (
    "multiples of 60,000 and of 100,000 up to 3,000,000, at multiples of 6,000 up to 120,000, and "
    "at 1, 2, 5, 10 and so on to 50,000"
)


def is_complete(history: History) -> bool:
    """Whether it holds at any count: it has an agent's every step, or all that a logger kept."""
    return "arm" in history or "logged" in history


def reached(history: History, evaluations: ArrayLike) -> Floats:
    """The best fitness of the last step that ended by each count; NaN before the first."""
    steps = np.searchsorted(history["evaluations"], evaluations, "right")
    return np.concatenate([[math.nan], history["best_fitness"]])[steps]


def curve_of(run: Run) -> History:
    """Its fitness on `GRID`; or at its own tenths, if its budget depends on the problem."""
    if not (run.history and run.evaluations):
        raise ValueError("Curves need the steps of every run: a study's folder, with none failed")
    has_own_budget = (from_json(run.env_settings) or {}).get("budget_per_variable")
    grid = np.unique(tenths(run.evaluations)) if has_own_budget else GRID
    return _known(grid, reached(run.history, grid))


def write_curves(path: Path, curves: Mapping[Key, History]) -> None:
    """At full precision, on one grid of all their counts. NaN marks those that a curve lacks."""
    grid = np.unique(np.concatenate([curve["evaluations"] for curve in curves.values()]))
    table = np.full((len(curves), len(grid)), math.nan)
    for row, curve in zip(table, curves.values(), strict=True):
        row[np.searchsorted(grid, curve["evaluations"])] = curve["best_fitness"]
    problems, agents, seeds = zip(*curves, strict=True)
    content = io.BytesIO()
    np.savez_compressed(
        content,
        format_version=FORMAT_VERSION,
        problem=problems,
        agent=agents,
        seed=seeds,
        evaluations=grid,
        best_fitness=table,
    )
    write_atomically(path, content.getvalue())


def read_curves(path: Path) -> dict[Key, History]:
    with np.load(path, allow_pickle=False) as file:
        if file["format_version"] > FORMAT_VERSION:
            raise newer_format(path, file["format_version"])
        keys = zip(*(file[name].tolist() for name in ("problem", "agent", "seed")), strict=True)
        grid = file["evaluations"]
        return {key: _known(grid, row) for key, row in zip(keys, file["best_fitness"], strict=True)}


def _known(grid: Indices, fitness: Floats) -> History:
    is_known = ~np.isnan(fitness)
    return {"evaluations": grid[is_known], "best_fitness": fitness[is_known]}
