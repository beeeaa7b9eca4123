"""Decomposers by name, run under a count of their evaluations."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from importlib.resources import files
from typing import Any

import numpy as np

from ccgym.decomposition.auto import Auto
from ccgym.decomposition.overlap.decomposer import Overlap
from ccgym.decomposition.pairwise import DG, DG2, FII
from ccgym.decomposition.protocol import (
    Decomposer,
    Decomposition,
    Metered,
    MeteredBenchmark,
    checked,
)
from ccgym.decomposition.ranking import Ranking
from ccgym.decomposition.recursive import ERDG, RDG, RDG3
from ccgym.decomposition.structural import Ideal, RandomGroups
from ccgym.evaluation.evaluator import Evaluator, OverBudgetError
from ccgym.problems.benchmark import Benchmark
from ccgym.problems.generated import Generated
from ccgym.problems.problem import Problem
from ccgym.support.checks import check_integer, match_name
from ccgym.support.plugins import build_plugin, construct_named, load_object, split_choice

DECOMPOSERS: dict[str, Callable[..., Any]] = {
    "erdg": ERDG,
    "rdg": RDG,
    "rdg3": RDG3,
    "dg": DG,
    "dg2": DG2,
    "fii": FII,
    "ranking": Ranking,
    "auto": Auto,
    "overlap": Overlap,
    "random": RandomGroups,
    "ideal": Ideal,
}


def stored_erdg(name: str) -> Decomposition:
    """ERDG is sensitive to rounding, and an id must have the same action space on every machine.

    So its groups for the built-in problems ship; `scripts/data/store_groups.py` writes them.
    """
    resource = files("ccgym.problems") / "data/erdg_groups.npz"
    with resource.open("rb") as file, np.load(file) as data:
        if f"{name}/group" not in data:
            raise ValueError(f"No stored groups: run python scripts/data/store_groups.py {name}")
        labels, cost = data[f"{name}/group"], int(data[f"{name}/evaluations"])
    groups = [np.flatnonzero(labels == group) for group in range(labels.max() + 1)]
    return Decomposition(groups, np.flatnonzero(labels < 0), cost)


def decompose(problem: Problem, method: Any = "erdg", **parameters: Any) -> Decomposition:
    """Find which variables of a problem interact, and which can be optimised each on its own.

    Example:
        >>> import ccgym
        >>> problem = ccgym.Problem(lambda x: (x[0] + x[1]) ** 2 + x[2] ** 2, [-1] * 3, 2)
        >>> found = ccgym.decompose(problem)
        >>> print(*found.groups, found.separable)
        [0 1] [2]

    Args:
        problem: a `Problem`.
        method: "erdg", "rdg", "rdg3", "dg", "dg2", "fii", "ranking", "auto", "overlap", "random" or
            "ideal", which `docs/decomposers.md` compares; or your own `Decomposer`.
        **parameters: those of the method, such as `group_size`. If yours takes `rng`, then `seed`
            seeds it; the default is 0.

    Returns:
        A `Decomposition`.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a ccgym.Problem, got {problem!r}")
    return _run(make_decomposer(method, parameters), problem, math.inf)


def is_random(choice: Any) -> bool:
    """Whether the decomposer takes `rng`, and so has an answer for each seed."""
    return isinstance(make_decomposer(choice), _Seeded)


def is_overlap(choice: Any, problem: Problem) -> bool:
    """Whether the decomposer that this choice gives the problem is "overlap"."""
    choice = choice.choice if isinstance(choice, RunDecomposer) else choice
    name = split_choice(problem.default_decomposer if choice is None else choice)[0]
    return isinstance(name, Overlap) or (
        isinstance(name, str) and name.strip().lower() == "overlap"
    )


@dataclass(frozen=True)
class RunDecomposer:
    """The decomposer of one run in a comparison, to stand as its environment's `decomposer=`.

    Attributes:
        seed: the run's, for a decomposer that takes `rng`.
        memory: shared by the runs of one method on one problem, so that any other runs once.
    """

    choice: Any
    seed: int
    memory: dict[Any, Decomposition]


