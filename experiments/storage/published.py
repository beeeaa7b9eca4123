"""The rows that ship with the package, against which a new agent can be tested."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from ccgym.experiments.paper import STUDY_PROBLEMS
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.results_files import load_results

RESULTS = Path(__file__).parents[1] / "results"
_LEADERBOARD_STUDIES = ("paper", "selectors", "rivals")
_PAPER_EVALUATIONS = range(2_999_000, 3_000_001)


def published_runs() -> list[Run]:
    """Every built-in agent on the 28 study problems, with the paper's settings."""
    return load_results(*(RESULTS / f"{name}.csv" for name in _LEADERBOARD_STUDIES))


def has_paper_settings(run: Run) -> bool:
    """Whether the run was played as the paper plays. Rows from elsewhere show only their budget."""
    if not run.env_settings:
        return run.evaluations in _PAPER_EVALUATIONS or bool(run.error)
    try:
        settings = json.loads(run.env_settings).items()
    except (ValueError, AttributeError):
        return False
    # The reward is what the agent is told; it leaves the optimisation as it is.
    return all(key == "reward" or (key, value) == ("decomposer", "erdg") for key, value in settings)


def require_comparable(runs: Iterable[Run]) -> None:
    for run in runs:
        if run.problem not in STUDY_PROBLEMS:
            raise ValueError(f"There are no published rows for {run.problem}: see ccgym list")
        if not has_paper_settings(run):
            found = run.env_settings or f"{run.evaluations or 'an unknown number of'} evaluations"
            raise ValueError(
                f"{run.agent} on {run.problem} has other settings than the published rows: "
                f"{found}. They need the defaults, and 3,000,000 in the column evaluations."
            )


def with_published(runs: Sequence[Run]) -> list[Run]:
    """Add the published rows of these problems, for every agent that `runs` does not have."""
    require_comparable(runs)
    problems, agents = {run.problem for run in runs}, {run.agent for run in runs}
    return [
        *runs,
        *(r for r in published_runs() if r.problem in problems and r.agent not in agents),
    ]
