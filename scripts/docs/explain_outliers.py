"""Replay the runs behind each mean that is over a factor of 10 from the paper's.

Usage: python scripts/docs/explain_outliers.py

For the median run of such a cell and its five worst, it names the arm that holds the most fitness.
What an arm holds is the fitness that would remain if all other variables were at the optimum.
"""

import gymnasium as gym
import numpy as np
from paper_tables import main_study, outlying_cells

import ccgym
from ccgym.agents import make_agent
from ccgym.agents.playing.episode import run_episode
from ccgym.decomposition.registry import stored_erdg
from ccgym.experiments import Run


def explain(run: Run) -> str:
    problem, arms = ccgym.get_problem(run.problem), stored_erdg(run.problem).arms()
    env = gym.make(f"CC-{run.problem}")

    def held(arm: int) -> float:
        point = np.array(problem.optimum)
        point[arms[arm]] = env.get_wrapper_attr("best_x")[arms[arm]]
        return problem(point)

    pulls = run_episode(env, make_agent(run.agent), run.seed).history["arm"]
    env.reset(seed=run.seed)
    courses = [[held(arm)] for arm in range(len(arms))]
    for arm in pulls:
        env.step(arm)
        courses[arm].append(held(arm))
    worst = int(np.argmax([course[-1] for course in courses]))
    first = ", ".join(f"{value:.0e}" for value in courses[worst][:3])
    return (
        f"seed {run.seed:>2} ends at {run.best_fitness:.1e}. Arm {worst:>2} holds "
        f"{courses[worst][-1]:.1e}; pulls: {len(courses[worst]) - 1}; from the start: {first}"
    )


def main() -> None:
    analysis = main_study()
    for cell in outlying_cells(analysis):
        print(", ".join(cell))
        order = np.argsort(analysis.sample(*cell).values)
        for index in [order[len(order) // 2], *order[-5:]]:
            print(" ", explain(analysis.cells[cell][index]))


if __name__ == "__main__":
    main()
