"""Running a study into a folder, and resuming it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from os import PathLike
from pathlib import Path

import loky

from ccgym._checks import check_integer, match_name
from ccgym._files import exclusive_folder
from ccgym._progress import progress_bar
from ccgym.experiments.running.cluster import run_on_cluster
from ccgym.experiments.running.job import Job, pack
from ccgym.experiments.running.local import run_locally
from ccgym.experiments.running.references import expand_problems
from ccgym.experiments.running.study import Study
from ccgym.experiments.running.study_file import read_study
from ccgym.experiments.storage.records import Key, Run
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.experiments.storage.results_files import CSV_NAME, in_order
from ccgym.experiments.storage.store import STORE_NAME, Store, open_store


def run_study(
    file: str | PathLike[str],
    out: str | PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    problems: Sequence[str] | None = None,
    seeds: Iterable[int] | None = None,
    progress: bool = False,
) -> list[Run]:
    """Do the runs of a study file that `out` does not hold yet, and return the study's runs.

    Example:
        >>> runs = run_study("study.toml", "runs/my-study")

    Args:
        jobs: local worker processes; by default one for each core.
        scheduler: the address of a Dask scheduler, to use in their place.
        problems, seeds: run only this slice of the study.
    """
    study = read_study(Path(file))
    return conduct(study, Path(out), jobs, scheduler, problems, seeds, progress)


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
    processes = loky.cpu_count() if jobs is None else check_integer("jobs", jobs, 1)
    wanted = _jobs(study, problems, seeds)
    with ExitStack() as stack:
        store = stack.enter_context(_exclusive_store(out, study)) if out else None
        done = {run.key: run for run in store.runs() if not run.error} if store else {}
        pending = [job for key, job in wanted.items() if key not in done]
        if pending:
            bar = progress_bar("runs", len(wanted), progress, done=len(wanted) - len(pending))
            advance = stack.enter_context(bar)
            queue = iter(pending)
            runs = run_on_cluster(queue, scheduler) if scheduler else run_locally(queue, processes)
            for run in stack.enter_context(closing(runs)):
                if store:
                    store.add(run)
                done[run.key] = replace(run, history=None) if store else run
                advance(1)
    return in_order(done[key] for key in wanted)


def _jobs(
    study: Study, problems: Sequence[str] | None, seeds: Iterable[int] | None
) -> dict[Key, Job]:
    """Seed by seed, so that an unfinished study is a smaller whole one."""
    names = list(study.problems)
    if problems is not None:
        names = [match_name("problem in this study", p, names) for p in expand_problems(problems)]
    chosen = []
    for seed in range(study.runs) if seeds is None else seeds:
        chosen.append(check_integer("seed", seed, 0))
        if seed >= study.runs:
            raise ValueError(f"Seed {seed} is not in this study, which has 0 to {study.runs - 1}")
    packed_problems = dict(zip(names, pack([study.problems[n] for n in names]), strict=True))
    contenders = [
        (each.label, each.agent_settings, each.env_settings, packed)
        for each, packed in zip(study.contenders, pack(study.contenders), strict=True)
    ]
    return {
        (name, label, seed): Job(Run(name, label, seed, None, None, own, env), problem, contender)
        for seed in chosen
        for name, problem in packed_problems.items()
        for label, own, env, contender in contenders
    }


@contextmanager
def _exclusive_store(out: Path, study: Study) -> Iterator[Store]:
    """Open the folder's store for this study alone, and export the CSV on the way out."""
    if (out / CSV_NAME).exists() and not (out / STORE_NAME).exists():
        raise FileExistsError(f"{out} holds a {CSV_NAME} of no study: choose another folder")
    with exclusive_folder(out), open_store(out / STORE_NAME, create=True) as store:
        _refuse_other_settings(store, study, out)
        store.describe(study.shared_settings, study.fingerprints)
        try:
            yield store
        finally:
            write_csv(out / CSV_NAME, in_order(store.runs()))


def _refuse_other_settings(store: Store, study: Study, out: Path) -> None:
    finished = [run for run in store.runs() if not run.error]
    stored = {run.agent: (run.agent_settings, run.env_settings) for run in finished}
    pairs = [("[env]", store.shared_settings, study.shared_settings)] if stored else []
    for name in sorted({run.problem for run in finished} & study.problems.keys()):
        pairs.append((f"the file of {name}", store.fingerprint(name), study.fingerprints[name]))
    for each in study.contenders:
        if each.label in stored:
            new = each.agent_settings, each.env_settings
            pairs += [(each.label, *pair) for pair in zip(stored[each.label], new, strict=True)]
    for subject, old, new_settings in pairs:
        if old != new_settings:
            raise ValueError(
                f"{out} holds runs with other settings for {subject}: {old} there, "
                f"{new_settings} here. Use another folder."
            )
