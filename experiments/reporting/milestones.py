"""Judging a run before its end."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ccgym.experiments.storage.curves import is_complete, reached
from ccgym.experiments.storage.published import BUDGET
from ccgym.experiments.storage.records import Run, from_json, to_json
from ccgym.observation.rewards import FLOOR, level, tenths

UNSPENT = 1000  # a run may end this far short of its budget
CUT_AT = "cut_at"  # among the settings of an exported run that `at` has cut short


def budget(run: Run) -> int | None:
    """What a run spent stands in where its settings do not say, as in rows from elsewhere."""
    settings = from_json(run.env_settings)
    if settings is None or settings.get("budget_per_variable"):
        return run.evaluations
    return allowance(settings)


def allowance(settings: Mapping[str, Any]) -> int:
    """The most evaluations that a result with these settings stands for."""
    return min(settings.get("budget", BUDGET), settings.get(CUT_AT, math.inf))


def exported(run: Run, at: int | None) -> Run:
    """With any cut among its settings, so that it is never read back as a whole run."""
    settings = from_json(run.env_settings)
    if at is None or settings is None or allowance(settings) <= at:
        return run
    return replace(run, env_settings=to_json(settings | {CUT_AT: at}))


def value_at(run: Run, evaluations: int) -> float | None:
    """The best fitness of the last step that ended by then. Nothing is interpolated."""
    if run.evaluations is not None and run.evaluations <= evaluations:
        return run.best_fitness
    if run.history and (is_complete(run.history) or evaluations in run.history["evaluations"]):
        value = float(reached(run.history, evaluations))
        return None if math.isnan(value) else value
    return None


def cut_short(run: Run, evaluations: int) -> Run:
    """The run as it stood then. If that is unknown it has no result, and its error says why."""
    has_ended = run.evaluations is not None and run.evaluations <= evaluations
    if has_ended or (run.error and not run.history):
        return run
    value = value_at(run, evaluations)
    if value is None or run.history is None:
        error = f"no value at {evaluations:,} evaluations: {_what_is_known(run)}"
        return replace(run, best_fitness=None, history=None, error=error, deviation=None)
    steps = np.searchsorted(run.history["evaluations"], evaluations, "right")
    history = {name: values[:steps] for name, values in run.history.items()}
    spent = int(history["evaluations"][-1])
    return replace(
        run, best_fitness=value, evaluations=spent, error="", history=history, deviation=None
    )


def _what_is_known(run: Run) -> str:
    if not run.history:
        return "only the final one is known. A study's folder has every step"
    if is_complete(run.history):
        return "the first step ended later"
    counts = [f"{count:,}" for count in run.history["evaluations"]]
    shown = counts if len(counts) <= 15 else [*counts[:5], "...", counts[-1]]
    return f"it has values at {'; '.join(shown)}"


def anytime_score(run: Run, horizon: int | None) -> float | None:
    """The mean of log10(best fitness) at each tenth of `horizon`, by default the run's budget."""
    horizon = horizon or budget(run)
    if not (run.history and horizon):
        return None
    return mean_level([value_at(run, tenth) for tenth in tenths(horizon)])


def mean_level(values: Sequence[float | None]) -> float | None:
    """The mean of log10(max(value, 1e-8)); None if a value is unknown or truly negative."""
    levels = [level(value) for value in values if value is not None and value > -FLOOR]
    return sum(levels) / len(levels) if levels and len(levels) == len(values) else None
