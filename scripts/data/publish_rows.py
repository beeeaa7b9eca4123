"""Merge a study folder's rows into experiments/results. The folder must have the study's name.

Usage: python scripts/data/publish_rows.py runs/paper [runs/selectors ...]

A study can so be run in slices, on several machines. A row that contradicts a published one is
refused.
"""

import sys
from pathlib import Path

from ccgym.experiments import load_results
from ccgym.experiments.storage.published import rows_file
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.experiments.storage.results_files import in_order

RESULTS = Path(__file__).parents[2] / "experiments/results"


def main(folders: list[Path]) -> None:
    for folder in folders:
        target = RESULTS / rows_file(folder.name).name
        runs = load_results(folder, *([target] if target.exists() else []))
        write_csv(target, in_order(runs))
        print(f"{target.name}: {len(runs):,} rows")


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
