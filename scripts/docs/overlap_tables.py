"""The docs' tables of what overlapping groups give."""

from statistics import median

import pandas as pd
from aob_tables import beside_the_literature

from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.scorecard import leaderboard
from ccgym.experiments.reporting.standings import standings
from ccgym.experiments.reporting.statistics import decades
from ccgym.experiments.reporting.tables import Table, scientific
from ccgym.experiments.reporting.tables.cells import lead_with_interval
from ccgym.experiments.storage.published import RESULTS, published_runs
from ccgym.experiments.storage.records import Run

_RULE = "rate"
_TIE = 0.3  # in decades: a factor of 2


def build() -> dict[str, Table]:
    official = published_runs("overlaps-official")
    selectors = Analysis(published_runs("overlaps-selectors", history=True), zero_below=ZERO_BELOW)
    board = leaderboard(selectors, selectors.problems, _RULE)
    return {
        "overlap-structures": _structures(pd.read_csv(RESULTS / "overlaps-structures.csv")),
        "overlap-leads": _leads(published_runs("overlaps")),
        "overlap-selectors": Table("", board.header, board.rows),
        "overlap-aob": beside_the_literature(official),
        "overlap-official": _beside_erdg(official),
        "overlap-minimize": _chains(pd.read_csv(RESULTS / "overlaps-minimize.csv")),
    }


def _structures(found: pd.DataFrame) -> Table:
    rows = []
    for structure, each in found.groupby("structure", sort=False):
        costs = each["evaluations"] / each["variables"]
        exact = each["exact"].sum() / each["terms"].sum()
        shares = (f"{share:.1%}" for share in (exact, each["overall"].mean()))
        rows.append(
            [
                str(structure),
                str(len(each)),
                *shares,
                *map("{:.0f}".format, (costs.mean(), costs.max())),
            ]
        )
    header = ["Structure", "Problems", "Exact terms", "Right pairs", "Mean cost", "Greatest cost"]
    return Table("", header, rows)


def _leads(runs: list[Run]) -> Table:
    analysis, rows = Analysis(runs, zero_below=ZERO_BELOW), []
    for family in ("Overlapping", "Random"):
        problems = [name for name in analysis.problems if name.startswith(family)]
        both = standings(analysis, problems, f"{_RULE} (decomposer=erdg)")
        (ours,) = (each for each in both if "overlap" in each.agent)
        wins, losses = (sum(sign * lead > _TIE for lead in ours.leads) for sign in (1, -1))
        rows.append(
            [
                family,
                lead_with_interval(ours.lead, ours.interval),
                *(f"{figure(ours.leads):+.2f}" for figure in (median, min)),
                f"{wins}/{len(ours.leads) - wins - losses}/{losses}",
            ]
        )
    return Table("", ["Family", "Mean lead", "Median", "Least", "Wins/ties/losses"], rows)


def _beside_erdg(runs: list[Run]) -> Table:
    ours = Analysis(runs, [_RULE], zero_below=ZERO_BELOW)
    erdg = Analysis(published_runs("portfolio"), [_RULE], zero_below=ZERO_BELOW)
    rows = [
        [
            problem,
            *(
                scientific(getattr(each.sample(problem, _RULE), figure))
                for figure in ("mean", "median")
                for each in (ours, erdg)
            ),
        ]
        for problem in ours.problems
        if problem in erdg.problems
    ]
    header = ["Problem", "Mean, overlap", "Mean, ERDG", "Median, overlap", "Median, ERDG"]
    return Table("", header, rows)


def _chains(runs: pd.DataFrame) -> Table:
    errors = runs.pivot_table("error", ["chain", "seed"], "decomposer").reset_index()
    rows = [
        [chain, str(seed), scientific(default), scientific(one), f"{decades(one, default):+.1f}"]
        for chain, seed, default, one in errors[["chain", "seed", "default", "auto"]].to_numpy()
    ]
    return Table("", ["Chain", "Seed", "Default", "One group", "Lead"], rows)
