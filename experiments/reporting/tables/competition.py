"""The tables of the CEC'2013 competition on large-scale optimisation."""

from collections.abc import Collection, Iterator, Sequence

from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.milestones import UNSPENT, budget, cut_short
from ccgym.experiments.reporting.standings import POINTS, points
from ccgym.experiments.reporting.statistics import Sample
from ccgym.experiments.reporting.tables import notes
from ccgym.experiments.reporting.tables.cells import (
    NOTHING,
    Table,
    fixed,
    method,
    run_counts,
    scientific,
    sentences,
)
from ccgym.experiments.storage.records import Run

FUNCTIONS = {f"CEC2013-f{number}": f"f{number}" for number in range(1, 16)}
MILESTONES = {"1.2e5": 120_000, "6.0e5": 600_000, "3.0e6": 3_000_000}
_RULES = "The competition asks for 25 runs on all 15 functions."


class Competition:
    def __init__(self, analysis: Analysis, entrants: Collection[str]) -> None:
        """`entrants` get a table of their own, and rows in the export."""
        self._analysis = analysis
        self._entrants = [agent for agent in analysis.agents if agent in entrants]
        self._problems = [problem for problem in analysis.problems if problem in FUNCTIONS]
        runs = [run for run in analysis.runs if run.problem in FUNCTIONS]
        self._stages = {
            name: Analysis(cut, analysis.agents, zero_below=analysis.zero_below)
            for name, milestone in MILESTONES.items()
            if milestone <= (analysis.at or milestone) and (cut := _at(runs, milestone, entrants))
        }

    def tables(self) -> list[Table]:
        has_race = len(self._problems) > 1 and len(self._analysis.agents) > 1
        entries = (table for table in map(self._entry, self._entrants) if table.rows)
        return [*([self._scores()] if has_race else []), *entries]

    def export(self) -> list[list[object]]:
        """The means as the competition's comparison site lays them out; no rows if none has any."""
        rows: list[list[object]] = [
            [agent, name, *(each.mean if each.is_whole else None for each in samples)]
            for agent in self._entrants
            for name, samples in self._samples(agent, list(FUNCTIONS))
        ]
        return [["alg", "milestone", *FUNCTIONS.values()], *rows] if rows else []

    def _samples(self, agent: str, problems: Sequence[str]) -> Iterator[tuple[str, list[Sample]]]:
        for name, stage in self._stages.items():
            samples = [stage.sample(problem, agent) for problem in problems]
            if any(sample.is_whole for sample in samples):
                yield name, samples

    def _scores(self) -> Table:
        analysis, problems = self._analysis, self._problems
        stages = {f"At {name}": stage for name, stage in self._stages.items()}
        end = analysis.at or MILESTONES["3.0e6"]
        last = next(
            (stages.get(f"At {n}") for n, count in MILESTONES.items() if count == end), None
        )
        if not last or last.ranked_agents(problems) != analysis.ranked_agents(problems):
            stages["Final" if analysis.at is None else f"At {analysis.at:,}"] = analysis
        races = {name: s for name, s in stages.items() if len(s.ranked_agents(problems)) > 1}
        scores = [points(races[name], problems) if name in races else {} for name in stages]
        rows = [
            [method(analysis, agent), *(fixed(each.get(agent), "d") for each in scores)]
            for agent in analysis.agents
        ]
        gaps = {name: notes.omitted_problems(stage, problems) for name, stage in races.items()}
        note = sentences(
            notes.own(analysis),
            f"On each function the methods' means earn {', '.join(map(str, POINTS))} points. Ties "
            "take the mean rank, rounded down.",
            "Each column ranks only the methods, and uses only the runs, that have values there. "
            "A method alone gets no score." * any(NOTHING in row[1:] for row in rows),
            *(f"{name}: {gap}" for name, gap in gaps.items() if gap),
        )
        counts = [len(race.ranked_means(problems)) for race in races.values()] or [0]
        covered = " to ".join(map(str, sorted({min(counts), max(counts)})))
        title = f"Formula-1 score over CEC'2013 ({covered} of its 15 functions)"
        return Table(title, ["Method", *stages], rows, note, name="formula-one")

    def _entry(self, agent: str) -> Table:
        problems = [p for p in self._problems if (p, agent) in self._analysis.cells]
        rows, seen = [], []
        for name, samples in self._samples(agent, problems):
            if any(sample.is_testable for sample in samples):
                seen += samples
                columns = [(s if s.is_whole else Sample()).five_figures() for s in samples]
                rows += [
                    [f"{name} {figure}", *(scientific(column[figure]) for column in columns)]
                    for figure in columns[0]
                ]
        header = ["Evaluations", *(FUNCTIONS[problem] for problem in problems)]
        note = f"Runs: {run_counts(seen)}. {_RULES}"
        title = f"The competition's table of {agent}"
        return Table(title, header, rows, note, is_detail=True, name=f"competition-{agent}")


def _at(runs: Sequence[Run], milestone: int, entrants: Collection[str]) -> list[Run]:
    """The runs that lasted so long, if any has a value there. Few published runs have a curve."""
    lasted = (run for run in runs if run.error or (budget(run) or 0) >= milestone - UNSPENT)
    cut = (cut_short(run, milestone) for run in lasted)
    kept = [run for run in cut if run.agent in entrants or not run.error]
    return kept if any(not run.error for run in kept) else []
