"""Draw the convergence figures of docs/reproduction.md.

Usage: python scripts/docs/draw_convergence.py runs/paper [...]

They need every step of every run, and so the folder of `ccgym study paper`, or those of its slices.
"""

import sys
from pathlib import Path

from ccgym.agents.registry import PAPER_AGENTS
from ccgym.experiments import load_results
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.figures import canvas, courses

TARGET = Path(__file__).parents[2] / "docs/figures"
PANELS = {
    "convergence-2010-a": [f"CEC2010-f{number}" for number in (1, 2, 9, 10, 11, 12)],
    "convergence-2010-b": [f"CEC2010-f{number}" for number in range(13, 19)],
    "convergence-2013": [f"CEC2013-f{number}" for number in (1, 2, 4, 7, 9, 13)],
}


def main(folders: list[str]) -> None:
    analysis = Analysis(load_results(*folders, history=True), list(PAPER_AGENTS))
    for name, problems in PANELS.items():
        canvas.save(courses.convergence(analysis, problems), TARGET / f"{name}.png")


if __name__ == "__main__":
    main(sys.argv[1:])
