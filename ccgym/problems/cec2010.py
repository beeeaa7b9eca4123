"""The CEC'2010 large-scale suite (Tang, Li, Suganthan, Yang and Weise)."""

import math
from functools import lru_cache

import numpy as np

from ccgym.problems.bases import Function, ackley, elliptic, rastrigin, rosenbrock, schwefel, sphere
from ccgym.problems.problem import MAX_DIMENSION, read_only
from ccgym.problems.sampling import draw_rotation, draw_shift, instance_normal
from ccgym.problems.term import Term
from ccgym.support.checks import check_integer
from ccgym.support.types import Floats, Indices

DIMENSION = 1000
_GROUP_SIZE = 50
_ROTATED = (elliptic, rastrigin, ackley)

# number: (base, groups of 50 in 1000 variables)
FUNCTIONS: dict[int, tuple[Function, int]] = {
    1: (elliptic, 0), 2: (rastrigin, 0), 3: (ackley, 0),
    4: (elliptic, 1), 5: (rastrigin, 1), 6: (ackley, 1), 7: (schwefel, 1), 8: (rosenbrock, 1),
    9: (elliptic, 10), 10: (rastrigin, 10), 11: (ackley, 10), 12: (schwefel, 10),
    13: (rosenbrock, 10),
    14: (elliptic, 20), 15: (rastrigin, 20), 16: (ackley, 20), 17: (schwefel, 20),
    18: (rosenbrock, 20),
    19: (schwefel, 0), 20: (rosenbrock, 0),
}  # fmt: skip


class JavaRandom:
    def __init__(self, seed: int) -> None:
        self._state = seed
        self._spare_normal: float | None = None

    def _bits(self, count: int) -> int:
        self._state = (self._state * 0x5DEECE66D + 11) % 2**48
        return self._state >> (48 - count)

    def uniform(self) -> float:
        return (self._bits(26) * 2**27 + self._bits(27)) / 2**53

    def below(self, limit: int) -> int:
        """An integer in [0, limit)."""
        if limit.bit_count() == 1:
            return self._bits(31) * limit >> 31
        while True:
            bits = self._bits(31)
            if bits - bits % limit + limit - 1 < 2**31:
                return bits % limit

    def normal(self) -> float:
        """The polar method, which makes two values at a time."""
        if self._spare_normal is not None:
            spare, self._spare_normal = self._spare_normal, None
            return spare
        while True:
            first, second = 2 * self.uniform() - 1, 2 * self.uniform() - 1
            square = first * first + second * second
            if 0 < square < 1:
                factor = math.sqrt(-2 * math.log(square) / square)
                self._spare_normal = second * factor
                return first * factor


def build_terms(number: int, instance: int, dimension: int = DIMENSION) -> list[Term]:
    base, groups = FUNCTIONS[number][0], _count_groups(number, dimension)
    shift, order, rotation = _official_constants(number, dimension)
    if instance:
        normal = instance_normal(2010, number, instance)
        shift = draw_shift(normal, base, dimension)
        rotation = None if rotation is None else draw_rotation(normal, _GROUP_SIZE)

    weight = 1e6 if FUNCTIONS[number][1] == 1 else 1.0
    *members, rest = np.split(order, _GROUP_SIZE * np.arange(1, groups + 1))
    terms = [Term(base, indices, shift[indices], weight, rotation) for indices in members]
    if rest.size:
        terms.append(Term(base if base in _ROTATED or not groups else sphere, rest, shift[rest]))
    return terms


def _count_groups(number: int, dimension: int) -> int:
    """The report defines 0, 1, D/2m or D/m groups of m = 50 variables."""
    name, official = f"The dimension of CEC2010-f{number}", FUNCTIONS[number][1]
    if official < 2:  # a term needs two variables
        check_integer(name, dimension, official * _GROUP_SIZE + 2, MAX_DIMENSION)
        return official
    step = DIMENSION // official
    if check_integer(name, dimension, step, MAX_DIMENSION) % step:
        raise ValueError(f"{name} must be a multiple of {step}, for whole groups; got {dimension}")
    return dimension // step


@lru_cache(maxsize=2 * len(FUNCTIONS))
def _official_constants(number: int, dimension: int) -> tuple[Floats, Indices, Floats | None]:
    base, groups = FUNCTIONS[number]
    generator = JavaRandom(number)
    shift = draw_shift(generator.normal, base, dimension)
    order = _draw_permutation(generator, dimension) if groups else range(dimension)
    rotation = None
    if groups and base in _ROTATED:
        rotation = read_only(draw_rotation(generator.normal, _GROUP_SIZE))
    return read_only(shift), read_only(order), rotation


def _draw_permutation(generator: JavaRandom, dimension: int) -> list[int]:
    order = list(range(dimension))
    for _ in range(8 * dimension + 1):
        j = k = generator.below(dimension)
        while k == j:
            k = generator.below(dimension)
        order[j], order[k] = order[k], order[j]
    return order
