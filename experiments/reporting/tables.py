"""The report's tables, as plain text cells that any format can render."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean

from ccgym.experiments.paper import paper_means
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import Verdict, bootstrap_interval
from ccgym.experiments.storage.published import has_paper_settings

NOTHING = "-"


class Best(str):
    """A cell to set in bold."""


@dataclass(frozen=True)
class Table:
    """The first column names the rows; the others are aligned as numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    is_detail: bool = False  # left out of the terminal's summary


def scientific(value: float | None) -> str:
    return NOTHING if value is None else f"{value:.2e}"


def win_tie_loss(totals: Counter[Verdict]) -> str:
    text = "/".join(str(totals[verdict]) for verdict in (Verdict.WIN, Verdict.TIE, Verdict.LOSS))
    return f"{text} ({totals[Verdict.TOO_FEW]} ?)" if totals[Verdict.TOO_FEW] else text


def build_tables(analysis: Analysis, references: Sequence[str]) -> list[Table]:
    """The first reference is compared in full; each further one adds its totals."""
    reference, problems = references[0], analysis.problems
    groups = {"all problems": problems} | (analysis.suites if len(analysis.suites) > 1 else {})
    if len(problems) == 1:
        tables = [ranking(analysis, problems[0], reference)]
    else:
        tables = [summary(analysis, *group, reference) for group in groups.items()]
        tables += [means(analysis, problems, reference), *_details(analysis, reference)]
    if len(references) > 1:
        tables += [_totals(analysis, *group, references) for group in groups.items()]
    return tables + _caveats(analysis)


def _legend(reference: str) -> str:
    return (
        f"W, T, L: {reference} wins, ties or loses against that agent (two-sided rank-sum test, "
        "Holm's correction on each problem, level 0.05). ?: too few runs, or a failed one."
    )


def ranking(analysis: Analysis, problem: str, reference: str) -> Table:
    comparisons, published = analysis.comparisons(problem, reference), paper_means()
    paper = {
        agent: published.get((problem, agent))
        for agent in analysis.agents
        if all(map(has_paper_settings, analysis.cells[problem, agent]))
    }
    has_paper, ranks, rows = any(paper.values()), analysis.mean_ranks([problem]), []
    for agent in analysis.agents:
        sample = analysis.sample(problem, agent)
        verdict, p_value = comparisons.get(agent, (NOTHING, None))
        rows.append([
            agent,
            f"{ranks[agent]:g}" if agent in ranks else NOTHING,
            scientific(sample.mean),
            *([scientific(paper.get(agent))] if has_paper else []),
            scientific(sample.deviation),
            scientific(sample.median),
            str(len(sample.values)),
            verdict if p_value is None else f"{p_value:#.2g} {verdict}",
        ])  # fmt: skip
    header = ["Agent", "Rank", "Mean", *["Paper"] * has_paper, "Std", "Median", "Runs", "p"]
    note = "Paper: the mean of 25 runs in Kim (2025). " * has_paper + _legend(reference)
    return Table(f"Final fitness on {problem}", header, rows, note)


def summary(analysis: Analysis, name: str, problems: Sequence[str], reference: str) -> Table:
    ranks, rows = analysis.mean_ranks(problems), []
    for agent in sorted(analysis.agents, key=lambda agent: ranks.get(agent, float("inf"))):
        counts = sorted({len(analysis.sample(problem, agent).values) for problem in problems})
        runs = str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        row = [agent, runs, f"{ranks[agent]:.2f}" if agent in ranks else NOTHING]
        if agent == reference:
            rows.append(row + [NOTHING] * 4)
            continue
        leads = analysis.decades(problems, reference, agent)
        interval = bootstrap_interval(leads)
        rows.append([
            *row,
            _mean_lead(leads, len(problems)),
            f"[{interval[0]:+.2f}, {interval[1]:+.2f}]" if interval else NOTHING,
            _mean_lead(analysis.decades(problems, reference, agent, "median"), len(problems)),
            win_tie_loss(analysis.totals(problems, reference, agent)),
        ])  # fmt: skip
    header = ["Agent", "Runs", "Mean rank", "Lead", "95% interval", "In medians", "Reference W/T/L"]
    note = (
        f"Lead: the mean over problems of log10(mean of {reference} / the agent's mean), so "
        "positive is better; its interval is a bootstrap over problems. In medians: the same "
        f"with medians. {_legend(reference)}"
    )
    return Table(f"Summary over {name} ({len(problems)})", header, rows, note)


def _mean_lead(leads: Sequence[float], problems: int) -> str:
    if not leads:
        return NOTHING
    return f"{fmean(leads):+.2f}" + (f" (on {len(leads)})" if len(leads) < problems else "")


def means(analysis: Analysis, problems: Sequence[str], reference: str) -> Table:
    rows = []
    for problem in problems:
        samples = {agent: analysis.sample(problem, agent) for agent in analysis.agents}
        lowest = min(
            (s.mean for s in samples.values() if s.is_whole and s.mean is not None), default=None
        )
        comparisons, row = analysis.comparisons(problem, reference), [problem]
        for agent, sample in samples.items():
            verdict = f" {comparisons[agent].verdict}" if agent in comparisons else ""
            cell = scientific(sample.mean) + verdict
            row.append(Best(cell) if sample.is_whole and sample.mean == lowest else cell)
        rows.append(row)
    note = f"The lowest mean is in bold. {_legend(reference)}"
    return Table("Mean final fitness", ["Problem", *analysis.agents], rows, note)


def _details(analysis: Analysis, reference: str) -> list[Table]:
    def table(title: str, value: Callable[[str, str], float | None]) -> Table:
        rows = [[p, *(scientific(value(p, a)) for a in analysis.agents)] for p in analysis.problems]
        return Table(title, ["Problem", *analysis.agents], rows, is_detail=True)

    def p_value(problem: str, agent: str) -> float | None:
        comparison = analysis.comparisons(problem, reference).get(agent)
        return comparison.p_value if comparison else None

    return [
        table("Standard deviation", lambda *cell: analysis.sample(*cell).deviation),
        table("Median final fitness", lambda *cell: analysis.sample(*cell).median),
        table(f"Corrected p-values against {reference}", p_value),
    ]


def _totals(analysis: Analysis, name: str, problems: list[str], references: Sequence[str]) -> Table:
    rivals = [agent for agent in analysis.agents if agent not in references]
    rows = []
    for reference in references:
        totals = [analysis.totals(problems, reference, rival) for rival in rivals]
        rows.append([reference, *map(win_tie_loss, [*totals, sum(totals, Counter())])])
    return Table(f"Wins/ties/losses over {name}", ["Reference", *rivals, "Total"], rows)


def _caveats(analysis: Analysis) -> list[Table]:
    """Failed runs, and agents that did not all play under the same settings."""
    tables = []
    failures = Counter((run.agent, run.error) for run in analysis.runs if run.error)
    if failures:
        rows = [[f"{agent}: {error}", str(count)] for (agent, error), count in failures.items()]
        tables.append(Table("Failed runs", ["Error", "Runs"], rows))
    settings = dict.fromkeys((r.agent, r.env_settings) for r in analysis.runs if r.env_settings)
    if len({env for _, env in settings}) > 1:
        note = "These agents were not all run under the same settings. {} means the paper's."
        rows = [list(pair) for pair in settings]
        tables.append(Table("Settings of the environment", ["Agent", "Settings"], rows, note))
    return tables
