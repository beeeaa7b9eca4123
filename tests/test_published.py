"""The committed rows are whole, and the docs' ablation tables follow from them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from scipy.stats import ranksums

from ccgym.experiments import load_results
from ccgym.experiments.running.study_file import read_study
from ccgym.experiments.storage.published import RESULTS

ABLATIONS = ["ablation-alpha", "ablation-population", "ablation-smoothing"]


@pytest.mark.parametrize("name", ["paper", "selectors", "rivals", "cmaes", *ABLATIONS])
def test_the_rows_are_every_run_of_their_study_file(name):
    study, rows = read_study(Path(name)), load_results(RESULTS / f"{name}.csv")
    planned = {
        (problem, each.label, seed, each.agent_settings, each.env_settings)
        for problem in study.problems
        for each in study.contenders
        for seed in range(study.runs)
    }
    assert {(*row.key, row.agent_settings, row.env_settings) for row in rows} == planned
    assert not any(row.error for row in rows)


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
