"""The docs' tables of the portfolio game."""

import math
from collections import Counter
from statistics import fmean

from ccgym.experiments import load_results
from ccgym.experiments.literature import ZERO_BELOW, literature_means
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.formula_one import formula_one
from ccgym.experiments.reporting.tables import NOTHING, Best, Table, scientific
from ccgym.experiments.storage.published import RESULTS
from ccgym.portfolio.members import DEFAULT_MEMBERS

AGENT = "rate"


def build() -> dict[str, Table]:
    runs = Analysis(load_results(RESULTS / "portfolio.csv", RESULTS / "members.csv"))
    return {
        "portfolio-means": _beside_the_best(runs),
        "portfolio-scores": _scores(runs),
        "portfolio-members": _beside_the_members(runs),
    }


def _mean(runs: Analysis, problem: str, agent: str) -> float:
    return fmean(runs.sample(problem, agent).values)


def _floored(value: float) -> float:
    return 0.0 if value < ZERO_BELOW else value


def _cell(value: float, lowest: float) -> str:
    text = scientific(value) if value else "0"
    return Best(text) if value == lowest else text


def _beside_the_best(runs: Analysis) -> Table:
    rows, wins = [], 0
    for problem in runs.problems:
        others = {m: _floored(mean) for (p, m), mean in literature_means().items() if p == problem}
        ours, theirs = _floored(_mean(runs, problem, AGENT)), min(others.values())
        first, *tied = (method for method, mean in others.items() if mean == theirs)
        worst, lowest = _floored(max(runs.sample(problem, AGENT).values)), min(ours, theirs)
        holder = f"{first} and {len(tied)} more" if tied else first
        rows.append(
            [problem, _cell(ours, lowest), _cell(worst, math.nan), _cell(theirs, lowest), holder]
        )
        wins += ours <= theirs
    rows.append(["At or below the best", f"{wins} of {len(runs.problems)}", *[NOTHING] * 3])
    return Table("", ["Problem", AGENT, "Its worst run", "Best other mean", "By"], rows)


def _scores(runs: Analysis) -> Table:
    means = literature_means() | {(p, AGENT): _mean(runs, p, AGENT) for p in runs.problems}
    counts = Counter(method for _, method in means)
    whole = {cell: mean for cell, mean in means.items() if counts[cell[1]] == len(runs.problems)}
    rows = [[method, str(points)] for method, points in formula_one(whole, ZERO_BELOW).items()]
    return Table("", ["Method", "Points"], rows)


def _beside_the_members(runs: Analysis) -> Table:
    labels = [AGENT, *(f"gain (optimizer={member})" for member in DEFAULT_MEMBERS)]
    means = {p: [max(_mean(runs, p, label), ZERO_BELOW) for label in labels] for p in runs.problems}
    distances = {p: math.log10(ours / min(others)) for p, (ours, *others) in means.items()}
    rows = [
        [p, *(_cell(mean, min(row)) for mean in row), f"{distances[p]:+.2f}"]
        for p, row in means.items()
    ]
    logs = (fmean(map(math.log10, column)) for column in zip(*means.values(), strict=True))
    rows.append(
        ["Mean of log10", *(f"{each:.2f}" for each in logs), f"{fmean(distances.values()):+.2f}"]
    )
    return Table("", ["Problem", AGENT, *DEFAULT_MEMBERS, "Decades above the best member"], rows)
