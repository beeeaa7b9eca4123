"""Runs arranged by problem and agent, and the comparisons between the agents."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from scipy import stats

from ccgym._checks import match_name
from ccgym.agents.registry import built_in_name
from ccgym.experiments.reporting.statistics import Comparison, Sample, Verdict, compare, decades
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.results_files import in_order


class Analysis:
    def __init__(self, runs: Iterable[Run], agents: Sequence[str] | None = None) -> None:
        """Keep the runs of `agents`, in that order; by default all, the best mean rank first."""
        self.runs = in_order(run for run in runs if agents is None or run.agent in agents)
        if not self.runs:
            raise ValueError("There are no runs to report")
        self.cells: dict[tuple[str, str], list[Run]] = defaultdict(list)
        for run in self.runs:
            self.cells[run.problem, run.agent].append(run)
        self._samples = {
            cell: Sample(
                [run.best_fitness for run in members if run.best_fitness is not None],
                sum(run.best_fitness is None for run in members),
            )
            for cell, members in self.cells.items()
        }
        self._comparisons: dict[tuple[str, str], dict[str, Comparison]] = {}
        self.problems = list(dict.fromkeys(run.problem for run in self.runs))
        self.agents = list(agents or dict.fromkeys(run.agent for run in self.runs))
        if agents is None:
            ranks = self.mean_ranks(self.problems)
            self.agents.sort(key=lambda agent: ranks.get(agent, np.inf))

    @property
    def suites(self) -> dict[str, list[str]]:
        """The problems of each CEC suite that is present."""
        found = {
            f"CEC'{year}": [p for p in self.problems if p.startswith(f"CEC{year}-")]
            for year in (2010, 2013)
        }
        return {name: problems for name, problems in found.items() if problems}

    def find_agent(self, name: str) -> str:
        if name in self.agents:
            return name
        return match_name("agent in these results", built_in_name(name) or name, self.agents)

    def sample(self, problem: str, agent: str) -> Sample:
        return self._samples.get((problem, agent), Sample())

    def comparisons(self, problem: str, reference: str) -> dict[str, Comparison]:
        if (problem, reference) not in self._comparisons:
            others = {a: self.sample(problem, a) for a in self.agents if a != reference}
            self._comparisons[problem, reference] = compare(self.sample(problem, reference), others)
        return self._comparisons[problem, reference]

    def totals(self, problems: Sequence[str], reference: str, agent: str) -> Counter[Verdict]:
        return Counter(self.comparisons(p, reference)[agent].verdict for p in problems)

    def mean_ranks(self, problems: Sequence[str]) -> dict[str, float]:
        """Ranks of the means, over the problems that every agent with any whole sample has."""
        agents = [a for a in self.agents if any(self.sample(p, a).is_whole for p in problems)]
        rows = [[self.sample(problem, agent) for agent in agents] for problem in problems]
        means = [[s.mean for s in row] for row in rows if row and all(s.is_whole for s in row)]
        if not means:
            return {}
        return dict(zip(agents, stats.rankdata(means, axis=1).mean(axis=0).tolist(), strict=True))

    def decades(
        self, problems: Sequence[str], reference: str, agent: str, statistic: str = "mean"
    ) -> list[float]:
        """The agent's lead over the reference, on each problem where that is defined."""
        pairs = [(self.sample(p, reference), self.sample(p, agent)) for p in problems]
        leads = [
            decades(getattr(theirs, statistic), getattr(own, statistic))
            for theirs, own in pairs
            if theirs.is_whole and own.is_whole
        ]
        return [lead for lead in leads if lead is not None]
