"""Run ERDG on the 35 official functions and write ccgym/problems/data/erdg_groups.npz.

The stored costs are charged to every episode, so a change to them changes every published row.
"""

from pathlib import Path
from typing import Any

import numpy as np

import ccgym
from ccgym.problems.catalog import PROBLEM_NAMES

TARGET = Path(__file__).parents[2] / "ccgym/problems/data/erdg_groups.npz"


def main() -> None:
    arrays: dict[str, Any] = {}
    for name in PROBLEM_NAMES:
        problem = ccgym.get_problem(name)
        found = ccgym.decompose(problem, "erdg")
        labels = np.full(problem.dimension, -1, dtype=np.int16)  # −1: separable
        for label, group in enumerate(found.groups):
            labels[group] = label
        arrays[f"{name}/group"], arrays[f"{name}/evaluations"] = labels, found.evaluations
        print(name, len(found.separable), len(found.groups), found.evaluations, sep=",")
    np.savez_compressed(TARGET, **arrays)


if __name__ == "__main__":
    main()
