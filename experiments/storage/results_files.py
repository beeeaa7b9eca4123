"""Loading results from study folders and CSV files."""

import re
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from ccgym.experiments.storage.records import Key, Run
from ccgym.experiments.storage.results_csv import read_csv
from ccgym.experiments.storage.store import STORE_NAME, open_store

CSV_NAME = "runs.csv"


def load_results(
    *sources: str | PathLike[str], history: bool = False, encoding: str | None = None
) -> list[Run]:
    """Read and merge study folders and results CSVs.

    Example:
        >>> table = pandas.DataFrame(load_results("runs/my-study", "theirs.csv"))

    Args:
        history: also load each step's arm and fitness, which only folders have.
        encoding: the code page of CSVs that are not Unicode; by default Windows-1252.
    """
    return merge(run for source in sources for run in _load(Path(source), history, encoding))


def merge(runs: Iterable[Run]) -> list[Run]:
    """Count a repeated run once, and refuse two results or two settings for one cell."""
    merged: dict[Key, Run] = {}
    settings: dict[tuple[str, str], tuple[str, str]] = {}
    for run in runs:
        if run.env_settings and not run.error:
            own = run.agent_settings, run.env_settings
            if (known := settings.setdefault((run.problem, run.agent), own)) != own:
                raise ValueError(
                    f"{run.agent} on {run.problem} was run with two settings, {' '.join(known)} "
                    f"and {' '.join(own)}. Give one of them another label."
                )
        earlier = merged.setdefault(run.key, run)
        if not (run.error or earlier.error) and earlier.best_fitness != run.best_fitness:
            raise ValueError(
                f"{run.agent} on {run.problem} has two results for seed {run.seed}, "
                f"{earlier.best_fitness!r} and {run.best_fitness!r}. Give one another label."
            )
        if not run.error and (earlier.error or run.history):
            merged[run.key] = run
    return list(merged.values())


def in_order(runs: Iterable[Run]) -> list[Run]:
    """Sort in a way that does not depend on which run finished first; f2 comes before f10."""

    def natural(text: str) -> list[str | int]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", text))]

    return sorted(runs, key=lambda run: (natural(run.problem), natural(run.agent), run.key))


def _load(path: Path, history: bool, encoding: str | None) -> list[Run]:
    if path.is_dir():
        found = [path / name for name in (STORE_NAME, CSV_NAME) if (path / name).is_file()]
        if not found:
            raise FileNotFoundError(f"{path} holds neither {STORE_NAME} nor {CSV_NAME}")
        path = found[0]
    if not path.is_file():
        raise FileNotFoundError(f"There is no file or folder {path}")
    if path.suffix != ".sqlite":
        return read_csv(path, encoding)
    with open_store(path) as store:
        return in_order(store.runs(history=history))
