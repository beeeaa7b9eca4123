"""Make a game's published convergence curves from the steps that study folders hold.

Usage:
    ccgym study curves --out runs/curves
    python scripts/data/publish_curves.py paper runs/curves [...]

Every run must repeat a published row of that game, bit for bit.
"""

import sys

from ccgym.experiments import load_results
from ccgym.experiments.storage.curves import write_curves
from ccgym.experiments.storage.published import curves_file, published_runs
from ccgym.experiments.storage.results_files import in_order


def main(game: str, *folders: str) -> None:
    runs, rows = in_order(load_results(*folders, history=True)), set(published_runs(game))
    if strangers := [run for run in runs if run not in rows]:
        sys.exit(f"{len(strangers)} runs equal no published row. The first is {strangers[0]}")
    write_curves(curves_file(game), runs)
    print(f"{curves_file(game).name}: {len(runs):,} curves, which end on their published rows")


if __name__ == "__main__":
    main(*sys.argv[1:])
