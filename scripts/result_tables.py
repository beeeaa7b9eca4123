"""The docs' tables of our own results."""

import csv
from dataclasses import replace

from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.published import RESULTS, published_runs
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import Table, means, scientific, summary


def build() -> dict[str, Table]:
    runs = published_runs()
    validation = Analysis(load_results(RESULTS / "validation.csv"))
    ours = Analysis(runs, [REFERENCE_AGENT, "learned", "gain"])
    tables = {
        "leaderboard": summary(Analysis(runs), "", ours.problems, REFERENCE_AGENT),
        "validation": summary(validation, "", validation.problems, REFERENCE_AGENT),
        "selectors": _by_suite(ours),
        "selector-means": means(ours, ours.problems, REFERENCE_AGENT),
        "cmaes": _cmaes(),
        "minimizers": _minimizers(),
    }
    return {name: replace(table, note="") for name, table in tables.items()}


def _by_suite(analysis: Analysis) -> Table:
    rows = []
    for suite, problems in {"both suites": analysis.problems, **analysis.suites}.items():
        table = summary(analysis, suite, problems, REFERENCE_AGENT)
        rows += [
            [f"{r[0]}, {suite}", *r[3:]] for r in sorted(table.rows) if r[0] != REFERENCE_AGENT
        ]
    return Table("", ["Agent", *table.header[3:]], rows)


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
