"""The docs' tables of `minimize` against its peers."""

import csv

from ccgym.experiments import load_results
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import Table, scientific
from ccgym.experiments.storage.published import RESULTS


def build() -> dict[str, Table]:
    return {"minimizers": _minimizers()}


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
