"""Compare compiling, steps and episodes with another checkout's, in turns, on an idle machine.

python scripts/measure/compare_speed.py OTHER_CHECKOUT [--rounds 3] [--only PART]

The parts are compile, steps, episodes and generated.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean

from ccgym.experiments.reporting.formats import to_markdown
from ccgym.experiments.reporting.tables import Table
from ccgym.experiments.running.references import expand_problems
from ccgym.experiments.speed.timing import describe_machine

# Each prints its seconds of CPU time. They use only the public interface, which releases share.
FIRST_RUN = """
import sys, time, gymnasium, ccgym
env = gymnasium.make(f"CC-{sys.argv[1]}", optimizer=sys.argv[2])
for arm in range(env.reset(seed=0)[1]["n_arms"]):
    env.step(arm)
print([time.process_time()])
"""
PLAY = """
import sys, time, gymnasium, ccgym
from ccgym.agents import make_agent, run_episode
optimizer, agent, budget, *problems = sys.argv[1:]
def seconds(problem, agent, budget):
    env = gymnasium.make(f"CC-{problem}", optimizer=optimizer, budget=budget)
    start = time.process_time()
    run_episode(env, make_agent(agent), seed=0)
    return time.process_time() - start
seconds("CEC2013-f4", "round-robin", 500_000)  # compiles every member
print([seconds(problem, agent, int(budget)) for problem in problems])
"""
GENERATED = """
import sys, time, gymnasium, ccgym
from ccgym.agents import make_agent, run_episode
settings = {"optimizer": "portfolio", "budget_per_variable": 500, "reward": "anytime"}
env = gymnasium.make("CC-Random", instance="random", **settings)
run_episode(env, make_agent("round-robin"), seed=100)  # loads every member
start, agent, seeds = time.process_time(), make_agent(sys.argv[1]), range(int(sys.argv[2]))
for seed in seeds:
    run_episode(env, agent, seed)
middle = time.process_time()
for seed in seeds:
    env.reset(seed=seed)
print([middle - start, time.process_time() - middle])
"""
GENERATED_AGENTS, GENERATED_EPISODES = ("rate", "random"), 50
FIRST_PROBLEMS = {"sansde": "CEC2010-f12", "portfolio": "CEC2013-f4"}
Times = Sequence[float]


def run(checkout: Path, cache: str, script: str, *arguments: str) -> Times:
    settings = {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", script, *arguments]
    return json.loads(subprocess.check_output(command, cwd=checkout, env=os.environ | settings))


def cold_and_warm(checkout: Path, optimizer: str) -> Times:
    with tempfile.TemporaryDirectory() as cache:
        arguments = checkout, cache, FIRST_RUN, FIRST_PROBLEMS[optimizer], optimizer
        return *run(*arguments), *run(*arguments)


def fastest(
    measure: Callable[[Path], Times], checkouts: Sequence[Path], rounds: int
) -> list[Times]:
    """For each checkout, the least of each time over the rounds."""
    taken = [[measure(checkout) for checkout in checkouts] for _ in range(rounds)]
    return [list(map(min, zip(*own, strict=True))) for own in zip(*taken, strict=True)]


def table(title: str, labels: Sequence[str], ours: Times, theirs: Times) -> Table:
    times = zip(labels, ours, theirs, strict=True)
    rows = [[label, f"{a:.3f}", f"{b:.3f}", f"{a / b:.2f}"] for label, a, b in times]
    return Table(title, ["Seconds", "This checkout", "The other", "Ratio"], rows, "")


def compile_table(optimizer: str, checkouts: Sequence[Path], rounds: int) -> Table:
    both = fastest(lambda checkout: cold_and_warm(checkout, optimizer), checkouts, rounds)
    title = f"One pass over the arms of {FIRST_PROBLEMS[optimizer]}, with {optimizer}"
    labels = ["First run", "Later run", "Compiling"]
    return table(title, labels, *([cold, warm, cold - warm] for cold, warm in both))


def play_table(
    problems: str, optimizer: str, agent: str, budget: int, checkouts: Sequence[Path], rounds: int
) -> Table:
    names = expand_problems([problems])
    with tempfile.TemporaryDirectory() as cache:
        arguments = cache, PLAY, optimizer, agent, str(budget), *names
        both = fastest(lambda checkout: run(checkout, *arguments), checkouts, rounds)
    title = f"{budget:,} evaluations of {agent} with {optimizer}"
    labels = [*names, "Geometric mean"]
    return table(title, labels, *([*times, geometric_mean(times)] for times in both))


def _play_generated(agent: str, checkout: Path) -> Times:
    return run(checkout, "", GENERATED, agent, str(GENERATED_EPISODES))


def generated_table(checkouts: Sequence[Path], rounds: int) -> Table:
    """Both checkouts play the same problems, each with its own compiled kernels."""
    rows = []
    for agent in GENERATED_AGENTS:
        ours, theirs = fastest(partial(_play_generated, agent), checkouts, rounds)
        for label, a, b in zip((f"Episodes of {agent}", "Resets"), ours, theirs, strict=True):
            rates = GENERATED_EPISODES / a, GENERATED_EPISODES / b, b / a
            rows.append([label, *(f"{rate:.2f}" for rate in rates)])
    title = "CC-Random in the portfolio game, at 500 evaluations a variable"
    return Table(title, ["In a second", "This checkout", "The other", "Ratio"], rows, "")


PARTS: dict[str, list[Callable[[Sequence[Path], int], Table]]] = {
    "compile": [partial(compile_table, optimizer) for optimizer in FIRST_PROBLEMS],
    "steps": [partial(play_table, "paper", "sansde", "round-robin", 500_000)],
    "episodes": [partial(play_table, "cec2013-all", "portfolio", "rate", 3_000_000)],
    "generated": [generated_table],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=PARTS)
    options = parser.parse_args()
    if not (options.other / "ccgym/__init__.py").is_file():
        parser.error(f"{options.other} is not a checkout of ccgym")
    checkouts = Path(__file__).resolve().parents[2], options.other.resolve()
    print(describe_machine())
    for part in [options.only] if options.only else PARTS:
        for measure in PARTS[part]:
            print(to_markdown([measure(checkouts, options.rounds)]), flush=True)


if __name__ == "__main__":
    main()
