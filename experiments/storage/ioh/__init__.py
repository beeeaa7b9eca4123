"""IOHprofiler's format, which `ioh` logs and IOHanalyzer and `iohinspector` read.

A JSON index for each method and function lists the runs and their best values. It names a data file
for each dimension, in which each run is a block of lines: a count of evaluations, and a value.
"""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ccgym.experiments.storage.tabular.names import spell_problem, visible
from ccgym.problems.catalog import PROBLEM_NAMES, get_problem, is_built_in

UNKNOWN_DIMENSION = 0  # a run does not record that of the user's problem
_FIRST_FREE_NUMBER = 101


class Function(NamedTuple):
    number: int
    name: str
    dimension: int


def as_functions(problems: Iterable[str]) -> dict[str, Function]:
    """The suites' functions have the same numbers in every export, so that exports can be mixed."""
    free: dict[str, int] = {}
    functions = {}
    for problem in problems:
        sized = re.fullmatch(r"(.+) \(D=(\d+)\)", problem)
        name, dimension = (sized[1], int(sized[2])) if sized else (problem, _dimension(problem))
        number = _number(name) or free.setdefault(name, _FIRST_FREE_NUMBER + len(free))
        functions[problem] = Function(number, name, dimension)
    return functions


def as_problem(function: str, dimension: int) -> str:
    name = spell_problem(visible(function), "")
    return name if dimension in (UNKNOWN_DIMENSION, _dimension(name)) else f"{name} (D={dimension})"


def _number(name: str) -> int | None:
    """CEC2013-f4 is 13004."""
    if name not in PROBLEM_NAMES:
        return None
    cec = re.fullmatch(r"CEC20(\d\d)-f(\d+)", name)
    return 1000 * int(cec[1]) + int(cec[2]) if cec else PROBLEM_NAMES.index(name) + 1


@lru_cache(1024)
def _dimension(name: str) -> int:
    return get_problem(name).dimension if is_built_in(name) else UNKNOWN_DIMENSION
