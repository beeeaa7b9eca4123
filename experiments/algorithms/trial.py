"""One run of an algorithm, which ends whatever the algorithm catches, and wherever it calls."""

import ctypes
import inspect
import mmap
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pickle import PicklingError
from typing import Any, NoReturn

import numpy as np

from ccgym.env.tasks import FIRST_RANDOM_INSTANCE, as_problem, episode_budget, list_budgets
from ccgym.experiments.algorithms.counted import (
    BudgetSpent,
    CountedProblem,
    Meter,
    Outcome,
    UncountedCall,
)
from ccgym.experiments.storage.published import BUDGET
from ccgym.problems.problem import Problem
from ccgym.support.checks import check_integer, match_name

# ruff: noqa: NPY002

_TURN = threading.RLock()  # a Dask worker may have several threads, but has one such generator

# Of the environment's, those that apply.
SETTINGS = ("budget", "budget_per_variable", "instance", "dimension")

Algorithm = Callable[[CountedProblem, np.random.Generator], object]

_PATIENCE = 100  # calls refused in a row, after which an algorithm will evidently never return
_GRACE = 1.0  # seconds in which it may return, after a refusal in another thread or process


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Those of NumPy and of `random`. Both are put back as they were."""
    with _TURN, ExitStack() as stack:
        stack.callback(np.random.set_state, np.random.get_state(legacy=False))
        stack.callback(random.setstate, random.getstate())
        stack.callback(setattr, np.random, "seed", np.random.seed)
        np.random.seed(seed)
        random.seed(seed)
        np.random.seed = _deaf_to_the_clock(np.random.seed)
        yield


def _deaf_to_the_clock(reseed: Callable[..., None]) -> Callable[..., None]:
    """Ignore each function that has once asked for an arbitrary seed.

    By default, `cma` calls `np.random.seed()` and then seeds again with the time of day. Any stream
    suits such a caller, so it keeps the run's.
    """
    indifferent = set()

    def seed(seed: Any = None) -> None:
        frame = inspect.currentframe()
        caller = frame and frame.f_back and frame.f_back.f_code
        if seed is None:
            indifferent.add(caller)
        elif caller not in indifferent:
            reseed(seed)

    return seed


def draw_task(
    problem: Problem | str,
    seed: int,
    budget: int = BUDGET,
    budget_per_variable: Any = None,
    instance: int | str = 0,
    dimension: int | None = None,
) -> tuple[Problem, int]:
    """What is left to chance is drawn as `CoevolutionEnv.reset` draws it."""
    problem, rng = as_problem(problem, dimension), np.random.default_rng(seed)
    budget, choices = check_integer("budget", budget, 1), list_budgets(budget_per_variable)
    each = choices[int(rng.integers(len(choices))) if choices[1:] else 0]
    if isinstance(instance, str):
        match_name("instance (an integer will also do)", instance, ["random"])
        instance = int(rng.integers(FIRST_RANDOM_INSTANCE, 2**31))
    if number := check_integer("instance", instance, 0):
        problem = problem.other_instance(number)
    return problem, episode_budget(budget, each, problem.dimension)


def run_algorithm(algorithm: Algorithm, problem: Problem, budget: int, seed: int) -> Outcome:
    """Raises what the algorithm raises, unless a call had already passed the budget."""
    with seeded_globals(seed):
        return _Trial(problem, budget).run(algorithm, np.random.default_rng(seed))


class _Trial:
    """No exception can leave `while True: try: ... except: pass`, and no thread can be killed.

    Nor does an algorithm return that waits for a helper which a refusal has ended. So it has a
    thread of its own, which as a last resort is left asleep.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self._meter = Meter(problem, budget, self._refuse)
        self._counted = CountedProblem(self._meter, problem.lower, problem.upper)
        self._has_ended, self._is_over, self._is_over_in_helper = threading.Event(), False, False
        self._error: BaseException | None = None
        self._refusals, self._remaining_then = 0, budget
        self._forked_calls = ctypes.c_int64.from_buffer(mmap.mmap(-1, 8))  # which forks share

    def run(self, algorithm: Algorithm, rng: np.random.Generator) -> Outcome:
        self._thread = threading.Thread(target=self._play, args=(algorithm, rng), daemon=True)
        self._thread.start()
        is_last_wait = False
        while not self._has_ended.wait(_GRACE) and not is_last_wait:
            is_last_wait = self._is_over_in_helper or self._forked_calls.value > 0
        if self._forked_calls.value:
            raise UncountedCall
        if self._error is not None and not self._is_over:
            raise self._error
        return self._meter.outcome()

    def _play(self, algorithm: Algorithm, rng: np.random.Generator) -> None:
        try:
            algorithm(self._counted, rng)
        except PicklingError as error:  # a run has a copy of the user's code, which has no name
            self._error = PicklingError(
                f"{error}. multiprocessing sends a function by its name, which a run's copy of "
                "your code lacks. Use loky.get_reusable_executor(), which sends the code itself"
            )
        except BaseException as error:
            self._error = error
        self._has_ended.set()

    def _refuse(self, error: BaseException) -> NoReturn:
        self._forked_calls.value += isinstance(error, UncountedCall)
        is_in_a_row = self._meter.remaining == self._remaining_then
        self._refusals = self._refusals * is_in_a_row + 1
        self._remaining_then = self._meter.remaining
        if isinstance(error, BudgetSpent):
            self._is_over = True
            if threading.current_thread() is not self._thread:
                self._is_over_in_helper = True
                error = RuntimeError(error)  # a pool passes on only an `Exception`
        if max(self._refusals, self._forked_calls.value) > _PATIENCE:
            self._error = error
            self._has_ended.set()
            threading.Event().wait()
        raise error
