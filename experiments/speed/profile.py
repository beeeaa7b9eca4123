"""Where a step's time goes, over one round-robin pass."""

import time
import timeit
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

import gymnasium as gym
import numpy as np

from ccgym.agents.playing.episode import run_episode
from ccgym.agents.registry import make_agent
from ccgym.experiments.reporting.tables import NOTHING, Table
from ccgym.experiments.speed.timing import describe_machine
from ccgym.kernels.evaluation import restriction
from ccgym.kernels.evaluation.restriction import Terms, evaluate, new_buffers, project
from ccgym.kernels.jit import entry_point
from ccgym.kernels.sansde import state as s
from ccgym.kernels.sansde import step as sansde
from ccgym.kernels.sansde.generation import breed, draw, select
from ccgym.kernels.sansde.state import new_state
from ccgym.kernels.simd.operations import LANES
from ccgym.kernels.simd.sampling import new_streams
from ccgym.problems.catalog import get_problem
from ccgym.problems.packing import pack

DRAW, BREED, PROJECT, EVALUATE, SELECT = range(5)  # EVALUATE includes PROJECT

PROFILED = ("CEC2010-f12", "CEC2010-f14", "CEC2013-f9")
_POPULATION = _GENERATIONS = 100
_REPEATS = 7
_PARTS = (
    "Random draws", "Mutation, crossover, replacement", "Selection", "Shift and rotation",
    "Transforms and base", "Fixing the other variables", "Python, agent, observation",
)  # fmt: skip


@entry_point
def repeat_stage(stage: int, terms: Terms, state: s.State, generations: int) -> None:
    z, scratch = new_buffers(terms, LANES)
    for generation in range(generations):
        if stage == DRAW:
            draw(state, generation)
        elif stage == BREED:
            breed(state)
        elif stage == PROJECT:
            for column in range(0, state.size, LANES):
                for term in range(len(terms.layout)):
                    project(terms, term, state.trials, column, z, scratch)
        elif stage == EVALUATE:
            evaluate(terms, state.trials, state.size, state.traits[s.TRIAL_FITNESS], z, scratch)
        else:
            select(state, generation)


def profile_table(names: Sequence[str]) -> Table:
    columns = []
    for name in names:
        parts, blas = _compiled_parts(name)
        parts[_PARTS[-1]] = _overhead(name)
        total, rotation = sum(parts.values()), parts["Shift and rotation"]
        columns.append([
            *(f"{parts[part] / total:.1%}" for part in _PARTS),
            f"{total * 1e6:.0f}",
            f"{rotation / blas:.2f}" if blas else NOTHING,
            f"{total / blas:.2f}" if blas else NOTHING,
        ])  # fmt: skip
    labels = [*_PARTS, "Sum, microseconds a step", "Shift and rotation / BLAS", "Sum / BLAS"]
    rows = [list(row) for row in zip(labels, *columns, strict=True)]
    note = "BLAS: the same rotations alone, as one matrix product a generation. "
    return Table("Shares of a step", ["Part", *names], rows, note + describe_machine())


def _fastest(function: Callable[[], object], calls: int = 1) -> float:
    return min(timeit.repeat(function, number=calls, repeat=_REPEATS))


def _compiled_parts(name: str) -> tuple[Any, float]:
    """Each stage is repeated on its own, on a population that has had one step."""
    problem, rng = get_problem(name), np.random.default_rng(0)
    whole, streams = pack(problem.terms), new_streams(rng)
    context = rng.uniform(problem.lower, problem.upper)
    arms = gym.make(f"CC-{name}").get_wrapper_attr("groups")
    parts: Any = Counter()
    blas = 0.0
    for arm in arms:
        terms, _ = restriction.restrict(whole, arm, context)
        bounds = np.array([problem.lower[arm], problem.upper[arm]])
        start = rng.uniform(bounds[0], bounds[1], (_POPULATION, len(arm))).T.copy()
        population, _, rate, _ = sansde.evolve(terms, start, bounds, _GENERATIONS, 0.5, streams)
        state = new_state(population, bounds, rate, streams)
        repeat_stage(EVALUATE, terms, state, 1)
        sansde.advance(state, 0, _GENERATIONS)
        draw, breed, project, evaluate, select = (
            _fastest(partial(repeat_stage, stage, terms, state, _GENERATIONS))
            for stage in (DRAW, BREED, PROJECT, EVALUATE, SELECT)
        )
        fixing = _fastest(partial(restriction.restrict, whole, arm, context))
        times = draw, breed, select, project, evaluate - project, fixing
        parts.update({part: t / len(arms) for part, t in zip(_PARTS, times, strict=False)})
        blas += _blas_floor(terms) / len(arms)
    return parts, blas


def _blas_floor(terms: restriction.Terms) -> float:
    total = 0.0
    for term in terms.layout[terms.layout[:, restriction.MATRIX] >= 0]:
        size, count = term[restriction.SIZE], term[restriction.COUNT]
        matrix, points = np.ones((size, count)), np.ones((count, _POPULATION))
        product = partial(np.dot, matrix, points, np.empty((size, _POPULATION)))
        total += _fastest(product, _GENERATIONS)
    return total


def _overhead(name: str) -> float:
    """All that a real step takes outside its two long kernels, which are timed while it runs."""
    env, agent, inside = gym.make(f"CC-{name}"), make_agent("round-robin"), [0.0]
    run_episode(gym.make(f"CC-{name}", budget=50_000), agent, seed=0)  # loads the kernels

    def timed(kernel: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        result = kernel(*arguments)
        inside[0] += time.perf_counter() - start
        return result

    with (
        patch("ccgym.kernels.sansde.step.evolve", partial(timed, sansde.evolve)),
        patch("ccgym.evaluation.context.restrict", partial(timed, restriction.restrict)),
    ):
        count, is_over, arms = 0, False, env.reset(seed=0)[1]["n_arms"]
        inside[0], start = 0.0, time.perf_counter()
        while not is_over:
            count, is_over = count + 1, env.step(count % arms)[2]
        return (time.perf_counter() - start - inside[0]) / count
