"""The docs' tables of the portfolio's policy, and of stock PPO in both games."""

import math
from statistics import fmean, median

import numpy as np

from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import bootstrap_interval
from ccgym.experiments.reporting.tables import Table
from ccgym.experiments.reporting.tables.cells import lead_with_interval
from ccgym.experiments.storage.curves import reached
from ccgym.experiments.storage.published import published_runs
from ccgym.observation.rewards import tenths
from ccgym.support.types import Floats

RULE, POLICY = "rate", "learned-portfolio"
_BEST_FIXED = {"Random": "always descend", "Overlapping": "always whole"}  # on validation
_FAMILIES = list(_BEST_FIXED)
_TIE = math.log10(2)
_FIGURES = ["Anytime lead", "Median", "Wins/ties/losses", "Final lead"]


def build() -> dict[str, Table]:
    test = _analysis("policy-test")
    return {
        "policy-test": _policy_over_each(test),
        "policy-validation": _over_the_rule(_analysis("policy-validation")),
        "policy-long": _policy_over_each(_analysis("policy-long")),
        "policy-families": _by_family(test),
        "stock-tactics": _stock_on_tactics(test),
        "stock-paper": _stock_in_the_papers_game(),
    }


def _analysis(study: str) -> Analysis:
    return Analysis(published_runs(study, history=True), zero_below=ZERO_BELOW)


def _rivals(analysis: Analysis) -> list[str]:
    """The players beside the policy, the best first."""
    others = (agent for agent in analysis.agents if agent != POLICY)
    return sorted(others, key=lambda agent: -fmean(_anytime_leads(analysis, agent, RULE)))


def _anytime_leads(
    analysis: Analysis, agent: str, rival: str, problems: list[str] | None = None
) -> list[float]:
    """A tenth that passes before a first step ends is a tie: the search for groups took it."""

    def levels(problem: str, player: str) -> Floats:
        (run,) = analysis.cells[problem, player]
        assert run.history
        assert run.evaluations
        return np.log10(np.maximum(reached(run.history, tenths(run.evaluations)), ZERO_BELOW))

    gaps = (levels(each, rival) - levels(each, agent) for each in problems or analysis.problems)
    return [float(np.nan_to_num(gap).mean()) for gap in gaps]


def _mean(leads: list[float]) -> str:
    return lead_with_interval(fmean(leads), bootstrap_interval(leads))


def _figures(analysis: Analysis, problems: list[str], agent: str, rival: str) -> list[str]:
    leads = _anytime_leads(analysis, agent, rival, problems)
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


def _over_the_rule(analysis: Analysis) -> Table:
    families = [analysis.problems, *(_of_family(analysis, family) for family in _FAMILIES)]
    rows = [
        [agent, *(_mean(_anytime_leads(analysis, agent, RULE, each)) for each in families)]
        for agent in _rivals(analysis)
        if agent != RULE
    ]
    return Table("", ["Tactic", "All", *_FAMILIES], rows)


def _of_family(analysis: Analysis, family: str) -> list[str]:
    return [problem for problem in analysis.problems if problem.startswith(family)]


def _by_family(analysis: Analysis) -> Table:
    rows = [
        [family, rival, *_figures(analysis, _of_family(analysis, family), POLICY, rival)]
        for family in _FAMILIES
        for rival in (_BEST_FIXED[family], RULE)
    ]
    return Table("", ["Family", "Over", *_FIGURES], rows)


def _stock_on_tactics(test: Analysis) -> Table:
    models = _analysis("policy-stock")
    runs = [run for run in test.runs if run.problem in models.problems]
    both = Analysis([*models.runs, *runs], zero_below=ZERO_BELOW)
    rows = [
        [model, rival, *_figures(both, both.problems, model, rival)]
        for rival in (RULE, _BEST_FIXED["Random"])
        for model in models.agents
    ]
    return Table("", ["Model", "Over", *_FIGURES], rows)


def _stock_in_the_papers_game() -> Table:
    ours = Analysis(published_runs("stock"))
    seeds, problems = {run.seed for run in ours.runs}, ours.problems
    rivals = [run for run in published_runs() if run.problem in problems and run.seed in seeds]
    both = Analysis([*ours.runs, *rivals], [*sorted(ours.agents), REFERENCE_AGENT, "gain"])
    rows = [
        [agent, *(f"{lead:+.2f}" for lead in (*leads, fmean(leads)))]
        for agent, leads in both.leads(problems, "gain").items()
        if agent != "gain"
    ]
    return Table("", ["Agent", *problems, "Mean"], rows)
