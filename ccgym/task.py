"""A problem with its arms: what an episode is played on."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ccgym._checks import check_integer, match_name
from ccgym.coevolution import Plan
from ccgym.decomposition.protocol import Decomposition
from ccgym.decomposition.registry import decompose_for_episodes
from ccgym.portfolio.members import Arm
from ccgym.problems.benchmark import Benchmark
from ccgym.problems.catalog import get_problem
from ccgym.problems.problem import Problem

# Random instances start here, which leaves the lower ones free for validation.
FIRST_RANDOM_INSTANCE = 1000


def as_problem(problem: Any) -> Problem:
    if isinstance(problem, str):
        return get_problem(problem)
    if not isinstance(problem, Problem):
        raise TypeError(
            "problem must be ccgym.Problem(objective, lower, upper) or a name such as "
            f"'CEC2010-f12', got {problem!r}"
        )
    return problem


class Task:
    """Decomposes once; every episode is charged the cost."""

    def __init__(
        self,
        problem: Problem,
        instance: int | str,
        decomposer: Any,
        plan: Plan,
        list_arms: Callable[[Decomposition], list[Arm]],
    ) -> None:
        self._is_random = isinstance(instance, str)
        if self._is_random:
            match_name("instance (an integer will also do)", instance, ["random"])
        else:
            instance = check_integer("instance", instance, 0)
        if instance != 0 and not isinstance(problem, Benchmark):
            raise ValueError(f"Only the CEC problems have instances, got instance={instance!r}")
        if isinstance(instance, int) and instance:
            problem = get_problem(problem.name, instance)

        self.found = decompose_for_episodes(problem, decomposer, limit=plan.spare)
        plan.require_room(self.found.evaluations)
        self.problem, self.plan, self.arms = problem, plan, list_arms(self.found)

    def draw_problem(self, rng: np.random.Generator) -> Problem:
        if self._is_random:
            return get_problem(self.problem.name, int(rng.integers(FIRST_RANDOM_INSTANCE, 2**31)))
        return self.problem
