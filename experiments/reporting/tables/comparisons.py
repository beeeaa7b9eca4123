"""The tables that compare methods. Each verdict is that of the method in whose cell it stands."""

from collections import Counter
from collections.abc import Callable, Sequence
from statistics import fmean

from ccgym.experiments.paper import paper_means
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.rivals import has_paper_settings
from ccgym.experiments.reporting.standings import Standing, headline_scores, standings
from ccgym.experiments.reporting.statistics import FEWEST_FOR_AN_INTERVAL
from ccgym.experiments.reporting.tables import notes
from ccgym.experiments.reporting.tables.cells import (
    NOTHING,
    Table,
    bracketed,
    fixed,
    lead_with_interval,
    method,
    run_counts,
    scientific,
    sentences,
    win_tie_loss,
    without_empty_columns,
)
from ccgym.experiments.reporting.tables.fitness import main, mean_text, means, problem_header
from ccgym.experiments.running.sweeps import readable_label
from ccgym.experiments.storage.published import BUDGET

_ALL = "all problems"


def comparison_tables(analysis: Analysis, references: Sequence[str]) -> list[Table]:
    """The first reference is compared in full; each further one adds its totals."""
    reference, problems = references[0], analysis.problems
    suites = {name: own for name, own in analysis.suites.items() if 1 < len(own) < len(problems)}
    groups = {_ALL: problems} | suites
    if len(problems) == 1:
        tables = [ranking(analysis, problems[0], reference), main(analysis, reference)]
    else:
        tables = [summary(analysis, *group, reference) for group in groups.items()]
        tables += [means(analysis, problems, reference), main(analysis, reference)]
        tables += _details(analysis, reference)
    if len(references) > 1:
        tables += [_totals(analysis, *group, references) for group in groups.items()]
    return tables


def ranking(analysis: Analysis, problem: str, reference: str) -> Table:
    paper = paper_means() if (analysis.at or BUDGET) >= BUDGET else {}
    rows = []
    for standing in standings(analysis, [problem], reference):
        agent, sample = standing.agent, analysis.sample(problem, standing.agent)
        is_as_in_paper = all(map(has_paper_settings, analysis.cells[problem, agent]))
        rows.append([
            method(analysis, agent),
            fixed(standing.mean_rank, "g"),
            mean_text(sample),
            scientific(paper.get((problem, agent)) if is_as_in_paper else None),
            scientific(sample.deviation),
            scientific(sample.median),
            fixed(standing.anytime),
            run_counts([sample]),
            fixed(analysis.p_value(problem, reference, agent), "#.2g"),
            analysis.verdict_in_words(problem, reference, agent),
        ])  # fmt: skip
    header = ["Method", "Rank", "Mean", "Paper", "Std", "Median", "Anytime", "Runs", "p", "Verdict"]
    title = f"{notes.fitness(analysis)} on {problem}"
    if headline_scores(analysis, [problem]):
        header, rows = _starting_with(["Method", "Anytime"], header, rows)
        title = f"anytime score and {title}"
    header, rows = without_empty_columns(header, rows)
    note = sentences(
        notes.own(analysis),
        notes.left_out_of_ranks(analysis, [problem]),
        f"Verdict: how that method fares against {readable_label(reference)}." * (len(rows) > 1),
        notes.tests(analysis, [problem], reference),
        "Paper: the mean of 25 runs in Kim (2025)." * ("Paper" in header),
        notes.ANYTIME * ("Anytime" in header),
    )
    return Table(title[0].upper() + title[1:], header, rows, note, name="summary")


