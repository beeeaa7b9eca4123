import gymnasium as gym
import numpy as np
import pytest
from helpers import Recorder, sphere
from hypothesis import given
from hypothesis import strategies as st

import ccgym
from ccgym.decomposition import Decomposition
from ccgym.decomposition.registry import decompose_for_episodes, stored_erdg
from ccgym.experiments.paper import read_table
from ccgym.kernels.evaluation.restriction import evaluate_points
from ccgym.problems.packing import pack


def as_sets(groups):
    return {frozenset(map(int, group)) for group in groups}


def black_box(name, outer=np.positive):
    """A CEC function through its quick compiled path, and its true groups."""
    problem = ccgym.get_problem(name)
    terms, truth = pack(problem.terms), as_sets(ccgym.decompose(problem, "ideal").groups)
    box = problem.lower, problem.upper
    return ccgym.Problem(lambda x: outer(evaluate_points(terms, x)), *box, True), truth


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


@pytest.mark.parametrize("method", ["erdg", "dg2", "dg", "rdg", "rdg3", "fii", "auto"])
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


@pytest.mark.parametrize(
    ("objective", "cost", "groups"),
    [
        (sphere, 3001, 0),
        (lambda x: x.sum(axis=1) ** 2, 4001, 1),
        (lambda x: np.einsum("ij,ij->i", x[:, 1:], x[:, :-1]), 503_500, 1),
    ],
    ids=["separable", "coupled", "chain"],
)
def test_the_costs_of_fii(objective, cost, groups):
    found = ccgym.decompose(ccgym.Problem(objective, np.full(1000, -100), 100, True), "fii")
    assert (found.evaluations, [len(each) for each in found.groups]) == (cost, [1000] * groups)


def test_fii_with_the_rounding_bound_separates_more():
    problem, truth = black_box("CEC2013-f4")
    assert len(ccgym.decompose(problem, "fii").separable) < 600
    assert as_sets(ccgym.decompose(problem, "fii", threshold=None).groups) == truth


@pytest.mark.parametrize("outer", [np.positive, np.sqrt])
@pytest.mark.parametrize("number", [4, 7, 8, 11])
def test_ranking_finds_the_true_groups_under_a_root_too(number, outer):
    problem, truth = black_box(f"CEC2013-f{number}", outer)
    assert as_sets(ccgym.decompose(problem, "ranking").groups) == truth


@pytest.mark.parametrize("name", ["CEC2010-f9", "CEC2010-f20", "CEC2013-f7", "CEC2013-f11"])
def test_auto_finds_the_true_groups_for_a_twentieth_of_the_budget(name):
    problem, truth = black_box(name)
    found = decompose_for_episodes(problem, "auto", limit=300_000)
    assert as_sets(found.groups) == truth
    assert found.evaluations < 15_000


def two_pairs(x):
    """Variables 3 and 20 interact, and 7 and 8; in a symmetric box ERDG sees neither link."""
    shifted = x - np.linspace(-3, 3, 40)
    return sphere(shifted) + (x[:, 3] ** 2 - x[:, 20]) ** 2 + (x[:, 7] ** 2 - x[:, 8] ** 2) ** 2


def auto(objective, limit=100_000, **parameters):
    problem = ccgym.Problem(objective, np.full(40, -5), 5, vectorized=True)
    return decompose_for_episodes(problem, {"name": "auto", **parameters}, limit)


