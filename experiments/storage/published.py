"""The rows and curves that ship with the package, against which a new agent can be tested."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccgym.experiments.storage.curves import GRID, GRID_IN_WORDS, read_curves
from ccgym.experiments.storage.records import Run, from_json
from ccgym.experiments.storage.results_files import load_results

RESULTS = Path(__file__).parents[1] / "results"
BUDGET = 3_000_000
# The studies of each game. Its curves are in RESULTS/GAME-curves.npz.
GAMES = {
    "paper": ("paper", "selectors", "rivals"),
    "portfolio": ("portfolio", "portfolio-2010", "portfolio-rivals", "members"),
}
FULL_RUN = range(BUDGET - 1000, BUDGET + 1)


def rows_file(study: str) -> Path:
    """The portfolio game's studies share one file."""
    return RESULTS / f"{'portfolio' if study in GAMES['portfolio'] else study}.csv"


def curves_file(game: str) -> Path:
    return RESULTS / f"{game}-curves.npz"


def published_runs(game: str = "paper", *, history: bool = False) -> list[Run]:
    """A game's rows. With `history`, those that have a curve carry it."""
    runs = load_results(*dict.fromkeys(map(rows_file, GAMES[game])))
    if not history:
        return runs
    curves = read_curves(curves_file(game))
    return [replace(run, history=curves[run.key]) if run.key in curves else run for run in runs]


def departures(run: Run) -> dict[str, Any] | None:
    """The settings in which a run's optimisation differs from the paper's; None if unknown.

    Rows from elsewhere show only their budget.
    """
    if not run.env_settings:
        return {} if run.evaluations in FULL_RUN or run.error else None
    if (settings := from_json(run.env_settings)) is None:
        return None
    # The reward is what the agent is told; it leaves the optimisation as it is.
    return {k: v for k, v in settings.items() if k != "reward" and (k, v) != ("decomposer", "erdg")}


def has_paper_settings(run: Run) -> bool:
    return departures(run) == {}


def published_rivals(runs: Sequence[Run], at: int | None = None) -> list[Run]:
    """The published runs on these problems, of the games that `runs` play, under other labels.

    Before the end of the budget, those are the runs that have a curve.
    """
    is_early = at is not None and at < BUDGET
    if is_early and at not in GRID:
        raise ValueError(f"The published curves have no value at {at:,}, only at {GRID_IN_WORDS}")
    problems, taken, rivals = {run.problem for run in runs}, {run.agent for run in runs}, []
    games = _games(runs)
    for game in games:
        rows = [run for run in published_runs(game, history=True) if run.problem in problems]
        if game == "portfolio" and len(games) > 1:  # both games have rows of gain, for one
            rows = [_naming_its_game(run) for run in rows]
        if not rows:
            raise ValueError(
                f"There are no published rows for {', '.join(sorted(problems))} in the {game} "
                "game. Name the rivals as agents, so that they run too."
            )
        rivals += [run for run in rows if run.agent not in taken and (run.history or not is_early)]
    return rivals


def plays_portfolio(run: Run) -> bool:
    """Unlike `is_portfolio` it raises nothing, since a stored row may name any optimiser."""
    optimizer = (from_json(run.env_settings) or {}).get("optimizer")
    return (optimizer.get("name") if isinstance(optimizer, dict) else optimizer) == "portfolio"


def _naming_its_game(run: Run) -> Run:
    """With the label that a sweep over optimisers gives, as the members' rows have."""
    return replace(run, agent=f"{run.agent} (optimizer=portfolio)") if plays_portfolio(run) else run


def _games(runs: Iterable[Run]) -> list[str]:
    kinds = {(run.env_settings or run.evaluations, bool(run.error)): run for run in runs}
    return list(dict.fromkeys(map(_game, kinds.values())))


def _game(run: Run) -> str:
    """The portfolio game takes any members, and each optimiser that its rows show alone."""
    settings = departures(run)
    if settings == {}:
        return "paper"
    if (settings or {}).keys() == {"optimizer"} and (
        plays_portfolio(run) or settings in map(departures, published_runs("portfolio"))
    ):
        return "portfolio"
    found = run.env_settings or f"{run.evaluations or 'an unknown number of'} evaluations"
    raise ValueError(
        f"{run.agent} on {run.problem} has other settings than the published rows: {found}. "
        f"They need {BUDGET:,} evaluations"
        + (
            ", and no setting but their optimizer."
            if run.env_settings
            else " in the column evaluations."
        )
    )
