"""The decomposer overlap, against structures that are known by construction."""

import numpy as np
import pytest
from helpers import Recorder, sphere

import ccgym
from ccgym.decomposition import true_structure
from ccgym.decomposition.overlap.decomposer import from_terms

CHAIN = [np.arange(start, start + 22) for start in range(0, 120, 20)]
STRUCTURES = {
    "chain": CHAIN,
    "ring": [term % 120 for term in CHAIN],
    "tree": [np.arange(20), *(np.r_[at, 20 * at : 20 * at + 20] for at in range(1, 6))],
    "hub": [np.r_[0, start : start + 15] for start in range(1, 91, 15)],
    "band": [np.arange(start, start + 4) for start in range(0, 117, 2)],
    "mesh": [np.array([at, at + step]) for at in range(90) for step in (1, 10)],
    "disjoint": [np.arange(start, start + 20) for start in range(0, 100, 20)],
}


def sum_of_bowls(terms, seed, decades=0.0):
    """Returns a black box, and its terms in the shuffled numbering."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(1 + max(map(max, terms)))
    terms, best = [order[term] for term in terms], rng.uniform(-3, 3, len(order))
    weights = rng.permutation(np.logspace(0, decades, len(terms)))
    matrices = [rng.normal(size=(len(term), len(term))) + 3 * np.eye(len(term)) for term in terms]

    def objective(x):
        parts = zip(weights, terms, matrices, strict=True)
        return sum(weight * sphere((x - best)[:, term] @ matrix) for weight, term, matrix in parts)

    return ccgym.Problem(objective, [-5] * len(order), 5, vectorized=True), terms


def as_sets(groups):
    return {frozenset(group.tolist()) for group in groups}


@pytest.mark.parametrize("name", STRUCTURES)
def test_it_finds_the_terms(name, seed):
    problem, terms = sum_of_bowls(STRUCTURES[name], seed)
    found = ccgym.decompose(problem, "overlap", seed=seed)
    assert as_sets(found.terms) == as_sets(terms)
    assert found.evaluations < 60 * problem.dimension
    assert (as_sets(found.groups) == as_sets(terms)) == (name == "disjoint")


def test_weights_may_span_twelve_decades(seed):
    problem, terms = sum_of_bowls(CHAIN, seed, decades=12)
    found = ccgym.decompose(problem, "overlap", seed=seed)
    assert len(as_sets(found.terms) & as_sets(terms)) >= len(terms) - 2  # nearly always all


@pytest.mark.parametrize("kind", ["dense", "noisy"])
def test_it_gives_up_cheaply(kind, seed):
    rng, (chain, _) = np.random.default_rng(seed), sum_of_bowls(CHAIN, seed)
    objectives = {
        "dense": lambda x: sphere(x) + x.sum(axis=1) ** 2,
        "noisy": lambda x: chain(x) * rng.normal(1, 0.01, len(x)),
    }
    found = ccgym.decompose(ccgym.Problem(objectives[kind], chain.lower, 5, True), "overlap")
    assert [len(group) for group in found.groups] == [chain.dimension]
    assert found.evaluations < 500


def test_every_probe_is_charged_and_a_small_budget_is_kept():
    chain, _ = sum_of_bowls(CHAIN, 0)
    recorder = Recorder(chain)
    problem = ccgym.Problem(recorder, chain.lower, 5, vectorized=True)
    assert ccgym.decompose(problem, "overlap").evaluations == len(recorder.points)
    recorder.batches.clear()
    result = ccgym.minimize(problem, decomposer="overlap", budget=1500, seed=0)
    assert result.nfev == len(recorder.points) == 1500
    assert result.shares["decomposer"] <= 1 / 3


def test_the_groups_of_a_chain_by_hand():
    found = from_terms([*CHAIN, np.array([130, 131])], 133)
    pairs = [np.arange(start, start + 42) for start in range(0, 100, 20)]
    assert as_sets(found.groups) == as_sets([*CHAIN, *pairs, np.arange(122), np.array([130, 131])])
    assert found.separable.tolist() == [*range(122, 130), 132]


def test_a_hub_is_in_every_group():
    assert all(0 in group for group in from_terms(STRUCTURES["hub"], 91).groups)


def test_declared_terms_are_free_but_a_built_in_function_is_a_black_box():
    declared = ccgym.SumOfTerms([(sphere, term) for term in CHAIN], [-1] * 122, 1)
    found = ccgym.decompose(declared, "overlap")
    assert (found.evaluations, as_sets(found.terms)) == (0, as_sets(CHAIN))
    assert len(ccgym.minimize(declared, budget=50_000, target=1, seed=0).groups) == 12
    problem = ccgym.get_problem("Overlapping", 1002)
    found = ccgym.decompose(problem, "overlap")
    assert found.evaluations > problem.dimension
    assert as_sets(found.terms) == as_sets(true_structure(problem).terms)


@pytest.mark.parametrize(
    ("name", "options", "count"),
    [
        ("chain", {}, 12),
        ("chain", {"budget": 400 * 122}, 12),
        ("chain", {"budget": 400 * 122 - 1}, 1),
        ("chain", {"decomposer": "auto"}, 1),
        ("chain", {"agent": "ucb1", "optimizer": "portfolio"}, 1),
        ("band", {}, 1),
    ],
)
def test_minimize_adds_pieces_where_they_pay(name, options, count, seed):
    problem, _ = sum_of_bowls(STRUCTURES[name], seed)
    result = ccgym.minimize(problem, seed=seed, target=np.inf, **options)
    assert len(result.groups) == count
    assert len(result.groups[-1]) == problem.dimension


@pytest.mark.parametrize("terms", [CHAIN, []])
def test_the_picture_shows_each_group_and_link(terms):
    found = from_terms(terms, 125)
    left, right = found.draw().axes
    links = np.eye(125, dtype=bool)
    for term in terms:
        links[np.ix_(term, term)] = True
    assert left.images[0].get_array().sum() == links.sum()
    shown = [image.get_array().sum(axis=1).tolist() for image in right.images]
    assert shown == ([[len(group) for group in found.groups]] if terms else [])


def test_a_region_without_values_is_left_or_warned_of():
    chain, terms = sum_of_bowls(CHAIN, 0)
    holed = ccgym.Problem(lambda x: np.where(x[:, 0] > -1, np.nan, chain(x)), chain.lower, 5, True)
    with pytest.warns(UserWarning, match="could not be tested"):
        found = ccgym.decompose(holed, "overlap")
    assert len(as_sets(found.terms) & as_sets(terms)) >= len(terms) - 2


def test_variables_without_effect_cannot_be_judged_and_two_variables_cost_little():
    found = ccgym.decompose(ccgym.Problem(lambda x: x[0] ** 2, [-1] * 30, 2), "overlap")
    assert found.separable.tolist() == [0]
    assert ccgym.decompose(ccgym.Problem(np.prod, [1, 1], 2), "overlap").evaluations < 20


def test_the_picture_puts_a_shuffled_chain_back_in_order(seed):
    rng = np.random.default_rng(seed)
    names = rng.permutation(122)
    found = from_terms([np.sort(names[CHAIN[at]]) for at in rng.permutation(6)], 122)
    links = np.zeros((122, 122), bool)
    for term in CHAIN:
        links[np.ix_(term, term)] = True
    np.testing.assert_equal(found.draw().axes[0].images[0].get_array().data, links)
