"""The docs' tables of the portfolio game on the official functions."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from statistics import fmean

from ccgym.engine.games import DEFAULT_MEMBERS
from ccgym.experiments import load_results
from ccgym.experiments.literature import ZERO_BELOW, literature_means, literature_rows
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.milestones import cut_short
from ccgym.experiments.reporting.rivals import plays_portfolio
from ccgym.experiments.reporting.scorecard import leaderboard
from ccgym.experiments.reporting.standings import formula_one
from ccgym.experiments.reporting.tables import NOTHING, Best, Table, means, scientific, summary
from ccgym.experiments.reporting.tables.competition import FUNCTIONS, Competition
from ccgym.experiments.storage.published import published_runs, rows_file
from ccgym.experiments.storage.records import Run

RATE, LEARNED = OURS = "rate", "learned-portfolio"
_FIGURES = ("Lead", "95% interval", "In medians", "Wins/ties/losses")
_ALONE = {member: f"gain (optimizer={member})" for member in DEFAULT_MEMBERS}
Means = dict[tuple[str, str], float]  # by problem and method


def build() -> dict[str, Table]:
    runs = published_runs("portfolio", history=True)
    ours, problems = Analysis(runs, OURS, zero_below=ZERO_BELOW), list(FUNCTIONS)
    theirs = _on_cec2013(literature_means())
    everyone = _means(Analysis(runs, zero_below=ZERO_BELOW))
    tables = {
        "leaderboard-cec2013": _leaderboard([run for run in runs if run.problem in FUNCTIONS]),
        "portfolio-entrants": _entrants(runs, everyone, theirs),
        "portfolio-scores": _scores(everyone, theirs),
        "portfolio-means-1": _beside_the_literature(_means(ours) | theirs, problems[:8]),
        "portfolio-means-2": _beside_the_literature(_means(ours) | theirs, problems[8:]),
        "portfolio-sources": _sources(),
        "portfolio-leads": _leads(runs),
        "portfolio-early-leads": _early_leads(runs),
        "portfolio-2010": means(ours, ours.suites["CEC'2010"], RATE),
        "portfolio-members": _beside_the_members(everyone),
        "raised-minimum": _raised_minimum(runs),
    }
    for agent in OURS:
        (entry,) = Competition(Analysis(runs, [agent], zero_below=ZERO_BELOW), [agent]).tables()
        tables[f"competition-{agent}"] = entry
    return {name: _with_short_zeros(replace(table, note="")) for name, table in tables.items()}


def _leaderboard(runs: list[Run]) -> Table:
    analysis = Analysis(list(filter(plays_portfolio, runs)), zero_below=ZERO_BELOW)
    return leaderboard(analysis, analysis.problems, RATE)


def _means(analysis: Analysis) -> Means:
    return _on_cec2013({cell: fmean(analysis.sample(*cell).values) for cell in analysis.cells})


def _on_cec2013(found: Means) -> Means:
    return {
        cell: mean * (mean >= ZERO_BELOW) for cell, mean in found.items() if cell[0] in FUNCTIONS
    }


def _with_short_zeros(table: Table) -> Table:
    rows = [[type(cell)(cell.replace(scientific(0), "0")) for cell in row] for row in table.rows]
    return replace(table, rows=rows)


def _cell(value: float | None, lowest: float) -> str:
    return Best(scientific(value)) if value == lowest else scientific(value)


def _lowest(found: Means, problem: str) -> float:
    return min(mean for (each, _), mean in found.items() if each == problem)


def _race(agent: str, ours: Means, theirs: Means) -> dict[str, int]:
    """Each agent enters alone, so that ours take no points from each other."""
    counts = Counter(method for _, method in theirs)
    whole = {cell: mean for cell, mean in theirs.items() if counts[cell[1]] == len(FUNCTIONS)}
    return formula_one(whole | {(problem, agent): ours[problem, agent] for problem in FUNCTIONS})


def _entrants(runs: list[Run], ours: Means, theirs: Means) -> Table:
    names = {agent: f"Portfolio, {agent}" for agent in (*OURS, REFERENCE_AGENT)}
    names |= {label: f"{member} alone, gain" for member, label in _ALONE.items()}
    rows = []
    for agent, name in names.items():
        race = _race(agent, ours, theirs)
        score = race.pop(agent)
        seeds = len({run.seed for run in runs if run.agent == agent})
        best = sum(ours[p, agent] <= _lowest(theirs, p) for p in FUNCTIONS)
        rows.append([name, *map(str, (seeds, score, max(race.values()), best))])
    header = ["Optimiser, agent", "Seeds", "Formula-1 score", "Best published score", "Best means"]
    return Table("", header, rows)


def _scores(ours: Means, theirs: Means) -> Table:
    entrants = (*OURS, REFERENCE_AGENT)
    races = [_race(agent, ours, theirs) for agent in entrants]
    rows = [
        [method, *(str(race.get(method, NOTHING)) for race in races)]
        for method in dict.fromkeys([*entrants, *races[0]])
    ]
    return Table("", ["Method", *(f"With {agent}" for agent in entrants)], rows)


def _beside_the_literature(found: Means, problems: list[str]) -> Table:
    rows = [
        [method, *(_cell(found.get((p, method)), _lowest(found, p)) for p in problems)]
        for method in dict.fromkeys([*OURS, *(method for _, method in found)])
    ]
    return Table("", ["Method", *(FUNCTIONS[problem] for problem in problems)], rows)


def _sources() -> Table:
    methods = defaultdict(list)
    sources = {r["algorithm"]: r["source"] for r in literature_rows() if r["problem"] in FUNCTIONS}
    for method, source in sources.items():
        methods[source].append(method)
    rows = [[", ".join(names), source] for source, names in methods.items()]
    return Table("", ["Method", "Source"], rows, is_prose=True)


def _leads(runs: list[Run]) -> Table:
    pairs = [(LEARNED, RATE, suite) for suite in ("both suites", "CEC'2010", "CEC'2013")]
    pairs += [(agent, REFERENCE_AGENT, "CEC'2013") for agent in (*OURS, "gain", "round-robin")]
    rows = [[*pair, *_lead(runs, *pair)] for pair in pairs]
    return Table("", ["Agent", "Over", "On", *_FIGURES], rows)


def _early_leads(runs: list[Run]) -> Table:
    pairs, rows = [(LEARNED, RATE), *((agent, REFERENCE_AGENT) for agent in OURS)], []
    for at in (120_000, 600_000):
        early = [cut_short(run, at) for run in runs if run.problem in FUNCTIONS]
        rows += [[*pair, f"{at:,}", *_lead(early, *pair, "CEC'2013")] for pair in pairs]
    return Table("", ["Agent", "Over", "Evaluations", *_FIGURES], rows)


def _lead(runs: list[Run], agent: str, reference: str, suite: str) -> list[str]:
    pair = Analysis(runs, [agent, reference], zero_below=ZERO_BELOW)
    table = summary(pair, suite, pair.suites.get(suite, pair.problems), reference)
    (row,) = (row for row in table.rows if row[0] == agent)
    return [row[table.header.index(name)] for name in _FIGURES]


def _raised_minimum(runs: list[Run]) -> Table:
    """Beside the published runs of the same seeds. Here no value counts as 0."""
    raised = Analysis(load_results(rows_file("raised-minimum")))
    seeds = {run.seed for run in raised.runs}
    plain = Analysis([run for run in runs if run.seed in seeds], [RATE])
    rows = [
        [name, *(scientific(each.sample(p, *each.agents).mean) for p in raised.problems)]
        for name, each in {"f": plain, "f + 1000": raised}.items()
    ]
    return Table("", ["Minimised", *(FUNCTIONS[problem] for problem in raised.problems)], rows)


def _beside_the_members(found: Means) -> Table:
    rows, distances = [], []
    for problem in FUNCTIONS:
        alone = [found[problem, label] for label in _ALONE.values()]
        best = max(min(alone), ZERO_BELOW)
        distances.append([math.log10(best / max(found[problem, a], ZERO_BELOW)) for a in OURS])
        leads = (f"{each:+.2f}" for each in distances[-1])
        rows.append([problem, *(_cell(mean, min(alone)) for mean in alone), *leads])
    averages = (f"{fmean(column):+.2f}" for column in zip(*distances, strict=True))
    rows.append(["Mean", *[NOTHING] * len(_ALONE), *averages])
    return Table("", ["Problem", *DEFAULT_MEMBERS, *(f"Lead of {a}" for a in OURS)], rows)
