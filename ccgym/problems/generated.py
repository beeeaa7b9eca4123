"""The endless families "Random" and "Overlapping": each instance number draws a problem of its own.

Changing a draw changes every instance, and with it every result that a user has stored.
"""

import copy
import math
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from ccgym.evaluation.evaluator import Objective
from ccgym.kernels.evaluation.restriction import TILE, evaluate_points
from ccgym.problems.bases import Function, ackley, asy, osz, rastrigin, rosenbrock, schwefel, sphere
from ccgym.problems.benchmark import Benchmark
from ccgym.problems.compiled_call import memoized_call
from ccgym.problems.packing import pack
from ccgym.problems.sampling import draw_rotation
from ccgym.problems.term import Term
from ccgym.support.checks import check_integer
from ccgym.support.types import Floats, Indices

STRUCTURES = {"chain": 0.3, "ring": 0.15, "tree": 0.15, "grid": 0.15, "band": 0.15, "hub": 0.1}
_LEAST_VARIABLES, _MOST_VARIABLES = 200, 1000

_LEAST_TERMS, _MOST_TERMS, _LARGEST_TERM = 9, 25, 100
_MOST_SHARED, _WIDEST_BAND = 5, 10

Chances = dict[Any, float]

MIN_DIMENSION, MAX_DIMENSION = 100, 1000
_MAX_CHOSEN_DIMENSION = 5000
VALIDATION_INSTANCES, TEST_INSTANCES = range(100, 150), range(200, 250)

_MOST_GROUPS, _LARGEST_ROTATION = 20, 120
_LAYOUTS = {"separable": 0.1, "partly": 0.35, "grouped": 0.3, "overlapping": 0.15, "whole": 0.1}
_BASES: Chances = {sphere: 0.35, rastrigin: 0.2, ackley: 0.05, schwefel: 0.25, rosenbrock: 0.15}
_SUMS: Chances = {sphere: 0.5, rastrigin: 0.4, ackley: 0.1}  # separable unless rotated
_CHAINS: Chances = {schwefel: 0.5, rosenbrock: 0.5}
_HALF_WIDTHS = {sphere: 80.0, rastrigin: 6.0, ackley: 25.0, schwefel: 60.0, rosenbrock: 30.0}
_MOST_STRETCH = {sphere: 3.5, rastrigin: 0.8, ackley: 0.8}
_GRID = 2**32  # optima lie on it, so that Rosenbrock's offset of 1 is exact


