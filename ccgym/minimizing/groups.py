"""Choosing the groups that a run searches."""

import math
from dataclasses import replace

import numpy as np

from ccgym.decomposition.auto import Auto
from ccgym.decomposition.overlap.decomposer import LEAST_SPLIT, MAX_DIMENSION, Overlap
from ccgym.decomposition.protocol import Decomposition
from ccgym.decomposition.registry import decompose_for_episodes, run_decomposer
from ccgym.minimizing.evaluator import ModelEvaluator
from ccgym.minimizing.settings import Settings
from ccgym.problems.problem import Problem, declared_terms
from ccgym.support.types import Floats, Indices

# Small groups are joined if there are more than 128, or more than one for every 200 evaluations.
_MANY_GROUPS, _LEAST_GROUP_BUDGET = 128, 200
_OVERLAP_BUDGET = 400  # evaluations a variable, from which overlapping groups pay


def choose_groups(
    settings: Settings, evaluator: ModelEvaluator, start: Floats | None
) -> Decomposition:
    """`start` is the best point so far, or x0, in the search's coordinates."""
    plan, problem = settings.plan, evaluator.problem
    if problem.is_built_in and not settings.is_auto:  # the groups that it has in the environment
        found = decompose_for_episodes(problem, settings.decomposer, plan.spare)
        plan.require_room(found.evaluations)
        evaluator.charge(found.evaluations)
    else:
        decomposer = Auto(settings.seed, start) if settings.is_auto else settings.decomposer
        with evaluator.limited_to(plan.spare):
            found = run_decomposer(decomposer, problem, evaluator)
    if settings.is_auto or settings.game.is_portfolio:
        found = _join_small_groups(found, settings.separable_size, plan.budget)
    return _add_overlapping_groups(found, settings, evaluator) if settings.seeks_overlaps else found


def _add_overlapping_groups(
    found: Decomposition, settings: Settings, evaluator: ModelEvaluator
) -> Decomposition:
    """Each large group stays, since a test near one point can miss a link. Its pieces are added."""
    problem, groups, terms = evaluator.problem, [], []
    if found.noise or settings.plan.budget < _OVERLAP_BUDGET * problem.dimension:
        return found
    # On a band or a mesh, steps on pieces only disturb what L-BFGS learns of the whole.
    overlap = Overlap(settings.seed, small_terms=False)
    if declared_terms(problem) is not None:
        split = run_decomposer(overlap, problem, evaluator)
        return split if split.has_overlaps else found
    for group in found.groups:
        split = Decomposition([])
        if LEAST_SPLIT <= len(group) <= MAX_DIMENSION:
            part = _restricted(evaluator, group)
            share = (settings.plan.spare - evaluator.evaluations) * len(group) / problem.dimension
            split = run_decomposer(overlap, part, part.make_evaluator(share))
        pieces = [group[each] for each in split.groups if len(each) < len(group)]
        groups += [*pieces, group]
        terms += [group[term] for term in split.terms or ()] if pieces else [group]
    return replace(found, groups=groups, terms=terms) if len(groups) > len(found.groups) else found


def _restricted(evaluator: ModelEvaluator, variables: Indices) -> Problem:
    """The others are held at the best point."""
    space = evaluator.space
    base = space.to_search(evaluator.best.x)

    def objective(points: Floats) -> Floats:
        whole = np.tile(base, (len(points), 1))
        whole[:, variables] = points
        return evaluator.score(whole)

    return Problem(objective, space.lower[variables], space.upper[variables], vectorized=True)


def _join_small_groups(found: Decomposition, largest: int, budget: int) -> Decomposition:
    """Each group costs evaluations to start, and time at each step."""
    most = min(max(budget // _LEAST_GROUP_BUDGET, 1), _MANY_GROUPS)
    if len(found.groups) <= most:
        return found
    limit = min(math.ceil(sum(map(len, found.groups)) / most), largest)
    packed: list[Indices] = []
    for group in sorted(found.groups, key=len):
        if packed and len(packed[-1]) + len(group) <= limit:
            packed[-1] = np.union1d(packed[-1], group)
        else:
            packed.append(group)
    return replace(found, groups=packed)