def summary(analysis: Analysis, name: str, problems: Sequence[str], reference: str) -> Table:
    has_headline = bool(headline_scores(analysis, problems))

    def against_reference(standing: Standing) -> list[str]:
        return [
            _mean_lead(standing.leads, len(problems)),
            bracketed(standing.interval),
            _mean_lead(standing.median_leads, len(problems)),
        ]

    rows = [
        [
            method(analysis, each.agent),
            run_counts(analysis.sample(problem, each.agent) for problem in problems),
            fixed(each.mean_rank),
            *([NOTHING] * 3 if each.agent == reference else against_reference(each)),
            fixed(each.anytime),
            NOTHING
            if each.agent == reference
            else lead_with_interval(each.anytime_lead, each.anytime_interval),
            fixed(each.final if has_headline else None),
            "reference" if each.agent == reference else win_tie_loss(each.verdicts),
        ]
        for each in standings(analysis, problems, reference)
    ]
    leads, scores = ["Lead", "95% interval", "In medians"], ["Anytime", "Anytime lead", "Final"]
    header = ["Method", "Runs", "Mean rank", *leads, *scores, "Wins/ties/losses"]
    if has_headline:
        header, rows = _starting_with(["Method", *scores, *leads], header, rows)
    header, rows = without_empty_columns(header, rows)
    interval = (
        "its interval is a bootstrap over problems"
        if "95% interval" in header
        else f"an interval needs {FEWEST_FOR_AN_INTERVAL} problems"
    )
    note = sentences(
        notes.own(analysis),
        notes.left_out_of_ranks(analysis, problems),
        notes.friedman(analysis, problems),
        "Lead: the mean over problems of log10(the reference's mean / the method's mean), so "
        f"positive is better; {interval}." * ("Lead" in header),
        "In that ratio, 0 counts as 1e-8." * bool(analysis.zero_below and "Lead" in header),
        "In medians: the same with medians." * ("In medians" in header),
        "(on n): every lead in that column is over the same n problems, on which each method has "
        "all its runs and a ratio with a logarithm."
        * any("(on " in cell for row in rows for cell in row[1:]),
        notes.ANYTIME * ("Anytime" in header),
        notes.ANYTIME_LEAD * ("Anytime lead" in header),
        notes.FINAL * ("Final" in header),
        "Lead, ranks and tests are those of the final values." * has_headline,
        f"Wins, ties and losses are that method's, against {readable_label(reference)}."
        * (len(rows) > 1),
        notes.untested_problems(analysis, problems),
        notes.tests(analysis, problems, reference),
    )
    moment = "" if analysis.at is None else f", at {analysis.at:,} evaluations"
    title = f"Summary over {name} ({len(problems)}){moment}"
    return Table(title, header, rows, note, name=_file_name("summary", name))


def _starting_with(
    first: list[str], header: list[str], rows: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    order = [header.index(name) for name in dict.fromkeys(first + header)]
    return [header[i] for i in order], [[row[i] for i in order] for row in rows]


def _file_name(stem: str, group: str) -> str:
    return stem if group == _ALL else f"{stem}-{group.lower()}".replace("'", "")


def _mean_lead(leads: Sequence[float], problems: int) -> str:
    if not leads:
        return NOTHING
    return f"{fmean(leads):+.2f}" + (f" (on {len(leads)})" if len(leads) < problems else "")


def _details(analysis: Analysis, reference: str) -> list[Table]:
    def table(name: str, title: str, value: Callable[[str, str], float | None]) -> Table:
        rows = [[p, *(scientific(value(p, a)) for a in analysis.agents)] for p in analysis.problems]
        grid = without_empty_columns(problem_header(analysis), rows)
        return Table(title, *grid, is_detail=True, name=name)

    if all(run.seed is None for run in analysis.runs):
        return []
    tables = [
        table(
            "medians",
            f"Median {notes.fitness(analysis)}",
            lambda p, a: analysis.sample(p, a).median,
        ),
        table(
            "p-values",
            f"Corrected p-values against {readable_label(reference)}",
            lambda p, a: analysis.p_value(p, reference, a),
        ),
    ]
    return [each for each in tables if each.header[1:]]


def _totals(analysis: Analysis, name: str, problems: list[str], references: Sequence[str]) -> Table:
    rivals = [agent for agent in analysis.agents if agent not in references]
    rows = []
    for reference in references:
        totals = [analysis.totals(problems, reference, rival) for rival in rivals]
        cells = map(win_tie_loss, [*totals, sum(totals, Counter())])
        rows.append([method(analysis, reference), *cells])
    header = ["Reference", *(method(analysis, rival) for rival in rivals), "Total"]
    note = notes.untested_problems(analysis, problems)
    title = f"Wins/ties/losses of each reference over {name}"
    return Table(title, header, rows, note, name=_file_name("totals", name))