def draw_overlapping_terms(rng: np.random.Generator, structure: str) -> list[Indices]:
    """The variables of each term, in a random numbering."""
    dimension = round(_LEAST_VARIABLES * (_MOST_VARIABLES / _LEAST_VARIABLES) ** rng.random())
    if structure == "band":
        width = int(rng.integers(TILE, _WIDEST_BAND + 1))
        starts = range(0, dimension - width + 1, int(rng.integers(2, width)))
        terms = [np.arange(start, start + width) for start in starts]
    else:
        count = int(rng.integers(_LEAST_TERMS, min(dimension // 15, _MOST_TERMS) + 1))
        terms = _join_terms(rng, _draw_joints(rng, structure, count), dimension)
    order = rng.permutation(1 + max(term.max() for term in terms))
    return [order[term] for term in terms]


def _draw_joints(rng: np.random.Generator, structure: str, count: int) -> list[tuple[int, ...]]:
    """Each joint lists terms that have some variables in common."""
    if structure == "hub":
        return [tuple(range(count))]
    if structure == "tree":
        return [(int(rng.integers(max(term - 3, 0), term)), term) for term in range(1, count)]
    if structure == "grid":
        rows = math.isqrt(count)
        cells = np.arange(count // rows * rows).reshape(rows, -1)
        return [pair for line in (*cells.tolist(), *cells.T.tolist()) for pair in pairwise(line)]
    return list(pairwise([*range(count), *[0] * (structure == "ring")]))


def _join_terms(
    rng: np.random.Generator, joints: list[tuple[int, ...]], dimension: int
) -> list[Indices]:
    """The shared variables come first. The terms divide the others among them."""
    count = 1 + max(map(max, joints))
    overlap = int(rng.integers(1, min(dimension // (3 * len(joints)), _MOST_SHARED) + 1))
    shared = np.arange(len(joints) * overlap).reshape(-1, overlap)
    shares = 2 ** (rng.random() * (2 * rng.random(count) - 1))
    terms, end = [], shared.size
    for term, share in enumerate(shares / shares.sum()):
        common = shared[[term in joint for joint in joints]].ravel()
        own = min(max(int(share * (dimension - shared.size)), TILE), _LARGEST_TERM - len(common))
        terms.append(rng.permutation(np.append(common, np.arange(end, end := end + own))))
    return terms


def generated_name(family: str, instance: int) -> str:
    return f"{family}-{instance}" if instance else family


class Generated(Benchmark):
    """An instance of "Random". Its evaluator runs the kernels of a step.

    They round alike on every machine, so a decomposer finds the same groups everywhere.
    """

    name, has_official_groups, largest_instance = "Random", False, MAX_DIMENSION
    _chosen_dimension: int | None = None

    def __init__(self, instance: int, chosen_dimension: int | None = None) -> None:
        if chosen_dimension:  # or else these stay out of a study's hashes
            self._chosen_dimension = self.largest_instance = chosen_dimension
        super().__init__(self.name, instance, *self._draw(instance))
        self._packed = pack(self.terms)

    @property
    def is_resized(self) -> bool:
        return bool(self._chosen_dimension)

    def other_instance(self, instance: int) -> Benchmark:
        if self.instance not in (0, instance):
            raise ValueError(f"This is instance {self.instance} already. Name the whole family")
        return type(self)(instance, self._chosen_dimension)

    def resized(self, dimension: int) -> Benchmark:
        check_integer("The dimension of Random", dimension, MIN_DIMENSION, _MAX_CHOSEN_DIMENSION)
        return Generated(self.instance, dimension)

    def memoized_definition(self) -> Objective:
        score = memoized_call(self._packed, self.dimension)
        return lambda x: score(x) if x.ndim == 1 else self.by_definition(x)

    def _instance_name(self) -> str:
        return generated_name(self.name, self.instance)

    def _evaluate(self, points: Floats) -> Floats:
        return evaluate_points(self._packed, np.array(points, order="C"))

    def _draw(self, instance: int) -> tuple[list[Term], Floats]:
        rng = np.random.default_rng([1, instance])
        layout = _pick(rng, _LAYOUTS)
        other = copy.deepcopy(rng)  # for all that depends on a chosen size; the rest stays
        structure = _draw_structure(rng, layout)
        if not self._chosen_dimension:
            return _draw_terms(rng, rng, layout, *structure)
        structure = _draw_structure(other, layout, self._chosen_dimension)
        return _draw_terms(rng, other, layout, *structure)


class Overlapping(Generated):
    """An instance of "Overlapping", whose terms share variables as `structure` says."""

    name, default_decomposer = "Overlapping", "overlap"

    def resized(self, dimension: int) -> Benchmark:
        raise ValueError("Each instance of Overlapping has a size of its own: leave out dimension=")

    def _draw(self, instance: int) -> tuple[list[Term], Floats]:
        rng = np.random.default_rng([2, instance])
        self.structure = _pick(rng, STRUCTURES)
        groups = draw_overlapping_terms(rng, self.structure)
        return _draw_terms(rng, rng, "overlapping", groups, groups[0][:0], conflict_chance=0.25)


FAMILIES = {family.name: family for family in (Generated, Overlapping)}


@dataclass(frozen=True)
class _Landscape:
    """What some terms of a problem have in common."""

    base: Function
    transforms: tuple[Function, ...]
    stretch: float
    half_width: float
    is_rotated: bool


def _draw_terms(
    rng: np.random.Generator,
    sized_rng: np.random.Generator,
    layout: str,
    groups: list[Indices],
    separable: Indices,
    conflict_chance: float = 0.4,
) -> tuple[list[Term], Floats]:
    """The terms, and the upper bound of each variable.

    `sized_rng` makes the draws whose number depends on the size, so the others agree across sizes.
    """
    dimension = len(np.unique(np.concatenate([*groups, separable])))
    kinds = 1 + (layout != "overlapping" and rng.random() < 0.3)
    palette = [_draw_landscape(rng, _CHAINS if layout == "whole" else _BASES) for _ in range(kinds)]
    parts = [(group, palette[sized_rng.integers(kinds)]) for group in groups]
    if len(separable):
        is_alike = bool(groups) and palette[0].base in _SUMS
        bases = {sphere: 1.0} if groups else _SUMS
        parts.append((separable, palette[0] if is_alike else _draw_landscape(rng, bases)))

    upper = np.empty(dimension)
    for indices, landscape in parts:
        upper[indices] = landscape.half_width
    optimum = _draw_optimum(sized_rng, upper)
    is_conflicting = layout == "overlapping" and rng.random() < conflict_chance
    imbalance = 0.0 if rng.random() < 0.25 else 3 * rng.random()
    rotation = cache(lambda size: draw_rotation(sized_rng.standard_normal, size))
    terms = []
    for indices, landscape in parts:
        best = _draw_optimum(sized_rng, upper[indices]) if is_conflicting else optimum[indices]
        is_rotated = landscape.is_rotated and indices is not separable and layout != "whole"
        terms.append(
            Term(
                landscape.base,
                indices,
                best - (landscape.base is rosenbrock),
                10.0 ** (imbalance * rng.standard_normal()),
                rotation(len(indices)) if is_rotated else None,
                landscape.transforms,
                landscape.stretch,
            )
        )
    return terms, upper


def _draw_structure(
    rng: np.random.Generator, layout: str, chosen: int | None = None
) -> tuple[list[Indices], Indices]:
    """The variables of each group, and those of none."""
    dimension = round(MIN_DIMENSION * (MAX_DIMENSION / MIN_DIMENSION) ** rng.random())
    dimension = chosen or dimension
    if layout in ("separable", "whole"):
        order = rng.permutation(dimension)
        return ([order], order[:0]) if layout == "whole" else ([], order)
    room = dimension * (0.1 + 0.7 * rng.random()) if layout == "partly" else dimension
    overlap = int(rng.integers(1, TILE)) if layout == "overlapping" else 0
    most_groups, largest = _MOST_GROUPS * math.ceil(dimension / MAX_DIMENSION), _LARGEST_ROTATION
    if chosen:  # the groups leave two separable variables, as a term needs them
        room, largest = min(room, chosen - 2), min(largest, (chosen - 2) // TILE * TILE)
    typical, variety = max(room / most_groups, 10 * 6 ** rng.random()), rng.random()
    spans: list[slice] = []
    end = overlap
    while len(spans) < most_groups:
        tiles = round(typical * 2 ** (variety * (2 * rng.random() - 1)) / TILE)
        start, size = end - overlap, min(max(tiles, 1) * TILE, largest)
        if spans and start + size > room:
            break
        spans.append(slice(start, end := start + size))
    if not chosen and (layout != "partly" or end > dimension):
        dimension = max(end, MIN_DIMENSION)
    order = rng.permutation(dimension + (dimension == end + 1))  # a term needs two variables
    return [order[span] for span in spans], order[end:]


def _draw_landscape(rng: np.random.Generator, bases: Chances) -> _Landscape:
    base = _pick(rng, bases)
    return _Landscape(
        base,
        transforms=() if base is rosenbrock else (osz, asy)[: rng.integers(3)],
        stretch=_MOST_STRETCH.get(base, 0.0) * rng.random(),
        half_width=_HALF_WIDTHS[base] * (0.5 + rng.random()),
        is_rotated=base in _SUMS or (base is schwefel and rng.random() < 0.6),
    )


def _draw_optimum(rng: np.random.Generator, upper: Floats) -> Floats:
    return np.round(0.8 * upper * (2 * rng.random(len(upper)) - 1) * _GRID) / _GRID


def _pick(rng: np.random.Generator, chances: Chances) -> Any:
    return list(chances)[rng.choice(len(chances), p=list(chances.values()))]
