"""The rivals that a report adds to the user's runs: our published runs, and the literature's means.

Each is refused where it would not be a fair match.
"""

from collections.abc import Sequence
from dataclasses import replace

from ccgym.agents.registry import built_in_name
from ccgym.engine.games import DEFAULT_MEMBERS
from ccgym.experiments.literature import literature_means
from ccgym.experiments.reporting.milestones import CUT_AT, UNSPENT, allowance, budget
from ccgym.experiments.running.sweeps import show
from ccgym.experiments.storage.curves import GRID, GRID_IN_WORDS
from ccgym.experiments.storage.published import (
    BUDGET,
    GAMES,
    PEER_BUDGET,
    PEER_LABELS,
    PEERS,
    SCORE_SETTINGS,
    SCORE_STUDIES,
    published_runs,
)
from ccgym.experiments.storage.records import Run, from_json
from ccgym.problems.catalog import PROBLEM_SETS
from ccgym.support.checks import match_name

_SUITES_DIMENSION = 1000  # though CEC2013-f13 and f14 have 905 variables, as their groups overlap
# The reward and a wrapper only change what the agent sees, and budgets are compared on their own.
_NO_DEPARTURE = ("reward", "wrapper", "budget", "budget_per_variable", CUT_AT)


def published_rivals(runs: Sequence[Run], names: Sequence[str], at: int | None) -> list[Run]:
    """The published runs on the problems of `runs`. Before their end, those that have a curve.

    Args:
        names: the agents wanted, of either game, and the peers. If none, all agents of the games
            that `runs` play, under the labels that `runs` lack. Algorithms meet the portfolio's.
    """
    is_early = at is not None and at < BUDGET
    if is_early and at not in GRID:
        raise ValueError(f"The published curves have no value at {at:,}, only at {GRID_IN_WORDS}")
    problems, taken = {run.problem for run in runs}, {run.agent for run in runs}
    wanted, rivals = _wanted(names, runs), []
    for game in dict(wanted):
        _require_budgets(runs, at, "the published rows", PEER_BUDGET if game == PEERS else BUDGET)
    _require_official(runs, "The published rows")
    published = {game: published_runs(game, history=True) for game in dict(wanted)}
    for game, name in wanted:
        is_ambiguous = ("paper", name) in wanted
        rows = [
            _naming_its_game(run) if is_ambiguous else run
            for run in published[game]
            if run.problem in problems and name in (None, run.agent)
        ]
        usable = [run for run in rows if run.agent not in taken and (run.history or not is_early)]
        if not rows:
            where, kind = (
                ("", "algorithms") if game == PEERS else (f" in the {game} game", "agents")
            )
            raise ValueError(
                f"There are no published rows{f' of {name}' if name else ''} for "
                f"{', '.join(sorted(problems))}{where}. Name the rivals as {kind}, so that they "
                "run too."
            )
        if name and rows[0].agent in taken:
            raise ValueError(f"Your runs have the published label {name!r}: give them another")
        if name and not usable:
            raise ValueError(
                f"The published runs of {name} have no curves, so no value at {at:,} evaluations. "
                "Name it as an agent, so that it runs too."
            )
        rivals += usable
    return rivals


def literature_rivals(runs: Sequence[Run], at: int | None) -> list[Run]:
    _require_budgets(runs, at, "the literature's means", BUDGET, has_curves=False)
    _require_official(runs, "The literature's means")
    problems, taken = {run.problem for run in runs}, {run.agent for run in runs}
    means = {cell: mean for cell, mean in literature_means().items() if cell[0] in problems}
    if not means:
        raise ValueError("The literature has means on CEC'2013 and AOB, but on no problem here")
    return [Run(*cell, None, mean, BUDGET) for cell, mean in means.items() if cell[1] not in taken]


def has_paper_settings(run: Run) -> bool:
    departs = run.is_of_algorithm or _departures(run) or _has_only_notes(run)
    return not departs and _lasts_as_published(run, None, BUDGET)


def plays_portfolio(run: Run) -> bool:
    """Unlike `is_portfolio` it raises nothing, since a stored row may name any optimiser."""
    optimizer = _departures(run).get("optimizer")
    return (optimizer.get("name") if isinstance(optimizer, dict) else optimizer) == "portfolio"


def _wanted(names: Sequence[str], runs: Sequence[Run]) -> list[tuple[str, str | None]]:
    """Pairs of a game and an agent, or None for all. A name that both games have is the user's."""
    if not names:
        return [(game, None) for game in _played(runs) or ["portfolio"]]
    labels = {game: [run.agent for run in published_runs(game)] for game in GAMES}
    labels[PEERS] = list(PEER_LABELS)
    known = [label for each in labels.values() for label in each]
    wanted: list[tuple[str, str | None]] = []
    for given in names:
        name = match_name("published agent", built_in_name(str(given)) or given, known)
        games = [game for game in labels if name in labels[game]]
        played = [] if games == [PEERS] else _played(runs)  # any settings may meet a peer
        wanted += [(game, name) for game in [g for g in games if g in played] or games]
    return list(dict.fromkeys(wanted))


