"""Worker processes, and the sending of the user's code to them."""

from ccgym.workers.packing import Deferred, pack, unpack
from ccgym.workers.pool import Pool
from ccgym.workers.worker import Worker, WorkerDied, count_cores, ready, start_workers

__all__ = [
    "Deferred", "Pool", "Worker", "WorkerDied",
    "count_cores", "pack", "ready", "start_workers", "unpack",
]  # fmt: skip
