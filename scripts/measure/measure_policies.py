"""Play the portfolio's policies against `rate` and the fixed tactics, on generated problems.

Usage: python scripts/measure/measure_policies.py validation|test|long|stock [JOBS]

"validation" chooses the best fixed tactic, for the ladder and for "long". The other parts play
instances that nothing else does. Each writes policy-PART.csv and its curves to experiments/results.
"""

import sys
from typing import Any

from fixed_choice import FixedChoice

from ccgym import Tactics
from ccgym.experiments import compare
from ccgym.experiments.storage.curves import curve_of, write_curves
from ccgym.experiments.storage.published import curves_file, rows_file
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.experiments.storage.results_files import in_order

POLICY, BEST_FIXED = "learned-portfolio", "always whole"
FIXED = {
    f"always {name}": {"name": FixedChoice, "action": action, "wrapper": "Tactics"}
    for action, name in enumerate(Tactics.names)
    if name != "rate"
}
STOCK = {
    f"PPO, seed {seed}": {"name": f"runs/stock/tactics-{seed}.zip", "wrapper": "Tactics"}
    for seed in (0, 10, 20)
}
RANDOM, OVERLAPPING = ([f"{f}-{n}" for n in range(300, 400)] for f in ("Random", "Overlapping"))
# The problems, the agents, and the evaluations for each variable.
PARTS: dict[str, tuple[list[str], dict[str, Any], int]] = {
    "validation": (["random-validation", "overlapping-validation"], {"rate": "rate", **FIXED}, 500),
    "test": (RANDOM + OVERLAPPING, {POLICY: POLICY, "rate": "rate", **FIXED}, 500),
    "long": (
        RANDOM + OVERLAPPING,
        {POLICY: POLICY, "rate": "rate", BEST_FIXED: FIXED[BEST_FIXED]},
        3000,
    ),
    "stock": (RANDOM, STOCK, 500),
}


def main(part: str, jobs: str = "") -> None:
    problems, agents, budget = PARTS[part]
    settings: dict[str, Any] = {"optimizer": "portfolio", "budget_per_variable": budget}
    runs = compare(problems, agents, runs=1, jobs=int(jobs) if jobs else None, **settings).given
    write_csv(rows_file(f"policy-{part}"), in_order(runs))
    write_curves(curves_file(f"policy-{part}"), {run.key: curve_of(run) for run in runs})


if __name__ == "__main__":
    main(*sys.argv[1:])
