"""Running jobs in local processes."""

import os
import signal
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

from loky import BrokenProcessPool, ProcessPoolExecutor

from ccgym.experiments.running.job import Job, execute
from ccgym.experiments.storage.records import Run

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ATTEMPTS = 3


class _Worker:
    """A process with one job at a time, so that its death points at that job alone."""

    def __init__(self) -> None:
        self._start()

    def _start(self) -> None:
        self._pool = ProcessPoolExecutor(
            max_workers=1, env=ONE_THREAD, initializer=_follow_parent, initargs=(os.getpid(),)
        )

    def submit(self, job: Job, attempt: int = 1) -> Future[Run]:
        self.job, self.attempt = job, attempt
        try:
            return self._pool.submit(execute, job)
        except BrokenProcessPool:
            self.stop()
            self._start()
            return self._pool.submit(execute, job)

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


def run_locally(jobs: Iterator[Job], processes: int) -> Generator[Run, None, None]:
    """Yield each run as it ends. A job whose process dies is tried again."""
    workers: list[_Worker] = []
    busy: dict[Future[Run], _Worker] = {}
    try:
        for job in islice(jobs, processes):
            workers.append(_Worker())
            busy[workers[-1].submit(job)] = workers[-1]
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker = busy.pop(future)
                try:
                    run = future.result()
                except BrokenProcessPool:
                    if worker.attempt < _ATTEMPTS:
                        busy[worker.submit(worker.job, worker.attempt + 1)] = worker
                        continue
                    run = worker.job.failed(f"Its worker process died {_ATTEMPTS} times")
                for job in islice(jobs, 1):
                    busy[worker.submit(job)] = worker
                yield run
    finally:
        for worker in workers:
            worker.stop()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end with it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # elsewhere the parent's id does not change when it dies
        threading.Thread(target=watch, daemon=True).start()
