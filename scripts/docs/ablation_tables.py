"""The paper's ablations, Tables 4 to 7: ours beside the paper's."""

from collections import Counter
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from ccgym.experiments import Run, load_results
from ccgym.experiments.paper import REFERENCE_AGENT, read_table
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import Verdict
from ccgym.experiments.reporting.tables import Table, scientific, win_tie_loss
from ccgym.experiments.storage.published import RESULTS

TWINS = {"ns-ucb1-tuned": "ucb1-tuned", "ns-ucb1": "ucb1"}
# The ablations leave these values out: their rows are the main study's.
_MAIN_STUDY = {
    "ns-ucb1-tuned (alpha=0.3)": "ns-ucb1-tuned",
    "ns-ucb1 (alpha=0.5)": "ns-ucb1",
    "ns-ucb1-tuned (population=100)": "ns-ucb1-tuned",
    "ns-ucb1-tuned (smoothing=1e-08)": "ns-ucb1-tuned",
}

DecayTotals = dict[tuple[str, str], Counter[Verdict]]  # by suite and α


def build() -> dict[str, Table]:
    main = load_results(RESULTS / "paper.csv")
    return {f"alpha-{agent}": _decay(main, agent) for agent in TWINS} | {
        setting: _sensitivity(main, setting) for setting in ("population", "smoothing")
    }


def decay_totals(main: Sequence[Run], agent: str) -> DecayTotals:
    """How each α fares against the stationary twin. Holm's family is the five values of α."""
    twin = TWINS[agent]
    alphas = list(dict.fromkeys(alpha for _, alpha in paper_decay_totals(agent)))
    labels, runs = _sweep(main, agent, "alpha", alphas)
    runs += [run for run in main if run.agent == twin]
    analysis = Analysis(runs, [twin, *labels], exact=False)  # the paper's test
    totals = {}
    for suite, problems in analysis.suites.items():
        for alpha, label in zip(alphas, labels, strict=True):
            twins = analysis.totals(problems, twin, label)
            totals[suite, alpha] = Counter({v.opposite: count for v, count in twins.items()})
    return totals


def paper_decay_totals(agent: str) -> DecayTotals:
    columns = {Verdict.WIN: "wins", Verdict.TIE: "ties", Verdict.LOSS: "losses"}
    return {
        (row["suite"], row["alpha"]): Counter({v: int(row[name]) for v, name in columns.items()})
        for row in read_table("decay")
        if row["agent"] == agent
    }


def _sweep(
    main: Sequence[Run], agent: str, setting: str, values: Sequence[str]
) -> tuple[list[str], list[Run]]:
    """Each value's label, and the runs of them all, on the ablation's seeds."""
    ablation = load_results(RESULTS / f"ablation-{setting}.csv")
    seeds = {run.seed for run in ablation}
    labels = [f"{agent} ({setting}={value})" for value in values]
    labels = [_MAIN_STUDY.get(label, label) for label in labels]
    return labels, [r for r in (*main, *ablation) if r.agent in labels and r.seed in seeds]


def _decay(main: Sequence[Run], agent: str) -> Table:
    ours, theirs = decay_totals(main, agent), paper_decay_totals(agent)
    suites, alphas = (list(dict.fromkeys(part)) for part in zip(*theirs, strict=True))
    rows = [
        [s, *(f"{win_tie_loss(ours[s, a])} ({win_tie_loss(theirs[s, a])})" for a in alphas)]
        for s in suites
    ]
    return Table("", ["α", *alphas], rows)


def _sensitivity(main: Sequence[Run], setting: str) -> Table:
    theirs = {
        (r["suite"], r["value"]): r for r in read_table("sensitivity") if r["setting"] == setting
    }
    values = list(dict.fromkeys(value for _, value in theirs))
    labels, runs = _sweep(main, REFERENCE_AGENT, setting, values)
    analysis, rows = Analysis(runs, labels), []
    for suite, problems in analysis.suites.items():
        means = [[fmean(analysis.sample(p, label).values) for p in problems] for label in labels]
        for name, figures in {"mean": np.mean(means, 1), "median": np.median(means, 1)}.items():
            rows.append([f"{suite}, {name}", *map(scientific, figures)])
            rows.append(["(paper)", *(theirs[suite, value][name] for value in values)])
    return Table("", [setting, *values], rows)
