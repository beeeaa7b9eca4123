"""The built-in problems, by name."""

from ccgym._checks import check_integer, match_name
from ccgym.problems import cec2010, cec2013
from ccgym.problems.benchmark import Benchmark

_CATALOG = {
    f"CEC{year}-f{number}": (suite.build_terms, number)
    for year, suite in [(2010, cec2010), (2013, cec2013)]
    for number in suite.FUNCTIONS
}
PROBLEM_NAMES = tuple(_CATALOG)


def problem_name(name: str) -> str:
    """The canonical spelling of a name in any letter case, with or without "CC-"."""
    bare = str(name).strip()
    return match_name("problem", bare[3:] if bare.upper().startswith("CC-") else bare, _CATALOG)


def get_problem(name: str, instance: int = 0) -> Benchmark:
    """Build one of the 35 CEC functions.

    Example:
        >>> problem = get_problem("CEC2010-f12")
        >>> problem(problem.optimum)
        0.0

    Args:
        name: "CEC2010-f1" to "CEC2010-f20", or "CEC2013-f1" to "CEC2013-f15".
        instance: 0 is the official function; any other has its own shifts and rotations.
    """
    name, instance = problem_name(name), check_integer("instance", instance, 0)
    build_terms, number = _CATALOG[name]
    return Benchmark(name, instance, build_terms(number, instance))
