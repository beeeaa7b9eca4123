"""Draw the docs' figures.

Usage: python scripts/docs/draw_figures.py [runs/paper ...]

The bars come from the committed rows. The convergence curves need every step of every run, and so
the folder of `ccgym study paper`, or the folders of its slices.
"""

import sys
from pathlib import Path

import numpy as np
from ablation_tables import TWINS, DecayTotals, decay_totals, paper_decay_totals
from matplotlib.figure import Figure

from ccgym.agents.catalog import PAPER_AGENTS
from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting import figures
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import Verdict
from ccgym.experiments.storage.published import RESULTS, published_runs

TARGET = Path(__file__).parents[2] / "docs/figures"
PANELS = {
    "convergence-2010-a": [f"CEC2010-f{number}" for number in (1, 2, 9, 10, 11, 12)],
    "convergence-2010-b": [f"CEC2010-f{number}" for number in range(13, 19)],
    "convergence-2013": [f"CEC2013-f{number}" for number in (1, 2, 4, 7, 9, 13)],
}
VERDICT_COLORS = {Verdict.WIN: "C0", Verdict.TIE: "silver", Verdict.LOSS: "C1"}


def draw_leaderboard() -> None:
    analysis = Analysis(published_runs())
    agents = sorted(
        analysis.agents, key=lambda a: -sum(analysis.decades(analysis.problems, REFERENCE_AGENT, a))
    )
    figures.lead_bars(analysis, REFERENCE_AGENT, agents).savefig(
        TARGET / "leaderboard.png", dpi=100
    )


def draw_decay() -> None:
    """The paper's Figure 3: Tables 4 and 5, summed over both suites."""
    main = load_results(RESULTS / "paper.csv")
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (agent, twin) in zip(figure.subplots(1, 2, sharey=True), TWINS.items(), strict=True):
        ours, theirs = decay_totals(main, agent), paper_decay_totals(agent)
        alphas, handles = list(dict.fromkeys(alpha for _, alpha in theirs)), []
        for offset, (verdict, color) in zip((-0.27, 0, 0.27), VERDICT_COLORS.items(), strict=True):
            places = np.arange(len(alphas)) + offset
            handles.append(axes.bar(places, _counts(ours, alphas, verdict), 0.25, color=color))
            (marks,) = axes.plot(places, _counts(theirs, alphas, verdict), "kD", markersize=4)
        axes.set_xticks(range(len(alphas)), alphas)
        axes.set(title=f"{agent} against {twin}", xlabel="α", yticks=range(0, 29, 4))
    labels = ["Wins", "Ties", "Losses", "The paper's"]
    figure.legend([*handles, marks], labels, loc="outside upper center", ncols=4, frameon=False)
    figure.supylabel("Problems", fontsize=10)
    figure.savefig(TARGET / "decay.png", dpi=100)


def _counts(totals: DecayTotals, alphas: list[str], verdict: Verdict) -> list[int]:
    return [sum(each[verdict] for (_, a), each in totals.items() if a == alpha) for alpha in alphas]


def draw_convergence(folders: list[str]) -> None:
    analysis = Analysis(load_results(*folders, history=True), list(PAPER_AGENTS))
    for name, problems in PANELS.items():
        figure = Figure(figsize=(11, 7), layout="constrained")
        for axes, problem in zip(figure.subplots(2, 3).flat, problems, strict=True):
            runs = figures.histories(analysis, problem)
            lines = figures.draw_convergence(axes, {a: figures.quartiles(runs[a]) for a in runs})
            axes.set_title(problem)
        figure.legend(lines, list(runs), loc="outside upper center", ncols=5, frameon=False)
        figure.supxlabel("Evaluations")
        figure.supylabel("Best fitness (median, quartiles)")
        figure.savefig(TARGET / f"{name}.png", dpi=100)


if __name__ == "__main__":
    TARGET.mkdir(exist_ok=True)
    draw_leaderboard()
    draw_decay()
    if sys.argv[1:]:
        draw_convergence(sys.argv[1:])
