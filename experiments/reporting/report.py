"""A report: the tables, DataFrames and figures of some runs."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ccgym.experiments.literature import ZERO_NOTE
from ccgym.experiments.reporting import frames
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.document import COMPETITION, IOH, Document, Folder
from ccgym.experiments.reporting.figures.gallery import Gallery, painters_of
from ccgym.experiments.reporting.milestones import UNSPENT, budget, exported
from ccgym.experiments.reporting.tables.background import background_tables, literature_sources
from ccgym.experiments.reporting.tables.cells import Table, sentences
from ccgym.experiments.reporting.tables.comparisons import comparison_tables
from ccgym.experiments.reporting.tables.competition import Competition
from ccgym.experiments.running.wrapping import describe_wrapper
from ccgym.experiments.storage.ioh.writer import ioh_files
from ccgym.experiments.storage.records import Run, from_json
from ccgym.experiments.storage.results_csv import write_rows

_MOST_NAMES = 4

_MOST_PANELS_IN_A_NOTEBOOK = 12


def remarks(analysis: Analysis, given: Sequence[Run], rivals: Sequence[Run]) -> str:
    return sentences(*_wrappers(given), _unvisited_arms(analysis), *_longer_budgets(given, rivals))


def _wrappers(runs: Sequence[Run]) -> Iterator[str]:
    for label, run in {run.agent: run for run in runs if "wrapper" in run.details}.items():
        name = (from_json(run.agent_settings) or {}).get("name", "")
        yield describe_wrapper(label, name, run.details["wrapper"])


def _unvisited_arms(analysis: Analysis) -> str:
    """Under one set of settings, no agent had the steps: in the portfolio, some take long ones."""
    counts = defaultdict(list)
    for run in analysis.runs:
        if run.history and "arms" in run.details:
            steps = len(run.history["arm"])
            counts[run.problem, run.env_settings].append((steps, run.details["arms"]))
    short = {key[0]: max(each) for key, each in counts.items() if all(s < a for s, a in each)}
    if not short:
        return ""
    first, (steps, arms) = next(iter(short.items()))
    return (
        f"On {_listing(short)}, a run cannot visit every arm ({first}: {steps} steps for {arms} "
        "arms). Some variables may go unoptimised, so the ranks say little: raise the budget."
    )


def _longer_budgets(runs: Sequence[Run], rivals: Sequence[Run]) -> Iterator[str]:
    by_budget = defaultdict(list)
    for run in rivals:
        by_budget[budget(run) or 0].append(run)
    for theirs, met in by_budget.items():
        problems = {run.problem for run in met}
        short = (run for run in runs if (budget(run) or theirs) < theirs - UNSPENT)
        if shorter := dict.fromkeys(run.problem for run in short if run.problem in problems):
            where = "every problem" if len(shorter) == len(problems) > 1 else ", ".join(shorter)
            kind = "algorithms" if met[0].is_of_algorithm else "runs"
            whose = f" ({_listing(dict.fromkeys(run.agent for run in met))})" * (len(by_budget) > 1)
            yield (
                f"On {where}, the published {kind}{whose} had a longer budget than yours: "
                f"{theirs:,} evaluations."
            )


def _listing(names: Collection[str]) -> str:
    shown = ", ".join(list(names)[:_MOST_NAMES])
    return shown + f" and {len(names) - _MOST_NAMES} more" * (len(names) > _MOST_NAMES)


@dataclass(frozen=True)
class Terms:
    """How a report judged the user's runs, and against whom. A narrower one keeps to them."""

    at: int | None = None
    zero_below: float = 0
    rivals: Sequence[Run] = ()
    references: Sequence[str] = ()
    literature: bool = False


