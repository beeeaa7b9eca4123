"""A hand-written rule for the portfolio game: greedy in the gain per evaluation, with a quota.

It reads only the observation, whose terms `PortfolioColumn` defines. An arm's *rate* is its gain
per share of the budget, a group's *leader* is its fastest arm, and the *pace* is the highest rate
of any leader. A *wasted* step is an unproductive one. Rates, bonuses and penalties are all log10.
"""

import math
from typing import NamedTuple

import numpy as np

from ccgym.agents.playing.protocol import Info
from ccgym.agents.selectors.gain import Gain
from ccgym.observation.columns import IS_LOCAL_SEARCH, Column, OverlapColumn
from ccgym.observation.columns import PortfolioColumn as C
from ccgym.support.checks import check_number
from ccgym.support.types import Flags, Floats, Indices, Observation

_KINDS = [C.IS_LBFGS, C.IS_LINE_SEARCH, C.IS_CMAES, C.IS_SANSDE]
# A column for each kind and one for any other member; rows for coupled and separable variables.
_UNTRIED_PENALTIES = np.array([[0.0, 1.5, 0.7, 2.5, 1.0], [0.0, 0.3, 2.0, 2.5, 1.0]])
_EXPLORATION_WEIGHTS = np.array([[0.25, 0.15, 1.0, 0.1, 0.5], [0.1, 1.0, 0.1, 0.1, 0.5]])
_LOCAL_SEARCH_WEIGHT = 16.0  # it is the one member that can follow constraints
_LOCAL_SEARCH_QUOTA = 0.8  # while another is fastest: that mostly gains what SQP would gain at once
_RUNNER_UP_WEIGHT = 2.0  # added for an arm that is nearly as fast as the best
_NOISE_WEIGHT = 30.0  # added for CMA-ES, which alone averages over noise
_LBFGS_BONUS = 0.7  # its first step after another optimiser's understates its rate
_FAST_PACE = 0.5  # at which the whole budget would gain about three times the fitness
_SWITCH_PENALTY = 1.5  # for leaving a leader, for each decade that it is above _FAST_PACE
_WARM_UP = 1.7, 2.5  # log10 of the evaluations for each variable, over which exploration sets in
_WARM_UP_PENALTY = 1.5  # until then, for switching to any optimiser but L-BFGS
_SHARED_FALL = 0.7  # the part of a group's slowing that its idle arms are taken to share
_OVERLAP_PENALTY = 1.0  # the last step has taken the gains of the variables that an arm shares
_ROUNDING = -15.0  # a step that gains this share of the fitness, in decades, gains nothing


class Advice(NamedTuple):
    """What a policy changes in the rule's own judgement."""

    forecast_bonus: Floats | float = 0.0  # decades added to each arm's forecast rate
    exploration_bonus: Floats | float = 0.0  # and to its exploration weight
    explores: bool = True  # otherwise it does so only while no arm gains
    skipped: Flags | bool = False  # arms whose group need not be tried


class _Priors(NamedTuple):
    """What holds for a whole episode."""

    untried_penalties: Floats
    weights: Floats  # of exploration
    is_local: Flags
    has_local: bool
    has_overlaps: bool


class Rate:
    """Pulls the arm that should gain the most per evaluation, unless exploration is due.

    Restarts gain nothing for many steps, so no forecast would ever choose them. Their quota goes to
    the groups that have gained the most, and to the optimisers whose exploration has paid.
    Without a portfolio it plays as `gain`.

    Args:
        exploration: the share of the budget for exploration while the fitness falls steadily.
        stuck_exploration: the share once it has nearly stopped falling.
    """

    plays_portfolio = reads_overlaps = True

    def __init__(self, exploration: float = 0.08, stuck_exploration: float = 0.6) -> None:
        self.exploration = check_number("exploration", exploration, 0, 1, "[]")
        self.stuck_exploration = check_number("stuck_exploration", stuck_exploration, 0, 1, "[]")
        self._gain = Gain()

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._n_arms = n_arms
        self._gain.reset(n_arms, rng)
        self._priors: _Priors | None = None

    def act(self, observation: Observation) -> int:
        if observation.shape[1] < IS_LOCAL_SEARCH:
            return self._gain.act(observation)
        return self.choose(observation, Advice())

    def choose(self, observation: Observation, advice: Advice) -> int:
        table = observation[: self._n_arms].T
        priors = self._priors = self._priors or _look_up_priors(table)
        forecasts = _forecast(table, priors)
        if not (is_known := np.logical_or(table[C.GROUP_TRIED], advice.skipped)).all():
            first_gains = forecasts + table[C.LOG_SIZE] + advice.forecast_bonus
            return int(np.where(is_known, -np.inf, first_gains).argmax())
        warm_up = _warm_up_progress(table[:, 0].tolist())
        bonus = _switch_bonus(table, warm_up) + advice.forecast_bonus
        last, best = int(table[C.STREAK].argmax()), int((forecasts + bonus).argmax())
        if _is_still_on_trial(table[:, last].tolist()):
            return last

        row = table[:, best].tolist()
        pace = row[C.PACE] + float(forecasts[best])
        gain = pace + row[C.STEP_COST]  # in decades of the fitness, as the noise is
        is_noisy = row[C.NOISE] > max(_ROUNDING, gain - 1)
        is_gaining = gain > _ROUNDING and not is_noisy
        awaits_local = priors.has_local and not priors.is_local[best]
        quota = _LOCAL_SEARCH_QUOTA if awaits_local else self._quota(pace)
        if is_gaining and row[C.RECENT_WASTE] >= warm_up * quota * advice.explores:
            return best
        weights = priors.weights + table[C.MEMBER_YIELD]
        if is_noisy:
            weights += _NOISE_WEIGHT * (table[C.IS_CMAES] + priors.is_local)
        elif is_gaining:
            weights += _RUNNER_UP_WEIGHT * 10 ** np.minimum(forecasts + bonus - forecasts[best], 0)
            weights[best] = 0
        return _explore(table, weights * 10**advice.exploration_bonus, row[C.GROUP])

    def observe(self, arm: int, reward: float, info: Info) -> None:
        if self._priors is None:
            self._gain.observe(arm, reward, info)

    def _quota(self, pace: float) -> float:
        """Linear between the stuck share at 2 decades under a fast pace, and 0 at 1 above it."""
        if pace >= _FAST_PACE:
            return self.exploration * max(_FAST_PACE + 1 - pace, 0)
        slowness = min((_FAST_PACE - pace) / 2, 1)
        return self.exploration + slowness * (self.stuck_exploration - self.exploration)


