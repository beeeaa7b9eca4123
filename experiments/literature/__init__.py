"""Other methods' results on CEC'2013 at 3,000,000 evaluations. Each row names its source."""

import csv
from pathlib import Path

# Methods stop at different precisions, and below this their differences mean nothing.
ZERO_BELOW = 1e-8
ZERO_NOTE = "A value under 1e-8 counts as 0."


def literature_rows() -> list[dict[str, str]]:
    """The columns are problem, algorithm, mean, median, std and source; some cells are empty."""
    with (Path(__file__).parent / "cec2013.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def literature_means() -> dict[tuple[str, str], float]:
    """By problem and method, as published. Not every method has every function."""
    return {(row["problem"], row["algorithm"]): float(row["mean"]) for row in literature_rows()}
