"""The tests and summaries of `docs/method.md`, on plain numbers. Lower fitness is better."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import stats

SIGNIFICANCE = 0.05
_RESAMPLES = 10_000


class Verdict(StrEnum):
    """How the reference fares against another agent."""

    WIN = "W"
    TIE = "T"
    LOSS = "L"
    TOO_FEW = "?"


class Comparison(NamedTuple):
    verdict: Verdict
    p_value: float | None  # after Holm's correction


@dataclass(frozen=True)
class Sample:
    """One agent's results on one problem."""

    values: Sequence[float] = ()
    failures: int = 0

    @property
    def is_whole(self) -> bool:
        """Without its failed runs, an agent could look better than it is."""
        return bool(self.values) and not self.failures

    @cached_property
    def mean(self) -> float | None:
        return math.fsum(v / len(self.values) for v in self.values) if self.values else None

    @cached_property
    def median(self) -> float | None:
        return float(np.median(self.values)) if self.values else None

    @cached_property
    def deviation(self) -> float | None:
        if len(self.values) < 2 or self.mean is None or math.isinf(self.mean):
            return None
        return math.hypot(*(v - self.mean for v in self.values)) / math.sqrt(len(self.values) - 1)


def rank_sum(first: Sequence[float], second: Sequence[float]) -> tuple[float, bool]:
    """The two-sided p-value of Wilcoxon's test, and whether `first` ranks lower."""
    if len({*first, *second}) == 1:
        return 1.0, False
    test = stats.mannwhitneyu(first, second, use_continuity=False, method="asymptotic")
    return float(test.pvalue), bool(test.statistic < len(first) * len(second) / 2)


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    scaled = np.asarray(p_values)[order] * np.arange(len(order), 0, -1)
    return np.maximum.accumulate(scaled).clip(max=1)[np.argsort(order)].tolist()


def compare(reference: Sample, others: Mapping[str, Sample]) -> dict[str, Comparison]:
    """Test the reference against each of the others, as one family."""
    tests = {
        name: rank_sum(reference.values, other.values)
        for name, other in others.items()
        if all(each.is_whole and len(each.values) > 1 for each in (reference, other))
    }
    comparisons = dict.fromkeys(others, Comparison(Verdict.TOO_FEW, None))
    for name, p_value in zip(tests, holm([p for p, _ in tests.values()]), strict=True):
        direction = Verdict.WIN if tests[name][1] else Verdict.LOSS
        comparisons[name] = Comparison(
            direction if p_value < SIGNIFICANCE else Verdict.TIE, p_value
        )
    return comparisons


def decades(reference: float | None, other: float | None) -> float | None:
    """log10(reference / other), positive if the other is better; None where it has no meaning."""
    if reference is None or other is None:
        return None
    if reference == other:
        return 0.0
    if 0 < reference < math.inf and 0 < other < math.inf:
        return math.log10(reference) - math.log10(other)
    return None


def bootstrap_interval(values: Sequence[float]) -> tuple[float, float] | None:
    """The 95% percentile interval of the mean. The same values always give the same interval."""
    if len(values) < 2:
        return None
    if len(set(values)) == 1:
        return values[0], values[0]
    rng = np.random.default_rng(0)
    result = stats.bootstrap(
        [values], np.mean, n_resamples=_RESAMPLES, batch=500, method="percentile", rng=rng
    )
    return float(result.confidence_interval.low), float(result.confidence_interval.high)
