"""The best allocation of steps to arms in hindsight, in the paper's game.

Usage: python scripts/measure/hindsight_ceiling.py

A run of three times the budget records each arm's gains: `gain` plays the first third and the last,
and the arms take turns in between. A knapsack then shares out the steps of one budget. That is
approximate, since the arms share SaNSDE's adaptation, and not all their gains add up. It writes
hindsight.csv to experiments/results.
"""

import numpy as np

from ccgym.agents import make_agent
from ccgym.env import CoevolutionEnv
from ccgym.experiments.storage.published import BUDGET, LADDERS, rows_file
from ccgym.experiments.storage.records import Run, to_json
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.problems.catalog import PROBLEM_SETS
from ccgym.support.types import Floats


def least_forgone(gains: list[list[float]], steps: int) -> float:
    """The least sum of the gains that are left, if each arm takes its first few, `steps` in all."""
    best: Floats = np.zeros(steps + 1)  # by the number of steps that the arms so far may take
    for own in gains:
        left = np.cumsum([0.0, *reversed(own)])[::-1]  # no subtraction, which would lose digits
        options = np.full((len(left), steps + 1), np.inf)
        for taken in range(min(len(left), steps + 1)):
            options[taken, taken:] = best[: steps + 1 - taken] + left[taken]
        best = options.min(axis=0)
    return float(best[-1])


def measure(problem: str, seed: int) -> Run:
    env, agent = CoevolutionEnv(problem, budget=3 * BUDGET), make_agent("gain")
    observation, info = env.reset(seed=seed)
    agent.reset(info["n_arms"], np.random.default_rng(seed))
    gains: list[list[float]] = [[] for _ in range(info["n_arms"])]
    turn, is_over = 0, False
    while not is_over:
        is_in_turn = BUDGET <= info["evaluations"] < 2 * BUDGET
        arm = (turn := turn + 1) % len(gains) if is_in_turn else agent.act(observation)
        observation, reward, is_over, _, info = env.step(arm)
        agent.observe(arm, reward, info)
        gains[arm].append(info["improvement"])
    steps = int((env.history["evaluations"] <= BUDGET).sum())
    fitness = info["best_fitness"] + least_forgone(gains, steps)
    return Run(problem, "ceiling", seed, fitness, BUDGET, to_json({"name": "hindsight"}), "{}")


if __name__ == "__main__":
    seeds = range(LADDERS["paper"].runs)
    runs = [measure(problem, seed) for problem in PROBLEM_SETS["paper"] for seed in seeds]
    write_csv(rows_file("hindsight"), runs)
