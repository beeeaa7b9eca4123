"""Time per evaluation: whole steps of the environment, against other code's evaluation alone."""

import itertools
import time
from collections.abc import Sequence
from statistics import geometric_mean
from typing import NamedTuple

import gymnasium as gym
import numpy as np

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
from ccgym.support.types import Floats

_BATCH = 100


class _Times(NamedTuple):
    """Seconds an evaluation."""

    ours: float
    plain: float
    peer: float | None


def throughput_tables(names: Sequence[str], seconds: float) -> list[Table]:
    _keep_freed_memory()
    tables = []
    for suite, members in by_suite(names).items():
        times = {name: _measure(name, seconds) for name in members}
        peers = [each.peer for each in times.values() if each.peer]
        times["Geometric mean"] = _Times(
            geometric_mean(each.ours for each in times.values()),
            geometric_mean(each.plain for each in times.values()),
            geometric_mean(peers) if peers else None,
        )
        header = ["Problem", "ccgym", "Plain NumPy", "Ratio", PEERS.get(suite, "Peer"), "Ratio"]
        rows = [
            [name, f"{t.ours * 1e6:.3f}", *_against(t.plain, t.ours), *_against(t.peer, t.ours)]
            for name, t in times.items()
        ]
        note = machine_note(suite, has_peer=bool(peers))
        tables.append(Table(f"{suite}: microseconds an evaluation", header, rows, note))
    return tables


def _keep_freed_memory() -> None:
    """Freeing a large block stops glibc from unmapping NumPy's temporaries, which would slow it."""
    np.empty(30 * 2**20, dtype=np.uint8)


def _against(theirs: float | None, ours: float) -> list[str]:
    return [f"{theirs * 1e6:.1f}", f"{theirs / ours:.0f}"] if theirs else [NOTHING] * 2


def _measure(name: str, seconds: float) -> _Times:
    problem = get_problem(name)
    shape = _BATCH, problem.dimension
    batch = np.random.default_rng(0).uniform(problem.lower, problem.upper, shape)
    ours, plain = (
        _time_steps(name, seconds),
        seconds_per_call(lambda: problem.by_definition(batch), seconds),
    )
    return _Times(ours, plain / _BATCH, if_installed(lambda: _time_peer(name, batch, seconds)))


def _time_peer(name: str, batch: Floats, seconds: float) -> float:
    function = peer_function(name)
    points = itertools.cycle(batch)
    return seconds_per_call(lambda: function(next(points)), seconds)


def _time_steps(name: str, seconds: float) -> float:
    """Whole round-robin passes from the start of an episode, until `seconds` have passed."""
    env = gym.make(f"CC-{name}")
    env.reset(seed=0)
    env.step(0)  # loads the kernels
    _, first = env.reset(seed=0)
    start = time.perf_counter()
    for arm in itertools.cycle(range(first["n_arms"])):
        *_, terminated, _, info = env.step(arm)
        elapsed = time.perf_counter() - start
        if terminated or (arm == first["n_arms"] - 1 and elapsed >= seconds):
            break
    return elapsed / (info["evaluations"] - first["evaluations"])
