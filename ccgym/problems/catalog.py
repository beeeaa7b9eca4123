"""The built-in problems, and sets of them, by name."""

import re
from collections.abc import Sequence

from ccgym.problems.benchmark import (
    AOB_NAMES,
    CEC_NAMES,
    TERMS_OF_INSTANCE,
    UPPER_BOUNDS,
    Benchmark,
)
from ccgym.problems.generated import FAMILIES, TEST_INSTANCES, VALIDATION_INSTANCES, generated_name
from ccgym.support.checks import check_integer, match_name, shown

PROBLEM_NAMES = tuple(TERMS_OF_INSTANCE)
_FAMILY = f"({'|'.join(FAMILIES)})"

# Kim (2025) leaves out the functions in which ERDG finds a single arm.
_ONE_ARM = {"2010": (3, 19, 20), "2013": (3, 12, 14, 15)}
STUDY_PROBLEMS = [
    name for name in CEC_NAMES if int(name.partition("-f")[2]) not in _ONE_ARM[name[3:7]]
]
PROBLEM_SETS: dict[str, Sequence[str]] = {
    "paper": STUDY_PROBLEMS,
    "cec2010": [name for name in STUDY_PROBLEMS if "2010" in name],
    "cec2013": [name for name in STUDY_PROBLEMS if "2013" in name],
    "cec2010-all": [name for name in CEC_NAMES if "2010" in name],
    "cec2013-all": [name for name in CEC_NAMES if "2013" in name],
    "all": CEC_NAMES,
    "aob": AOB_NAMES,
    **{
        f"{family.lower()}-{use}": [generated_name(family, instance) for instance in instances]
        for family in FAMILIES
        for use, instances in (("validation", VALIDATION_INSTANCES), ("test", TEST_INSTANCES))
    },
}


def is_built_in(name: str) -> bool:
    """Whether this is the canonical name of one of our problems."""
    return name in PROBLEM_NAMES or bool(re.fullmatch(rf"{_FAMILY}(-\d+)?", name))


def problem_name(name: str) -> str:
    """The canonical spelling of a name in any letter case, with or without "CC-"."""
    bare = str(name).strip()
    bare = bare[3:] if bare.upper().startswith("CC-") else bare
    if numbered := re.fullmatch(rf"(?i){_FAMILY}[-_ ]?(\d+)", bare):
        return generated_name(numbered[1].capitalize(), int(numbered[2]))
    if longer := re.fullmatch(rf"(?i){_FAMILY}.+", bare):  # the bare name would mean instance 0
        family = longer[1].lower()
        raise ValueError(
            f"Unknown problem {shown(name)}. Name one instance, as in '{family.capitalize()}-7'. "
            f"The sets '{family}-validation' and '{family}-test' serve compare and studies."
        )
    return match_name("problem", bare, [*PROBLEM_NAMES, *FAMILIES])


def get_problem(name: str, instance: int = 0, dimension: int | None = None) -> Benchmark:
    """Get a benchmark as a plain function: one of the 35 of CEC, the 24 of AOB, or a generated one.

    Example:
        >>> import ccgym
        >>> problem = ccgym.get_problem("CEC2010-f12")
        >>> problem.dimension, problem(problem.optimum)
        (1000, 0.0)

    Args:
        name: "CEC2010-f1" to "CEC2010-f20", "CEC2013-f1" to "CEC2013-f15", "AOB-E1" to
            "AOB-A6", "Random" or "Overlapping". "Random-7" is short for instance 7 of "Random".
        instance: 0 is the official function; any other has its own shifts and rotations.
            Each instance of "Random" or "Overlapping" is another problem altogether.
        dimension: another number of variables, for CEC'2010 and for "Random" (100 to 5000).
            f9 to f13 need a multiple of 100, and f14 to f18 one of 50.

    Returns:
        A `Problem`, which also has the attribute `instance`.
    """
    if dimension is not None:
        return get_problem(name, instance).resized(check_integer("dimension", dimension, 1))
    name, instance = problem_name(name), check_integer("instance", instance, 0)
    if name not in PROBLEM_NAMES:
        family, _, number = name.partition("-")
        named = FAMILIES[family](int(number or instance))
        return named if instance in (0, named.instance) else named.other_instance(instance)
    return Benchmark(name, instance, TERMS_OF_INSTANCE[name](instance), UPPER_BOUNDS.get(name))
