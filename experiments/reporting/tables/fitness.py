"""The tables of mean fitness, with a row for each problem and a column for each method."""

from collections import Counter
from collections.abc import Callable, Sequence

from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import Sample, Verdict
from ccgym.experiments.reporting.tables import notes
from ccgym.experiments.reporting.tables.cells import (
    BEST_NOTE,
    NOTHING,
    Best,
    Table,
    method,
    run_counts,
    scientific,
    sentences,
    win_tie_loss,
)
from ccgym.experiments.running.sweeps import readable_label

_SIGNS = {Verdict.WIN: " +", Verdict.TIE: " =", Verdict.LOSS: " −", Verdict.TOO_FEW: " ?"}


def means(analysis: Analysis, problems: Sequence[str], reference: str) -> Table:
    rows, note = _signed_rows(analysis, problems, reference, mean_text)
    title = f"Mean {notes.fitness(analysis)}"
    return Table(title, problem_header(analysis), rows, note, name="means")


def main(analysis: Analysis, reference: str) -> Table:
    """The table that papers in this field print."""
    problems = analysis.problems
    rows, note = _signed_rows(analysis, problems, reference, _mean_and_deviation)
    totals = [_totals(analysis, reference, agent) for agent in analysis.agents]
    has_totals = set(totals) != {NOTHING}
    samples = (analysis.sample(*cell) for cell in analysis.cells)
    note = sentences(
        note,
        "w/t/l: the counts of +, = and − in its column." * has_totals,
        notes.untested_problems(analysis, problems) * has_totals,
        f"Runs: {run_counts(samples)}.",
        notes.tests(analysis, problems, reference),
        notes.friedman(analysis, problems),
    )
    return Table(
        f"Mean ± std of the {notes.fitness(analysis)}",
        problem_header(analysis),
        [*rows, ["w/t/l", *totals]] if has_totals else rows,
        note,
        is_detail=True,
        name="main",
        ends_in_totals=has_totals,
    )


def problem_header(analysis: Analysis) -> list[str]:
    return ["Problem", *(method(analysis, agent) for agent in analysis.agents)]


def mean_text(sample: Sample) -> str:
    is_partial = sample.values and sample.failures
    return scientific(sample.mean) + (f" ({sample.failures} missing)" if is_partial else "")


def _mean_and_deviation(sample: Sample) -> str:
    return mean_text(sample) + ("" if sample.deviation is None else f" ± {sample.deviation:.2e}")


def _signed_rows(
    analysis: Analysis, problems: Sequence[str], reference: str, text: Callable[[Sample], str]
) -> tuple[list[list[str]], str]:
    """The rows, and the note that explains their marks."""
    rows = []
    for problem in problems:
        samples = {agent: analysis.sample(problem, agent) for agent in analysis.agents}
        whole = [s.mean for s in samples.values() if s.is_whole and s.mean is not None]
        comparisons, row = analysis.comparisons(problem, reference), [problem]
        for agent, sample in samples.items():
            sign = "" if agent == reference else _SIGNS.get(comparisons[agent].verdict.opposite, "")
            cell = text(sample) + sign
            row.append(Best(cell) if sample.is_whole and sample.mean == min(whole) else cell)
        rows.append(row)
    signs = {cell[-2:] for row in rows for cell in row[1:]} & set(_SIGNS.values())
    return rows, sentences(
        notes.own(analysis),
        BEST_NOTE,
        f"+, =, −: that method is better than {readable_label(reference)}, ties, or is worse."
        * bool(signs),
        "?: too few runs." * (_SIGNS[Verdict.TOO_FEW] in signs),
    )


def _totals(analysis: Analysis, reference: str, agent: str) -> str:
    """The counts of the signs in the agent's column, on the problems that the summary counts."""
    if agent == reference:
        return NOTHING
    verdicts = analysis.totals(analysis.problems, reference, agent).elements()
    decided = (each for each in verdicts if each not in (Verdict.TOO_FEW, Verdict.NO_TEST))
    return win_tie_loss(Counter(verdict.opposite for verdict in decided))