class Report(Document):
    """What `compare`, `score` and `report` return. Print it, or show it in a notebook.

    Its three tables are pandas DataFrames. Each parameter that differs between the methods is a
    further column in them. `docs/method.md` defines the statistics.

    Attributes:
        summary: a table with a row for each method.
        by_problem: a table with a row for each problem and method.
        runs: a table with a row for each run. It has `anytime`, and the main fields of `Run`.
        seconds: a table of how long each of your runs took.
        figures: Matplotlib figures by name, such as "convergence" and "lead". `list(figures)` shows
            which there are. Each look-up draws a new one, which is yours to change.

    Columns of summary:
        agent: the method's label.
        mean_rank: its rank by mean fitness, averaged over the problems; 1 is best.
        lead: log10 of the reference's mean fitness over its own, averaged over the problems. So 1
            means ten times lower than the reference.
        lead_low, lead_high: the lead's 95% interval, given six problems or more.
        median_lead: the lead, from medians in place of means.
        anytime: the mean of log10(best fitness) at each tenth of the budget; lower is better.
        anytime_lead: the reference's `anytime` minus its own.
        anytime_lead_low, anytime_lead_high: the 95% interval of that.
        final: log10 of its mean fitness, averaged over the problems.
        formula_one: its points, at 25 for the lowest mean on a problem, 18 for the next, and so on.
        wins, ties, losses: on how many problems it is significantly better than the reference,
            neither, or significantly worse.

    Columns of by_problem:
        problem, agent, runs: the problem, the method's label, and its number of runs.
        best, median, worst, mean, std: of those runs' best fitness.
        anytime: as in the summary, for this problem.
        p_value, verdict: of the rank-sum test against the reference.
    """

    def __init__(self, given: Sequence[Run], analysis: Analysis, terms: Terms) -> None:
        self.given, self.terms = given, terms
        self._analysis, self._references = analysis, terms.references

    @cached_property
    def summary(self) -> pd.DataFrame:
        return frames.summary_frame(self._analysis, self._references[0])

    @cached_property
    def by_problem(self) -> pd.DataFrame:
        return frames.problems_frame(self._analysis, self._references[0])

    @cached_property
    def runs(self) -> pd.DataFrame:
        return frames.runs_frame(self._analysis)

    @cached_property
    def figures(self) -> Gallery:
        return Gallery(painters_of(self._analysis, self._references[0]))

    @cached_property
    def remarks(self) -> str:
        """What holds for all the tables, such as a rival's longer budget."""
        return remarks(self._analysis, self.given, self.terms.rivals)

    def _save_data(self, out: Folder) -> None:
        for file, data in ioh_files(exported(run, self.terms.at) for run in self._analysis.runs):
            out.add(IOH, *file.parts).write_bytes(data)
        if export := self._competition.export():
            write_rows(out.add(COMPETITION), export)

    def _figures_for_a_notebook(self) -> list[str]:
        names = [name for name in self.figures if name.startswith(("sweep-", "dimension"))]
        if len(self._analysis.problems) <= _MOST_PANELS_IN_A_NOTEBOOK:
            names += [name for name in ["convergence"] if name in self.figures]
        return names or [name for name in ("lead", "ablation") if name in self.figures]

    @cached_property
    def _competition(self) -> Competition:
        return Competition(self._analysis, {run.agent for run in self.given})

    @cached_property
    def _tables(self) -> list[Table]:
        tables = comparison_tables(self._analysis, self._references) + self._competition.tables()
        tables = [replace(table, note=sentences(self._zero_note, table.note)) for table in tables]
        if self.terms.literature:
            tables.append(literature_sources(self._analysis))
        return tables + background_tables(self._analysis)

    @property
    def _subtitle(self) -> str:
        analysis = self._analysis
        return sentences(
            f"Methods: {len(analysis.agents)}. Problems: {len(analysis.problems)}.",
            f"Runs: {sum(run.seed is not None for run in analysis.runs):,}.",
            f"Judged at {analysis.at:,} evaluations." if analysis.at else "",
            "Lower fitness is better.",
            self.remarks,
            self._zero_note,
        )

    @property
    def _zero_note(self) -> str:
        return ZERO_NOTE * bool(self._analysis.zero_below)
