"""The rules of the columns that the portfolio game adds. `docs/portfolio.md` defines them."""

import math
import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ccgym.engine.coevolution import Step
from ccgym.engine.plan import Arm
from ccgym.kernels.jit import in_place, inner
from ccgym.observation.columns import BUDGET_DECADES, IS_LOCAL_SEARCH, RATE_DECADES
from ccgym.observation.columns import PortfolioColumn as C
from ccgym.observation.observer import LOG_ZERO, Observer, decades, log10

_KINDS = {
    "sansde": C.IS_SANSDE,
    "ipop-cmaes": C.IS_CMAES,
    "lbfgs": C.IS_LBFGS,
    "line-search": C.IS_LINE_SEARCH,
    "local-search": IS_LOCAL_SEARCH,
}
_RATE_SMOOTHING = 0.3  # the weight of an arm's past rate against a lower new one, in logarithms
_STALL_DECADES = 0.3  # by which a rate falls at a first step without gain; twice that at the second
_NEAR_SPREADS = 5.0  # an optimiser that lags by less may yet gain
_MAX_ROUNDING_DECADES = 7.0  # finite differences fail long before rounding hides all
_WASTE_DECADES = 1.0  # a step is wasted if its rate is this far under the pace
_WASTE_HORIZON, _YIELD_HORIZON = 0.02, 0.25  # shares of the budget over which the past fades
_MAX_YIELD = 0.1  # of one step, as a share of the fitness
_STALE_GAIN_FACTOR = 30.0  # times the optimality gap: a gain by others that outdates a rate
_LONG_IDLE = 0.1  # of the budget

# Columns of the records of the arms, the groups and the members. Rates are logarithms. A group's
# _GAINING_RATE is its rate when its leader last gained. An arm keeps from its own last step that
# rate (_GROUP_RATE_THEN), the largest rate that rounding could hide, and the fitness.
_RATE, _GROUP_RATE_THEN, _HIDDEN_RATE, _FITNESS_THEN, _STALLS, _STREAK, _WASTE, _LAG = range(8)
_GAIN_THEN, _USED_THEN = 8, 9  # of L-BFGS alone: its group's gain, and the budget used
_GROUP_RATE, _GAINING_RATE, _LEADER, _GAIN = range(4)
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
        marks = {kind: column for kind, column in _KINDS.items() if kind in kinds.values()}
        super().__init__(len(arms), rows, evaluations / budget, max(*C, *marks.values()) + 1)
        self._budget_used, self._waste = evaluations / budget, 0.0
        numbers = {name: number for number, name in enumerate(kinds)}
        self._owners = np.array([(arm.group, numbers[arm.optimizer]) for arm in arms])
        groups, sizes = self._owners[:, 0], np.array([len(arm.variables) for arm in arms])
        group_sizes = np.bincount(groups, sizes * (self._owners[:, 1] == self._owners[0, 1]))
        dimension = 1 + max(arm.variables.max() for arm in arms)
        table = self._table[: len(arms)]
        table[:, [C.GROUP, C.MEMBER]] = self._owners
        for kind, column in marks.items():
            table[:, column] = [kinds[arm.optimizer] == kind for arm in arms]
        table[:, C.IS_SEPARABLE] = groups == separable_group
        table[:, C.LOG_SIZE], table[:, C.GROUP_SHARE] = np.log10(sizes), sizes / group_sizes[groups]
        table[:, C.STEP_COST] = np.log10(np.divide(lengths, budget)).clip(-BUDGET_DECADES, 0)
        table[:, C.LOG_BUDGET] = np.log10(budget / dimension).clip(0, BUDGET_DECADES)
        table[:, [C.STREAK, C.WASTE]] = -BUDGET_DECADES
        table[:, [C.NOISE, C.LAG]] = -RATE_DECADES
        self._arms, self._groups = (
            np.zeros((len(arms), _USED_THEN + 1)),
            np.zeros((len(group_sizes), _GAIN + 1)),
        )
        self._arms[:, _LAG] = self._groups[:, _GROUP_RATE] = LOG_ZERO
        self._arms[:, _GAIN_THEN:], self._groups[:, _LEADER] = np.inf, -1
        self._members = np.zeros((len(kinds), _LEADS + 1))

    def record(self, arm: int, step: Step, ref: float, budget_used: float) -> None:
        super().record(arm, step, ref, budget_used)
        cost, self._budget_used = budget_used - self._budget_used, budget_used
        fitness = max(abs(step.after), sys.float_info.min)
        resolution = 4 * math.ulp(fitness) if math.isfinite(fitness) else 0.0
        may_gain = not step.stagnant and step.lag < _NEAR_SPREADS * step.spread
        records = self._arms, self._groups, self._members, self._owners
        is_wasted = _record_step(
            *records, arm, cost, step.improvement, step.lag, may_gain, fitness, resolution
        )
        if step.gap is not None:
            _reset_stale_rates(
                self._arms, self._groups, self._owners, self._table, arm, step.gap, budget_used
            )
        waste = is_wasted * (1 - step.investment)
        self._waste += (waste - self._waste) * -math.expm1(-cost / _WASTE_HORIZON)
        self._table[arm, C.STEP_COST] = min(max(math.log10(cost), -BUDGET_DECADES), 0)
        # Against |f|, an agent can tell that the rates are only what rounding might hide.
        scale = fitness if step.gap is None or _has_stalled(self._arms, self._groups) else step.gap
        _fill_table(*records, self._table, fitness, scale, step.noise, self._waste)


