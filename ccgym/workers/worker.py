"""A process that holds one object, and applies functions to it."""

import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from multiprocessing.connection import Connection, wait
from typing import Any

import cloudpickle

from ccgym.workers.packing import Deferred, unpack

_WATCH_INTERVAL = 0.2  # seconds

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def serve(connection: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    if os.name == "posix":
        os.setpgrp()  # so that our children can be found after a crash
        os.set_inheritable(connection.fileno(), False)  # a child with the pipe would hide our death
        os.register_at_fork(after_in_child=connection.close)
    with suppress(EOFError, OSError):
        held = cache(partial(unpack, connection.recv_bytes()))
        while True:
            function, arguments = pickle.loads(connection.recv_bytes())
            try:
                reply = cloudpickle.dumps((function(held(), *arguments), None, ""))
            except BaseException as error:
                reply = _pack_error(error)
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()  # the process will be killed, not asked to exit
            connection.send_bytes(reply)
    _end()


def kill_descendants(pid: int) -> None:
    """End whatever a process has started, such as the user's simulator."""
    import psutil

    with suppress(psutil.Error):
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def _end_with(parent: int) -> None:
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_INTERVAL)
    _end()


def _end() -> None:
    kill_descendants(os.getpid())
    os._exit(1)


def _pack_error(error: BaseException) -> bytes:
    """The error itself if it survives pickling, else the nearest thing that does."""
    trace = "".join(traceback.format_exception(error))
    without_init = Deferred(_new_error, type(error), error.args, vars(error))
    for candidate in (error, without_init, Deferred(_new_error, type(error), (str(error),), {})):
        with suppress(Exception):
            reply = cloudpickle.dumps((None, candidate, trace))
            if str(pickle.loads(reply)[1]) == str(error):
                return reply
    return pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}"), trace))


def _new_error(kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]) -> Any:
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


class WorkerDied(ChildProcessError):
    """The process crashed, or was killed."""


class Worker:
    """It has one BLAS thread and one call at a time, leaves Ctrl-C to its parent, and ends with it.

    Args:
        packed: from `pack`, the object to hold. It is sent once, so its state lives on.
    """

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self.start()

    def start(self) -> None:
        """Also after `result` has reported a death."""
        # Unlike multiprocessing's, these processes neither fork threads nor run the script again.
        from loky.backend import get_context

        context = get_context("loky")
        self.connection, theirs = context.Pipe()
        arguments = theirs, os.getpid()
        self._process = context.Process(target=serve, args=arguments, env=_ONE_THREAD)
        self._process.start()
        theirs.close()
        self._is_loaded = False

    def load(self) -> None:
        """Wait until it has started and holds its object."""
        if not self._is_loaded:
            self.submit(id)
            self.result()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        """Start `function(held, *arguments)`. The function must be one of ccgym's."""
        with suppress(OSError):  # `result` reports a death
            if not self._is_loaded:
                self._is_loaded = True
                self.connection.send_bytes(self._packed)
            self.connection.send_bytes(pickle.dumps((function, arguments)))

    def result(self) -> Any:
        """Wait for what the call returns, or raise what it raised."""
        try:
            reply = self.connection.recv_bytes()
        except (EOFError, OSError):  # the latter also for half a reply
            self.stop()
            code = self._process.exitcode
            raise WorkerDied(f"A worker process died with exit code {code}") from None
        value, error, trace = pickle.loads(reply)
        if error is not None:
            raise error from ChildProcessError(f"In a worker process:\n{trace}")
        return value

    def stop(self) -> None:
        if self._process.is_alive():
            kill_descendants(self._process.pid)
            with suppress(ProcessLookupError, PermissionError):  # Windows, if it is ending anyway
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        self._process.join()
        if os.name == "posix" and not self.connection.closed:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)  # those whom a crash has orphaned
        self.connection.close()


@contextmanager
def start_workers(count: int, packed: bytes) -> Iterator[list[Worker]]:
    """Workers that each hold their own copy of `packed`, and are stopped on the way out."""
    with ExitStack() as stack:
        workers: list[Worker] = []
        for _ in range(count):
            workers.append(Worker(packed))
            stack.callback(workers[-1].stop)
        yield workers


def ready(workers: Iterable[Worker], timeout: float | None = None) -> list[Worker]:
    """Wait until some of them have a result, or have died, or the time is up."""
    owners = {worker.connection: worker for worker in workers}
    return [owners[connection] for connection in wait(list(owners), timeout)]


def count_cores() -> int:
    """Those that this process may use, also inside a container's quota."""
    from loky import cpu_count

    return cpu_count()
