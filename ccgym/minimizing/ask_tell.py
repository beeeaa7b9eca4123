"""Asking for points and telling their values, on top of a search that calls `map`.

The search is nested loops, some of them SciPy's or a user's decomposer, which only a thread can
suspend. That thread and its callers take turns, and the callers hold one lock. The user's functions
run in the caller's thread, since they may hold what belongs to it, such as an SQLite connection.
"""

import functools
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Set
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, NamedTuple

from ccgym.evaluation.evaluator import ReturnError
from ccgym.minimizing import results
from ccgym.minimizing.limits import Halt
from ccgym.support.types import Floats

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult


class _Batch(NamedTuple):
    """Points that await their values. `complete` reads the next told one, and adds constraints."""

    complete: Callable[[Floats], Any]
    points: Floats


class AskTell:
    """To the search it is the `workers`, and `objective` is its function."""

    def __init__(self, may_resume: bool) -> None:
        self._lock = threading.RLock()  # a callback may read the result
        self._requests: SimpleQueue[_Batch | Callable[[], Any] | None] = SimpleQueue()
        self._replies: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
        self._is_searching, self._has_ended = True, False
        self._has_asked = may_resume  # an earlier process may have
        self._batch: _Batch | None = None
        self._error: BaseException | None = None
        self._result: OptimizeResult | None = None

    def start(self, search: Callable[[], "OptimizeResult"]) -> None:
        self._thread = threading.Thread(target=self._work, args=(search,), daemon=True)
        self._thread.start()
        self.is_done()

    def is_done(self) -> bool:
        with self._lock:
            self._wait()
            return self._has_ended

    def result(self) -> "OptimizeResult":
        with self._lock:
            self._wait()
            return self._result or self._result_so_far(results.UNDER_WAY)

    def ask(self) -> Floats:
        with self._lock:
            points, self._has_asked = self._waiting_batch().points, True
            return points.copy()

    def tell(self, values: Iterable[Any]) -> None:
        with self._lock:
            complete, points = self._waiting_batch()
            if not self._has_asked:
                raise RuntimeError(
                    "tell() was called without ask(). Any earlier values were taken, and the "
                    "search now waits for those of other points: ask() for them."
                )
            if isinstance(values, Mapping | Set) or not isinstance(values, Iterable):
                raise TypeError(
                    "tell() takes a list with a value for each point, in the order of ask(); got "
                    f"a {type(values).__name__}"
                )
            self._told = deque(values)
            if (count := len(self._told)) != len(points):
                raise ValueError(f"ask() gave {len(points)} points, but tell() got {count} values")
            try:  # an error here leaves the search as it is
                self._reply([complete(x) for x in points])
            except ReturnError as error:
                message = str(error).replace("The objective must return", "Each told value must be")
                raise ReturnError(message.replace(" (vectorized=False)", "")) from None
            self._has_asked = False
            self._wait()

    def close(self) -> None:
        if threading.current_thread() is self._thread:  # the garbage collector may run there
            self._replies.put((None, Halt(results.CLOSED)))
            return
        with self._lock:
            self._reply(None, Halt(results.CLOSED))
            self._thread.join()
            self._is_searching = False

    def objective(self, x: Floats) -> Any:
        return self._told.popleft()

    def _waiting_batch(self) -> _Batch:
        self._wait()
        if not self._batch:
            raise RuntimeError(f"The search is over. {self.result().message}")
        return self._batch

    def _wait(self) -> None:
        """Until the search needs values, or has ended. After Ctrl-C, the next call waits on."""
        while self._is_searching:
            request, self._is_searching = self._requests.get(), False
            if not callable(request):
                self._batch = request
                break
            try:
                self._reply(request())
            except BaseException as error:
                self._reply(None, error)
        if failure := self._error:
            self._error = None
            raise failure

    def _reply(self, value: Any, error: BaseException | None = None) -> None:
        self._is_searching, self._batch = True, None
        self._replies.put((value, error))

    # The rest is called in the search's thread.

    def __call__(self, complete: Callable[[Floats], Any], points: Floats) -> Any:
        return self._request(_Batch(complete, points))

    def in_callers_thread(self, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)  # which keeps its signature
        def call(*arguments: Any, **keywords: Any) -> Any:
            return self._request(functools.partial(function, *arguments, **keywords))

        return call

    def follow(self, result_so_far: Callable[[results.Ending], "OptimizeResult"]) -> None:
        self._result_so_far = result_so_far

    def _request(self, request: _Batch | Callable[[], Any]) -> Any:
        self._requests.put(request)
        value, error = self._replies.get()
        if error:
            raise error
        return value

    def _work(self, search: Callable[[], "OptimizeResult"]) -> None:
        try:
            self._result = search()
        except BaseException as error:  # for the caller's thread to raise
            self._error, self._result = error, getattr(error, "result", None)
        self._has_ended = True
        self._requests.put(None)