@inner
def _within(value: float, low: float, high: float) -> float:
    return min(value, high) if value > low else low


@inner
def _highest(records: Any, column: int) -> float:
    highest = LOG_ZERO
    for record in records:
        highest = max(highest, record[column])
    return highest


@inner
def _update_rate(record: Any, rate: float, hidden: float, smoothing: float, may_gain: bool) -> None:
    """Rounding may hide a rate up to `hidden`, which matters once the fitness has fallen."""
    if rate > hidden:
        record[_RATE], record[_STALLS] = rate + smoothing * max(record[_RATE] - rate, 0), 0
    else:
        record[_STALLS] += 1
        faded = record[_RATE] - _STALL_DECADES * record[_STALLS]
        record[_RATE] = max(faded, hidden) if may_gain and smoothing else hidden


@in_place
def _record_step(
    arms: Any,
    groups: Any,
    members: Any,
    owners: Any,
    arm: int,
    cost: float,
    gain: float,
    lag: float,
    may_gain: bool,
    fitness: float,
    resolution: float,
) -> bool:
    """Record a step whose `cost` is a share of the budget. Return whether it was wasted."""
    record, group, log_cost = arms[arm], groups[owners[arm, 0]], math.log10(cost)
    rate, pace = log10(gain) - log_cost, _highest(groups, _GROUP_RATE)
    is_first, has_led, has_gained = group[_LEADER] < 0, group[_LEADER] == arm, gain > resolution
    is_exploration = not is_first and (not has_led or record[_STALLS] > 0)
    record[_HIDDEN_RATE], record[_FITNESS_THEN] = log10(resolution) - log_cost, log10(fitness)
    _update_rate(record, rate, record[_HIDDEN_RATE], _RATE_SMOOTHING * has_led, may_gain)
    if is_first or has_led or (has_gained and rate > group[_GROUP_RATE]):
        group[_LEADER], group[_GROUP_RATE] = arm, record[_RATE]
        if is_first or has_gained:
            group[_GAINING_RATE] = record[_RATE]
    group[_GAIN] = min(group[_GAIN] + gain, 1e308)
    is_slow = not is_first and rate < pace - _WASTE_DECADES
    is_wasted = is_slow or not has_gained or group[_LEADER] != arm
    record[_GROUP_RATE_THEN], record[_LAG] = group[_GAINING_RATE], log10(lag)
    record[_WASTE] += cost * is_wasted
    for other in range(len(arms)):
        arms[other, _STREAK] = record[_STREAK] + cost if other == arm else 0.0
        if is_first and owners[other, 0] == owners[arm, 0]:
            arms[other, _RATE] = arms[other, _GROUP_RATE_THEN] = record[_RATE]
    for number in range(len(members)):
        members[number, _YIELD] *= math.exp(-cost / _YIELD_HORIZON)
    if is_exploration and not is_wasted:
        members[owners[arm, 1], _YIELD] += min(gain / (gain + fitness), _MAX_YIELD)
    return bool(is_wasted)


