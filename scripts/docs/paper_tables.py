"""The tables of docs/reproduction.md: ours beside the paper's."""

import math
from statistics import fmean, median

from scipy.stats import spearmanr

from ccgym.agents.registry import PAPER_AGENTS
from ccgym.decomposition.registry import stored_erdg
from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT, paper_means, read_table
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import Verdict
from ccgym.experiments.reporting.tables import Table, scientific, win_tie_loss
from ccgym.experiments.storage.published import RESULTS

AGENTS = list(PAPER_AGENTS)
BASELINES = AGENTS[4:]
MEANS = paper_means()
VERDICTS = {(r["problem"], r["agent"]): r["ns_ucb1_tuned_verdict"] for r in read_table("means")}


def build() -> dict[str, Table]:
    analysis = main_study()
    tables = {"groups": _groups(), "agreement": _agreement(analysis)}
    for suite, problems in analysis.suites.items():
        tables[f"means-{suite[-4:]}"] = _means(analysis, problems)
        tables[f"totals-{suite[-4:]}"] = _totals(analysis, suite)
    return tables | {"outliers": _outliers(analysis)}


def main_study() -> Analysis:
    return Analysis(load_results(RESULTS / "paper.csv"), AGENTS)


def outlying_cells(analysis: Analysis) -> list[tuple[str, str]]:
    """Those whose mean is over a factor of 10 from the paper's."""
    return [cell for cell in MEANS if _distance(analysis, cell) > 1]


def _distance(analysis: Analysis, cell: tuple[str, str]) -> float:
    """How many decades our mean lies from the paper's."""
    return abs(math.log10(fmean(analysis.sample(*cell).values) / MEANS[cell]))


def _verdict(analysis: Analysis, problem: str, agent: str) -> str:
    comparison = analysis.comparisons(problem, REFERENCE_AGENT).get(agent)
    return comparison.verdict if comparison else ""


def _groups() -> Table:
    rows = []
    for row in read_table("groups"):
        ours = stored_erdg(row["problem"])
        rows.append([
            row["problem"],
            f"{len(ours.separable)} ({row['separable_variables']})",
            f"{len(ours.groups)} ({row['interacting_groups']})",
            f"{len(ours.arms())} ({row['arms']})",
            f"{ours.evaluations:,}",
        ])  # fmt: skip
    return Table("", ["Problem", "Separable variables", "Groups", "Arms", "Our evaluations"], rows)


def _agreement(analysis: Analysis) -> Table:
    distances = [_distance(analysis, cell) for cell in MEANS]
    correlations = [
        spearmanr([analysis.sample(p, a).mean for a in AGENTS], [MEANS[p, a] for a in AGENTS])[0]
        for p in analysis.problems
    ]
    matches = [_verdict(analysis, *cell) == theirs for cell, theirs in VERDICTS.items() if theirs]
    rows = [["Seeds in each cell", f"{min(map(len, analysis.cells.values()))} (25)"]]
    for factor in (3, 10):
        near = sum(distance <= math.log10(factor) for distance in distances)
        rows.append(
            [f"Means within a factor of {factor} of the paper's", f"{near} of {len(MEANS)}"]
        )
    rows += [
        ["Spearman's correlation of the agents' order, median", f"{median(correlations):.2f}"],
        ["Verdicts equal to the paper's", f"{sum(matches)} of {len(matches)}"],
    ]
    for row in (row for row in read_table("totals") if row["reference"] == REFERENCE_AGENT):
        problems = analysis.suites[row["suite"]]
        ours = fmean(analysis.totals(problems, REFERENCE_AGENT, b)[Verdict.WIN] for b in BASELINES)
        theirs = fmean(int(row[baseline].partition("/")[0]) for baseline in BASELINES)
        name = f"Mean wins of {REFERENCE_AGENT} over the five baselines, {row['suite']}"
        rows.append([name, f"{ours:.1f} ({theirs:.1f}) of {len(problems)}"])
    return Table("", ["Measure", "Ours (the paper's)"], rows)


def _means(analysis: Analysis, problems: list[str]) -> Table:
    rows = []
    for p in problems:
        ours = (
            f"{scientific(analysis.sample(p, a).mean)} {_verdict(analysis, p, a)}" for a in AGENTS
        )
        rows.append([p.partition("-")[2], *ours])
        rows.append(["(paper)", *(f"{scientific(MEANS[p, a])} {VERDICTS[p, a]}" for a in AGENTS)])
    return Table("", ["Problem", *AGENTS], rows)


def _totals(analysis: Analysis, suite: str) -> Table:
    rows = []
    for row in (row for row in read_table("totals") if row["suite"] == suite):
        ours = {b: analysis.totals(analysis.suites[suite], row["reference"], b) for b in BASELINES}
        rows.append([row["reference"], *(f"{win_tie_loss(ours[b])} ({row[b]})" for b in BASELINES)])
    return Table("", ["Reference", *BASELINES], rows)


def _outliers(analysis: Analysis) -> Table:
    rows = []
    for cell in outlying_cells(analysis):
        sample = analysis.sample(*cell)
        figures = MEANS[cell], sample.mean, min(sample.values), sample.median, max(sample.values)
        rows.append([", ".join(cell), *map(scientific, figures)])
    return Table("", ["Cell", "Paper's mean", "Our mean", "Least", "Median", "Greatest"], rows)
