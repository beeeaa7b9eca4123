"""Measure start-up, scaling and memory, for docs/performance.md. Needs Linux and an idle machine.

Usage: python scripts/measure/measure_costs.py
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.experiments import Run, run_study
from ccgym.experiments.speed.timing import describe_machine
from ccgym.experiments.storage.results_csv import write_csv

FIRST_STEP = "import ccgym, gymnasium as g; e = g.make('CC-CEC2010-f12'); e.reset(); e.step(0)"


def seconds(function: Callable[[], object]) -> float:
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def resident_megabytes() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def child(*arguments: str, **environment: str) -> str:
    """The time and the peak memory of a fresh interpreter."""
    start, command = time.perf_counter(), [sys.executable, *arguments]
    process = subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.DEVNULL)
    _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return f"{time.perf_counter() - start:.1f} s, {usage.ru_maxrss / 1e3:.0f} MB"


def start_up(folder: Path) -> None:
    for cache in ("cold", "warm"):
        print(
            f"First step, {cache}:", child("-c", FIRST_STEP, NUMBA_CACHE_DIR=str(folder / "cache"))
        )


def large_report(folder: Path) -> None:
    values = np.random.default_rng(0).lognormal(size=(28, 90, 25))
    write_csv(
        folder / "large.csv",
        (Run(f"p{p}", f"a{a}", s, float(v)) for (p, a, s), v in np.ndenumerate(values)),
    )
    command = "report", str(folder / "large.csv"), "--out", str(folder / "report"), "--no-figures"
    print("Report of 63,000 runs:", child("-m", "ccgym.experiments", *command))


def episodes() -> None:
    env, agent, times, memory = gym.make("CC-CEC2010-f12"), make_agent("ns-ucb1-tuned"), [], []
    for seed in range(201):
        times.append(seconds(partial(run_episode, env, agent, seed)))
        memory.append(resident_megabytes())
    problem = ccgym.get_problem("CEC2010-f12")
    batch = np.random.default_rng(0).uniform(-100, 100, (100, 1000))
    plain = seconds(lambda: sum(problem(batch)[0] for _ in range(30_000)))
    print(f"An f12 episode: {np.mean(times[1:]):.2f} s; its evaluations in NumPy: {plain:.1f} s")
    print(f"Memory after 1 and 201 episodes: {memory[0]:.0f} MB, {memory[-1]:.0f} MB")


def workers(folder: Path) -> None:
    (file := folder / "study.toml").write_text(
        'problems = "CEC2010-f12"\nagents = "ucb1"\nruns = 160'
    )
    for jobs in (1, 2):
        elapsed = seconds(partial(run_study, file, folder / str(jobs), jobs=jobs))
        print(f"{jobs} worker(s): {160 / elapsed:.2f} episodes a second")


def own_work() -> None:
    for n in (1000, 10_000):
        run = partial(
            ccgym.minimize,
            lambda x: x[:, 0],
            [(-5, 5)] * n,
            budget=3_000_000,
            seed=0,
            vectorized=True,
        )
        elapsed = seconds(run)
        tracemalloc.start()
        run(callback=lambda result: result.nit >= 50)
        peak = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"minimize, {n:,} variables: {elapsed / 3:.2f} µs an evaluation, {peak:.1f} MB")


def main() -> None:
    print(describe_machine())
    with tempfile.TemporaryDirectory() as folder:
        start_up(Path(folder))
        large_report(Path(folder))
        episodes()
        workers(Path(folder))
    ccgym.minimize(sum, [(0, 1)] * 2, seed=0)  # loads the kernels
    own_work()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
