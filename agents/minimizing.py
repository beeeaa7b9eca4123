"""`minimize` and `Minimizer`, which hand an agent to the run in `ccgym/minimizing/`."""

import inspect
import os
import weakref
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Self

from ccgym.agents.playing.protocol import Agent, ask_agent, require_methods, reset_agent
from ccgym.agents.registry import built_in_name, make_agent
from ccgym.minimizing.ask_tell import AskTell
from ccgym.minimizing.calling import Caller, Map
from ccgym.minimizing.checkpoint import open_journal
from ccgym.minimizing.limits import Limits
from ccgym.minimizing.model import read_model
from ccgym.minimizing.run import run
from ccgym.minimizing.scipy_arguments import as_seed
from ccgym.minimizing.settings import Player, choose_settings
from ccgym.support.types import Floats

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_DEFAULT_AGENT = "rate"
_OF_CALLING = "fun", "args", "vectorized", "workers", "on_error", "timeout"


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    args: Any = (),
    x0: Any = None,
    constraints: Any = (),
    integrality: Any = None,
    jac: Callable[..., Any] | bool | None = None,
    budget: int | None = None,
    target: float | None = None,
    max_time: float | None = None,
    patience: int | None = None,
    seed: Any = None,
    rng: Any = None,
    agent: str | Agent | None = None,
    vectorized: bool = False,
    workers: int | Map = 1,
    on_error: str = "raise",
    timeout: float | None = None,
    callback: Callable[..., Any] | None = None,
    progress: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    decomposer: Any = None,
    separable_size: int = 20,
    optimizer: Any = None,
    population: int | None = None,
    generations: int | None = None,
) -> "OptimizeResult":
    """Minimise a function of many variables, with arguments and a result like SciPy's.

    It finds which variables interact, and then gives the evaluations to the groups and the
    optimisers that gain the most. See also `docs/minimize.md`.

    Example:
        >>> import ccgym
        >>> result = ccgym.minimize(lambda x: x @ x, [(-5, 4)] * 20, budget=1000, seed=0)
        >>> result.fun < 1e-6, result.x.shape
        (True, (20,))

    Args:
        fun: `fun(x, *args)` returns the value of a point of shape (n,). Or a `Problem`, which
            brings its own bounds.
        bounds: a (low, high) pair for each variable, or SciPy's `Bounds`. If there is an `x0`, an
            end may be None or infinite, or all may be left out.
        args: further arguments for `fun` and `jac`.
        x0: a good point. The search starts there, unless it meets a better one first.
        constraints: SciPy's `NonlinearConstraint`, `LinearConstraint` or dicts; one or a list.
        integrality: True for each variable that must be a whole number.
        jac: `jac(x, *args)` gives the gradient; or True if `fun` returns (value, gradient).
        budget: the most evaluations of `fun`, with those that find the groups; by default 3000 for
            each variable.
        target: stop after the step that reaches this value.
        max_time: stop after this many seconds, between two calls.
        patience: stop after this many evaluations without a real gain.
        seed, rng: two names for what makes the run repeatable: an integer, a `Generator` or a
            `RandomState`.
        agent: who chooses each step's group and optimiser: a name or an `Agent`; by default
            "rate". With one that was not made for the portfolio game, the optimiser is by default
            "sansde" and the decomposer "erdg", as in the environment.
        vectorized: whether `fun` takes m points at once, as shape (m, n), and returns shape (m,).
        workers: how many processes call `fun` (−1 for all cores), or a function like `map`.
        on_error: if a call raises or its worker dies, "raise" ends the run, and "skip" ranks that
            point worst.
        timeout: the seconds after which a call counts as an error. Calls then run in a worker.
        callback: gets the result so far after each step; True or StopIteration ends the run.
        progress: show the evaluations and the time left.
        checkpoint: a file that records the run. The same call resumes from it, and one with a
            larger budget goes on.
        decomposer: what finds the groups: a name, a `Decomposer`, or the groups themselves. By
            default "auto", or the terms of a `SumOfTerms`, and overlapping pieces of large groups.
        separable_size: how many variables that interact with no other share a population.
        optimizer: what improves a group: a name, a dict of "name" and parameters, or an
            `Optimizer`. By default "portfolio", which lets the agent choose among several.
        population, generations: a population's size, and how long a step evolves it; by default
            chosen to suit the budget. Either one makes "sansde" the default optimiser.

    Returns:
        SciPy's `OptimizeResult`, with the fields below. Any exception from the run, Ctrl-C
        included, carries the result so far as its attribute `result`.

    Fields:
        x, fun: the best feasible point of all calls, and its value. Under noise, the winner of
            repeated evaluations, and its mean value.
        maxcv: the largest violation of a constraint at `x`.
        nfev, nit: the numbers of evaluations and of steps.
        success, status, message: why the run ended, and any signs that `x` is no minimum.
            The status is 0, which is success, for the
            budget, the target, the time or the patience; 1 if no value was finite; 2 for an
            exception; 3 if no point was feasible; 4 if it is unfinished; 99 for the callback.
        errors, traceback: how many calls were skipped, and why the first was.
        groups: the indices of the variables of each group that was searched. Groups may overlap.
        separable: the variables that interact with no other.
        noise: the standard deviation of the values at one point; None if it was not measured.
        shares: the share of the evaluations that each optimiser and the decomposer got, by name.
        history: arrays with an entry for each step: "arm" (an index into `groups`), "optimizer",
            "best_fitness", "evaluations", "reward" and "ref".
        seed: the integer that repeats the run.
    """
    limits = Limits(target, max_time, patience)
    model = read_model(
        fun, bounds, args=args, x0=x0, vectorized=vectorized,
        constraints=constraints, integrality=integrality, jac=jac,
    )  # fmt: skip
    caller = Caller(model, workers, on_error, timeout)
    with open_journal(Path(checkpoint), write=True) if checkpoint else nullcontext() as journal:
        stored = journal.settings if journal else {}
        settings = choose_settings(
            model, _choose_player(agent, stored), stored, budget=budget, seed=as_seed(seed, rng),
            optimizer=optimizer, decomposer=decomposer, separable_size=separable_size,
            population=population, generations=generations, callback=callback, progress=progress,
        )  # fmt: skip
        return run(model, settings, caller, limits, journal)