def kind_cells(table: Observation) -> tuple[Indices, Indices]:
    """Each arm's cell in `_EXPLORATION_WEIGHTS` and its like. `table` has a column for each arm."""
    kinds = np.vstack([table[_KINDS], np.ones(table.shape[1])]).argmax(axis=0)
    return table[C.IS_SEPARABLE].astype(int), kinds


def has_overlap_columns(width: int) -> bool:
    return width >= IS_LOCAL_SEARCH + len(OverlapColumn)


def has_local_column(width: int) -> bool:
    return width > IS_LOCAL_SEARCH + len(OverlapColumn) * has_overlap_columns(width)


def _look_up_priors(table: Observation) -> _Priors:
    cells, has_overlaps = kind_cells(table), has_overlap_columns(len(table))
    has_local = has_local_column(len(table))
    is_local = table[IS_LOCAL_SEARCH] > 0 if has_local else np.zeros(table.shape[1], bool)
    penalties = np.where(is_local, 0.0, _UNTRIED_PENALTIES[cells])
    weights = np.where(is_local, _LOCAL_SEARCH_WEIGHT, _EXPLORATION_WEIGHTS[cells])
    if has_overlaps:
        # Only a search of a whole connected part can leave a basin that holds several terms.
        is_piece = table[OverlapColumn.BOUNDARY_SHARE] > 0
        weights[(table[C.IS_CMAES] > 0) & ~is_piece] *= 1 + table[C.IS_CMAES] @ is_piece
    penalties -= 3 * np.log10(table[C.GROUP_SHARE])
    return _Priors(penalties, weights, is_local, bool(is_local.any()), has_overlaps)


def _forecast(table: Observation, priors: _Priors) -> Floats:
    """Each arm's next rate, in decades of the pace."""
    penalties = table[Column.UNTRIED] * (priors.untried_penalties + 1 - table[C.MEMBER_LEADS])
    if priors.has_overlaps:
        is_idle = table[C.STREAK] < table[C.STREAK].max()
        penalties += _OVERLAP_PENALTY * table[OverlapColumn.LAST_OVERLAP] * is_idle
    return table[C.RATE] - _SHARED_FALL * table[C.GROUP_FALL] - penalties


def _warm_up_progress(row: list[float]) -> float:
    """From 0 to 1 as the evaluations spent pass those in which L-BFGS solves a smooth problem."""
    spent = row[C.LOG_BUDGET] + math.log10(max(row[Column.BUDGET_USED], 1e-9))
    start, end = _WARM_UP
    return min(max((spent - start) / (end - start), 0), 1)


def _switch_bonus(table: Observation, warm_up: float) -> Floats:
    """For each arm that does not lead: a bonus if it is L-BFGS, and otherwise a penalty."""
    penalty = _SWITCH_PENALTY * np.maximum(table[C.PACE] + table[C.GROUP_RATE] - _FAST_PACE, 0)
    penalty += _WARM_UP_PENALTY * (1 - warm_up)
    return np.where(table[C.IS_LBFGS], _LBFGS_BONUS, -penalty) * (1 - table[C.LEADS])


def _is_still_on_trial(row: list[float]) -> bool:
    """An optimiser that has just taken up the context needs a few steps to show its speed."""
    is_close = not row[C.LEADS] and row[C.RATE] > -2
    return is_close and row[C.STREAK] < min(row[C.WASTE] - 0.4, -2)


def _explore(table: Observation, weights: Floats, leading_group: float) -> int:
    """The arm with the highest exploration weight per unproductive evaluation."""
    # A group may still hold a part of what it has gained, but hardly more than all the fitness.
    potentials = 10 ** (np.minimum(table[C.GROUP_GAIN] - 3, 0) / 2)
    potentials += 0.3 * potentials.max() * (table[C.GROUP] == leading_group)
    weights = potentials * weights * table[C.GROUP_SHARE]
    return int((weights / (10 ** table[C.WASTE] + 10 ** table[C.STEP_COST])).argmax())
