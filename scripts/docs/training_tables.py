"""The docs' tables of the portfolio's policy, and of stock PPO in both games."""

import math
from statistics import fmean, median

from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import bootstrap_interval
from ccgym.experiments.reporting.tables import Table
from ccgym.experiments.reporting.tables.cells import lead_with_interval
from ccgym.experiments.storage.published import published_runs

RULE, POLICY = "rate", "learned-portfolio"
_TIE = math.log10(2)
_FIGURES = ["Anytime lead", "Median", "Wins/ties/losses", "Final lead"]


def build() -> dict[str, Table]:
    test, long = _analysis("policy-test"), _analysis("policy-long")
    return {
        "policy-test": _policy_over_each(test),
        "policy-long": _policy_over_each(long),
        "policy-families": _by_family(test, _rivals(long)),
        "stock-tactics": _stock_on_tactics(_rivals(long)),
        "stock-paper": _stock_in_the_papers_game(),
    }


def _analysis(*studies: str) -> Analysis:
    runs = [run for study in studies for run in published_runs(study, history=True)]
    return Analysis(runs, zero_below=ZERO_BELOW)


def _rivals(analysis: Analysis) -> list[str]:
    """The players beside the policy, the best first."""
    others = (agent for agent in analysis.agents if agent != POLICY)
    return sorted(others, key=lambda agent: analysis.anytime(analysis.problems, agent) or 0)


def _mean(leads: list[float]) -> str:
    return lead_with_interval(fmean(leads), bootstrap_interval(leads))


def _figures(analysis: Analysis, problems: list[str], agent: str, rival: str) -> list[str]:
    leads = analysis.anytime_leads(problems, rival, agent)
    wins, losses = sum(lead > _TIE for lead in leads), sum(lead < -_TIE for lead in leads)
    counts = f"{wins}/{len(leads) - wins - losses}/{losses}"
    final = analysis.leads(problems, rival)[agent]
    return [_mean(leads), f"{median(leads):+.2f}", counts, _mean(final)]


def _policy_over_each(analysis: Analysis) -> Table:
    rows = [
        [rival, *_figures(analysis, analysis.problems, POLICY, rival)]
        for rival in _rivals(analysis)
    ]
    return Table("", ["The policy over", *_FIGURES], rows)


def _of_family(analysis: Analysis, family: str) -> list[str]:
    return [problem for problem in analysis.problems if problem.startswith(family)]


def _by_family(analysis: Analysis, rivals: list[str]) -> Table:
    rows = [
        [family, rival, *_figures(analysis, _of_family(analysis, family), POLICY, rival)]
        for family in ("Random", "Overlapping")
        for rival in rivals
    ]
    return Table("", ["Family", "Over", *_FIGURES], rows)


def _stock_on_tactics(rivals: list[str]) -> Table:
    models = _analysis("policy-stock")
    runs = [run for run in _analysis("policy-test").runs if run.problem in models.problems]
    both = Analysis([*models.runs, *runs], zero_below=ZERO_BELOW)
    rows = [
        [model, rival, *_figures(both, both.problems, model, rival)]
        for rival in reversed(rivals)
        for model in models.agents
    ]
    return Table("", ["Model", "Over", *_FIGURES], rows)


def _stock_in_the_papers_game() -> Table:
    ours = Analysis(published_runs("stock"))
    seeds, problems = {run.seed for run in ours.runs}, ours.problems
    rivals = [run for run in published_runs() if run.problem in problems and run.seed in seeds]
    both = Analysis([*ours.runs, *rivals], [*ours.agents, REFERENCE_AGENT, "gain"])
    rows = [
        [agent, *(f"{lead:+.2f}" for lead in (*leads, fmean(leads)))]
        for agent, leads in both.leads(problems, "gain").items()
        if agent != "gain"
    ]
    return Table("", ["Agent", *problems, "Mean"], rows)
