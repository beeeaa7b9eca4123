"""Loading results from study folders, IOHprofiler's folders, CSV files and workbooks."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path

from ccgym.experiments.storage.ioh.reader import find_indexes, read_ioh
from ccgym.experiments.storage.records import Key, Run, describe_conflict
from ccgym.experiments.storage.store import STORE_NAME, open_store
from ccgym.experiments.storage.tabular.names import Hints, appearance
from ccgym.experiments.storage.tabular.reader import read_runs

CSV_NAME = "runs.csv"
_AS_CSV = "Save its results as a CSV file with the columns problem, agent, seed and best_fitness"
_FOREIGN = {  # by the pattern of a file's name: what it is, and the mend
    r".*\.(zip|tar|t?gz|bz2|xz|7z|rar)": "an archive. Unpack it, and name the folder or file",
    r".*\.mat": f"a MATLAB file. {_AS_CSV}, as MATLAB's writetable does",
    r".*\.(info|[tmr]dat)|bbobexp.*\.dat": f"a log of COCO or of an old IOHprofiler. {_AS_CSV}",
    r"IOHprofiler_.*\.dat": "only a part of IOHprofiler's log. Name the folder with its JSON file",
    r".*\.(np[yz]|pkl|pickle|h5|hdf5|parquet|rds|rdata)": f"a binary data file. {_AS_CSV}",
}


def load_results(
    *sources: str | PathLike[str],
    history: bool = False,
    encoding: str | None = None,
    suite: str | None = None,
    method: str | None = None,
    problem: str | None = None,
) -> list[Run]:
    """Read stored runs, to analyse them in your own way.

    Example:
        >>> import pandas
        >>> from ccgym.experiments import load_results
        >>> table = pandas.DataFrame(load_results("runs/a", "theirs.xlsx"))  # doctest: +SKIP

    Args:
        *sources: study folders, folders in IOHprofiler's format, CSV files and Excel workbooks.
        history: also load each step of a folder's runs, and the milestones of a file's.
        encoding: the code page of CSVs that are not Unicode; by default Windows-1252.
        suite: "cec2010" or "cec2013", for files that only number their functions.
        method, problem: the name of either, for files that have no column for it. Like `encoding`
            and `suite`, each is refused unless it serves at least one of the sources.

    Returns:
        A list of `Run`, in which a run that several sources hold counts once.
    """
    hints = Hints(suite, method, problem, encoding)
    runs = [run for source in sources for run in load_source(Path(source), hints, history)]
    hints.refuse_unused()
    return merge(runs)


def load_source(path: Path, hints: Hints, history: bool, as_studied: bool = False) -> list[Run]:
    """With `as_studied`, a store's methods come in their study's order, and not by name."""
    if path.is_dir():
        path = next(filter(Path.is_file, [path / STORE_NAME, path / CSV_NAME]), path)
    if not path.exists():
        raise FileNotFoundError(f"There is no file or folder {path}")
    if path.is_dir() and not find_indexes(path):
        raise FileNotFoundError(
            f"{path} holds neither {STORE_NAME} nor {CSV_NAME}, nor the files IOHprofiler_*.json "
            "that the logger of ioh writes when it is closed. " + _foreign(sorted(path.rglob("*")))
        )
    if path.is_dir() or path.match("IOHprofiler_*.json"):
        return read_ioh(path, hints, history)
    if path.suffix == ".sqlite":
        with open_store(path) as store:
            runs = in_order(store.runs(history=history))
            return by_method(runs, store.labels()) if as_studied else runs
    try:
        runs = read_runs(path, hints)
    except ValueError:  # only now does the name count, since a table may have any
        if advice := _foreign([path]):
            raise ValueError(advice) from None
        raise
    return [run if history or not run.history else replace(run, history=None) for run in runs]


def _foreign(files: Iterable[Path]) -> str:
    """What to do about the first file of a format that is not read, if there is one."""
    for file, (pattern, advice) in product(files, _FOREIGN.items()):
        if re.fullmatch(pattern, file.name, re.IGNORECASE):
            return f"{file} cannot be read: it is {advice}."
    return ""


def merge(runs: Iterable[Run]) -> list[Run]:
    """Count a repeated run once, and refuse two results or two settings for one cell."""
    merged: dict[Key, Run] = {}
    settings: dict[tuple[str, str], tuple[str, str]] = {}
    for run in _unify_names(list(runs)):
        if run.env_settings and not run.error:
            own = run.agent_settings, run.env_settings
            if (known := settings.setdefault((run.problem, run.agent), own)) != own:
                raise ValueError(
                    f"{run.agent} on {run.problem} was run with two settings, {' '.join(known)} "
                    f"and {' '.join(own)}. Give one of them another label."
                )
        earlier = merged.setdefault(run.key, run)
        if not (run.error or earlier.error) and earlier.best_fitness != run.best_fitness:
            raise ValueError(describe_conflict(earlier, run))
        if not run.error and (earlier.error or run.history):
            merged[run.key] = run
    with_runs = {key[:2] for key in merged if key[2] is not None}
    for problem, agent in (key[:2] for key in merged if key[2] is None and key[:2] in with_runs):
        raise ValueError(f"{agent} on {problem} has both runs and a mean. Give one another label.")
    return list(merged.values())


def _unify_names(runs: list[Run]) -> list[Run]:
    problems = _spellings(run.problem for run in runs)
    agents = _spellings(run.agent for run in runs)
    return [
        run if names == run.key[:2] else replace(run, problem=names[0], agent=names[1])
        for run in runs
        for names in [(problems[run.problem], agents[run.agent])]
    ]


def _spellings(names: Iterable[str]) -> dict[str, str]:
    """Names that look alike take the first one's spelling. Letter case may be meant."""
    first: dict[str, str] = {}
    spellings = {name: first.setdefault(appearance(name), name) for name in dict.fromkeys(names)}
    by_letters = defaultdict(list)
    for look, name in first.items():
        by_letters[look.casefold()].append(repr(name))
    for twins in (twins for twins in by_letters.values() if len(twins) > 1):
        warnings.warn(
            f"{' and '.join(twins)} differ in letter case, and are kept apart.", stacklevel=2
        )
    return spellings


def in_order(runs: Iterable[Run]) -> list[Run]:
    """Sort in a way that does not depend on which run finished first; f2 comes before f10."""

    def natural(text: str) -> list[str | int]:
        return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"(\d+)", text))]

    return sorted(runs, key=lambda run: (natural(run.problem), natural(run.agent), run.key))


def by_method(runs: Iterable[Run], labels: Iterable[str]) -> list[Run]:
    """In the order of `labels`. A method that they lack is from an older store, and comes first."""
    places = {label: place for place, label in enumerate(labels)}
    return sorted(runs, key=lambda run: places.get(run.agent, -1))