@pytest.mark.parametrize(
    "outer",
    [
        np.positive,
        np.sqrt,
        np.log1p,
        np.float32,
        lambda y: 1 + np.sqrt(y),
        lambda y: np.round(y, 3),
        lambda y: y + np.random.default_rng(y.view(np.uint64)).normal(0, 1e-6, len(y)),
        lambda y: 1e200 * y,
        lambda y: 1e-18 * y - 1e-15,
    ],
)
def test_auto_sees_through_what_is_done_to_the_total(outer, seed):
    found = auto(lambda x: outer(two_pairs(x)), seed=seed)
    assert as_sets(found.groups) == as_sets([[3, 20], [7, 8]])


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: np.minimum(two_pairs(x), 1.0),
        lambda x: sphere(x) + np.maximum(x.sum(axis=1) - 120, 0),
        lambda x: sphere(x) + 1e4 * (x.sum(axis=1) - 60) ** 2,
    ],
    ids=["plateau", "remote penalty", "dominant penalty"],
)
def test_auto_separates_nothing_without_clear_evidence(objective):
    assert [len(group) for group in auto(objective).groups] == [40]


def test_auto_measures_noise_and_leaves_one_group_under_it():
    rng = np.random.default_rng(0)
    found = auto(lambda x: sphere(x) + rng.normal(0, 3, len(x)))
    assert (len(found.groups[0]), 1 < found.noise < 9) == (40, True)
    assert found.evaluations < 100
    assert auto(sphere).noise == 0


def test_auto_groups_only_the_variables_that_break_the_objective():
    with pytest.warns(UserWarning, match="grouped together"):
        found = auto(lambda x: np.where(x[:, 1] + x[:, 30] > 4, np.nan, two_pairs(x)))
    assert as_sets(found.groups) == as_sets([[1, 30], [3, 20], [7, 8]])


@given(st.integers(0, 4000), st.integers(0, 2**32))
def test_auto_keeps_to_its_share_and_never_parts_a_pair(budget, seed):
    recorder = Recorder(two_pairs)
    found = auto(recorder, budget, seed=seed)
    assert (
        found.evaluations == sum(map(len, recorder.batches)) <= min(max(0.15 * budget, 2), budget)
    )
    for pair in ({3, 20}, {7, 8}):
        assert any(pair <= group for group in as_sets(found.groups))


def test_auto_proves_separability_in_a_few_batches():
    recorder = Recorder()
    found = ccgym.decompose(ccgym.Problem(recorder, np.full(1000, -1), 2, True), "auto")
    assert len(found.separable) == 1000
    assert found.evaluations < 130
    assert len(recorder.batches) < 25


@pytest.mark.parametrize(("name", "count"), [("CEC2010-f9", 10), ("CEC2010-f14", 20)])
def test_dg2_finds_the_true_groups(name, count):
    problem = ccgym.get_problem(name)
    found = ccgym.decompose(black_box(name)[0], "dg2")
    assert as_sets(found.groups) == as_sets(term.indices for term in problem.terms[:count])
    assert as_sets(found.groups) == as_sets(ccgym.decompose(problem, "ideal").groups)
    assert found.evaluations == (1000**2 + 1000 + 2) // 2


@pytest.mark.parametrize("name", ["CEC2013-f13", "CEC2013-f14"])
def test_rdg3_cuts_overlapping_groups(name):
    assert len(ccgym.decompose(ccgym.get_problem(name), "ideal").groups) == 1
    arms = gym.make("CC-Custom", problem=black_box(name)[0], decomposer="rdg3").unwrapped.groups
    assert len(arms) >= 10
    assert max(map(len, arms)) <= 200


@pytest.mark.parametrize("method", ["erdg", "dg2", "dg", "rdg"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_broken_corner_leaves_one_group(method, bad):
    problem = ccgym.Problem(lambda x: bad if x[0] < -0.9 else sphere(x), -np.ones(6), 1)
    with pytest.warns(UserWarning, match="6 variables could not be tested"):
        found = ccgym.decompose(problem, method)
    assert as_sets(found.groups) == as_sets([range(6)])


@pytest.mark.parametrize("method", ["fii", "ranking", "auto"])
def test_nothing_finite_leaves_one_group(method):
    with pytest.warns(UserWarning, match="could not be tested"):
        found = ccgym.decompose(ccgym.Problem(lambda x: np.inf, -np.ones(6), 1), method)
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
        (Decomposition([[0, 1]], [1, 2]), "Variable 1 is separable, and in a group too"),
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
