"""The report's figures: convergence, which arm was pulled when, and ablation bars."""

import re
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ccgym._types import Floats
from ccgym.agents.playing.episode import History
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import bootstrap_interval
from ccgym.rendering import scale_fitness_axis

_POINTS = 200
_LINE_STYLES = ("-", "--", ":", "-.")
_VARIANT = re.compile(r".+ \(\w+=.*\)")  # the label of a swept agent


def _plain(text: str) -> str:
    """Keep Matplotlib from reading a label as mathematics."""
    return text.replace("$", r"\$")


def histories(analysis: Analysis, problem: str) -> dict[str, list[History]]:
    found = {
        agent: [run.history for run in analysis.cells.get((problem, agent), []) if run.history]
        for agent in analysis.agents
    }
    return {agent: each for agent, each in found.items() if each}


def quartiles(runs: Sequence[History], points: int = _POINTS) -> tuple[Floats, Floats]:
    """A grid of evaluations, and the three quartiles of the best fitness reached by each."""
    first = max(run["evaluations"][0] for run in runs)
    grid = np.linspace(first, max(run["evaluations"][-1] for run in runs), points)
    reached = np.array(
        [
            run["best_fitness"][np.searchsorted(run["evaluations"], grid, "right") - 1]
            for run in runs
        ]
    )
    with np.errstate(invalid="ignore"):  # an infinite fitness leaves a gap
        return grid, np.quantile(reached, [0.25, 0.5, 0.75], axis=0)


def draw_convergence(axes: Any, curves: Mapping[str, tuple[Floats, Floats]]) -> list[Any]:
    lines = []
    for index, (grid, (low, median, high)) in enumerate(curves.values()):
        color, style = colormaps["tab10"](index % 10), _LINE_STYLES[index // 10 % 4]
        lines += axes.plot(grid, median, color=color, linestyle=style, linewidth=1.4)
        axes.fill_between(grid, low, high, color=color, alpha=0.15, linewidth=0)
    scale_fitness_axis(axes, np.concatenate([bands.ravel() for _, bands in curves.values()]))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.grid(alpha=0.25)
    return lines


def convergence(problem: str, runs: Mapping[str, Sequence[History]]) -> Figure:
    size = 6 + 0.085 * min(max(map(len, runs)), 80), max(4.5, 0.22 * len(runs))
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    lines = draw_convergence(axes, {agent: quartiles(each) for agent, each in runs.items()})
    axes.set(title=_plain(problem), xlabel="Evaluations", ylabel="Best fitness (median, quartiles)")
    legend = figure.legend(lines, ["agent"] * len(lines), loc="outside right upper", frameon=False)
    for text, agent in zip(legend.get_texts(), runs, strict=True):
        text.set_text(_plain(agent))  # given directly, a label that starts with "_" is dropped
    return figure


def pulls(problem: str, runs: Mapping[str, Sequence[History]]) -> Figure:
    columns = min(len(runs), 3)
    rows = -(-len(runs) // columns)
    figure = Figure(figsize=(max(3 * columns, 5.5), 1.7 * rows + 0.8), layout="constrained")
    panels = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for axes, (agent, (first, *_)) in zip(panels, runs.items(), strict=False):
        axes.plot(first["evaluations"], first["arm"], ".", markersize=2.5)
        axes.set_title(_plain(agent), fontsize=9)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    for axes in panels[len(runs) :]:
        axes.set_visible(False)
    figure.suptitle(f"{_plain(problem)}: pulls in the first run")
    figure.supxlabel("Evaluations", fontsize=10)
    figure.supylabel("Arm", fontsize=10)
    return figure


def has_sweep(analysis: Analysis) -> bool:
    return any(_VARIANT.fullmatch(agent) for agent in analysis.agents)


def lead_bars(analysis: Analysis, reference: str, agents: Sequence[str]) -> Figure:
    """Each agent's lead over the reference, with its interval."""
    figure = Figure(figsize=(8, 0.3 * len(agents) + 1.2), layout="constrained")
    axes = figure.subplots()
    for position, agent in enumerate(agents):
        if leads := analysis.decades(analysis.problems, reference, agent):
            axes.barh(position, fmean(leads), color="C0" if fmean(leads) >= 0 else "C1")
        if interval := bootstrap_interval(leads):
            axes.plot(interval, [position] * 2, color="black", linewidth=1)
    axes.set_yticks(range(len(agents)), map(_plain, agents))
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_ylim(len(agents) - 0.4, -0.6)
    axes.set_xlabel(f"Decades ahead of {_plain(reference)} (mean over problems, 95% interval)")
    axes.grid(axis="x", alpha=0.25)
    return figure
