"""The docs' figures that follow from the committed rows."""

import numpy as np
from ablation_tables import TWINS, DecayTotals, decay_totals, paper_decay_totals
from ladder_tables import analysis_of
from matplotlib.figure import Figure

from ccgym.experiments import load_results
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.figures import standings
from ccgym.experiments.reporting.standings import ladder_standings
from ccgym.experiments.reporting.statistics import Verdict, bootstrap_interval
from ccgym.experiments.storage.published import LADDERS, RESULTS, published_runs

VERDICT_COLORS = {Verdict.WIN: "C0", Verdict.TIE: "silver", Verdict.LOSS: "C1"}


def build() -> dict[str, Figure]:
    return {"leaderboard": _leaderboard(), "decay": _decay(), "ladders": _ladders()}


def _ladders() -> Figure:
    figure = Figure(figsize=(8, 3), layout="constrained")
    titles = {
        "paper": "The paper's game: final fitness",
        "portfolio": "The portfolio game: anytime score",
    }
    for axes, (game, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        analysis, reference = analysis_of(game), LADDERS[game].reference
        rungs = ladder_standings(analysis, analysis.problems, reference)[::-1]
        samples = [each.leads if game == "paper" else each.anytime_leads for each in rungs]
        leads, intervals = np.mean(samples, axis=1), np.array([*map(bootstrap_interval, samples)])
        colors = [
            "silver" if each.agent == "ceiling" else "C0" if lead >= 0 else "C1"
            for each, lead in zip(rungs, leads, strict=True)
        ]
        names, errors = [each.agent for each in rungs], np.abs(intervals.T - leads)
        bars = axes.barh(names, leads, 0.7, xerr=errors, color=colors, error_kw={"linewidth": 1})
        axes.bar_label(bars, fmt="%+.2f", padding=3, fontsize=9)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.set(xlabel=f"Lead over {reference}, in factors of ten", xlim=(-9.5, 4.5))
        axes.set_title(title, fontsize=10)
    return figure


def _leaderboard() -> Figure:
    return standings.lead_bars(Analysis(published_runs()), REFERENCE_AGENT)


def _decay() -> Figure:
    """The paper's Figure 3: Tables 4 and 5, summed over both suites."""
    main = load_results(RESULTS / "paper.csv")
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    for axes, (agent, twin) in zip(figure.subplots(1, 2, sharey=True), TWINS.items(), strict=True):
        ours, theirs = decay_totals(main, agent), paper_decay_totals(agent)
        alphas, handles = list(dict.fromkeys(alpha for _, alpha in theirs)), []
        for offset, (verdict, color) in zip((-0.27, 0, 0.27), VERDICT_COLORS.items(), strict=True):
            places = np.arange(len(alphas)) + offset
            handles.append(axes.bar(places, _counts(ours, alphas, verdict), 0.25, color=color))
            (marks,) = axes.plot(places, _counts(theirs, alphas, verdict), "kD", markersize=4)
        axes.set_xticks(range(len(alphas)), alphas)
        axes.set(title=f"{agent} against {twin}", xlabel="α", yticks=range(0, 29, 4))
    labels = ["Wins", "Ties", "Losses", "The paper's"]
    figure.legend([*handles, marks], labels, loc="outside upper center", ncols=4, frameon=False)
    figure.supylabel("Problems", fontsize=10)
    return figure


def _counts(totals: DecayTotals, alphas: list[str], verdict: Verdict) -> list[int]:
    return [sum(each[verdict] for (_, a), each in totals.items() if a == alpha) for alpha in alphas]
