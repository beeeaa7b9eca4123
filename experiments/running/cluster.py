"""Running jobs on a Dask cluster."""

from collections.abc import Generator, Iterator
from itertools import islice
from typing import Any

from ccgym._checks import import_extra
from ccgym.experiments.running.job import Job, execute
from ccgym.experiments.storage.records import Run

_WINDOW = 4096  # jobs in the scheduler's hands at once


def run_on_cluster(jobs: Iterator[Job], address: str) -> Generator[Run, None, None]:
    """Yield each run as it ends. The scheduler repeats the jobs of a worker that it loses."""
    distributed = import_extra("distributed", "cluster")
    with distributed.Client(address, set_as_default=False) as client:
        pending: dict[Any, Job] = {}
        finished = distributed.as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for job in islice(jobs, count):
                future = client.submit(execute, job, pure=False)
                pending[future] = job
                finished.add(future)

        submit(_WINDOW)
        for future in finished:
            job = pending.pop(future)
            try:
                run = future.result()
            except distributed.KilledWorker:
                run = job.failed("Every worker that tried it died")
            except distributed.CancelledError as error:
                raise ConnectionError(
                    f"Lost the scheduler at {address}. The same command resumes the study."
                ) from error
            future.release()
            submit(1)
            yield run
