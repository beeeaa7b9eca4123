"""Figures of how methods stand: their leads, their mean ranks, and a sweep of one parameter."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ccgym.env.rendering import scale_fitness_axis
from ccgym.experiments.literature import ZERO_NOTE
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.figures import canvas
from ccgym.experiments.reporting.parameters import Sweep
from ccgym.experiments.reporting.standings import headline_scores, ladder_standings
from ccgym.experiments.reporting.statistics import (
    FEWEST_FOR_AN_INTERVAL,
    bootstrap_interval,
    critical_difference,
)
from ccgym.experiments.running.sweeps import readable_label

_MOST_TICKS = 10


def lead_bars(analysis: Analysis, reference: str) -> Figure:
    """Each method's lead over the reference: the best first, or a sweep in its own order."""
    leads, agents = analysis.leads(analysis.problems, reference), list(analysis.agents)
    if not analysis.parameters.sweeps():
        agents.sort(key=lambda a: (a not in analysis.own, -fmean(leads.get(a, [-math.inf]))))
    return _bars(analysis, reference, agents, leads)


def ladder(analysis: Analysis, reference: str) -> Figure:
    """As `lead_bars`, by the score that decides the game, and with the user's in their place."""
    ranked = ladder_standings(analysis, analysis.problems, reference)
    is_anytime = bool(headline_scores(analysis, analysis.problems))
    leads = {e.agent: e.anytime_leads if is_anytime else e.leads for e in ranked if e.leads}
    figure = _bars(analysis, reference, [each.agent for each in ranked], leads)
    title = "Anytime score" if is_anytime else "Final fitness"
    figure.axes[0].set_title(title, fontsize=canvas.TITLE_SIZE)
    return figure


def _bars(
    analysis: Analysis, reference: str, agents: Sequence[str], leads: Mapping[str, list[float]]
) -> Figure:
    labels = list(canvas.short_labels(analysis, agents).values())
    width, height = canvas.extent(labels)
    figure = canvas.new_figure(
        max(canvas.COLUMN_WIDTH, width + 2.7), (height + 0.05) * len(agents) + 0.9
    )
    (axes,) = canvas.panels(figure, 1, 1)
    for position, agent in enumerate(agents):
        if agent == reference or agent not in leads:
            remark = " reference" if agent == reference else " no lead is defined"
            axes.text(0, position, remark, va="center", fontsize=canvas.SMALL_SIZE, color="dimgray")
            continue
        lead = fmean(leads[agent])
        axes.barh(position, lead, 0.7, color="C0" if lead >= 0 else "C1")
        if interval := bootstrap_interval(leads[agent]):
            axes.plot(interval, [position] * 2, color="black", linewidth=1)
    axes.set_yticks(range(len(agents)), labels)
    canvas.embolden_own(analysis, agents, axes.get_yticklabels())
    axes.axvline(0, color="black", linewidth=0.8)
    left, right = axes.get_xlim()
    axes.set(xlim=(left, max(right, -0.25 * left)), ylim=(len(agents) - 0.4, -0.6))
    axes.set_xlabel(_lead_label(analysis, reference, leads, 40))
    axes.grid(axis="x", alpha=0.25)
    return figure


def _lead_label(
    analysis: Analysis, reference: str, leads: Mapping[str, list[float]], width: int
) -> str:
    count, total = len(leads.get(reference, [])), len(analysis.problems)
    covered = f"{total} problems" if count == total else f"the same {count} of {total} problems"
    interval = ", 95% interval" * (count >= FEWEST_FOR_AN_INTERVAL)
    lines = [
        f"Decades ahead of {readable_label(reference)}",
        f"on {analysis.problems[0]}" if total == 1 else f"(mean over {covered}{interval})",
        "Values under 1e-8 count as equal" * bool(analysis.zero_below),
    ]
    return "\n".join(canvas.wrapped(line, width) for line in lines if line)


