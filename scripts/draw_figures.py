"""Draw the docs' figures.

Usage: python scripts/draw_figures.py [runs/paper]

The leaderboard comes from the committed rows. The convergence curves need every step of every run,
and so the folder of `ccgym study paper`.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure

from ccgym.agents.registry import PAPER_AGENTS
from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.published import published_runs
from ccgym.experiments.reporting import figures
from ccgym.experiments.reporting.analysis import Analysis

TARGET = Path(__file__).parents[1] / "docs/figures"
PANELS = {
    "convergence-2010-a": [f"CEC2010-f{number}" for number in (1, 2, 9, 10, 11, 12)],
    "convergence-2010-b": [f"CEC2010-f{number}" for number in range(13, 19)],
    "convergence-2013": [f"CEC2013-f{number}" for number in (1, 2, 4, 7, 9, 13)],
}


def draw_leaderboard() -> None:
    analysis = Analysis(published_runs())
    agents = sorted(
        analysis.agents, key=lambda a: -sum(analysis.decades(analysis.problems, REFERENCE_AGENT, a))
    )
    figures.lead_bars(analysis, REFERENCE_AGENT, agents).savefig(
        TARGET / "leaderboard.png", dpi=100
    )


def draw_convergence(folder: Path) -> None:
    analysis = Analysis(load_results(folder, history=True), list(PAPER_AGENTS))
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
    for argument in sys.argv[1:]:
        draw_convergence(Path(argument))
