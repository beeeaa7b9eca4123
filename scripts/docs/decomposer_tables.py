"""The docs' table of the built-in decomposers' accuracy and cost."""

from ccgym.experiments.reporting.decomposers import DecomposerReport
from ccgym.experiments.reporting.tables import Table
from ccgym.experiments.storage.published import RESULTS
from ccgym.experiments.storage.results_csv import read_decompositions

_SUITES = ("CEC2010", "CEC2013", "AOB")


def build() -> dict[str, Table]:
    runs = read_decompositions(RESULTS / "decomposers.csv")
    rows: dict[str, list[str]] = {}
    for suite in _SUITES:
        report = DecomposerReport([run for run in runs if run.problem.startswith(suite)], [])
        for name, each in report.summary.set_index("decomposer").iterrows():
            shares = f"{100 * each['interacting']:.1f} / {100 * each['non_interacting']:.1f}"
            rows.setdefault(str(name), [str(name)]).extend([shares, f"{each['evaluations']:,.0f}"])
    header = ["Decomposer", *(text for suite in _SUITES for text in (suite, "Cost"))]
    return {"decomposers": Table("", header, list(rows.values()))}
