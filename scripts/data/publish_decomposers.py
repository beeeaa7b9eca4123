"""Run every built-in decomposer on the three suites, and publish the rows. About half an hour.

Usage: python scripts/data/publish_decomposers.py [FOLDER [JOBS]]

The folder, by default runs/decomposers, keeps the runs, so the same command resumes.
"""

import sys
from pathlib import Path

from ccgym.decomposition.registry import DECOMPOSERS
from ccgym.experiments import compare_decomposers
from ccgym.experiments.storage.results_csv import write_decompositions

ROWS = Path(__file__).parents[2] / "experiments/results/decomposers.csv"


def main(folder: str = "runs/decomposers", jobs: str | None = None) -> None:
    processes = int(jobs) if jobs else None
    result = compare_decomposers(["all", "aob"], list(DECOMPOSERS), out=folder, jobs=processes)
    write_decompositions(ROWS, result.given)


if __name__ == "__main__":
    main(*sys.argv[1:])
