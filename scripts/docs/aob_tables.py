"""The docs' table on AOB: `rate` beside the published means."""

from ccgym.experiments.literature import ZERO_BELOW, literature_means
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.tables import NOTHING, Best, Table, scientific
from ccgym.experiments.storage.published import published_runs
from ccgym.experiments.storage.records import Run

_AGENT = "rate"
_INFORMED = "HCC-ES"  # it is given each function's true structure


def build() -> dict[str, Table]:
    return {"aob": beside_the_literature(published_runs("aob"))}


def beside_the_literature(runs: list[Run]) -> Table:
    """A row for each function. A place counts the published means that are lower."""
    ours, published = Analysis(runs, [_AGENT], zero_below=ZERO_BELOW), literature_means()
    rows, places = [], []
    for problem in ours.suites["AOB"]:
        sample = ours.sample(problem, _AGENT)
        if sample.mean is None or not sample.is_whole:
            raise ValueError(f"A run of {_AGENT} on {problem} has no result")
        theirs = {method: mean for (each, method), mean in published.items() if each == problem}
        places.append(1 + sum(mean < sample.mean for mean in theirs.values()))
        informed, other = theirs.pop(_INFORMED), min(theirs, key=theirs.__getitem__)
        shown = sample.mean, informed, theirs[other]
        mine, *rivals = (Best(scientific(m)) if m == min(shown) else scientific(m) for m in shown)
        rows.append([problem, mine, scientific(sample.deviation), *rivals, other, str(places[-1])])
    rows.append(["First places", *[NOTHING] * 5, f"{places.count(1)} of {len(places)}"])
    header = ["Problem", _AGENT, "Std", _INFORMED, "Best of the other eight", "Which", "Our place"]
    return Table("", header, rows)
