"""The docs' table of the candidates for `learned-portfolio`."""

import numpy as np
import pandas as pd

from ccgym.experiments import load_results
from ccgym.experiments.literature import ZERO_BELOW
from ccgym.experiments.reporting.statistics import bootstrap_interval
from ccgym.experiments.reporting.tables import NOTHING, Table
from ccgym.experiments.storage.published import RESULTS

_MARGIN = 0.05  # decades, within which two results count as level


def build() -> dict[str, Table]:
    validation, test = _leads("portfolio-validation"), _leads("portfolio-test")
    rows = [
        [
            policy,
            _with_interval(validation[policy]) if policy in validation else NOTHING,
            _with_interval(leads),
            f"{sum(leads > _MARGIN)}/{sum(abs(leads) <= _MARGIN)}/{sum(leads < -_MARGIN)}",
        ]
        for policy, leads in test.items()
    ]
    header = ["Policy", "Validation", "Test", "Ahead/level/behind on the test"]
    return {"portfolio-candidates": Table("", header, rows)}


def _leads(study: str) -> pd.DataFrame:
    """Over `rate`, with a row a problem and a column a policy: the mean over the budgets."""
    runs = pd.DataFrame(load_results(RESULTS / f"{study}.csv"))
    runs["policy"] = runs["agent"].str.replace(r" \(budget_per_variable=\d+\)", "", regex=True)
    runs["decades"] = np.log10(runs["best_fitness"].clip(lower=ZERO_BELOW))
    decades = runs.pivot_table("decades", "problem", "policy", "mean")
    return decades.drop(columns="rate").rsub(decades["rate"], axis="index")


def _with_interval(leads: pd.Series) -> str:
    low, high = bootstrap_interval(leads.tolist()) or (np.nan, np.nan)
    return f"{leads.mean():+.2f} [{low:+.2f}, {high:+.2f}]"
