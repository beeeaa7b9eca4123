"""How far a choice of tactics could get, if it could try each on a copy of the episode first.

Usage: python scripts/measure/look_ahead_ceiling.py

At every choice, `learned-portfolio` finishes a copy for each tactic, and the best one's tactic is
played. The copies are not charged and share the episode's random numbers, so this is a ceiling and
no contender. It writes look-ahead.csv and its curves to experiments/results.
"""

from ccgym.agents.learning.learned import PORTFOLIO_WEIGHTS, read_weights
from ccgym.env import CoevolutionEnv
from ccgym.experiments.storage.curves import curve_of, write_curves
from ccgym.experiments.storage.published import (
    LADDERS,
    SCORE_SETTINGS,
    SCORE_STUDIES,
    curves_file,
    rows_file,
)
from ccgym.experiments.storage.records import Run, to_json
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.experiments.training.look_ahead import Play
from ccgym.problems.catalog import PROBLEM_SETS

NAME = "look-ahead"


def measure(problem: str, seed: int) -> Run:
    env = CoevolutionEnv(problem, reward="anytime", **SCORE_SETTINGS)
    play = Play(env, read_weights(PORTFOLIO_WEIGHTS), seed, ends_when_solved=True)
    while not play.is_over:
        play.hold(int(play.look_ahead().argmax()))
    evaluations, values = env.history["evaluations"], env.history["best_fitness"]
    settings = to_json({"name": NAME}), to_json(SCORE_SETTINGS)
    history = {"evaluations": evaluations, "best_fitness": values}
    return Run(problem, "ceiling", seed, float(values[-1]), env.budget, *settings, history=history)


if __name__ == "__main__":
    problems = [problem for name in SCORE_STUDIES for problem in PROBLEM_SETS[name]]
    runs = [measure(each, seed) for each in problems for seed in range(LADDERS["portfolio"].runs)]
    write_csv(rows_file(NAME), runs)
    write_curves(curves_file(NAME), {run.key: curve_of(run) for run in runs})
