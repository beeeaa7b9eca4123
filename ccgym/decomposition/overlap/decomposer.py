"""The decomposer `overlap`, which makes subproblems, small and large, of a function's terms.

A variable that two terms share can hardly move while either term is held fixed. In their union it
is free, as in Schwarz's method for differential equations.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ccgym.decomposition.overlap.graph import LARGE_TERM, InteractionGraph
from ccgym.decomposition.overlap.stencil import Stencil
from ccgym.decomposition.probing import warn_untestable
from ccgym.decomposition.protocol import Decomposition, Metered
from ccgym.decomposition.structural import connected_sets
from ccgym.decomposition.survey import look_around
from ccgym.evaluation.evaluator import OverBudgetError
from ccgym.problems.problem import check_start, midpoint
from ccgym.support.checks import check_flag, check_integer
from ccgym.support.types import Floats, Indices

# Variables of a block, at least: of large terms, and of small ones, which tie it to its neighbours.
_LEAST_BLOCK, _LEAST_WINDOW = 15, 50
_MOST_BLOCKS, _MOST_PAIRS = 25, 40  # of one connected part: every arm costs evaluations to try
LEAST_SPLIT = 60  # variables: L-BFGS learns all the curvature of a smaller part
_LARGEST_PIECE = 0.75  # of its part; a larger one adds nothing to the whole

MAX_DIMENSION = 20_000  # it holds a byte for each pair of variables
_BUDGET_SHARE = 1 / 3  # at most
_DENSE, _NOISY = 0.8, 1e-5  # the share of the pairs that interact; the relative error of a value
# Evaluations for each variable: the search's most, and what it expects an open one to take.
_MOST_COST, _EXPECTED_COST = 135, 120
_FIRST_SEARCHES = 12  # variables, among which some large term should have shown
_JITTER = 0.04  # of the range: the exact centre is often a saddle or a pole


def from_terms(terms: Sequence[Indices], dimension: int, small_terms: bool = True) -> Decomposition:
    """Each connected part is a group, and so are the blocks and pairs of blocks of a large one."""
    terms = [np.sort(term) for term in terms if len(term) > 1]
    nothing = np.empty(0, dtype=np.int64)
    starts = np.concatenate([nothing, *(term[:-1] for term in terms)])
    parts = connected_sets(dimension, starts, np.concatenate([nothing, *(t[1:] for t in terms)]))
    labels, terms_of = np.empty(dimension, dtype=np.int64), defaultdict(list)
    for label, part in enumerate(parts):
        labels[part] = label
    for term in terms:
        terms_of[labels[term[0]]].append(term)
    groups = []
    for label, own in sorted(terms_of.items()):
        size = len(parts[label])
        are_large = np.median([len(term) for term in own]) >= LARGE_TERM
        is_split = size >= LEAST_SPLIT and (are_large or small_terms)
        pieces = _pieces(own, _LEAST_BLOCK if are_large else _LEAST_WINDOW) if is_split else []
        groups += [*(each for each in pieces if len(each) <= _LARGEST_PIECE * size), parts[label]]
    return Decomposition(groups, np.flatnonzero(~np.isin(labels, list(terms_of))), terms=terms)


def _pieces(terms: list[Indices], least: int) -> list[Indices]:
    """A hub, which most terms hold, is in every piece and makes no two blocks neighbours."""
    counts = Counter(variable for term in terms for variable in term.tolist())
    hubs = {variable for variable, count in counts.items() if count > max(len(terms) / 2, 2)}
    blocks = _merge_small([set(term.tolist()) - hubs for term in terms], least)
    couples = sorted(combinations(blocks, 2), key=lambda couple: -len(couple[0] & couple[1]))
    pairs = [one | other for one, other in couples[:_MOST_PAIRS] if one & other]
    distinct = dict.fromkeys(tuple(sorted(piece | hubs)) for piece in (*blocks, *pairs))
    return [np.array(piece) for piece in distinct]


def _merge_small(sets: list[set[int]], least: int) -> list[set[int]]:
    """Merge the smallest block with the neighbour that is most like it, until all are large."""
    blocks, holders = dict(enumerate(sets)), defaultdict(set)
    for number, block in blocks.items():
        for variable in block:
            holders[variable].add(number)
    queue = sorted((len(block), number) for number, block in blocks.items())
    while len(blocks) > 1 and (queue[0][0] < least or len(blocks) > _MOST_BLOCKS):
        size, number = heapq.heappop(queue)
        if size < len(block := blocks[number]):  # it has grown since it was queued
            heapq.heappush(queue, (len(block), number))
            continue
        del blocks[number]
        for variable in block:
            holders[variable].remove(number)
        shared = Counter(other for variable in block for other in holders[variable])
        host = max(
            sorted(shared) or [queue[0][1]],
            key=lambda other: shared[other] / max(len(blocks[other]), 1),
        )
        blocks[host] |= block
        for variable in block:
            holders[variable].add(host)
    return list(blocks.values())


class Overlap:
    """Finds the terms of a sparse function, which may share variables, and makes groups of them.

    A dense or noisy function becomes one group. A `SumOfTerms` is not evaluated.

    Args:
        x0: a good point, at which the tests then start.
        small_terms: if false, a function whose terms have under 12 variables, as on a band or a
            mesh, becomes one group too, after a few tests.
    """

    def __init__(
        self, seed: int = 0, x0: ArrayLike | None = None, small_terms: bool = True
    ) -> None:
        self._seed, self._x0 = check_integer("seed", seed, 0), x0
        self._small_terms = check_flag("small_terms", small_terms)

    def __call__(self, problem: Metered) -> Decomposition:
        n, rng = problem.dimension, np.random.default_rng([self._seed, 3])
        if (declared := problem.declared_terms()) is not None:
            return from_terms(declared, n, self._small_terms)
        if n > MAX_DIMENSION:
            raise ValueError(f"overlap takes up to {MAX_DIMENSION:,} variables, got {n:,}")
        start = check_start(problem, self._x0)
        if start is None:
            offsets = _JITTER * (rng.random(n) - 0.5)
            start = midpoint(problem) + offsets * (problem.upper - problem.lower)
        limited = Metered(problem, problem.make_evaluator(_BUDGET_SHARE * problem.limit))
        terms = [np.arange(n)]
        with suppress(OverBudgetError), np.errstate(divide="ignore", invalid="ignore"):
            terms = _find_terms(limited, start, rng, self._small_terms) if n > 1 else terms
        if limited.met_non_finite:
            warn_untestable("some")
        return from_terms(terms, n, self._small_terms)


def _find_terms(
    problem: Metered, start: Floats, rng: np.random.Generator, small_terms: bool
) -> list[Indices]:
    stencil, evaluator = Stencil(problem, start, rng), problem.evaluator
    if not math.isfinite(stencil.value):
        stencil = Stencil(problem, look_around(problem, None, rng).best, rng)
    if len(stencil.free) < 2 or not math.isfinite(stencil.value):
        return [stencil.free]
    if stencil.sample_pairs() > _DENSE or stencil.error > _NOISY:
        return [stencil.free]
    stencil.refine()
    stencil.sample_pairs()
    graph, size = InteractionGraph(stencil, rng), len(stencil.free)
    end = evaluator.evaluations + _MOST_COST * size
    with suppress(OverBudgetError):
        while 0 < _EXPECTED_COST * graph.is_open.sum() < end - evaluator.evaluations:
            graph.extend()
            if not (small_terms or graph.has_large_term or graph.searches < _FIRST_SEARCHES):
                return [stencil.free]
    return graph.terms()
