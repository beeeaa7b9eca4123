"""The docs' tables of our own results."""

import csv
from dataclasses import replace

from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import Table, means, scientific, summary
from ccgym.experiments.storage.published import RESULTS, published_runs


def build() -> dict[str, Table]:
    runs = published_runs()
    validation = Analysis(load_results(RESULTS / "validation.csv"))
    ours = Analysis(runs, [REFERENCE_AGENT, "learned", "gain"])
    tables = {
        "leaderboard": _leads(Analysis(runs)),
        "validation": _leads(validation),
        "selectors": _by_suite(ours),
        "selector-means": means(ours, ours.problems, REFERENCE_AGENT),
        "cmaes": _cmaes(),
        "minimizers": _minimizers(),
    }
    return {name: replace(table, note="") for name, table in tables.items()}


def _leads(analysis: Analysis) -> Table:
    """The summary without its verdicts, which few seeds cannot support among many agents."""
    table = summary(analysis, "", analysis.problems, REFERENCE_AGENT)
    return Table("", table.header[:-1], [row[:-1] for row in table.rows])


def _by_suite(analysis: Analysis) -> Table:
    """With the verdicts from our agents' side."""
    rows = []
    for suite, problems in {"both suites": analysis.problems, **analysis.suites}.items():
        table = summary(analysis, suite, problems, REFERENCE_AGENT)
        for agent, _, _, *leads, verdicts in sorted(table.rows):
            if agent != REFERENCE_AGENT:
                rows.append([f"{agent}, {suite}", *leads, "/".join(verdicts.split("/")[::-1])])
    return Table("", ["Agent", *table.header[3:-1], "Wins/ties/losses"], rows)


def _cmaes() -> Table:
    analysis = Analysis(load_results(RESULTS / "cmaes.csv"), ["gain", "round-robin"])
    rows = [
        [", ".join(cell), *map(scientific, [sample.mean, *sample.values])]
        for cell in analysis.cells
        for sample in [analysis.sample(*cell)]
    ]
    return Table("", ["Problem and agent", "Mean", "Seed 0", "Seed 1", "Seed 2"], rows)


def _minimizers() -> Table:
    path = RESULTS / "minimizers.csv"
    analysis = Analysis(load_results(path))
    timed = (row for row in csv.DictReader(path.read_text().splitlines()) if row["seconds"])
    seconds = {(row["problem"], row["agent"]): float(row["seconds"]) for row in timed}
    rows = [
        [
            p,
            *(
                f"{scientific(analysis.sample(p, a).mean)} in {seconds[p, a]:.0f} s"
                for a in analysis.agents
            ),
        ]
        for p in analysis.problems
    ]
    return Table("", ["Problem", *analysis.agents], rows)