def _played(runs: Sequence[Run]) -> list[str]:
    by_settings = {run.env_settings: run for run in runs if not run.is_of_algorithm}
    return list(dict.fromkeys(map(_game, by_settings.values())))


def _naming_its_game(run: Run) -> Run:
    """Both games have rows of gain, for one. This is the label of a sweep over optimisers."""
    return replace(run, agent=f"{run.agent} (optimizer=portfolio)") if plays_portfolio(run) else run


def _departures(run: Run) -> dict[str, object]:
    """The known settings in which a run's optimisation differs from the paper's."""
    return {
        key: value
        for key, value in (from_json(run.env_settings) or {}).items()
        if key not in _NO_DEPARTURE and (key, value) != ("decomposer", "erdg")
    }


def _has_only_notes(run: Run) -> bool:
    """Someone's own words for the settings may mean anything."""
    return bool(run.env_settings) and from_json(run.env_settings) is None


def _game(run: Run) -> str:
    """The portfolio game takes any members, and each optimiser that its rows show alone."""
    others = _departures(run)
    if plays_portfolio(run) or others.get("optimizer") in DEFAULT_MEMBERS:
        game = "portfolio"
        del others["optimizer"]
    else:
        game = "paper"
    if others or _has_only_notes(run):
        found = ", ".join(f"{key}={show(value, key)}" for key, value in others.items())
        raise ValueError(
            f"{run.agent} on {run.problem} has other settings than the published rows: "
            f"{found or run.env_settings}. Those rows have the defaults, and one of the optimizers "
            f"portfolio, {', '.join(DEFAULT_MEMBERS)}. Leave out `published`, and name the rivals "
            "as agents, or their settings in a sweep, so that they run too."
        )
    return game


def _nominal_budget(run: Run) -> int | None:
    """As `budget`, but known before the run, and the same on every function of the suites."""
    settings = from_json(run.env_settings) or {}
    if isinstance(each := settings.get("budget_per_variable"), int):
        return min(each * _SUITES_DIMENSION, allowance(settings))
    return budget(run)


def _lasts_as_published(run: Run, at: int | None, theirs: int) -> bool:
    """Whether it has had as many evaluations as a published run, when both are judged."""
    if (own := _nominal_budget(run)) is None:
        return bool(run.error)
    return 0 <= min(theirs, at or theirs) - min(own, at or own) <= UNSPENT


def _require_official(runs: Sequence[Run], rivals: str) -> None:
    for run in (run for run in runs if _departures(run).get("instance")):
        raise ValueError(
            f"{rivals} are on the official functions, and {run.agent} on {run.problem} is not: "
            f"{run.env_settings}"
        )


def _require_budgets(
    runs: Sequence[Run], at: int | None, rivals: str, theirs: int, has_curves: bool = True
) -> None:
    for run in (run for run in runs if not (run.error or _lasts_as_published(run, at, theirs))):
        mend = "it needs its number in the column evaluations"
        if own := _nominal_budget(run):
            mend = f"it has {own:,}. Give it their budget"
            if has_curves or own > theirs:
                mend += ", or set `at` to a count at which both have a value"
        raise ValueError(
            f"{run.agent} on {run.problem} has other settings than {rivals}, which are on the "
            f"official functions at {theirs:,} evaluations: {mend}."
        )


def are_on_scored_problems(runs: Sequence[Run]) -> bool:
    return {run.problem for run in runs} <= {p for s in SCORE_STUDIES for p in PROBLEM_SETS[s]}


def generated_rivals(runs: Sequence[Run], names: Sequence[str], at: int | None) -> list[Run]:
    """As `published_rivals`. Without names, all agents whose labels `runs` lack."""
    if at is not None:
        raise ValueError(
            "The published rows on generated problems cannot be cut short, since each problem has "
            "its own budget. Leave out `at`: the anytime score judges the whole run."
        )
    for run in runs:
        _require_settings(run)
    problems, taken = {run.problem for run in runs}, {run.agent for run in runs}
    rows = [
        row
        for problem_set, study in SCORE_STUDIES.items()
        if not problems.isdisjoint(PROBLEM_SETS[problem_set])
        for row in published_runs(study, history=True)
        if row.problem in problems
    ]
    labels = dict.fromkeys(row.agent for row in rows)
    wanted = [match_name("published agent", built_in_name(str(n)) or n, labels) for n in names]
    for name in taken.intersection(wanted):
        raise ValueError(f"Your runs have the published label {name!r}: give them another")
    return [row for row in rows if row.agent in (wanted or labels) and row.agent not in taken]


def _require_settings(run: Run) -> None:
    """The reward is only what an agent is told, and an algorithm brings its own optimiser."""
    free = {"reward", "optimizer"} if run.is_of_algorithm else {"reward"}
    own, ours = (
        {key: value for key, value in settings.items() if key not in free}
        for settings in (from_json(run.env_settings) or {}, SCORE_SETTINGS)
    )
    if own != ours:
        needed = " and ".join(f"{key}={value}" for key, value in ours.items())
        raise ValueError(
            f"{run.agent} on {run.problem} has other settings than the published rows: "
            f"{run.env_settings or 'unknown ones'}. Those rows have {needed}, and otherwise the "
            "defaults. Leave out `published`, and name the rivals as agents, so that they run too."
        )
