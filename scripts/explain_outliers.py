"""Replay the runs behind each mean that is over a factor of 10 from the paper's.

Usage: python scripts/explain_outliers.py

For the best, the median and the worst run of such a cell, it names the arm that holds the most of
the final fitness: the one whose variables, set to the optimum, lower it most.
"""

import gymnasium as gym
import numpy as np
from paper_tables import main_study, outlying_cells

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.decomposition.stored import stored_erdg
from ccgym.experiments import Run


def explain(run: Run) -> str:
    problem, arms = ccgym.get_problem(run.problem), stored_erdg(run.problem).arms()
    result = run_episode(gym.make(f"CC-{run.problem}"), make_agent(run.agent), run.seed)
    solved = np.tile(result.best_x, (len(arms), 1))
    for point, variables in zip(solved, arms, strict=True):
        point[variables] = np.asarray(problem.optimum)[variables]
    shares = 1 - problem(solved) / result.best_fitness
    arm, pulled = shares.argmax(), result.history["arm"]
    return (
        f"seed {run.seed:>2}: {result.best_fitness:.2e}; arm {arm:>2} holds {shares[arm]:4.0%}, "
        f"and had {np.sum(pulled == arm)} of {len(pulled)} pulls"
    )


def main() -> None:
    analysis = main_study()
    for cell in outlying_cells(analysis):
        print(", ".join(cell))
        order = np.argsort(analysis.sample(*cell).values)
        for index in order[[0, len(order) // 2, -1]]:
            print(" ", explain(analysis.cells[cell][index]))


if __name__ == "__main__":
    main()
