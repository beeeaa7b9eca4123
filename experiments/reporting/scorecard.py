"""A report that shows itself as a game's ladder: one short table, and one figure."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.reporting import formats
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.figures import canvas, standings
from ccgym.experiments.reporting.figures.gallery import Gallery, painters_of
from ccgym.experiments.reporting.report import Report, Terms
from ccgym.experiments.reporting.request import Request
from ccgym.experiments.reporting.standings import ladder_standings
from ccgym.experiments.reporting.tables import notes
from ccgym.experiments.reporting.tables.cells import (
    NOTHING,
    Table,
    fixed,
    lead_with_interval,
    method,
    run_counts,
    sentences,
)
from ccgym.experiments.running.sweeps import readable_label
from ccgym.experiments.storage.published import Ladder
from ccgym.experiments.storage.records import Run

_HEADER = ["Agent", "Seeds", "Anytime", "Anytime lead", "Final", "Final lead"]


def leaderboard(analysis: Analysis, problems: Sequence[str], reference: str) -> Table:
    def lead(agent: str, value: float | None, interval: tuple[float, float] | None) -> str:
        return NOTHING if agent == reference else lead_with_interval(value, interval)

    rows = [
        [
            method(analysis, each.agent),
            run_counts(analysis.sample(problem, each.agent) for problem in problems),
            fixed(each.anytime),
            lead(each.agent, each.anytime_lead, each.anytime_interval),
            fixed(each.final),
            lead(each.agent, each.lead, each.interval),
        ]
        for each in ladder_standings(analysis, problems, reference)
    ]
    note = sentences(
        notes.own(analysis),
        notes.left_out_of_ranks(analysis, problems),
        "Anytime: the mean of log10(best fitness) at each tenth of the budget. Final: log10(mean "
        "fitness at its end). Both count a value under 1e-8 as 1e-8, and lower is better. A lead "
        f"is over {readable_label(reference)}, in factors of ten, so positive is better; in "
        "brackets, its 95% bootstrap interval over problems. The ceiling knows more than any agent "
        "can; docs/ladders.md describes it and the other rivals.",
    )
    title = f"Scores on {len(problems)} problems, {problems[0]} to {problems[-1]}"
    return Table(title, _HEADER, rows, note, name="leaderboard")


class Scorecard(Report):
    """What `score` returns. It has all that any report has, and the figure "ladder"."""

    @classmethod
    def of(cls, given: Sequence[Run], ladder: Ladder) -> Self:
        taken = {run.agent for run in given}
        terms = Terms(None, ZERO_BELOW, [run for run in ladder.rows() if run.agent not in taken])
        report = Request(None, [ladder.reference], None, False, earlier=terms).report([given])
        return cls(report.given, report._analysis, report.terms)

    @property
    def main_tables(self) -> list[Table]:
        return [leaderboard(self._analysis, self._analysis.problems, self._references[0])]

    @cached_property
    def figures(self) -> Gallery:
        subject = self._analysis, self._references[0]
        return Gallery([("ladder", partial(standings.ladder, *subject)), *painters_of(*subject)])

    def _repr_html_(self) -> str:
        images = {"ladder": canvas.png(self.figures["ladder"])}
        return formats.to_html(self.main_tables, images, self._subtitle, whole_page=False)
