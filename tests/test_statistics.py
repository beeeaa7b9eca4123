import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ccgym.experiments import Run
from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import (
    Sample,
    bootstrap_interval,
    compare,
    holm,
    rank_sum,
)

tied_values = st.lists(st.integers(0, 5), min_size=2, max_size=25)


def test_the_papers_p_value():
    others = {str(k): Sample(np.arange(25.0 * k, 25 * k + 25).tolist()) for k in range(1, 9)}
    for verdict, p_value in compare(Sample(list(range(25))), others).values():
        assert (verdict, f"{p_value:.2e}") == ("W", "1.07e-08")
    assert compare(others["1"], {"a": Sample(list(range(25)))})["a"].verdict == "L"


@given(tied_values, tied_values)
def test_ties_against_the_formula_and_scipys_kruskal_wallis(first, second):
    first = [*first, 6]
    ranks, m, n = stats.rankdata(first + second), len(first), len(second)
    z = (ranks[:m].sum() - m * ranks.mean()) / math.sqrt(m * n * ranks.var() / (m + n - 1))
    p_value, lower = rank_sum(first, second)
    assert p_value == pytest.approx(math.erfc(abs(z) / math.sqrt(2)))
    assert p_value == pytest.approx(stats.kruskal(first, second).pvalue, abs=1e-6)
    assert lower == (z < 0)


def test_holm_by_hand():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.8]) == [1, 1]


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        (Sample([1, 2, 3] * 9), Sample([1, 2, 3] * 9), "T"),
        (Sample([0.0] * 9), Sample([0.0] * 9), "T"),
        (Sample([math.inf] * 9), Sample([math.inf] * 9), "T"),
        (Sample([0.0]), Sample(list(range(1, 99))), "?"),
        (Sample(list(range(20)), failures=1), Sample(list(range(50, 70))), "?"),
        (Sample([1, 2]), Sample(), "?"),
    ],
)
def test_degenerate_samples_have_no_winner(first, second, verdict):
    assert compare(first, {"b": second})["b"].verdict == verdict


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
    assert analysis.decades(analysis.problems, "a", "b") == [2, 0]


def test_the_bootstrap_interval_is_near_the_normal_one():
    values = np.random.default_rng(0).normal(size=200)
    expected = stats.norm.interval(0.95, values.mean(), stats.sem(values))
    assert bootstrap_interval(values.tolist()) == pytest.approx(expected, abs=0.01)
