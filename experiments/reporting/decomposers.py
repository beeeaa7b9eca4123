"""The report on decomposers: their accuracy, their groups and their cost."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import pandas as pd

from ccgym.experiments.reporting.document import Document, Folder
from ccgym.experiments.reporting.figures import dimensions
from ccgym.experiments.reporting.figures.gallery import Gallery
from ccgym.experiments.reporting.tables.background import run_times
from ccgym.experiments.reporting.tables.cells import (
    NOTHING,
    OWN_MARK,
    OWN_NOTE,
    Own,
    Table,
    sentences,
)
from ccgym.experiments.running.sweeps import readable_label
from ccgym.experiments.storage.published import RESULTS
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.results_csv import (
    ACCURACIES,
    MEASURES,
    read_decompositions,
    write_decompositions,
)
from ccgym.support.checks import match_name

_PAIRS = (
    "The percentage of the pairs of variables that were judged rightly: of those that interact, of "
    "those that do not, and of all. Only a faultless answer shows as 100."
)
_AGAINST_DIMENSION = [
    ("dimension", "evaluations", "Evaluations"),
    ("dimension-accuracy", "overall", "Share of right pairs"),
]


def published_decomposers(
    problems: Sequence[str], wanted: bool | str | Sequence[str], instance: int
) -> list[Run]:
    if not wanted:
        return []
    runs = read_decompositions(RESULTS / "decomposers.csv")
    if not isinstance(wanted, bool):
        known = list(dict.fromkeys(run.agent for run in runs))
        names = [wanted] if isinstance(wanted, str) else wanted
        names = [match_name("published decomposer", name, known) for name in names]
        runs = [run for name in names for run in runs if run.agent == name]
    if instance or not (runs := [run for run in runs if run.problem in problems]):
        raise ValueError(
            "The published decomposers ran only on the official functions of CEC'2010, CEC'2013 "
            "and AOB, at their own dimension. Name the rivals as decomposers, so that they run too."
        )
    return runs


class DecomposerReport(Document):
    """What `compare_decomposers` returns. Print it, show it in a notebook, or save it.

    Attributes:
        runs: a pandas DataFrame with a row for each run.
        by_problem: one with a row for each problem and decomposer, as the mean of its runs.
        summary: one with a row for each decomposer, as the mean over the problems that all have.
        seconds: one of how long each of your runs took.
        figures: Matplotlib figures by name. With several dimensions, "dimension" shows the cost,
            and "dimension-accuracy" the share of all pairs that were judged rightly.

    Columns:
        evaluations: what the decomposer spent.
        groups, separable: how many groups and separable variables it found.
        true_groups, true_separable: how many the problem has, if that is known.
        interacting, non_interacting, overall: the three shares of `Accuracy`.
    """

    def __init__(self, given: Sequence[Run], rivals: Sequence[Run]) -> None:
        own = {run.agent for run in given}
        self.given, self._runs = given, [*given, *(run for run in rivals if run.agent not in own)]
        self._names = {run.agent: readable_label(run.agent) for run in self._runs}
        if len(self._names) > len(own):
            self._names |= {label: Own(self._names[label] + OWN_MARK) for label in own}

    @cached_property
    def runs(self) -> pd.DataFrame:
        keys, numbers = ["problem", "decomposer", "seed", "error"], ["evaluations", *MEASURES]
        rows = [
            (*run.key, run.error, run.evaluations, *map(run.details.get, MEASURES))
            for run in self._runs
        ]
        return pd.DataFrame(rows, columns=keys + numbers).astype(dict.fromkeys(numbers, float))

    @cached_property
    def by_problem(self) -> pd.DataFrame:
        cells = self.runs.groupby(["problem", "decomposer"], sort=False)
        whole = cells.filter(lambda runs: not runs["error"].any())  # a failed run spoils its mean
        means = whole.groupby(["problem", "decomposer"], sort=False)[["evaluations", *MEASURES]]
        return means.mean().reset_index()

    @cached_property
    def summary(self) -> pd.DataFrame:
        cells = self.by_problem
        counts = cells.groupby("problem")["decomposer"].transform("size")
        shared = cells[counts == cells["decomposer"].nunique()].groupby("decomposer", sort=False)
        means = shared[["evaluations", *ACCURACIES]].mean()
        faultless = shared["overall"].agg(lambda shares: (shares == 1).sum())
        return means.assign(faultless=faultless, problems=shared.size()).reset_index()

    @cached_property
    def figures(self) -> Gallery:
        runs, figures = self.runs[self.runs["error"] == ""], []
        for name, column, quantity in _AGAINST_DIMENSION:
            cells = runs.dropna(subset=column).groupby(["problem", "decomposer"], sort=False)
            if series := dimensions.by_dimension(cells[column].agg(list).to_dict()):
                is_cost = column == "evaluations"
                figures.append((name, partial(dimensions.draw, series, quantity, log=is_cost)))
        return Gallery(figures)

    @cached_property
    def _tables(self) -> list[Table]:
        own_note = OWN_NOTE * any(isinstance(name, Own) for name in self._names.values())
        header = ["Decomposer", "Evaluations", "Interacting", "Not interacting", "All", "Faultless"]
        means = [
            [
                self._names[row.decomposer],
                f"{row.evaluations:,.0f}",
                *_percentages(row),
                f"{row.faultless:.0f} of {row.problems}",
            ]
            for row in self.summary.itertuples()
        ]
        note = sentences("Means over the problems on which none of these failed.", _PAIRS, own_note)
        failures = [
            [run.problem, run.agent, str(run.seed), run.error] for run in self._runs if run.error
        ]
        tables = [
            Table("Decomposers", header, means, note, name="decomposers"),
            self._grid(
                "Grouping accuracy", "accuracy", lambda row: " / ".join(_percentages(row)), _PAIRS
            ),
            self._grid("Evaluations", "evaluations", lambda row: f"{row.evaluations:,.0f}"),
            self._grid(
                "Groups + separable variables",
                "groups",
                lambda row: _sizes(row.groups, row.separable),
                with_truth=True,
            ),
            Table(
                "Failed runs", ["Problem", "Decomposer", "Seed", "Error"], failures, is_prose=True
            ),
            run_times(self.given, self._names),
        ]
        return [table for table in tables if table.rows]

    def _grid(
        self,
        title: str,
        name: str,
        show: Callable[[Any], str],
        note: str = "",
        with_truth: bool = False,
    ) -> Table:
        rows = []
        for problem, cells in self.by_problem.groupby("problem", sort=False):
            texts = {row.decomposer: show(row) for row in cells.itertuples()}
            truth = [_sizes(*cells[["true_groups", "true_separable"]].iloc[0])] * with_truth
            rows.append(
                [str(problem), *truth, *(texts.get(label, NOTHING) for label in self._names)]
            )
        header = ["Problem", *["True"] * with_truth, *self._names.values()]
        return Table(title, header, rows, note, name=name)

    @property
    def _subtitle(self) -> str:
        return f"Decomposers: {len(self._names)}. Problems: {self.runs['problem'].nunique()}."

    def _save_data(self, out: Folder) -> None:
        write_decompositions(out.add("tables", "decompositions.csv"), self._runs)


def _percentages(row: Any) -> list[str]:
    shares = (getattr(row, name) for name in ACCURACIES)
    return [
        NOTHING if pd.isna(share) else "100" if share == 1 else f"{min(100 * share, 99.9):.1f}"
        for share in shares
    ]


def _sizes(groups: float, separable: float) -> str:
    return NOTHING if pd.isna(groups) else f"{round(groups, 1):g} + {round(separable, 1):g}"
