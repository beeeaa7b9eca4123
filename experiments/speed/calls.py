"""Time per call of a built-in problem, as a whole algorithm makes it, against other packages."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccgym.experiments.algorithms.trial import run_algorithm
from ccgym.experiments.reporting.tables import NOTHING, Table
from ccgym.experiments.speed.timing import (
    PEERS,
    by_suite,
    if_installed,
    machine_note,
    peer_function,
    seconds_per_call,
)
from ccgym.problems.catalog import get_problem
from ccgym.problems.problem import Problem
from ccgym.support.types import Floats

_CALLS = 100  # in a round, which is too short for most interruptions to reach it

_BATCH, _ROUNDS = 100, 7


class _Descent(Problem):
    """Costs next to nothing. Each value is lower than the last by `fall`."""

    def __init__(self, dimension: int, fall: float) -> None:
        super().__init__(np.sum, np.full(dimension, -1.0), 1.0)
        self._value, self._fall = 0.0, fall

    def __call__(self, x: ArrayLike) -> float:
        self._value -= self._fall
        return self._value


def counting_seconds(dimension: int = 1000, rounds: int = 500, *, improves: bool = True) -> float:
    """The time that the count, the box check, the best point and the curve add to one call."""
    plain, point = _Descent(dimension, float(improves)), np.zeros(dimension)
    added: list[float] = []

    def seconds(problem: Problem) -> float:
        start = time.perf_counter()
        for _ in range(_CALLS):
            problem(point)
        return time.perf_counter() - start

    def measure(counted: Problem, rng: Any) -> None:
        added.extend(seconds(counted) - seconds(plain) for _ in range(rounds))

    run_algorithm(measure, plain, rounds * _CALLS, seed=0)
    return float(np.median(added)) / _CALLS


def calls_tables(names: Sequence[str], seconds: float) -> list[Table]:
    tables = [_suite_table(suite, members, seconds) for suite, members in by_suite(names).items()]
    counting = [
        [case, f"{counting_seconds(1000, improves=improves) * 1e6:.2f}"]
        for case, improves in [("is no better than the best", False), ("is a new best", True)]
    ]
    note = "At 1000 variables. A new best point is copied, and entered into the curve."
    title = "The lab's counting: microseconds a call"
    return [*tables, Table(title, ["The point", "Added"], counting, note)]


def _suite_table(suite: str, names: Sequence[str], seconds: float) -> Table:
    times = {name: _measure(name, seconds) for name in names}
    times["Geometric mean"] = [geometric_mean(each) for each in zip(*times.values(), strict=True)]
    rows = []
    for name, (alone, batched, *theirs) in times.items():
        against = [NOTHING] * 3
        for peer in theirs:
            against = [f"{peer * 1e6:.1f}", f"{peer / alone:.1f}", f"{peer / batched:.1f}"]
        rows.append([name, f"{alone * 1e6:.2f}", f"{batched * 1e6:.2f}", *against])
    package = PEERS.get(suite, "Peer")
    header = ["Problem", "One point", f"In a batch of {_BATCH}", package, "Ratio", "Ratio, batch"]
    note = machine_note(suite, has_peer=bool(theirs))
    return Table(f"{suite}: microseconds a point", header, rows, note)


def _measure(name: str, seconds: float) -> list[float]:
    """Ours alone, ours in a batch, and the peer's if there is one, on the same random points."""
    problem = get_problem(name)
    shape = _BATCH, problem.dimension
    batch = np.random.default_rng(0).uniform(problem.lower, problem.upper, shape)
    points = list(batch)
    passes = [partial(_call_each, problem, points), partial(problem, batch)]
    if peer := if_installed(partial(peer_function, name)):
        passes.append(partial(_call_each, peer, points))
    # They take turns, so that a drift of the machine's speed meets all alike.
    rounds = [
        [seconds_per_call(each, seconds / _ROUNDS) for each in passes] for _ in range(_ROUNDS)
    ]
    return [median(each) / _BATCH for each in zip(*rounds, strict=True)]


def _call_each(function: Callable[[Floats], float], points: Sequence[Floats]) -> None:
    for point in points:
        function(point)
