"""The rules of the columns that the portfolio game adds. `docs/portfolio.md` defines them."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ccgym.coevolution import Step
from ccgym.kernels.jit import entry_point, inner
from ccgym.observation.columns import BUDGET_DECADES, FITNESS_DECADES, RATE_DECADES
from ccgym.observation.columns import PortfolioColumn as C
from ccgym.observation.observer import Observer
from ccgym.portfolio.members import Arm

_KINDS = {
    "sansde": C.IS_SANSDE,
    "ipop-cmaes": C.IS_CMAES,
    "lbfgs": C.IS_LBFGS,
    "line-search": C.IS_LINE_SEARCH,
}
_MEMORY = 0.3  # the weight of an arm's past rate against a lower new one, in logarithms
_STALL_DECADES = 0.3  # by which a rate falls at a first step without gain; twice that at the second
_NEAR_SPREADS = 5.0  # an optimiser that lags by less may yet gain
_WASTE_DECADES = 1.0  # a step is wasted if its rate is this far under the pace
_WASTE_HORIZON, _YIELD_HORIZON = 0.02, 0.25  # shares of the budget over which the past fades
_LEAST_NORMAL = sys.float_info.min
_NONE = -1000.0  # below the log10 of every positive float

# Columns of the records of the arms, the groups and the members. Rates are logarithms.
_RATE, _GROUP_RATE_THEN, _STALLS, _STREAK, _WASTE, _LAG = range(6)
_GROUP_RATE, _FIRST_RATE, _LEADER, _GAIN = range(4)
_YIELD, _LEADS = range(2)


class PortfolioObserver(Observer):
    def __init__(
        self,
        arms: Sequence[Arm],
        kinds: Mapping[str, str],
        lengths: Sequence[int],
        separable_group: int,
        rows: int,
        evaluations: int,
        budget: int,
    ) -> None:
        super().__init__(len(arms), rows, evaluations / budget, width=max(C) + 1)
        self._budget_used = evaluations / budget
        numbers = {name: number for number, name in enumerate(kinds)}
        self._owners = np.array([(arm.group, numbers[arm.optimizer]) for arm in arms])
        groups, sizes = self._owners[:, 0], np.array([len(arm.variables) for arm in arms])
        group_sizes = np.bincount(groups, sizes * (self._owners[:, 1] == self._owners[0, 1]))
        table = self._table[: len(arms)]
        table[:, [C.GROUP, C.MEMBER]] = self._owners
        for kind, column in _KINDS.items():
            table[:, column] = [kinds[arm.optimizer] == kind for arm in arms]
        table[:, C.IS_SEPARABLE] = groups == separable_group
        table[:, C.LOG_SIZE], table[:, C.GROUP_SHARE] = np.log10(sizes), sizes / group_sizes[groups]
        table[:, C.STEP_COST] = np.log10(np.divide(lengths, budget)).clip(-BUDGET_DECADES, 0)
        table[:, C.LOG_BUDGET] = np.log10(budget / group_sizes.sum()).clip(0, BUDGET_DECADES)
        table[:, [C.STREAK, C.WASTE]], table[:, C.NOISE] = -BUDGET_DECADES, -RATE_DECADES
        self._arms, self._groups = (
            np.zeros((len(arms), _LAG + 1)),
            np.zeros((len(group_sizes), _GAIN + 1)),
        )
        self._arms[:, _RATE] = self._groups[:, _GROUP_RATE] = _NONE
        self._groups[:, _LEADER] = -1
        self._members = np.zeros((len(kinds), _LEADS + 1))

    def record(self, arm: int, step: Step, ref: float, budget_used: float) -> None:
        super().record(arm, step, ref, budget_used)
        cost, self._budget_used = budget_used - self._budget_used, budget_used
        resolution = 4 * math.ulp(step.after) if math.isfinite(step.after) else 0.0
        may_gain = not step.stagnant and step.lag < _NEAR_SPREADS * step.spread
        _observe(
            self._arms, self._groups, self._members, self._owners, self._table,
            arm, cost, step.improvement, step.lag, may_gain, abs(step.after), resolution, step.noise,
        )  # fmt: skip


@inner
def _log10(value: float) -> float:
    return math.log10(value) if value > 0 else _NONE


@inner
def _within(value: float, low: float, high: float) -> float:
    return min(value, high) if value > low else low


@inner
def _decades(log_value: float, log_reference: float) -> float:
    ratio = log_value - log_reference if log_value > _NONE else _NONE
    return _within(ratio, -RATE_DECADES, RATE_DECADES)


@inner
def _highest(records: Any, column: int) -> float:
    highest = _NONE
    for record in records:
        highest = max(highest, record[column])
    return highest


@inner
def _update_rate(record: Any, rate: float, least: float, may_gain: bool) -> None:
    """Rounding may hide a rate up to `least`, which matters once the fitness has fallen."""
    if rate > least:
        record[_RATE], record[_STALLS] = rate + _MEMORY * max(record[_RATE] - rate, 0), 0
    else:
        record[_STALLS] += 1
        faded = record[_RATE] - _STALL_DECADES * record[_STALLS]
        record[_RATE] = max(faded, least) if may_gain else least


@entry_point
def _observe(
    arms: Any,
    groups: Any,
    members: Any,
    owners: Any,
    table: Any,
    arm: int,
    cost: float,
    gain: float,
    lag: float,
    may_gain: bool,
    fitness: float,
    resolution: float,
    noise: float,
) -> None:
    """Enter a step whose `cost` is a share of the budget; `fitness` is an absolute value."""
    record, group, log_cost = arms[arm], groups[owners[arm, 0]], math.log10(cost)
    rate, pace = _log10(gain) - log_cost, _highest(groups, _GROUP_RATE)
    is_wasted = gain <= resolution or (group[_LEADER] >= 0 and rate < pace - _WASTE_DECADES)
    is_challenge = group[_LEADER] >= 0 and (group[_LEADER] != arm or record[_STALLS] > 0)
    _update_rate(record, rate, _log10(resolution) - log_cost, may_gain)
    if group[_LEADER] < 0:
        group[_FIRST_RATE] = record[_RATE]
    if group[_LEADER] in (-1.0, float(arm)) or (
        gain > resolution and record[_RATE] > group[_GROUP_RATE]
    ):
        group[_LEADER], group[_GROUP_RATE] = arm, record[_RATE]
    group[_GAIN] = min(group[_GAIN] + gain, 1e308)
    record[_GROUP_RATE_THEN], record[_LAG] = group[_GROUP_RATE], _log10(lag)
    is_wasted |= group[_LEADER] != arm
    record[_WASTE] += cost * is_wasted
    record[_STREAK] += cost
    table[arm, C.STEP_COST.value] = _within(log_cost, -BUDGET_DECADES, 0)
    table[arm, C.WASTE.value] = _within(_log10(record[_WASTE]), -BUDGET_DECADES, 0)
    kept = math.exp(-cost / _WASTE_HORIZON)
    waste = kept * table[0, C.RECENT_WASTE.value] + (1 - kept) * is_wasted

    total_yield, started = 0.0, 0
    for number, member in enumerate(members):
        member[_YIELD], member[_LEADS] = member[_YIELD] * math.exp(-cost / _YIELD_HORIZON), 0
        if number == owners[arm, 1] and is_challenge and not is_wasted:
            member[_YIELD] += min(gain / (gain + fitness), 0.1)
        total_yield += member[_YIELD]
    for each in groups:
        if each[_LEADER] >= 0:
            members[owners[int(each[_LEADER]), 1], _LEADS] += 1
            started += 1

    pace, log_fitness = _highest(groups, _GROUP_RATE), _log10(max(fitness, _LEAST_NORMAL))
    for other in range(len(arms)):
        record, row = arms[other], table[other]
        group, member = groups[owners[other, 0]], members[owners[other, 1]]
        row[C.PACE.value] = _decades(pace, log_fitness)
        row[C.NOISE.value] = _decades(_log10(noise), log_fitness)
        record[_STREAK] *= other == arm
        row[C.STREAK.value] = _within(_log10(record[_STREAK]), -BUDGET_DECADES, 0)
        row[C.RECENT_WASTE.value] = waste
        row[C.MEMBER_LEADS.value] = member[_LEADS] / started
        row[C.MEMBER_YIELD.value] = member[_YIELD] / total_yield if total_yield else 0.0
        if group[_LEADER] < 0:
            continue
        then = group[_FIRST_RATE]
        if record[_RATE] > _NONE:
            then = record[_GROUP_RATE_THEN]
            row[C.RATE.value] = _decades(record[_RATE], pace)
            row[C.LAG.value] = _within(
                record[_LAG] - log_fitness, -FITNESS_DECADES, FITNESS_DECADES
            )
        row[C.GROUP_TRIED.value], row[C.LEADS.value] = 1.0, group[_LEADER] == other
        row[C.GROUP_RATE.value] = _within(group[_GROUP_RATE] - pace, -RATE_DECADES, 0)
        row[C.GROUP_FALL.value] = _within(then - group[_GROUP_RATE], 0, RATE_DECADES)
        row[C.GROUP_GAIN.value] = _decades(_log10(group[_GAIN]), log_fitness)
