"""Run `rate` on CEC'2013 functions plus 1000, where doubles resolve only about 1e-13.

Usage: python scripts/measure/raise_minimum.py

It writes experiments/results/raised-minimum.csv. A row's fitness is that of the official function
at the run's best point, so the 1000 is not in it.
"""

import gymnasium as gym
import numpy as np

from ccgym import get_problem
from ccgym.agents import make_agent, run_episode
from ccgym.experiments.storage.published import rows_file
from ccgym.experiments.storage.records import Run, to_json
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.problems.bases import sphere
from ccgym.problems.benchmark import Benchmark
from ccgym.problems.term import Term

OFFSET = 1000
# Those on which the published mean of `rate` is under 0.01. On the others it is above 10.
PROBLEMS = [f"CEC2013-f{number}" for number in (1, 2, 4, 7, 8, 11, 13)]
SEEDS = range(3)
_AGENT, _OPTIMIZER = "rate", "portfolio"
LABEL = f"{_AGENT} on f + {OFFSET}"
_FAR = 2.0**70  # x − _FAR rounds to −_FAR everywhere in the box


def raised(problem: Benchmark) -> Benchmark:
    """The function plus OFFSET. As a further term, the constant stays on the compiled path.

    It keeps its name, and with that the groups of the published runs and their cost.
    """
    constant = Term(sphere, np.arange(2), np.full(2, _FAR), OFFSET / (2 * _FAR**2))
    return Benchmark(problem.name, 0, [*problem.terms, constant], problem.upper)


def measure(name: str, seed: int) -> Run:
    problem = get_problem(name)
    env = gym.make("CC-Custom", problem=raised(problem), optimizer=_OPTIMIZER)
    episode = run_episode(env, make_agent(_AGENT), seed)
    error = problem.by_definition(episode.best_x)
    print(name, seed, error, flush=True)
    settings = to_json({"name": _AGENT}), to_json({"optimizer": _OPTIMIZER})
    return Run(name, LABEL, seed, error, episode.evaluations, *settings)


if __name__ == "__main__":
    write_csv(rows_file("raised-minimum"), [measure(p, seed) for p in PROBLEMS for seed in SEEDS])