@in_place
def _has_stalled(arms: Any, groups: Any) -> bool:
    for number in range(len(groups)):
        leader = int(groups[number, _LEADER])
        if leader >= 0 and arms[leader, _RATE] > arms[leader, _HIDDEN_RATE]:
            return False
    return True


@in_place
def _reset_stale_rates(
    arms: Any, groups: Any, owners: Any, table: Any, arm: int, gap: float, used: float
) -> None:
    """Once others have closed most of the gap that L-BFGS left, its rate is out of date."""
    if table[arm, C.IS_LBFGS.value]:
        arms[arm, _GAIN_THEN], arms[arm, _USED_THEN] = groups[owners[arm, 0], _GAIN], used
    for other in range(len(arms)):
        record, group = arms[other], groups[owners[other, 0]]
        gained, is_idle = group[_GAIN] - record[_GAIN_THEN], used - record[_USED_THEN] > _LONG_IDLE
        has_slowed = is_idle and gained > 10.0 ** min(group[_GROUP_RATE], 308.0)
        is_coupled = not table[other, C.IS_SEPARABLE.value]  # else the line search can finish alone
        if gained > _STALE_GAIN_FACTOR * gap or (has_slowed and is_coupled):
            record[_RATE] = record[_GROUP_RATE_THEN] = group[_GAINING_RATE]


@in_place
def _fill_table(
    arms: Any,
    groups: Any,
    members: Any,
    owners: Any,
    table: Any,
    fitness: float,
    scale: float,
    noise: float,
    waste: float,
) -> None:
    total_yield, started = 0.0, 0
    for number in range(len(members)):
        members[number, _LEADS] = 0
        total_yield += members[number, _YIELD]
    for number in range(len(groups)):
        if groups[number, _LEADER] >= 0:
            members[owners[int(groups[number, _LEADER]), 1], _LEADS] += 1
            started += 1
    pace, log_noise = _highest(groups, _GROUP_RATE), log10(noise)
    log_fitness, log_scale = log10(fitness), log10(scale)
    for arm in range(len(arms)):
        record, row = arms[arm], table[arm]
        group, member = groups[owners[arm, 0]], members[owners[arm, 1]]
        row[C.PACE.value] = decades(pace, log_scale, RATE_DECADES)
        row[C.NOISE.value] = decades(log_noise, log_scale, RATE_DECADES)
        row[C.RECENT_WASTE.value] = waste
        row[C.MEMBER_LEADS.value] = member[_LEADS] / started
        row[C.MEMBER_YIELD.value] = member[_YIELD] / total_yield if total_yield else 0.0
        if group[_LEADER] >= 0:
            row[C.STREAK.value] = _within(log10(record[_STREAK]), -BUDGET_DECADES, 0)
            row[C.WASTE.value] = _within(log10(record[_WASTE]), -BUDGET_DECADES, 0)
            rate = record[_RATE]
            if group[_LEADER] == arm:  # under a larger fitness, rounding may have hidden its gains
                fitness_fall = _within(
                    record[_FITNESS_THEN] - log_fitness, 0, _MAX_ROUNDING_DECADES
                )
                rate = max(rate, record[_HIDDEN_RATE] + fitness_fall)
            row[C.RATE.value] = decades(rate, pace, RATE_DECADES)
            row[C.LAG.value] = decades(record[_LAG], log_scale, RATE_DECADES)
            row[C.GROUP_TRIED.value], row[C.LEADS.value] = 1.0, group[_LEADER] == arm
            row[C.GROUP_RATE.value] = decades(group[_GROUP_RATE], pace, RATE_DECADES)
            row[C.GROUP_FALL.value] = _within(
                record[_GROUP_RATE_THEN] - group[_GAINING_RATE], 0, RATE_DECADES
            )
            row[C.GROUP_GAIN.value] = decades(log10(group[_GAIN]), log_scale, RATE_DECADES)
