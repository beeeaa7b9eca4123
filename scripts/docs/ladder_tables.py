"""The docs' table of each game's ladder, as `score` prints it."""

from dataclasses import replace

from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.scorecard import leaderboard
from ccgym.experiments.reporting.tables import Table
from ccgym.experiments.storage.published import LADDERS
from ccgym.problems.catalog import PROBLEM_SETS

PROBLEMS = {"paper": PROBLEM_SETS["paper"], "portfolio": PROBLEM_SETS["random-test"]}


def analysis_of(game: str) -> Analysis:
    runs = [run for run in LADDERS[game].rows() if run.problem in PROBLEMS[game]]
    return Analysis(runs, zero_below=ZERO_BELOW)


def build() -> dict[str, Table]:
    return {
        f"ladder-{game}": replace(
            leaderboard(analysis_of(game), problems, LADDERS[game].reference), note=""
        )
        for game, problems in PROBLEMS.items()
    }
