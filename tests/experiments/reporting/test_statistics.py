import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ccgym.experiments import Run
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.figures.standings import cliques
from ccgym.experiments.reporting.standings import formula_one
from ccgym.experiments.reporting.statistics import (
    Sample,
    bootstrap_interval,
    critical_difference,
    holm,
    judge_against,
    rank_sum,
)

tied_values = st.lists(st.integers(0, 5), min_size=2, max_size=25)


def test_the_papers_p_value():
    others = {str(k): Sample(np.arange(25.0 * k, 25 * k + 25).tolist()) for k in range(1, 9)}
    for verdict, p_value, _ in judge_against(Sample(list(range(25))), others).values():
        assert (verdict, f"{p_value:.2e}") == ("W", "1.07e-08")
    assert judge_against(others["1"], {"a": Sample(list(range(25)))})["a"].verdict == "L"


@given(tied_values, tied_values)
def test_ties_against_the_formula_and_scipys_kruskal_wallis(first, second):
    first = [*first, 6]
    ranks, m, n = stats.rankdata(first + second), len(first), len(second)
    z = (ranks[:m].sum() - m * ranks.mean()) / math.sqrt(m * n * ranks.var() / (m + n - 1))
    p_value, lower = rank_sum(first, second, exact=False)
    assert p_value == pytest.approx(math.erfc(abs(z) / math.sqrt(2)))
    assert p_value == pytest.approx(stats.kruskal(first, second).pvalue, abs=1e-6)
    assert lower == (z < 0)


@given(*[st.lists(st.integers(0, 6), min_size=2, max_size=6)] * 2)
def test_small_samples_against_counting_every_permutation(first, second):
    ranks, m = stats.rankdata(first + second), len(first)
    sums = np.array([sum(choice) for choice in combinations(ranks, m)])
    tail = min(np.mean(sums <= ranks[:m].sum()), np.mean(sums >= ranks[:m].sum()))
    assert rank_sum(first, second, exact=True)[0] == pytest.approx(min(1, 2 * tail))


@pytest.mark.parametrize("sizes", [(10, 25), (25, 3), (19, 19)])
def test_untied_samples_against_scipys_exact_method(sizes):
    first, second = (np.random.default_rng(n + i).normal(i, size=n) for i, n in enumerate(sizes))
    expected = stats.mannwhitneyu(first, second, method="exact").pvalue
    assert rank_sum(first, second, exact=True)[0] == pytest.approx(expected)


def separated(size, *rival_sizes):
    rivals = {k: Sample(list(range(100, 100 + n))) for k, n in enumerate(rival_sizes)}
    return judge_against(Sample(list(range(size))), rivals)


def test_three_runs_against_three_are_too_few():
    assert separated(3, 3)[0] == ("too few runs", pytest.approx(0.1), 4)
    assert separated(4, 4)[0] == ("W", pytest.approx(2 / 70), None)


@given(st.integers(1, 6), st.lists(st.sampled_from([1, 2, 3, 5, 10, 25]), min_size=1, max_size=17))
def test_separated_samples_never_tie_and_the_runs_asked_for_suffice(size, rival_sizes):
    results = separated(size, *rival_sizes).values()
    assert {each.verdict for each in results} <= {"W", "too few runs"}
    needed = max(each.runs_needed or 0 for each in results)
    enough = separated(max(size, needed), *(max(n, needed) for n in rival_sizes))
    assert {each.verdict for each in enough.values()} == {"W"}


def test_a_tie_elsewhere_in_the_family_can_leave_too_few_runs():
    rivals = {k: Sample([0.5, 1.5] * 12) for k in range(8)} | {"far": Sample(list(range(9, 19)))}
    results = judge_against(Sample([0, 1, 2]), rivals)
    assert (results[0].verdict, results["far"].verdict) == ("T", "too few runs")


def test_critical_differences_from_demsars_table():
    for methods, q in {2: 1.960, 4: 2.569, 10: 3.164}.items():
        expected = q * math.sqrt(methods * (methods + 1) / (6 * 14))
        assert critical_difference(methods, 14) == pytest.approx(expected, abs=2e-3)
    assert cliques([1, 1.5, 2.2, 2.3, 5], gap=1) == [(1, 1.5), (1.5, 2.3)]


def test_formula_one_by_hand():
    means = {("p", k): float(k) for k in range(12)}
    assert list(formula_one(means).values()) == [25, 18, 15, 12, 10, 8, 6, 4, 2, 1, 0, 0]
    means = {("p", k): v for k, v in enumerate([0, 1e-9, 2e-9, 1, 1])} | {("q", 4): 7}
    assert formula_one(means) == {0: 25, 1: 18, 2: 15, 3: 12, 4: 37}
    assert formula_one(means, zero_below=1e-8) == {0: 18, 1: 18, 2: 18, 3: 12, 4: 37}


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.8]) == [1, 1]


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (Sample([1, 2, 3] * 9), Sample([1, 2, 3] * 9), "T"),
        (Sample([0.0] * 9), Sample([0.0] * 9), "T"),
        (Sample([math.inf] * 9), Sample([math.inf] * 9), "T"),
        (Sample([0.0]), Sample(list(range(1, 99))), "too few runs"),
        (Sample(list(range(20)), failures=1), Sample(list(range(50, 70))), "no test"),
        (Sample([1, 2]), Sample(), "no test"),
        (Sample(list(range(9))), Sample([99], is_mean=True), "no test"),
    ],
)
def test_degenerate_samples_have_no_winner(first, second, verdict):
    assert judge_against(first, {"b": second})["b"].verdict == verdict


def test_summaries_by_hand():
    sample = Sample([1e300, 2e300, 6e300])
    assert (sample.mean, sample.median) == pytest.approx((3e300, 2e300))
    assert sample.deviation == pytest.approx(math.sqrt(7) * 1e300)
    values = {
        ("p", "a"): 100,
        ("p", "b"): 1,
        ("q", "a"): 5,
        ("q", "b"): 5,
        ("r", "a"): 1,
        ("r", "b"): -1,
    }
    analysis = Analysis(Run(*cell, 0, value) for cell, value in values.items())
    assert analysis.mean_ranks(["p", "q"]) == {"b": 1.25, "a": 1.75}
    assert analysis.leads(analysis.problems, "a") == {"a": [0, 0], "b": [2, 0]}


def test_the_bootstrap_interval_is_near_the_normal_one():
    values = np.random.default_rng(0).normal(size=200)
    expected = stats.norm.interval(0.95, values.mean(), stats.sem(values))
    assert bootstrap_interval(values.tolist()) == pytest.approx(expected, abs=0.01)
