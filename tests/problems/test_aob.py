"""AOB's constants against its authors' recipe, and its place among the problems."""

from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest

import ccgym
from ccgym.decomposition.registry import stored_erdg
from ccgym.experiments.running.references import expand_problems
from ccgym.kernels.evaluation.probes import evaluate_probes
from ccgym.kernels.evaluation.restriction import restrict
from ccgym.problems.packing import pack


def test_the_constants_are_those_of_numpys_own_normals_and_qr():
    problem, stream = ccgym.get_problem("AOB-R3"), np.random.RandomState(1042)
    rotations = {len(term.indices): term.rotation for term in problem.terms}
    for size in (50, 28, 53, 103):
        q, r = np.linalg.qr(stream.normal(size=(size, size)))
        np.testing.assert_allclose(rotations[size].T, q * np.sign(np.diag(r)), atol=1e-13)
    weights = 10 ** (3 * np.random.RandomState(1042).randn(20))
    np.testing.assert_allclose([term.weight for term in problem.terms], weights, rtol=1e-13)
    assert (set(problem.lower), set(problem.upper)) == ({-100}, {100})


@pytest.mark.parametrize(("level", "overlap"), list(enumerate([0, 1, 3, 5, 7, 10], start=1)))
def test_neighbouring_groups_overlap(level, overlap):
    groups = [set(term.indices) for term in ccgym.get_problem(f"AOB-E{level}").terms]
    assert [len(a & b) for a, b in pairwise(groups)] == [overlap] * 19
    assert set().union(*groups) == set(range(1000))


@pytest.mark.parametrize("name", ["AOB-E2", "AOB-S3", "AOB-R5"])
def test_probes_of_rotations_whose_size_is_no_multiple_of_five(name):
    problem, rng = ccgym.get_problem(name), np.random.default_rng(0)
    context = problem.optimum + rng.normal(size=1000)
    variables = rng.permutation(1000)[:300]
    columns, values = rng.integers(300, size=50), rng.uniform(-100, 100, 50)
    points = np.tile(context, (50, 1))
    points[np.arange(50), variables[columns]] = values
    terms, _ = restrict(pack(problem.terms), variables, context)
    probed = evaluate_probes(terms, context[variables], columns, values)
    np.testing.assert_allclose(probed, problem.by_definition(points), rtol=1e-9)


def test_far_from_ackleys_optimum_the_paths_differ_no_more_than_the_docs_say():
    problem = ccgym.get_problem("AOB-A4")
    points = np.random.default_rng(0).uniform(-100, 100, (200, 1000))
    differences = abs(problem(points) / problem.by_definition(points) - 1)
    assert np.median(differences) < 1e-9
    assert differences.max() < 1e-4


def test_without_overlap_the_stored_groups_are_the_true_ones():
    truth = {frozenset(term.indices) for term in ccgym.get_problem("AOB-E1").terms}
    assert {frozenset(group) for group in stored_erdg("AOB-E1").groups} == truth


def test_names_sets_and_further_instances():
    names = expand_problems(["AOB"])
    assert (len(names), names[0], names[-1]) == (24, "AOB-E1", "AOB-A6")
    assert not set(names) & set(expand_problems(["all"]))
    assert ccgym.get_problem("cc-aob-s4").name == "AOB-S4"
    official, other = (gym.make("CC-AOB-R2", instance=instance) for instance in (0, 5))
    assert official.action_space == other.action_space
    assert official.reset(seed=0)[1]["best_fitness"] != other.reset(seed=0)[1]["best_fitness"]
