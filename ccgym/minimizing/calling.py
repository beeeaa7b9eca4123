"""Calling the user's functions: by which workers, for how long, and what if they fail."""

import math
import reprlib
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np

from ccgym.evaluation.evaluator import Objective, ReturnError, check_value, check_values, unwrapped
from ccgym.evaluation.outputs import Outputs
from ccgym.minimizing.constraints import StandardForm
from ccgym.minimizing.limits import Halt
from ccgym.minimizing.model import Model
from ccgym.minimizing.results import TIME_IS_UP
from ccgym.support.checks import check_integer, check_number, match_name
from ccgym.support.types import Floats

Map = Callable[..., Any]
_PIECE_SECONDS = 1.0


class WrappedStopIterationError(Exception):
    """Takes the user's StopIteration through `map`, which would read it as the batch's end."""


class _SkippedError(Exception):
    """Returned in place of a value, with the traceback as text, which can leave any worker."""


class Caller:
    """Calls an objective or a term, by its number. As in SciPy, −1 workers are all cores.

    Attributes:
        errors, traceback: how many calls failed and were skipped, and why the first did.
    """

    def __init__(
        self, model: Model, workers: int | Map, on_error: str, timeout: float | None
    ) -> None:
        is_count = not callable(workers) and workers != -1
        self.workers = check_integer("workers", workers, 1) if is_count else workers
        self._skips = match_name("on_error", on_error, ("raise", "skip")) == "skip"
        self._timeout = None if timeout is None else check_number("timeout", timeout, 0)
        if self._timeout and callable(workers):
            raise ValueError("timeout needs our own workers: give their number, not a function")
        objectives, self._vectorized = model.problem.user_functions()
        if self._vectorized and workers != 1:
            raise ValueError("workers maps single points, so it cannot go with vectorized=True")
        self._calls = {
            (number, gradients): _Call(objective, model, gradients, self._skips)
            for number, objective in enumerate(objectives)
            for gradients in {False, model.has_gradients}
        }
        self.is_plain = self.workers == 1 and not self._skips and not self._timeout
        self.errors = 0
        self.traceback: str | None = None

    @contextmanager
    def started(self, deadline: float) -> Iterator[None]:
        """Start any workers. A function like `map` is not cut off, since it may work ahead."""
        self._deadline = math.inf if callable(self.workers) else deadline
        with ExitStack() as stack:
            self._maps = dict(zip(self._calls, self._open_maps(stack), strict=True))
            yield

    def __call__(self, number: int, points: Floats, gradients: bool) -> Iterator[Outputs]:
        """Yield the outputs in order and in pieces, so that an exception or a kill loses few."""
        arguments = [points] if self._vectorized else points
        values: list[Outputs | float] = []
        count, due = 0, time.monotonic() + _PIECE_SECONDS
        try:
            for value in self._maps[number, gradients](arguments):
                if isinstance(value, Exception):
                    value = self._skip(value, len(points) if self._vectorized else 1)
                values.append(value)
                count, now = count + 1, time.monotonic()
                if now > self._deadline:
                    raise Halt(TIME_IS_UP)
                if now > due:
                    piece, values = values, []
                    yield _gather(piece)
                    due = time.monotonic() + _PIECE_SECONDS
        finally:
            if values and count <= len(arguments):
                yield _gather(values)
        if count != len(arguments):
            raise ValueError(f"workers returned {count} values for {len(points)} points")

    def _open_maps(self, stack: ExitStack) -> list[Callable[[Any], Iterable[Any]]]:
        workers, calls = self.workers, list(self._calls.values())
        if callable(workers) or (workers == 1 and not self._timeout):
            return [partial(workers if callable(workers) else map, each) for each in calls]
        from ccgym.workers import Pool, count_cores  # slow to import

        pool = stack.enter_context(Pool(calls, count_cores() if workers == -1 else workers))
        if self._deadline < math.inf or self._skips or self._timeout:
            return [partial(pool.map_singly, i, timeout=self._timeout) for i in range(len(calls))]
        return [partial(pool.map, index) for index in range(len(calls))]

    def _skip(self, error: Exception, count: int) -> Outputs:
        if not self._skips:
            raise error
        text = str(error) if isinstance(error, _SkippedError) else _describe(error)
        self.errors, self.traceback = self.errors + count, self.traceback or text
        return Outputs.of_objective(np.full(count, np.inf))


