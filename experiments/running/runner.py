"""Running a study into a folder, and resuming it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

from ccgym.experiments.running.guard import admit, warn_of_replaced_agents
from ccgym.experiments.running.job import Kit, run_locally, run_on_cluster
from ccgym.experiments.running.references import expand_problems
from ccgym.experiments.running.study import Study, read_study, study_from_table
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.results_csv import (
    DECOMPOSITIONS_NAME,
    write_csv,
    write_decompositions,
)
from ccgym.experiments.storage.results_files import CSV_NAME, in_order
from ccgym.experiments.storage.store import STORE_NAME, Store, open_store
from ccgym.support.checks import check_integer, match_name
from ccgym.support.files import exclusive_folder, export
from ccgym.support.progress import progress_bar
from ccgym.workers import count_cores, pack


def run_study(
    file: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str],
    *,
    jobs: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    problems: Sequence[str] | None = None,
    seeds: Iterable[int] | None = None,
    progress: bool = False,
) -> list[Run]:
    """Run a study into a folder. Called again, it does only the runs that are still missing.

    A study is a list of problems, methods and seeds; `docs/studies.md` gives its keys.

    Example:
        >>> from ccgym.experiments import run_study
        >>> study = {"problems": ["CEC2010-f12"], "agents": ["gain"], "runs": 2}
        >>> runs = run_study(study | {"env": {"budget": 100_000}}, "runs/my-study", jobs=1)
        >>> [run.seed for run in runs]
        [0, 1]

    Args:
        file: a study file, a shipped study's name, or a dict with a study file's keys. A dict may
            also hold problems, agents, algorithms, optimisers and decomposers as objects.
        out: the folder that keeps the runs, for `report` to read.
        jobs, workers: two names for the number of local processes; by default one for each core.
        scheduler: the address of a Dask scheduler, to use in their place.
        problems, seeds: run only this slice of the study.
        progress: show the time left.

    Returns:
        A `Run` for each run of the study, or of the slice.
    """
    jobs = one_count(jobs, workers)
    study = study_from_table(file) if isinstance(file, Mapping) else read_study(Path(file))
    return conduct(study, Path(out), jobs, scheduler, problems, seeds, progress)


def one_count(jobs: int | None, workers: int | None) -> int | None:
    if workers is not None and jobs not in (None, workers):
        raise ValueError(f"jobs={jobs!r} and workers={workers!r} name one setting: give one")
    return jobs if workers is None else check_integer("workers", workers, 1)


def conduct(
    study: Study,
    out: Path | None,
    jobs: int | None = None,
    scheduler: str | None = None,
    problems: Sequence[str] | None = None,
    seeds: Iterable[int] | None = None,
    progress: bool = False,
) -> list[Run]:
    """As `run_study`. Without a folder, nothing is written."""
    processes = count_cores() if jobs is None else check_integer("jobs", jobs, 1)
    names, chosen = _choose_problems(study, problems), _choose_seeds(study, seeds)
    packed_problems = {name: study.problems[name].packed() for name in names}
    packed_contenders = [pack(each) for each in study.contenders]
    with ExitStack() as stack:
        store, contenders = None, study.contenders
        if out:
            store = stack.enter_context(_exclusive_store(out))
            contenders = admit(study, store, out)
            stack.callback(_export, store, out)
        labels = [each.label for each in contenders]
        kit = Kit(packed_problems, dict(zip(labels, packed_contenders, strict=True)))
        # Seed by seed, so that an unfinished study is a smaller whole one.
        random = {c.label for c in contenders if c.role.is_random(c.name, c.source, c.parameters)}
        cells = product(chosen, names, contenders)
        wanted = [c.blank(name, seed) for seed, name, c in cells if c.label in random or not seed]
        done = {run.key: run for run in store.runs() if not run.error} if store else {}
        if pending := [blank for blank in wanted if blank.key not in done]:
            warn_of_replaced_agents(done.values(), pending)
            bar = progress_bar("runs", len(wanted), progress, done=len(wanted) - len(pending))
            advance = stack.enter_context(bar)
            if scheduler:
                runs = run_on_cluster(kit, pending, scheduler)
            else:
                runs = run_locally(kit, pending, processes)
            for run in stack.enter_context(closing(runs)):
                if store:
                    store.add(run)
                done[run.key] = replace(run, history=None) if store else run
                advance(1)
    return in_order(done[blank.key] for blank in wanted)


def _export(store: Store, out: Path) -> None:
    runs = in_order(store.runs())
    if decompositions := [run for run in runs if run.is_of_decomposer]:
        export(out / DECOMPOSITIONS_NAME, partial(write_decompositions, runs=decompositions))
    if (others := [run for run in runs if not run.is_of_decomposer]) or not runs:
        export(out / CSV_NAME, partial(write_csv, runs=others))


def _choose_problems(study: Study, problems: Sequence[str] | None) -> list[str]:
    names: list[str] = []
    for given in study.problems if problems is None else problems:
        spellings = [given]
        if given not in study.problems:
            with suppress(ValueError):  # the message below lists this study's problems, not all
                spellings = expand_problems([given])
        for name in spellings:
            names.append(match_name("problem in this study", name, study.problems))
    return list(dict.fromkeys(names))


def _choose_seeds(study: Study, seeds: Iterable[int] | None) -> list[int]:
    chosen = []
    for seed in range(study.runs) if seeds is None else seeds:
        chosen.append(check_integer("seed", seed, 0))
        if seed >= study.runs:
            raise ValueError(f"Seed {seed} is not in this study, which has 0 to {study.runs - 1}")
    return list(dict.fromkeys(chosen))


@contextmanager
def _exclusive_store(out: Path) -> Iterator[Store]:
    if (out / CSV_NAME).exists() and not (out / STORE_NAME).exists():
        raise FileExistsError(f"{out} holds a {CSV_NAME} of no study: choose another folder")
    with exclusive_folder(out), open_store(out / STORE_NAME, create=True) as store:
        yield store
