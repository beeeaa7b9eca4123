"""The docs' tables of our own selectors."""

from dataclasses import replace

from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import Table, means, summary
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
    }
    return {name: replace(table, note="") for name, table in tables.items()}


def _leads(analysis: Analysis) -> Table:
    """The summary without its verdicts, which few seeds cannot support among many agents."""
    table = summary(analysis, "", analysis.problems, REFERENCE_AGENT)
    return Table("", ["Agent", *table.header[1:-1]], [row[:-1] for row in table.rows])


def _by_suite(analysis: Analysis) -> Table:
    rows = []
    for suite, problems in {"both suites": analysis.problems, **analysis.suites}.items():
        table = summary(analysis, suite, problems, REFERENCE_AGENT)
        for agent, _, _, *figures in sorted(table.rows):
            if agent != REFERENCE_AGENT:
                rows.append([f"{agent}, {suite}", *figures])
    return Table("", ["Agent", *table.header[3:]], rows)
