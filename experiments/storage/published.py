"""The rows and curves that ship with the package, against which a new agent can be tested."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ccgym.agents.registry import BUILT_IN_AGENTS
from ccgym.experiments.storage.curves import read_curves
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.results_files import load_results

RESULTS = Path(__file__).parents[1] / "results"
BUDGET = 3_000_000
# The studies of each game. Its curves are in RESULTS/GAME-curves.npz.
GAMES = {
    "paper": ("paper", "selectors", "rivals"),
    "portfolio": ("portfolio", "portfolio-2010", "portfolio-rivals", "members"),
}
# Other packages' algorithms. Their study, rows and curves go by this name, as if of a third game.
PEERS, PEER_BUDGET, PEER_LABELS = "peers", 120_000, ("L-BFGS-B", "sep-CMA-ES", "MMES")
# What `score` plays. Each set of problems has a study, whose rows and curves go by its name.
SCORE_STUDIES = {"random-test": "score-test", "random-validation": "score-validation"}
SCORE_SETTINGS: dict[str, Any] = {"optimizer": "portfolio", "budget_per_variable": 500}


class Ladder(NamedTuple):
    """What `score` plays in a game, and the rows among which it ranks an agent."""

    runs: int
    settings: dict[str, Any]
    reference: str
    studies: tuple[str, ...]
    agents: tuple[str, ...]  # the built-in ones

    def rows(self) -> list[Run]:
        """Also those of agents that are not built in, such as "ceiling"."""
        runs = (run for study in self.studies for run in published_runs(study, history=True))
        wanted = (
            run for run in runs if run.agent in self.agents or run.agent not in BUILT_IN_AGENTS
        )
        return [run for run in wanted if (run.seed or 0) < self.runs]


LADDERS = {
    "portfolio": Ladder(
        2,
        SCORE_SETTINGS,
        "rate",
        (*SCORE_STUDIES.values(), "ladder-portfolio", "look-ahead"),
        ("random", "round-robin", "ns-ucb1-tuned", "rate", "learned-portfolio"),
    ),
    "paper": Ladder(
        5,
        {},
        "gain",
        ("paper", "ladder-paper", "hindsight"),
        ("random", "ns-ucb1-tuned", "gain", "learned"),
    ),
}


def game_of(study: str) -> str:
    """A study that belongs to neither game has curves of its own, under its own name."""
    return next((game for game, studies in GAMES.items() if study in studies), study)


def rows_file(study: str) -> Path:
    """The portfolio game's studies share one file."""
    return RESULTS / f"{'portfolio' if study in GAMES['portfolio'] else study}.csv"


def curves_file(game: str) -> Path:
    return RESULTS / f"{game}-curves.npz"


def published_runs(game: str = "paper", *, history: bool = False) -> list[Run]:
    """A game's rows, or the peers'. With `history`, those that have a curve carry it."""
    runs = load_results(*dict.fromkeys(map(rows_file, GAMES.get(game, [game]))))
    if not history:
        return runs
    curves = read_curves(curves_file(game)) if curves_file(game).exists() else {}
    end = PEER_BUDGET if game == PEERS else BUDGET
    for key, curve in curves.items():
        curves[key] = {name: each[curve["evaluations"] <= end] for name, each in curve.items()}
    return [replace(run, history=curves[run.key]) if run.key in curves else run for run in runs]
