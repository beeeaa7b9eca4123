"""A few numbers that sum up the portfolio's observation, for any number of arms.

Stored policies read them by name, so a definition must not change.
"""

import math
from enum import IntEnum

import numpy as np

from ccgym.agents.selectors.rate import has_overlap_columns
from ccgym.observation import Column
from ccgym.observation import PortfolioColumn as C
from ccgym.observation.columns import OverlapColumn
from ccgym.support.types import Flags, Floats, Observation

_STALLED = -3.0  # log10 of the share of the fitness that a whole budget would gain


class Summary(IntEnum):
    """Each is scaled to lie about between −1 and 1. The focus is the group that gains fastest."""

    SPENT = 0  # evaluations a variable, as a logarithm
    LEFT = 1
    GROUPS = 2  # the number of those that are not separable
    SEPARABLE = 3  # the share of the variables
    PACE = 4
    FALL = 5  # of the fitness, in all
    RECENT_FALL = 6  # since the earlier observation, for the evaluations spent
    TRIED = 7  # the share of the groups
    STALLED = 8
    FOCUS_SEPARABLE = 9
    FOCUS_SIZE = 10
    FOCUS_GAIN = 11
    LBFGS_TRIED = 12  # the share of its arms
    LBFGS_STALLS = 13
    LINE_SEARCH_LEADS = 14  # the share of the groups
    CMAES_LEADS = 15
    # These are 0 unless groups overlap.
    PIECES = 16  # their number, as a logarithm
    BOUNDARY = 17  # the mean share of a piece's variables that interact with others
    WHOLE_RATE = 18  # of the fastest whole, against the pace; −1 if none was tried
    PIECE_RATE = 19


def find_pieces(table: Observation) -> tuple[Flags, Flags]:
    """The arms of groups that interact with other variables, and those of their wholes."""
    has_columns = has_overlap_columns(table.shape[1])
    is_piece = has_columns & (table[:, OverlapColumn.BOUNDARY_SHARE] > 0)
    sizes = table[:, C.LOG_SIZE]
    is_larger = sizes > sizes[is_piece].max() if is_piece.any() else False
    return is_piece, is_larger & (table[:, C.IS_SEPARABLE] == 0)


def per_variable(table: Observation, horizon: float = math.inf) -> tuple[float, float]:
    """The evaluations that have been spent for each variable, and the budget up to `horizon`."""
    budget = 10 ** float(table[0, C.LOG_BUDGET])
    return budget * float(table[0, Column.BUDGET_USED]), min(budget, horizon)


def summarise(table: Observation, earlier: Observation, horizon: float = math.inf) -> Floats:
    """Both have the real arms only."""
    spent, budget = per_variable(table, horizon)
    speed = max(_fall(table) - _fall(earlier), 0) / max(spent - per_variable(earlier)[0], 1)
    groups = table[table[:, C.MEMBER] == 0].astype(float)
    is_tried, is_separable = groups[:, C.GROUP_TRIED], groups[:, C.IS_SEPARABLE]
    focus = groups[np.lexsort(groups[:, [C.LOG_SIZE, C.GROUP_RATE, C.GROUP_TRIED]].T)[-1]]
    pace = focus[C.PACE] + math.log10(budget / per_variable(table)[1])
    is_piece, is_whole = find_pieces(groups)
    descents = table[table[:, C.IS_LBFGS] > 0]
    leaders = table[table[:, C.LEADS] > 0]
    summary = {
        Summary.SPENT: 2 * (math.log10(1 + spent) - 2),
        Summary.LEFT: 2 * (math.log10(30 + budget - spent) - 2.7),
        Summary.GROUPS: 2 * math.log10(1 + (1 - is_separable).sum()) - 1,
        Summary.SEPARABLE: 2 * np.average(is_separable, weights=10 ** groups[:, C.LOG_SIZE]),
        Summary.PACE: np.clip(pace, -2, 2) / 1.5,
        Summary.FALL: math.log1p(_fall(table)) - 1,
        Summary.RECENT_FALL: math.log10(0.02 + 100 * speed),
        Summary.TRIED: 2 * is_tried.mean() - 2,
        Summary.STALLED: (is_tried * (groups[:, C.GROUP_RATE] + pace < _STALLED)).mean(),
        Summary.FOCUS_SEPARABLE: focus[C.IS_SEPARABLE],
        Summary.FOCUS_SIZE: 1.5 * (min(focus[C.LOG_SIZE], 2.5) - 1.8),
        Summary.FOCUS_GAIN: np.clip(focus[C.GROUP_GAIN], -1, 6) / 3 - 0.5,
        Summary.LBFGS_TRIED: -_share(descents[:, Column.UNTRIED]),
        Summary.LBFGS_STALLS: _share(descents[:, Column.LOG_STALLS]),
        Summary.LINE_SEARCH_LEADS: 1.5 * _share(leaders[:, C.IS_LINE_SEARCH]),
        Summary.CMAES_LEADS: 1.5 * _share(leaders[:, C.IS_CMAES]),
    }
    if is_piece.any():
        summary |= {
            Summary.PIECES: math.log10(1 + is_piece.sum()),
            Summary.BOUNDARY: 2 * groups[is_piece, OverlapColumn.BOUNDARY_SHARE].mean(),
            Summary.WHOLE_RATE: _top_rate(groups[is_whole]),
            Summary.PIECE_RATE: _top_rate(groups[is_piece]),
        }
    return np.array([summary.get(name, 0) for name in Summary], dtype=float)


def _top_rate(groups: Observation) -> float:
    rates = groups[groups[:, C.GROUP_TRIED] > 0, C.GROUP_RATE]
    return 1 + rates.max(initial=-3) / 2 if len(rates) else -1


def _fall(table: Observation) -> float:
    """In decades, going by the group that has gained the most."""
    gains = table[table[:, C.GROUP_TRIED] > 0, C.GROUP_GAIN]
    return math.log10(1 + 10 ** float(gains.max(initial=-np.inf)))


def _share(marks: Observation) -> float:
    return np.count_nonzero(marks) / max(len(marks), 1)
