"""Compare ccgym.minimize with SciPy's differential evolution and a separable CMA-ES.

Usage, with the extra "cma": python scripts/measure/compare_minimizers.py [SEED ...]

Each run is appended to experiments/results/minimizers.csv; the same command resumes. Only seed 0
is timed, so only it needs an idle machine.
"""

import csv
import itertools
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import cma
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, differential_evolution
from threadpoolctl import threadpool_limits

import ccgym
from ccgym.agents.plugins import load_object

ROOT = Path(__file__).parents[2]
TARGET = ROOT / "experiments/results/minimizers.csv"
COLUMNS = ("problem", "agent", "seed", "best_fitness", "evaluations", "seconds")
BUDGET, SEEDS = 300_000, range(5)
# Separable and multimodal, partly separable, not separable, and with unequal groups.
CEC_PROBLEMS = ("CEC2010-f2", "CEC2010-f9", "CEC2010-f20", "CEC2013-f7")
DE_POPULATION = 100  # SciPy's default of 15 a variable would leave 20 generations


class BlackBox:
    """Hides a problem's structure, and keeps the score for every method alike."""

    def __init__(self, problem: ccgym.Problem) -> None:
        self._problem, self.bounds = problem, Bounds(problem.lower, problem.upper)
        self.evaluations, self.best = 0, np.inf

    def __call__(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        values = self._problem(points)
        self.evaluations += len(points)
        self.best = min(self.best, float(values.min()))
        return values


def run_ccgym(box: BlackBox, seed: int) -> None:
    ccgym.minimize(box, box.bounds, budget=BUDGET, seed=seed, vectorized=True)


def run_scipy(box: BlackBox, seed: int) -> None:
    """The best of seven settings that were tried on instance 2 of CEC2010-f12."""
    rng = np.random.default_rng(seed)
    differential_evolution(
        lambda columns: box(columns.T),
        box.bounds,
        init=rng.uniform(box.bounds.lb, box.bounds.ub, (DE_POPULATION, len(box.bounds.lb))),
        maxiter=BUDGET // DE_POPULATION - 1,
        strategy="currenttobest1bin",
        mutation=0.5,
        recombination=0.3,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=rng,
    )


def run_separable_cma(box: BlackBox, seed: int) -> None:
    lower, upper = box.bounds.lb[0], box.bounds.ub[0]  # every box here is a cube
    options = {"CMA_diagonal": True, "seed": seed + 1, "verbose": -9}
    start = np.random.default_rng(seed).uniform(box.bounds.lb, box.bounds.ub)
    strategy = cma.CMAEvolutionStrategy(start, 0.3 * (upper - lower), options)
    while box.evaluations + strategy.popsize <= BUDGET:
        points = strategy.ask()
        # Mirrored at the walls: cma's own bounds would take most of its time.
        mirrored = upper - np.abs(
            (np.array(points) - lower) % (2 * (upper - lower)) - (upper - lower)
        )
        strategy.tell(points, box(mirrored).tolist())


METHODS: dict[str, Callable[[BlackBox, int], None]] = {
    "ccgym.minimize": run_ccgym,
    "SciPy DE": run_scipy,
    "sep-CMA-ES": run_separable_cma,
}


def main(seeds: Sequence[int]) -> None:
    problems = {"battery": load_object(f"{ROOT}/examples/battery.py:problem")}
    problems |= {name: ccgym.get_problem(name) for name in CEC_PROBLEMS}
    ccgym.minimize(sum, [(0, 1)] * 2, seed=0)  # compiles, before anything is timed
    if not TARGET.exists():
        TARGET.write_text(",".join(COLUMNS) + "\n")
    done = {tuple(row[:3]) for row in csv.reader(TARGET.read_text().splitlines())}
    for seed, name, method in itertools.product(seeds, problems, METHODS):
        if (name, method, str(seed)) not in done:
            box, start = BlackBox(problems[name]), time.perf_counter()
            METHODS[method](box, seed)
            elapsed = f"{time.perf_counter() - start:.2f}" if seed == 0 else ""
            row = name, method, seed, box.best, box.evaluations, elapsed
            with TARGET.open("a") as file:
                print(*row, sep=",", file=file)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", module="cma")  # it reports every long step
    with threadpool_limits(1):
        main([int(argument) for argument in sys.argv[1:]] or SEEDS)