class _Call:
    """The objective and then each nonlinear constraint, on one point or on a batch.

    Each function gets its own copy. A lone value stays a float, which is far quicker.
    """

    def __init__(self, objective: Objective, model: Model, gradients: bool, skips: bool) -> None:
        self._objective, self._args, self._jac = objective, model.args, model.jac
        self._constraints, self._gradients, self._skips = model.nonlinear, gradients, skips
        self._forms: dict[tuple[int, ...], StandardForm] = {}  # by how many values each returns

    def __call__(self, x: Floats) -> Outputs | float | _SkippedError:
        try:
            returned, gradient = self._objective(x.copy(), *self._args), None
            if self._jac is True:
                returned, gradient = _split_pair(returned)
            if x.ndim == 1 and not (self._constraints or self._gradients):
                return check_value(returned)
            objective = check_values(returned, len(x) if x.ndim == 2 else None)
            return self._complete(x, objective, gradient)
        except ReturnError:  # a mistake in the code, which every call would repeat
            raise
        except Exception as error:
            if self._skips:
                return _SkippedError(_describe(error))
            if isinstance(error, StopIteration):
                raise WrappedStopIterationError(error) from error
            raise

    def _complete(self, x: Floats, objective: Floats, gradient: Any) -> Outputs:
        if not (self._constraints or self._gradients):
            return Outputs.of_objective(objective)
        parts = [
            _check_array(each.name, each.function(x.copy(), *each.args), x, (-1,))
            for each in self._constraints
        ]
        sizes, count, n = tuple(part.shape[1] for part in parts), len(objective), x.shape[-1]
        form = self._forms.get(sizes) or self._forms.setdefault(sizes, self._find_form(sizes))
        values = np.concatenate([np.empty((count, 0)), *parts], axis=1).take(form.sources, axis=1)
        outputs = Outputs(objective, values * form.signs - form.offsets, form.equalities)
        if not self._gradients:
            return outputs
        if callable(self._jac):
            gradient = self._jac(x.copy(), *self._args)
        elif gradient is None:
            gradient = x * np.nan
        gradient, matrices = _check_array("jac", gradient, x, (n,)), [np.empty((count, 0, n))]
        for each, size in zip(self._constraints, sizes, strict=True):
            matrix = each.jacobian and each.jacobian(x.copy(), *each.args)
            matrices.append(_check_array(f"The jac of {each.name.lower()}", matrix, x, (size, n)))
        jacobian = np.concatenate(matrices, axis=1)[:, form.sources] * form.signs[:, None]
        return outputs._replace(gradient=gradient, jacobian=jacobian)

    def _find_form(self, sizes: tuple[int, ...]) -> StandardForm:
        for each, size in zip(self._constraints, sizes, strict=True):
            if (limits := len(each.lower)) not in (1, size):
                raise ReturnError(f"{each.name} returned {size} values, but has {limits} limits")
        return StandardForm(self._constraints, sizes)


def _gather(values: list[Any]) -> Outputs:
    if not any(isinstance(each, Outputs) for each in values):
        return Outputs.of_objective(values)
    return Outputs.join([Outputs.of_objective([v]) if isinstance(v, float) else v for v in values])


def _split_pair(returned: Any) -> tuple[Any, Any]:
    if isinstance(returned, float) and not math.isfinite(returned):  # a failure has no gradient
        return returned, None
    if not (isinstance(returned, tuple | list) and len(returned) == 2):
        raise ReturnError(
            f"With jac=True, fun must return (value, gradient), got {reprlib.repr(returned)}"
        )
    return returned[0], returned[1]


def _check_array(name: str, returned: Any, x: Floats, shape: tuple[int, ...]) -> Floats:
    """What a function returned at `x`, as an array with this shape for each point."""
    batch = x.shape[:-1]
    try:
        values = np.array(plain := unwrapped(returned), np.float64)
        if returned is not None and not _has_flags(plain) and values.shape[: len(batch)] == batch:
            return values.reshape(math.prod(batch), *shape)
    except (TypeError, ValueError):
        pass
    wanted = str((*batch, *shape)).replace("-1", "k")
    got = f"shape {returned.shape}" if getattr(returned, "ndim", 0) else reprlib.repr(returned)
    raise ReturnError(
        f"{name} must return numbers of shape {wanted} (vectorized={bool(batch)}), "
        f"got {type(returned).__name__} {got}"
        + ". Return by how much a limit is met, not whether it is"
        * _has_flags(returned)
    )


def _has_flags(returned: Any) -> bool:
    """True and False would both meet a constraint such as g(x) ≥ 0."""
    if isinstance(returned, list | tuple):
        return any(map(_has_flags, returned))
    return not isinstance(returned, float) and np.asarray(returned).dtype == bool


def _describe(error: Exception) -> str:
    return "".join(traceback.format_exception(error))
