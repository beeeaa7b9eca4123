"""What a whole episode of the portfolio game costs, beside one of the paper's."""

import time
from collections.abc import Sequence
from statistics import geometric_mean

from ccgym.agents import make_agent, run_episode
from ccgym.env import CoevolutionEnv
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting.tables import Table
from ccgym.experiments.speed.timing import describe_machine, peak_megabytes

_GAMES = {"sansde": REFERENCE_AGENT, "portfolio": "rate"}


def episodes_table(names: Sequence[str]) -> Table:
    for optimizer in _GAMES:  # loads the kernels
        _seconds("CEC2010-f9", optimizer, "round-robin", budget=200_000)
    times = {name: [_seconds(name, *game) for game in _GAMES.items()] for name in names}
    times["Geometric mean"] = [geometric_mean(each) for each in zip(*times.values(), strict=True)]
    rows = [
        [name, f"{paper:.2f}", f"{ours:.2f}", f"{ours / paper:.1f}"]
        for name, (paper, ours) in times.items()
    ]
    peak = peak_megabytes()
    memory = f"The process held at most {peak:.0f} MB. " if peak else ""
    note = f"Seed 0, played by {' and '.join(_GAMES.values())}. {memory}{describe_machine()}"
    return Table(
        "Seconds an episode", ["Problem", "Paper's game", "Portfolio", "Ratio"], rows, note
    )


def _seconds(name: str, optimizer: str, agent: str, budget: int = 3_000_000) -> float:
    env = CoevolutionEnv(name, optimizer=optimizer, budget=budget)
    start = time.perf_counter()
    run_episode(env, make_agent(agent), seed=0)
    return time.perf_counter() - start
