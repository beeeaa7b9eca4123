"""The published rows of other packages' algorithms."""

from functools import partial
from pathlib import Path

import pytest
from helpers import stepped, words

from ccgym import get_problem
from ccgym.experiments import compare, report
from ccgym.experiments.algorithms.registry import find_algorithm
from ccgym.experiments.algorithms.trial import run_algorithm
from ccgym.experiments.running.study import read_study
from ccgym.experiments.storage.curves import reached
from ccgym.experiments.storage.published import PEER_BUDGET, PEER_LABELS, PEERS, published_runs

short = partial(stepped, "CEC2013-f4", "mine", 0, [3e9, 2e9, 1e9])


def test_the_rows_are_every_run_of_their_study_and_end_their_curves():
    study, runs = read_study(Path(PEERS)), published_runs(PEERS, history=True)
    planned = [c.blank(p, s) for c in study.contenders for p in study.problems for s in range(5)]
    assert tuple(each.label for each in study.contenders) == PEER_LABELS
    assert {(run.key, run.agent_settings, run.env_settings) for run in runs} == {
        (run.key, run.agent_settings, run.env_settings) for run in planned
    }
    for run in runs:
        assert run.history["evaluations"][-1] == run.evaluations == PEER_BUDGET
        assert run.history["best_fitness"][-1] == run.best_fitness


@pytest.mark.parametrize("name", PEER_LABELS)
def test_the_start_of_a_published_run_comes_out_again(name):
    """Only the start, and not bit for bit: these packages round as the machine's BLAS does."""
    (run,) = (r for r in published_runs(PEERS, history=True) if r.key == ("CEC2013-f1", name, 1))
    again = run_algorithm(find_algorithm(name), get_problem("CEC2013-f1"), 2000, seed=1)
    assert again.fitness == pytest.approx(reached(run.history, 2000), rel=1e-6)


def test_peers_join_by_name_at_their_budget_whatever_the_settings():
    result = report([short(120_000, env={"population": 50})], published=["mmes", "l-bfgs-b"])
    runs = result.by_problem.set_index("agent").runs
    assert runs.to_dict() == {"mine": 1, "MMES": 5, "L-BFGS-B": 5}
    assert "longer budget" not in words(result)
    both = report([short(180_000)], published=["rate", "sep-CMA-ES"], at=60_000)
    assert set(both.runs.evaluations) == {60_000}
    assert "algorithms had" not in words(both)


def test_a_short_run_is_told_each_rivals_own_budget():
    said = words(report([short(60_000)], published=["mmes"], at=60_000))
    assert "algorithms had a longer budget than yours: 120,000" in said
    assert "3,000,000" not in said


def test_at_is_not_advised_where_it_cannot_help():
    with pytest.raises(ValueError, match=r"Give it their budget\.$"):
        report([short(60_000)], literature=True)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("CEC2013-f4", {}, "at 120,000 evaluations: it has 3,000,000"),
        ("CEC2013-f4", {"at": 6e5}, "at 120,000 evaluations: it has 3,000,000"),
        ("CEC2013-f4", {"at": 1.2e5, "instance": 1}, "on the official functions"),
        ("CEC2010-f4", {"at": 1.2e5}, "no published rows of MMES.*Name the rivals as algorithms"),
    ],
)
def test_an_unfair_match_is_refused_before_any_run(problem, options, message):
    with pytest.raises(ValueError, match=message):
        compare(problem, algorithms="minimize", published="MMES", **options)