def decompose_for_episodes(problem: Problem, choice: Any, limit: float) -> Decomposition:
    """As `decompose`, but all instances of a suite's function get the official one's groups."""
    run = choice if isinstance(choice, RunDecomposer) else RunDecomposer(choice, 0, {})
    default = problem.default_decomposer or "erdg"
    decomposer = make_decomposer(default if run.choice is None else run.choice, seed=run.seed)
    if isinstance(problem, Benchmark) and problem.has_official_groups:
        if isinstance(decomposer, ERDG) and not problem.is_resized:
            return stored_erdg(problem.name)
        problem = problem.other_instance(0)
    key = problem.display_name(), problem.dimension, limit
    if isinstance(decomposer, _Seeded) or key not in run.memory:
        run.memory[key] = replace(_run(decomposer, problem, limit), pairs=None)  # which is large
    return run.memory[key]


def run_decomposer(choice: Any, problem: Problem, evaluator: Evaluator) -> Decomposition:
    """With every point going through this evaluator."""
    return _run_metered(make_decomposer(choice), Metered(problem, evaluator))


def make_decomposer(choice: Any, parameters: Mapping[str, Any] = {}, seed: int = 0) -> Decomposer:
    """From anything that `decomposer=` takes. `seed` is for `rng`, unless a parameter gives one."""
    source, options = split_choice(choice)
    options |= parameters
    is_reference = isinstance(source, str) and ":" in source
    if isinstance(source, str | Mapping) and not is_reference:
        return construct_named("decomposer", {"name": source, **options}, DECOMPOSERS)
    found = load_object(source) if is_reference else _as_callable(source)
    if callable(found) and _takes_rng(found) and "seed" not in _parameters(found):
        seed = check_integer("seed", options.pop("seed", seed), 0)
    if is_reference or isinstance(found, type):
        found = _as_callable(build_plugin(getattr(found, "__name__", source), found, options))
    elif options:
        found = _with_options(found, options)
    return _Seeded(found, seed) if _takes_rng(found) else found


def _run(decomposer: Decomposer, problem: Problem, limit: float) -> Decomposition:
    if not isinstance(problem, Benchmark):
        return _run_metered(decomposer, Metered(problem, problem.make_evaluator(limit)))
    function = problem.memoized_definition() if _keeps_rounding(decomposer, problem) else problem
    return _run_metered(decomposer, MeteredBenchmark(problem, function, limit))


def _keeps_rounding(decomposer: Decomposer, problem: Benchmark) -> bool:
    """Whether it probes the definition and not the compiled call, which rounds differently.

    The groups and costs of these turn on the last bits of a value, and seeded results on them.
    DG and DG2 compare batches with single points, which a suite's definition rounds differently.
    """
    pairwise = (DG, DG2) if isinstance(problem, Generated) else ()
    kept = ERDG, RDG, RDG3, FII, Ranking, Auto, *pairwise
    return isinstance(decomposer, kept) and not problem.is_resized


def _run_metered(decomposer: Decomposer, problem: Metered) -> Decomposition:
    earlier = problem.evaluator.evaluations
    try:
        found = decomposer(problem)
    except OverBudgetError:
        raise ValueError(
            f"The budget is too small: the decomposer needs more than the {problem.limit:,} "
            "evaluations that are left beside the population and one step. Raise the budget, "
            "or choose 'auto', which spends what it can afford, 'random', or your own groups."
        ) from None
    return checked(found, problem.dimension, problem.evaluator.evaluations - earlier)


@dataclass(frozen=True)
class _Seeded:
    function: Callable[..., Decomposition]
    seed: int

    def __call__(self, problem: Problem, /) -> Decomposition:
        return self.function(problem, rng=np.random.default_rng(self.seed))


def _as_callable(choice: Any) -> Any:
    if callable(choice):
        return choice
    if isinstance(choice, Decomposition):
        return lambda _: choice
    if isinstance(choice, Iterable):
        return lambda _: Decomposition(list(choice))
    kind = type(choice).__name__
    raise TypeError(f"decomposer must be a name, a callable or a list of groups, got a {kind}")


def _parameters(found: Any) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(found).parameters
    except ValueError:  # a compiled function may have no signature
        return {}


def _takes_rng(found: Any) -> bool:
    """One that has a generator already, as a default or in a `partial`, keeps it."""
    rng = _parameters(found.__call__ if isinstance(found, type) else found).get("rng")
    return rng is not None and (rng.default is rng.empty or rng.default is None)


def _with_options(function: Any, options: Mapping[str, Any]) -> Any:
    known = _parameters(function)
    if not any(each.kind is each.VAR_KEYWORD for each in known.values()):
        names, kind = list(known)[1:], "parameter of the decomposer:"
        options = {match_name(kind, key, names): value for key, value in options.items()}
    return partial(function, **options)
