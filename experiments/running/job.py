"""Doing runs, in local processes or on a Dask cluster, and without the user's files."""

import platform
import time
from collections.abc import Generator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.metadata import version
from itertools import islice
from typing import Any

from ccgym.agents.playing.checker import describe_error
from ccgym.decomposition.protocol import Decomposition
from ccgym.decomposition.registry import RunDecomposer
from ccgym.experiments.storage.records import Run, to_json
from ccgym.support.checks import import_extra
from ccgym.support.version import __version__
from ccgym.workers import Worker, WorkerDied, pack, ready, start_workers, unpack

_ATTEMPTS = 3

_WINDOW = 4096  # runs in the scheduler's hands at once


@dataclass(frozen=True)
class Kit:
    """The packed problems and contenders, by label. Each worker receives it once."""

    problems: dict[str, bytes]
    contenders: dict[str, bytes]
    # By problem and contender: the groups that a decomposer has found, for the other seeds.
    decompositions: dict[tuple[str, str], dict[Any, Decomposition]] = field(default_factory=dict)


def execute(kit: Kit, blank: Run) -> Run:
    """Fill in a run's result. It unpacks its own copies, so no run depends on an earlier one."""
    try:
        problem, contender = (
            unpack(kit.problems[blank.problem]),
            unpack(kit.contenders[blank.agent]),
        )
        built = contender.role.build(contender.name, contender.source, contender.parameters)
        env, start = dict(contender.env), time.perf_counter()
        if "decomposer" in env:
            memory = kit.decompositions.setdefault((blank.problem, blank.agent), {})
            env["decomposer"] = RunDecomposer(env["decomposer"], blank.seed or 0, memory)
        run = contender.role.play(built, problem, env, blank.seed, blank)
    except (Exception, SystemExit) as error:  # recorded, so that the other runs go on
        return failed(blank, describe_error(error))
    return replace(run, versions=_versions(), seconds=time.perf_counter() - start)


def failed(blank: Run, reason: str) -> Run:
    return replace(blank, error=" ".join(reason.split())[:2000], versions=_versions())


@cache
def _versions() -> str:
    packages = {name: version(name) for name in ("gymnasium", "numba", "numpy", "scipy")}
    system = {"python": platform.python_version(), "machine": platform.machine()}
    return to_json({"ccgym": __version__} | packages | system)


def run_locally(kit: Kit, blanks: Sequence[Run], processes: int) -> Generator[Run, None, None]:
    """Yield each run as it ends. One whose process dies is tried again."""
    waiting = iter(blanks)
    busy: dict[Worker, tuple[Run, int]] = {}

    def start(worker: Worker, blank: Run, attempt: int = 1) -> None:
        busy[worker] = blank, attempt
        worker.submit(execute, blank)

    with start_workers(min(processes, len(blanks)), pack(kit)) as workers:
        for worker in workers:
            start(worker, next(waiting))
        while busy:
            for worker in ready(busy):
                blank, attempt = busy.pop(worker)
                try:
                    run = worker.result()
                except WorkerDied:
                    worker.start()
                    if attempt < _ATTEMPTS:
                        start(worker, blank, attempt + 1)
                        continue
                    run = failed(blank, f"Its worker process died {_ATTEMPTS} times")
                for following in islice(waiting, 1):
                    start(worker, following)
                yield run


def run_on_cluster(kit: Kit, blanks: Sequence[Run], address: str) -> Generator[Run, None, None]:
    """Yield each run as it ends. The scheduler repeats the runs of a worker that it loses."""
    distributed = import_extra("distributed", "cluster")
    with distributed.Client(address, set_as_default=False) as client:
        ours = _python_version()
        for worker, theirs in client.run(_python_version, on_error="ignore").items():
            _require_same_python(ours, theirs, f"The worker {worker}")
        shared = client.submit(unpack, pack(kit))  # a task, so that a lost copy is made again
        waiting = iter(blanks)
        pending: dict[Any, Run] = {}
        finished = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for blank in islice(waiting, count):
                future = client.submit(_execute_safely, ours, shared, blank, pure=False)
                pending[future] = blank
                finished.add(future)

        submit(_WINDOW)
        for future in finished:
            blank = pending.pop(future)
            try:
                run = future.result()
            except distributed.KilledWorker:
                run = failed(blank, "Every worker that tried it died")
            except distributed.CancelledError as error:
                raise ConnectionError(
                    f"Lost the scheduler at {address}. The same command resumes the study."
                ) from error
            future.release()
            submit(1)
            yield run


def _execute_safely(python: str, kit: Kit, blank: Run) -> Run:
    """A worker may join after the study has checked them all."""
    _require_same_python(python, _python_version(), f"A worker on {platform.node()}")
    return execute(kit, blank)


def _python_version() -> str:
    return ".".join(platform.python_version_tuple()[:2])


def _require_same_python(ours: str, theirs: str, worker: str) -> None:
    """The user's code travels as bytecode, which crashes any other version of the interpreter."""
    if theirs != ours:
        raise ValueError(
            f"{worker} runs Python {theirs}, and this study Python {ours}. Start every worker "
            f"with Python {ours}; the same command then resumes the study."
        )