def rank_diagram(analysis: Analysis) -> Figure:
    """Demšar's diagram: a bar joins the methods whose mean ranks Nemenyi's test cannot part."""
    ranks = dict(sorted(analysis.mean_ranks(analysis.problems).items(), key=lambda item: item[1]))
    means = analysis.ranked_means(analysis.problems)
    gap = critical_difference(len(ranks), len(means))
    bars, half = cliques(list(ranks.values()), gap), -(-len(ranks) // 2)
    sides = list(ranks)[:half], list(ranks)[half:][::-1]
    labels = {
        a: f"{name}\n({ranks[a]:.2f})" for a, name in canvas.short_labels(analysis, ranks).items()
    }
    width, height = canvas.extent(labels.values())
    # Depths are in inches below the rank axis.
    first_row, row = 0.25 + 0.09 * len(bars) + height / 2, height + 0.07
    depth = first_row + row * (half - 0.5)
    figure = canvas.new_figure(max(canvas.COLUMN_WIDTH, 3.6 * width), depth + 0.95)
    (axes,) = canvas.panels(figure, 1, 1)
    ends = 1 - 0.04 * len(ranks), 1.04 * len(ranks)
    for side, agents, end in zip((axes, canvas.set_type(axes.twinx())), sides, ends, strict=True):
        depths = first_row + row * np.arange(len(agents))
        for agent, level in zip(agents, depths, strict=True):
            color, weight = ("C0", 1.8) if agent in analysis.own else ("gray", 0.9)
            axes.plot([ranks[agent]] * 2 + [end], [0, level, level], color=color, linewidth=weight)
        side.set_yticks(depths, [labels[agent] for agent in agents])
        canvas.embolden_own(analysis, agents, side.get_yticklabels())
        side.set(xlim=ends, ylim=(depth, 0))
        side.tick_params(axis="y", length=0)
        side.spines[["left", "right", "bottom"]].set_visible(False)
        side.spines["top"].set_bounds(1, len(ranks))
    for index, bar in enumerate(bars):
        axes.plot(bar, [0.13 + 0.09 * index] * 2, color="black", linewidth=3)
    axes.xaxis.tick_top()
    axes.set_xticks(range(1, len(ranks) + 1, -(-len(ranks) // 9)))
    axes.set_title(f"Mean rank over {len(means)} problems", fontsize=canvas.TITLE_SIZE)
    caption = f"A bar joins ranks within the critical difference, {gap:.2f}\n(Nemenyi, 0.05)."
    if (p_value := analysis.friedman(analysis.problems)) is not None:
        caption += f" Friedman's p = {p_value:.2g}."
    caption += f"\n{ZERO_NOTE}" * bool(analysis.zero_below)
    figure.supxlabel(caption, fontsize=canvas.SMALL_SIZE)
    return figure


def cliques(ranks: Sequence[float], gap: float) -> list[tuple[float, float]]:
    """The ends of each longest stretch of sorted ranks that spans less than `gap`."""
    found, covered = [], 0
    for first, rank in enumerate(ranks):
        last = int(np.searchsorted(ranks, rank + gap)) - 1
        if last > max(first, covered):
            found.append((rank, ranks[last]))
            covered = last
    return found


def sweep_plot(analysis: Analysis, reference: str, sweep: Sweep) -> Figure:
    """The fitness on one problem, or the lead over several, against the parameter."""
    labels = [canvas.wrapped(name) for name in sweep.series]
    width = canvas.COLUMN_WIDTH
    figure = canvas.new_figure(width, 2.9 + canvas.legend_height(labels, width))
    (axes,), lines, drawn = canvas.panels(figure, 1, 1), [], []
    leads = analysis.leads(analysis.problems, reference)
    for index, points in enumerate(sweep.series.values()):
        values, style = [value for value, _ in points], canvas.line_style(index)
        low, middle, high = np.transpose([_band(analysis, leads, a) for _, a in points])
        lines += axes.plot(values, middle, linewidth=1, **style)
        axes.fill_between(values, low, high, color=style["color"], alpha=0.15, linewidth=0)
        drawn += [*low, *high]
    if len(analysis.problems) == 1:
        scale_fitness_axis(axes, drawn)
        axes.set_title(canvas.wrapped(analysis.problems[0]), fontsize=canvas.TITLE_SIZE)
        axes.set_ylabel("Best fitness (median, quartiles)")
    else:
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_ylabel(_lead_label(analysis, reference, leads, 38))
    scale_parameter_axis(axes, sorted({v for points in sweep.series.values() for v, _ in points}))
    axes.set_xlabel(canvas.wrapped(sweep.parameter))
    axes.grid(alpha=0.25)
    canvas.add_legend(figure, lines, labels)
    return figure


def _band(analysis: Analysis, leads: Mapping[str, list[float]], agent: str) -> Sequence[float]:
    if len(analysis.problems) == 1:
        sample = analysis.sample(analysis.problems[0], agent)
        with np.errstate(invalid="ignore"):  # a failed run or an infinite fitness leaves a gap
            values = sample.values if sample.is_whole else [math.nan]
            return np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    own = leads.get(agent, [math.nan])
    lead = fmean(own)
    low, high = bootstrap_interval(own) or (lead, lead)
    return low, lead, high


def scale_parameter_axis(axes: Any, values: list[float]) -> None:
    """Logarithmic if that spaces the values more evenly; a tick at each, if they leave room."""

    def closest(places: Any) -> float:
        return float(np.diff(places).min() / np.ptp(places))

    places: Any = values
    if values[0] > 0 and closest(np.log(values)) > 1.5 * closest(values):
        axes.set_xscale("log")
        places = np.log(values)
    if closest(places) >= 1 / _MOST_TICKS:
        axes.set_xticks(values, [f"{value:g}" for value in values])
        axes.set_xticks([], minor=True)
    elif places is values:
        axes.xaxis.set_major_locator(MaxNLocator(6))
