"""A report that shows itself as a game's ladder: one short table, and one figure."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Self

from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.reporting import formats
from ccgym.experiments.reporting.figures import Gallery, canvas, standings
from ccgym.experiments.reporting.figures.gallery import painters_of
from ccgym.experiments.reporting.report import Report, Terms
from ccgym.experiments.reporting.request import Request
from ccgym.experiments.reporting.tables.cells import Table
from ccgym.experiments.reporting.tables.leaderboard import leaderboard
from ccgym.experiments.storage.published import Ladder
from ccgym.experiments.storage.records import Run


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
