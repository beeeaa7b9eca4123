"""The committed rows are whole and come out again, and the ablation tables follow from them."""

import json
import re
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.stats import ranksums

from ccgym import get_problem
from ccgym.agents import make_agent, run_episode
from ccgym.experiments import load_results
from ccgym.experiments.running.study import read_study
from ccgym.experiments.storage.published import (
    GAMES,
    RESULTS,
    SCORE_STUDIES,
    published_runs,
    rows_file,
)

ABLATIONS = ["ablation-alpha", "ablation-population", "ablation-smoothing"]
OVERLAPS = ["overlaps", "overlaps-official", "overlaps-selectors"]


@pytest.mark.parametrize(
    "name",
    [
        *GAMES["paper"],
        "cmaes",
        "classics",
        "portfolio",
        "aob",
        *SCORE_STUDIES.values(),
        *ABLATIONS,
        *OVERLAPS,
    ],
)
def test_the_rows_are_every_run_of_their_study_files(name):
    names, rows = GAMES[name] if name == "portfolio" else [name], load_results(rows_file(name))
    planned = {
        (problem, each.label, seed, each.agent_settings, each.env_settings)
        for study in (read_study(Path(each)) for each in names)
        for problem in study.problems
        for each in study.contenders
        for seed in range(study.runs)
    }
    assert {(*row.key, row.agent_settings, row.env_settings) for row in rows} == planned
    assert not any(row.error for row in rows)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("paper", ("CEC2010-f12", "ns-ucb1-tuned", 0)),
        ("paper", ("CEC2013-f4", "epsilon-greedy", 24)),
        ("selectors", ("CEC2010-f5", "learned", 3)),
        ("selectors", ("CEC2013-f7", "gain", 11)),
        ("rivals", ("CEC2010-f18", "thompson", 9)),
        ("ablation-population", ("CEC2010-f11", "ns-ucb1-tuned (population=75)", 1)),
    ],
)
def test_a_published_row_comes_out_again_bit_for_bit(name, key):
    (row,) = (row for row in load_results(RESULTS / f"{name}.csv") if row.key == key)
    env = gym.make(f"CC-{row.problem}", **json.loads(row.env_settings))
    parameters = json.loads(row.agent_settings)
    again = run_episode(env, make_agent(parameters.pop("name"), **parameters), row.seed)
    assert (again.best_fitness, again.evaluations) == (row.best_fitness, row.evaluations)


@pytest.mark.parametrize(
    ("name", "instance", "shift", "value", "best_fitness"),
    [
        ("CEC2010-f14", 1, 20.149211038595293, 211165559250.86682, 226359905817.3724),
        ("CEC2013-f8", 2, -68.10896646526889, 1.622118689480581e19, 3.34846167687218e16),
    ],
)
def test_further_instances_are_those_of_release_0_1(name, instance, shift, value, best_fitness):
    problem = get_problem(name, instance)
    assert problem.optimum[0] == shift
    assert problem(np.linspace(-4, 4, 1000)) == pytest.approx(value, rel=1e-12)  # through BLAS
    env = gym.make(f"CC-{name}", instance=instance, budget=100_000)
    assert run_episode(env, make_agent("ucb1"), 0).best_fitness == best_fitness


@pytest.mark.parametrize("study", ["score-validation", "policy-test"])
@pytest.mark.parametrize("agent", ["rate", "learned-portfolio"])
def test_the_portfolios_rows_are_those_of_todays_optimisers_and_policy(study, agent):
    row = next(row for row in published_runs(study) if row.agent == agent)
    env = gym.make("CC-Custom", problem=get_problem(row.problem), **json.loads(row.env_settings))
    assert run_episode(env, make_agent(agent), row.seed).best_fitness == row.best_fitness


def printed_row(table, heading):
    text = (ROOT / "docs/reproduction.md").read_text(encoding="utf-8")
    region = text.split(f"<!-- table: {table} -->")[1]
    return re.search(rf"^\| {heading} \| (.*) \|$", region, re.MULTILINE)[1].split(" | ")


def cec2013_rows(ablation):
    """The main study's rows, and those on the ablation's seeds from both files."""
    main, own = (pd.read_csv(RESULTS / f"{name}.csv") for name in ("paper", ablation))
    both = pd.concat([main[main.seed.isin(own.seed)], own])
    return (rows[rows.problem.str.startswith("CEC2013")] for rows in (main, both))


def test_table_4_equals_scipys_tests_with_holm_by_hand():
    main, rows = cec2013_rows("ablation-alpha")
    labels = [f"ns-ucb1-tuned (alpha={alpha})" for alpha in (0.1, 0.5, 0.7, 0.9)]
    labels.insert(1, "ns-ucb1-tuned")
    verdicts = []
    for problem, twin in main[main.agent == "ucb1-tuned"].groupby("problem").best_fitness:
        samples = rows[rows.problem == problem].groupby("agent").best_fitness
        z, p = np.transpose([ranksums(samples.get_group(label), twin) for label in labels])
        order = p.argsort()
        passed = np.cumprod(p[order] < 0.05 / np.arange(5, 0, -1))
        verdicts.append(np.sign(z) * passed[order.argsort()])
    expected = [
        "/".join(str(sum(v == sign)) for sign in (-1, 0, 1)) for v in np.transpose(verdicts)
    ]
    assert [cell.split()[0] for cell in printed_row("alpha-ns-ucb1-tuned", "CEC'2013")] == expected


def test_table_6_equals_pandas_medians_of_means():
    _, rows = cec2013_rows("ablation-population")
    labels = [f"ns-ucb1-tuned (population={size})" for size in (50, 75, 125, 150)]
    labels.insert(2, "ns-ucb1-tuned")
    medians = rows.pivot_table("best_fitness", "problem", "agent", "mean").median()
    assert printed_row("population", "CEC'2013, median") == [f"{medians[a]:.2e}" for a in labels]
