"""The short table of a game: the anytime score, and the final value beside it."""

from collections.abc import Sequence

from ccgym.experiments.reporting.analysis import Analysis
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
from ccgym.experiments.running.labels import readable_label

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
        f"is over {readable_label(reference)}, so positive is better; in brackets, its 95% "
        "bootstrap interval over problems.",
    )
    title = f"Scores on {len(problems)} problems, {problems[0]} to {problems[-1]}"
    return Table(title, _HEADER, rows, note, name="leaderboard")
