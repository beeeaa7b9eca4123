"""The suites against their authors' code, and the kernels of a step against NumPy."""

import json

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st

import ccgym
from ccgym.decomposition.registry import stored_erdg
from ccgym.kernels.evaluation.restriction import evaluate_points, restrict
from ccgym.problems.catalog import PROBLEM_NAMES
from ccgym.problems.packing import pack

REFERENCE = json.loads((DATA / "reference_values.json").read_text()) | {
    f"AOB-{name}": values
    for name, values in json.loads((DATA / "aob_reference_values.json").read_text()).items()
}


def reference_point(problem, label):
    j = np.arange(1, problem.dimension + 1)

    def u(k):
        return (7919 * j**2 + 104729 * j * k + 1299709 * k**2) % 20011 / 10005 - 1

    if label == "wave":
        return 50 * np.sin(j - 1)
    if label == "near":
        return problem.optimum + 0.01 * np.cos(j - 1)
    if label.startswith("spread"):
        return problem.upper * u(int(label[6:]))
    if label.startswith("near"):
        return (problem.optimum + float(label[4:]) * u(4)).clip(problem.lower, problem.upper)
    return 0.0 * j if label.startswith("zero") else getattr(problem, label)


@pytest.mark.parametrize("name", PROBLEM_NAMES)
def test_every_path_gives_the_official_values(name):
    problem, expected = ccgym.get_problem(name), list(REFERENCE[name].values())
    points = np.array([reference_point(problem, label) for label in REFERENCE[name]])
    np.testing.assert_allclose(problem.by_definition(points), expected, rtol=1e-9)
    np.testing.assert_allclose(problem(points), expected, rtol=1e-9)
    np.testing.assert_allclose([problem(point) for point in points], expected, rtol=1e-9)
    np.testing.assert_allclose(evaluate_points(pack(problem.terms), points), expected, rtol=1e-9)


@given(
    st.sampled_from(PROBLEM_NAMES),
    st.sampled_from([1, 3, 20, 77, 500, 905]),
    st.sampled_from([1.0, 1e-3]),
    st.integers(0, 2**32),
)
def test_any_subset_of_variables_scores_as_the_whole_function(name, size, radius, seed):
    problem, rng = ccgym.get_problem(name), np.random.default_rng(seed)
    centre = 0.0 if problem.optimum is None else problem.optimum
    context = centre + radius * rng.uniform(-1, 1, problem.dimension)
    variables = rng.permutation(problem.dimension)[:size]
    points = np.tile(context, (11, 1))
    points[:, variables] += radius * rng.uniform(-1, 1, (11, len(variables)))
    terms, own = restrict(pack(problem.terms), variables, context)
    values = evaluate_points(terms, points.take(variables, axis=1))
    np.testing.assert_allclose(values, problem.by_definition(points), rtol=1e-9)
    assert own == pytest.approx(problem.by_definition(context), rel=1e-9)
    # A single point takes another path, which must round alike.
    pair = np.array([context, points[0]]).take(variables, axis=1)
    assert evaluate_points(terms, pair).tolist() == [own, *evaluate_points(terms, pair[1:])]


@pytest.mark.parametrize("name", ["CEC2010-f1", "CEC2010-f9", "CEC2010-f12", "CEC2013-f11"])
def test_an_arm_keeps_its_digits_twenty_decades_down(name):
    problem = ccgym.get_problem(name)
    context = problem.optimum + 1e-11 * np.random.default_rng(0).normal(size=1000)
    assert problem(context) < 1e-20 * problem(problem.upper)
    _, own = restrict(pack(problem.terms), np.arange(100, 150), context)
    assert own == pytest.approx(problem.by_definition(context), rel=1e-9, abs=0)


@pytest.mark.parametrize("name", PROBLEM_NAMES)
def test_further_instances_keep_the_structure_and_move_the_optimum(name):
    official, other = ccgym.get_problem(name), ccgym.get_problem(name, instance=3)
    for old, new in zip(official.terms, other.terms, strict=True):
        assert (old.weight, old.indices.tolist()) == (new.weight, new.indices.tolist())
        assert not np.allclose(old.shift, new.shift)
        if old.rotation is not None:
            assert not np.allclose(old.rotation, new.rotation)
            identity = np.eye(len(new.rotation))
            np.testing.assert_allclose(new.rotation @ new.rotation.T, identity, atol=1e-10)
    assert other(other.upper) == ccgym.get_problem(name, instance=3)(other.upper)
    assert np.array_equal(official.other_instance(3).upper, official.upper)
    assert np.array_equal(other.upper, official.upper)
    if name == "CEC2013-f14":
        assert other.optimum is None
    else:
        assert (np.abs(other.optimum) <= other.upper).all()
        assert other(other.optimum) == pytest.approx(0, abs=1e-7)


def test_a_function_without_stored_groups_names_the_script_that_stores_them():
    with pytest.raises(ValueError, match=r"scripts/data/store_groups\.py NEW-f1"):
        stored_erdg("NEW-f1")


def test_names():
    assert ccgym.get_problem("cc-cec2013-F13").dimension == 905
    with pytest.raises(ValueError, match=r"'CEC2010f12'\. Did you mean 'CEC2010-f12'"):
        ccgym.get_problem("CEC2010f12")
    with pytest.raises(ValueError, match=r"shape \(1000,\) or \(m, 1000\), got shape \(3,\)"):
        ccgym.get_problem("CEC2010-f1")(np.zeros(3))
