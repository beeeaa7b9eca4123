"""How each agent stands over a set of problems."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from scipy import stats

from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.rivals import plays_portfolio
from ccgym.experiments.reporting.statistics import Verdict, bootstrap_interval

POINTS = (25, 18, 15, 12, 10, 8, 6, 4, 2, 1)


def formula_one(means: Mapping[tuple[str, str], float], zero_below: float = 0) -> dict[str, int]:
    """Each method's points, the highest first, from its means by problem and method.

    Tied methods take their mean rank, rounded down. A method earns nothing on a problem that it
    lacks, so choose the problems first. A mean nearer to 0 than `zero_below` counts as 0.

    Example:
        >>> formula_one({("f1", "a"): 1e-20, ("f1", "b"): 0, ("f1", "c"): 5}, zero_below=1e-8)
        {'a': 25, 'b': 25, 'c': 15}
    """
    races: dict[str, dict[str, float]] = defaultdict(dict)
    for (problem, method), mean in means.items():
        races[problem][method] = 0 if abs(mean) < zero_below else mean
    scores = {method: 0 for _, method in means}
    for race in races.values():
        for method, rank in zip(race, stats.rankdata(list(race.values())), strict=True):
            scores[method] += POINTS[int(rank) - 1] if int(rank) <= len(POINTS) else 0
    return dict(sorted(scores.items(), key=lambda item: -item[1]))


@dataclass(frozen=True)
class Standing:
    agent: str
    mean_rank: float | None
    points: int | None
    anytime: float | None
    anytime_leads: list[float]  # over the reference, on each ranked problem
    final: float | None
    leads: list[float]  # over the reference, on the same problems for every agent
    median_leads: list[float]
    verdicts: Counter[Verdict]  # from this agent's side

    @property
    def lead(self) -> float | None:
        return fmean(self.leads) if self.leads else None

    @property
    def interval(self) -> tuple[float, float] | None:
        return bootstrap_interval(self.leads)

    @property
    def anytime_lead(self) -> float | None:
        return fmean(self.anytime_leads) if self.anytime_leads else None

    @property
    def anytime_interval(self) -> tuple[float, float] | None:
        return bootstrap_interval(self.anytime_leads)


def standings(analysis: Analysis, problems: Sequence[str], reference: str) -> list[Standing]:
    ranks, scores = analysis.mean_ranks(problems), points(analysis, problems)
    ranked, agents = list(analysis.ranked_means(problems)), analysis.agents
    leads, median_leads = (analysis.leads(problems, reference, s) for s in ("mean", "median"))
    if not analysis.parameters.sweeps():
        order = headline_scores(analysis, problems) or ranks
        agents = sorted(agents, key=lambda a: (a not in analysis.own, order.get(a, math.inf)))
    return [
        Standing(
            agent,
            ranks.get(agent),
            scores.get(agent),
            analysis.anytime(ranked, agent),
            analysis.anytime_leads(ranked, reference, agent),
            analysis.final(ranked, agent),
            leads.get(agent, []),
            median_leads.get(agent, []),
            _verdicts(analysis, problems, reference, agent),
        )
        for agent in agents
    ]


def ladder_standings(analysis: Analysis, problems: Sequence[str], reference: str) -> list[Standing]:
    """The best first, by the anytime score where that decides, and otherwise by the final value."""
    found = standings(analysis, problems, reference)
    finals = {each.agent: each.final for each in found if each.final is not None}
    scores = headline_scores(analysis, problems) or finals
    return sorted(found, key=lambda each: scores.get(each.agent, math.inf))


def headline_scores(analysis: Analysis, problems: Sequence[str]) -> dict[str, float]:
    """The anytime scores, where they decide the standings; else empty.

    They do in the portfolio game, which solves so many problems that final values hide most
    differences. But not if a ranked method has none, since it would then seem to come last.
    """
    if not any(map(plays_portfolio, {run.env_settings: run for run in analysis.runs}.values())):
        return {}
    ranked, agents = list(analysis.ranked_means(problems)), analysis.ranked_agents(problems)
    scores = {a: score for a in agents if (score := analysis.anytime(ranked, a)) is not None}
    return scores if len(scores) == len(agents) else {}


def _verdicts(
    analysis: Analysis, problems: Sequence[str], reference: str, agent: str
) -> Counter[Verdict]:
    totals = {} if agent == reference else analysis.totals(problems, reference, agent)
    return Counter({verdict.opposite: count for verdict, count in totals.items()})


def points(analysis: Analysis, problems: Sequence[str]) -> dict[str, int]:
    """The Formula-1 score, over the same problems as the mean rank."""
    rows = analysis.ranked_means(problems).items()
    return formula_one({(p, agent): mean for p, row in rows for agent, mean in row.items()})
