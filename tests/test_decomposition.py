import gymnasium as gym
import numpy as np
import pytest
from helpers import Recorder, sphere
from hypothesis import given
from hypothesis import strategies as st

import ccgym
from ccgym.decomposition import Decomposition
from ccgym.decomposition.stored import stored_erdg
from ccgym.experiments.paper import read_table


def as_sets(groups):
    return {frozenset(map(int, group)) for group in groups}


@pytest.mark.parametrize("row", read_table("groups"), ids=lambda row: row["problem"])
def test_erdg_gives_the_papers_table_2_and_the_stored_groups(row):
    found, stored = ccgym.decompose(ccgym.get_problem(row["problem"])), stored_erdg(row["problem"])
    expected = [int(row[key]) for key in ("separable_variables", "interacting_groups", "arms")]
    for each in (found, stored):
        assert [len(each.separable), len(each.groups), len(each.arms())] == expected
    assert found.evaluations == pytest.approx(stored.evaluations, rel=0.05)


@st.composite
def planted(draw):
    sizes = draw(st.lists(st.integers(1, 6), min_size=1, max_size=8))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    sets = np.split(rng.permutation(sum(sizes)), np.cumsum(sizes)[:-1])
    # Whole numbers keep every sum exact, so no rounding can pass for a link.
    weights, upper = rng.integers(1, 1000, len(sets)), rng.integers(1, 9, sum(sizes))

    def objective(x):
        return sum(w * x[:, s].sum(axis=1) ** 2 for w, s in zip(weights, sets, strict=True))

    return ccgym.Problem(objective, -1, upper, vectorized=True), sets


@pytest.mark.parametrize("method", ["erdg", "dg2", "dg", "rdg", "rdg3"])
@given(case=planted())
def test_planted_groups_are_recovered(method, case):
    problem, sets = case
    found = ccgym.decompose(problem, method)
    assert as_sets(found.groups) == as_sets(each for each in sets if len(each) > 1)
    assert found.separable.tolist() == sorted(each[0] for each in sets if len(each) == 1)


@pytest.mark.parametrize(("method", "cost"), [("erdg", 3 * 30 - 2), ("dg2", (900 + 30 + 2) // 2)])
def test_costs_agree_with_an_outside_counter(method, cost):
    recorder = Recorder()
    found = ccgym.decompose(ccgym.Problem(recorder, np.full(30, -1), 2), method)
    assert found.evaluations == len(recorder.points) == cost


@pytest.mark.parametrize(("name", "count"), [("CEC2010-f9", 10), ("CEC2010-f14", 20)])
def test_dg2_finds_the_true_groups(name, count):
    problem = ccgym.get_problem(name)
    found = ccgym.decompose(problem, "dg2")
    assert as_sets(found.groups) == as_sets(term.indices for term in problem.terms[:count])
    assert as_sets(found.groups) == as_sets(ccgym.decompose(problem, "ideal").groups)
    assert found.evaluations == (1000**2 + 1000 + 2) // 2


@pytest.mark.parametrize("name", ["CEC2013-f13", "CEC2013-f14"])
def test_rdg3_cuts_overlapping_groups(name):
    assert len(ccgym.decompose(ccgym.get_problem(name), "ideal").groups) == 1
    arms = gym.make(f"CC-{name}", decomposer="rdg3").unwrapped.groups
    assert len(arms) >= 10
    assert max(map(len, arms)) <= 200


@pytest.mark.parametrize("method", ["erdg", "dg2", "dg", "rdg"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_broken_corner_leaves_one_group(method, bad):
    problem = ccgym.Problem(lambda x: bad if x[0] < -0.9 else sphere(x), -np.ones(6), 1)
    with pytest.warns(UserWarning, match="6 variables could not be tested"):
        found = ccgym.decompose(problem, method)
    assert as_sets(found.groups) == as_sets([range(6)])


def test_only_untestable_variables_are_grouped():
    problem = ccgym.Problem(
        lambda x: np.nan if max(x[1], x[4]) > 0.9 else sphere(x), -np.ones(6), 1
    )
    with pytest.warns(UserWarning, match="2 variables could not be tested"):
        found = ccgym.decompose(problem)
    assert (as_sets(found.groups), found.separable.tolist()) == (as_sets([[1, 4]]), [0, 2, 3, 5])


def test_random_groups_and_separable_arms():
    problem = ccgym.Problem(sphere, -np.ones(25), 1)
    found = ccgym.decompose(problem, "random", group_size=10)
    assert ([len(group) for group in found.groups], found.evaluations) == ([10, 10, 5], 0)
    arms = gym.make("CC-Custom", problem=problem, separable_size=12).unwrapped.groups
    assert [arm.tolist() for arm in arms] == [[*range(12)], [*range(12, 24)], [24]]


def test_a_users_decomposer_is_charged():
    def decomposer(problem):
        problem(np.zeros((7, 4)))
        return Decomposition([[0, 1]], separable=[2, 3])

    env = gym.make(
        "CC-Custom", problem=ccgym.Problem(sphere, -np.ones(4), 1), decomposer=decomposer
    )
    assert env.reset(seed=0)[1]["evaluations"] == 107


@pytest.mark.parametrize(
    ("decomposer", "message"),
    [
        ([[0, 1], [1, 2]], "Variable 1 is in 2 of the groups"),
        ([[0, 1]], "Variable 2 is in none"),
        ([[0, 1], [2, 3]], "Group 1 holds index 3, outside 0 to 2"),
        ([[0, 1], [-1]], "index -1"),
        ([[0, 0, 1, 2]], "index 0 more than once"),
        ([[0.5, 1, 2]], "list of indices"),
        ("ideal", "black box"),
        ("erdgg", "Did you mean 'erdg'"),
        ({"name": "random", "groupsize": 2}, "Did you mean 'group_size'"),
    ],
)
def test_bad_decomposers(decomposer, message):
    with pytest.raises(ValueError, match=message):
        gym.make("CC-Custom", problem=ccgym.Problem(sphere, -np.ones(3), 1), decomposer=decomposer)


def test_the_decomposer_stops_at_the_budget():
    recorder = Recorder()
    with pytest.raises(ValueError, match="budget is too small"):
        gym.make("CC-Custom", problem=ccgym.Problem(recorder, -np.ones(200), 1), budget=500)
    assert len(recorder.points) == 200
