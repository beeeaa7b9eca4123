"""Draw which optimiser `learned-portfolio` uses, on each CEC'2013 function and at each moment.

Usage: python scripts/docs/draw_optimizer_use.py runs/portfolio

It needs every step of every run, and so the folder of `ccgym study portfolio`.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ccgym.agents.playing.episode import History
from ccgym.engine.games import DEFAULT_MEMBERS
from ccgym.env import CoevolutionEnv
from ccgym.experiments import load_results
from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables.competition import FUNCTIONS
from ccgym.experiments.storage.published import BUDGET
from ccgym.support.types import Floats, Indices

TARGET = Path(__file__).parents[2] / "docs/figures/optimizer-use.png"
AGENT = "learned-portfolio"
LABELS = (*DEFAULT_MEMBERS, "already under 1e-8")
COLORS = ("#0072B2", "#F0E442", "#D55E00", "#009E73", "#E6E6E6")
EDGES = np.linspace(0, BUDGET, 61)


def spending(history: History, members: Indices) -> Floats:
    """The evaluations of each label between the edges. The first step's start is not stored."""
    ends, is_solved = history["evaluations"], history["best_fitness"][:-1] < ZERO_BELOW
    labels = np.where(is_solved, len(DEFAULT_MEMBERS), members[history["arm"][1:]])
    spent = (np.diff(ends) * (labels == label) for label in range(len(LABELS)))
    return np.diff([np.interp(EDGES, ends, np.r_[0, each.cumsum()]) for each in spent])


def main(folders: list[str]) -> None:
    analysis = Analysis(load_results(*folders, history=True), [AGENT])
    figure = Figure(figsize=(6, 8), layout="constrained")
    grid = figure.subplots(len(FUNCTIONS), sharex=True, sharey=True)
    for axes, (problem, name) in zip(grid, FUNCTIONS.items(), strict=True):
        arms = CoevolutionEnv(problem, optimizer="portfolio").arms
        members = np.array([DEFAULT_MEMBERS.index(arm.optimizer) for arm in arms])
        runs = analysis.cells[problem, AGENT]
        spent = np.sum([spending(run.history, members) for run in runs if run.history], axis=0)
        shares = np.c_[spent, spent[:, -1]] / np.r_[spent.sum(axis=0), spent[:, -1].sum()]
        bands = axes.stackplot(EDGES / 1e6, shares, colors=COLORS, step="post", linewidth=0)
        axes.set(xlim=(0, BUDGET / 1e6), ylim=(0, 1), yticks=[])
        axes.set_ylabel(name, rotation=0, ha="right", va="center")
    grid[-1].set_xlabel("Evaluations (millions)")
    figure.legend(bands, LABELS, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(TARGET, dpi=100)


if __name__ == "__main__":
    main(sys.argv[1:])
