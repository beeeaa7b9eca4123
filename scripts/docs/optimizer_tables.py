"""The docs' tables of the optimisers."""

from ccgym.experiments import load_results
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import Table, scientific
from ccgym.experiments.storage.published import RESULTS


def build() -> dict[str, Table]:
    return {"cmaes": _cmaes()}


def _cmaes() -> Table:
    analysis = Analysis(load_results(RESULTS / "cmaes.csv"), ["gain", "round-robin"])
    rows = [
        [", ".join(cell), *map(scientific, [sample.mean, *sample.values])]
        for cell in analysis.cells
        for sample in [analysis.sample(*cell)]
    ]
    return Table("", ["Problem and agent", "Mean", "Seed 0", "Seed 1", "Seed 2"], rows)
