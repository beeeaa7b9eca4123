"""With no extras and an empty PATH, as in a slim container, the main jobs run to their exit."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

EXTRAS = ("cma", "distributed", "pytest", "stable_baselines3", "torch")
STUDY = 'problems = "CEC2010-f12"\nagents = ["gain", "learned"]\nruns = 2\nenv.budget = 1e5\n'
PORTFOLIO = ("--env", "optimizer=portfolio", "--budget", "2e4")
MINIMIZE = """
import ccgym
result = ccgym.minimize(lambda x: x @ x, [(-5, 5)] * 6, budget=900, seed=0, workers=2)
print("minimize reached", result.fun)
"""


def main() -> None:
    if os.environ["PATH"] or any(map(find_spec, EXTRAS)):
        sys.exit("This check needs an empty PATH, and an environment without extras")
    Path("study.toml").write_text(STUDY)
    ccgym = str(Path(sys.executable).with_name("ccgym"))
    for command in (
        [ccgym, "compare", "CEC2010-f12", "--runs", "2", "--budget", "1e5"],
        [ccgym, "study", "study.toml", "--out", "runs"],
        [ccgym, "report", "runs", "--out", "report"],
        [ccgym, "run", "Random-3", "--agent", "learned-portfolio", *PORTFOLIO],
        [sys.executable, "-c", MINIMIZE],
    ):
        subprocess.run(command, check=True, timeout=900)  # a hang, not a slow compilation


if __name__ == "__main__":
    main()
