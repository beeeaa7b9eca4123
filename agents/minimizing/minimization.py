"""`minimize`: the CC loop behind SciPy's interface."""

import math
import secrets
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccgym._checks import check_integer, check_number
from ccgym._progress import progress_bar
from ccgym.agents.minimizing.journal import open_journal
from ccgym.agents.minimizing.objective import Map, as_problem, reroute, worker_map
from ccgym.agents.playing.episode import play, summarise
from ccgym.agents.playing.protocol import Agent, Info, require_methods
from ccgym.agents.registry import make_agent
from ccgym.coevolution import Plan
from ccgym.decomposition.registry import decompose_for_episodes
from ccgym.env import CoevolutionEnv
from ccgym.optimizers.registry import make_optimizer

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

DEFAULT_AGENT = "gain"
_STEPS_PER_ARM = 8
_LEAST_STEPS = 60


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    *,
    args: Any = (),
    x0: Any = None,
    budget: int | None = None,
    target: float | None = None,
    seed: int | None = None,
    agent: str | Agent | None = None,
    vectorized: bool = False,
    workers: int | Map = 1,
    callback: Callable[[Any], Any] | None = None,
    progress: bool = False,
    checkpoint: str | PathLike[str] | None = None,
    decomposer: Any = None,
    separable_size: int = 20,
    optimizer: Any = "sansde",
    population: int | None = None,
    generations: int | None = None,
) -> "OptimizeResult":
    """Minimise a function of many variables by cooperative coevolution.

    Example:
        >>> result = minimize(lambda x: x @ x, [(-5, 5)] * 200, budget=50_000, seed=0)
        >>> result.fun, result.x, result.groups

    Args:
        fun: `fun(x, *args)`, or a `Problem`, which brings its own bounds.
        bounds: a (low, high) pair for each variable, or SciPy's `Bounds`.
        x0: a point to put into the initial population.
        budget: evaluations, the decomposition's included; by default 3000 a variable.
        target: stop after the step that reaches this value.
        agent: a name or an agent; by default "gain".
        vectorized: whether `fun` takes shape (m, n) and returns shape (m,).
        workers: processes (−1 for all cores), or a function like `map`.
        callback: gets the result so far after each step; True or StopIteration ends the run.
        checkpoint: a file that records the run. The same call then resumes from it.
        decomposer, separable_size, optimizer: as for the environment.
        population, generations: by default chosen to suit the budget.

    Returns:
        SciPy's `OptimizeResult`: x, fun, nfev, nit (steps), success and message; also groups
        (the variables of each arm), history (as from `run_episode`) and seed.
    """
    problem = as_problem(fun, bounds, args, vectorized, x0)
    start, n = problem._check_point(x0), problem.dimension
    budget = 3000 * n if budget is None else check_integer("budget", budget, 1)
    target = -math.inf if target is None else check_number("target", target, -math.inf, ends="[]")
    if population is None:
        population = min(max(round(1.5 * math.sqrt(budget / n)), 15), 50)
    plan = Plan.checked(n, budget, population, 1 if generations is None else generations)
    separable_size = check_integer("separable_size", separable_size, 1)
    optimizer = make_optimizer(optimizer)
    if agent is not None:
        require_methods(make_agent(agent) if isinstance(agent, str) else agent)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be callable, got {callback!r}")

    given: dict[str, Any] = {"budget": budget, "population": plan.population}
    given["checksum of the bounds"] = zlib.crc32(problem.lower.tobytes() + problem.upper.tobytes())
    if seed is not None:
        given["seed"] = check_integer("seed", seed, 0)
    if agent is not None:
        given["agent"] = agent if isinstance(agent, str) else type(agent).__name__
    defaults: dict[str, Any] = {"seed": secrets.randbits(63), "agent": DEFAULT_AGENT}

    with ExitStack() as stack:
        journal = stack.enter_context(open_journal(Path(checkpoint))) if checkpoint else None
        settings = journal.settle(given, defaults) if journal else defaults | given
        player = make_agent(settings["agent"]) if isinstance(agent, str | None) else agent
        mapper = stack.enter_context(worker_map(workers))
        problem = reroute(problem, mapper, journal.record if journal else None)
        advance = stack.enter_context(progress_bar("evaluations", budget, progress))

        found = decompose_for_episodes(problem, decomposer, limit=plan.spare)
        plan.require_room(found.evaluations)
        left, arms = budget - found.evaluations, found.arms(separable_size)
        env = CoevolutionEnv(
            problem,
            budget=left,
            population=plan.population,
            generations=generations or _suit_generations(left, plan.population, len(arms)),
            decomposer=arms,
            optimizer=optimizer,
        )
        steps: list[tuple[int, Info]] = []
        spent, success, message = 0, True, "The budget is spent."
        for arm, info in play(env, player, settings["seed"], {"x0": start}):
            total = info["evaluations"] + found.evaluations
            steps.append((arm, {**info, "evaluations": total}))
            advance(total - spent)
            spent, replayed = total, journal is not None and journal.is_replaying
            stopped = callback and not replayed and _asks_to_stop(callback, _result(env, steps))
            if info["best_fitness"] <= target:
                message = "The target was reached."
                break
            if stopped:
                success, message = False, "The callback stopped the run."
                break

    result = _result(env, steps)
    if math.isinf(result.fun):
        success, message = False, "No point with a finite value was found."
    history = summarise(env, steps).history
    result.update(
        success=success, message=message, groups=arms, history=history, seed=settings["seed"]
    )
    return result


def _suit_generations(evaluations: int, population: int, n_arms: int) -> int:
    """Steps short enough to leave the selector many decisions, and at most the paper's."""
    steps = max(_STEPS_PER_ARM * n_arms, _LEAST_STEPS)
    return min(max(evaluations // (population * steps) - 1, 5), 100)


def _result(env: CoevolutionEnv, steps: list[tuple[int, Info]]) -> "OptimizeResult":
    from scipy.optimize import OptimizeResult  # slow to import

    info = steps[-1][1]
    return OptimizeResult(
        x=env.best_x, fun=info["best_fitness"], nfev=info["evaluations"], nit=len(steps)
    )


def _asks_to_stop(callback: Callable[[Any], Any], result: "OptimizeResult") -> bool:
    try:
        return bool(callback(result))
    except StopIteration:
        return True