class Minimizer:
    """The search of `minimize`, for when you evaluate the points yourself: ask, then tell.

    Example:
        >>> import ccgym
        >>> search = ccgym.Minimizer([(-5, 4)] * 20, budget=1000, seed=3)
        >>> while not search.done:
        ...     points = search.ask()
        ...     search.tell([x @ x for x in points])
        >>> search.result.nfev
        1000

    Args:
        bounds: a (low, high) pair for each variable, or SciPy's `Bounds`.
        **options: those of `minimize`, except the ones on how to call the function: `args`,
            `vectorized`, `workers`, `on_error` and `timeout`. It calls any constraints itself.
    """

    def __init__(self, bounds: Any = None, **options: Any) -> None:
        for name in options.keys() & _OF_CALLING:
            raise TypeError(
                f"Minimizer takes no {name}, since you call the function. Tell NaN for a failure."
            )
        known = [name for name in inspect.signature(minimize).parameters if name not in _OF_CALLING]
        for name in options.keys() - known:
            raise TypeError(f"Minimizer takes no {name}. It takes {', '.join(known)}.")
        self._search = search = AskTell(may_resume=bool(options.get("checkpoint")))
        if callable(callback := options.get("callback")):
            options["callback"] = search.in_callers_thread(callback)
        weakref.finalize(self, search.close)
        search.start(partial(minimize, search.objective, bounds, workers=search, **options))

    @property
    def done(self) -> bool:
        """Whether the search is over."""
        return self._search.is_done()

    @property
    def result(self) -> "OptimizeResult":
        """The result, as from `minimize`. Before the end, it holds the best point so far."""
        return self._search.result()

    def ask(self) -> Floats:
        """The next points, of shape (m, n). They stay the same until their values are told."""
        return self._search.ask()

    def tell(self, values: Iterable[Any]) -> None:
        """Hand back the values of the points from `ask`. A call without `ask` is refused.

        Args:
            values: one for each point, in order, and NaN for a failure. With `jac=True`, each is a
                pair (value, gradient).
        """
        self._search.tell(values)

    def close(self) -> None:
        """End the search, and release its checkpoint. Dropping the object does the same."""
        self._search.close()

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            "A Minimizer cannot be pickled or copied. Give it checkpoint='search.sqlite': another "
            "that is made with the same arguments then goes on from there."
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _choose_player(choice: Any, stored: Mapping[str, Any]) -> Player:
    """By default the checkpoint's agent. A file never chooses code, so that must be built in."""
    if choice is None and not built_in_name(choice := str(stored.get("agent", _DEFAULT_AGENT))):
        raise ValueError(
            f"The checkpoint was made with an agent of your own, {choice!r}, and only a built-in "
            "one is taken from a file. Pass it again as agent=."
        )
    choice = os.fspath(choice) if isinstance(choice, PathLike) else choice
    agent = make_agent(choice) if isinstance(choice, str) else choice
    require_methods(agent)
    name = choice if isinstance(choice, str) else type(agent).__name__
    return Player(name, agent, partial(reset_agent, agent), partial(ask_agent, agent))
