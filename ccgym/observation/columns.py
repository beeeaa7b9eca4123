"""The columns of the observation, and their ranges."""

from enum import IntEnum

RELATIVE_DECADES = 6.0
FITNESS_DECADES = 12.0
MAX_LOG_COUNT = 20.0
RATE_DECADES = 24.0
BUDGET_DECADES = 9.0
_MAX_INDEX = 100_000.0


class Column(IntEnum):
    """Names the columns of the observation, which has a row for each arm.

    To *pull* an arm is to choose it for a step. Its *gain* is how far its last step lowered the
    best fitness, and *REF*, the reward evaluation function, is that gain as a share of the
    fitness. Its *spread* is its population's mean fitness minus the best. `docs/environment.md`
    gives the ranges.

    Example:
        >>> import gymnasium as gym, ccgym
        >>> observation, info = gym.make("CC-CEC2010-f12").reset(seed=0)
        >>> print(observation[:3, ccgym.Column.UNTRIED])
        [1. 1. 1.]

    Attributes:
        VALID: 1 for a real arm, and 0 for a row that only pads the array.
        UNTRIED: 1 until the arm's first pull. The columns from `LAST_REF` on are 0 until then.
        BUDGET_USED: the share of the budget that is spent; the same in every row.
        PULL_SHARE: the share of the steps that went to this arm.
        LOG_PULLS: ln(1 + its pulls).
        LOG_IDLE: ln(1 + the steps since its last pull).
        LAST_REF: the REF of its last step.
        REF_MEAN, REF_VARIANCE: the mean and the variance of the REF over all its steps.
        DECAYED_REF_MEAN, DECAYED_REF_VARIANCE: the same, with the past times 0.3 at each pull.
        SUCCESS_RATE: the share of its last step's candidates that were improvements.
        LOG_STALLS: ln(1 + its steps in a row that gained at most 1% of the spread).
        GAIN_OVER_FITNESS, SPREAD_OVER_FITNESS: log10 of the ratio to the size of the best fitness.
        GAIN_OVER_SPREAD: log10 of that ratio.
        LAST_GAIN: log10 of its gain over the largest of any arm, so 0 for the best arm.
        SMOOTHED_GAIN: likewise, for the mean of its last gain and this mean before it.
        SPREAD: likewise, for its spread.
    """

    VALID = 0
    UNTRIED = 1
    BUDGET_USED = 2
    PULL_SHARE = 3
    LOG_PULLS = 4
    LOG_IDLE = 5
    LAST_REF = 6
    REF_MEAN = 7
    REF_VARIANCE = 8
    DECAYED_REF_MEAN = 9
    DECAYED_REF_VARIANCE = 10
    SUCCESS_RATE = 11
    LOG_STALLS = 12
    GAIN_OVER_FITNESS = 13
    SPREAD_OVER_FITNESS = 14
    GAIN_OVER_SPREAD = 15
    LAST_GAIN = 16
    SMOOTHED_GAIN = 17
    SPREAD = 18


class PortfolioColumn(IntEnum):
    """Names the further columns of the portfolio game, which follow those of `Column`.

    There an arm is a group of variables and an optimiser. Its *rate* is its gain divided by the
    share of the budget that this cost. A group's *leader* is the arm that last showed the highest
    rate in it, and the *pace* is the highest rate of any leader. A step is *wasted* if it gains
    nothing, falls far below the pace, or leaves another arm in the lead. Below, `|f|` is the size
    of the best fitness. `docs/portfolio.md` gives the ranges.

    Example:
        >>> import gymnasium as gym, ccgym
        >>> observation, info = gym.make("CC-CEC2010-f12", optimizer="portfolio").reset(seed=0)
        >>> print(observation[:6, ccgym.PortfolioColumn.GROUP])
        [0. 0. 0. 0. 1. 1.]

    Attributes:
        GROUP, MEMBER: the numbers of the arm's group and of its optimiser, from 0.
        IS_SANSDE, IS_CMAES, IS_LBFGS, IS_LINE_SEARCH: 1 if that is the arm's optimiser.
        IS_SEPARABLE: 1 if the group holds the variables that interact with no other.
        LOG_SIZE: log10 of the arm's number of variables.
        GROUP_SHARE: the share of its group's variables that the arm has.
        LOG_BUDGET: log10 of the budget for each variable. It is the same in every row, as are the
            next three.
        PACE: log10 of the pace over `|f|`.
        NOISE: log10 of the standard deviation of repeated evaluations over `|f|`.
        RECENT_WASTE: the share of about the last 2% of the budget that went to wasted steps.
        STEP_COST: log10 of the share of the budget that its last step took, or its first aims at.
        STREAK: log10 of the share of the budget that it has had since any other arm was pulled.
        RATE: log10 of its rate over the pace. An untried arm shows its group's first rate.
        LEADS: 1 if it leads its group.
        LAG: log10 of how far its last step's best value was above the best fitness, over `|f|`.
        WASTE: log10 of the share of the budget that it has wasted.
        GROUP_TRIED: 1 once any arm of its group has been pulled. Until then, `RATE` and the next
            three are 0.
        GROUP_RATE: log10 of the rate of its group's leader over the pace.
        GROUP_FALL: log10 of the factor by which the group's gains have slowed since its last step.
        GROUP_GAIN: log10 of all that its group has gained over `|f|`.
        MEMBER_LEADS: the share of the tried groups that its optimiser leads.
        MEMBER_YIELD: its optimiser's share of the recent gains by arms that took the lead or had
            stalled.
    """

    GROUP = 19
    MEMBER = 20
    IS_SANSDE = 21
    IS_CMAES = 22
    IS_LBFGS = 23
    IS_LINE_SEARCH = 24
    IS_SEPARABLE = 25
    LOG_SIZE = 26
    GROUP_SHARE = 27
    LOG_BUDGET = 28
    PACE = 29
    NOISE = 30
    RECENT_WASTE = 31
    STEP_COST = 32
    STREAK = 33
    RATE = 34
    LEADS = 35
    LAG = 36
    WASTE = 37
    GROUP_TRIED = 38
    GROUP_RATE = 39
    GROUP_FALL = 40
    GROUP_GAIN = 41
    MEMBER_LEADS = 42
    MEMBER_YIELD = 43


class OverlapColumn(IntEnum):
    """Names the columns that `overlap_columns=True` adds. They come last, in either game.

    A group's *neighbours* are the other groups that hold one of its variables. Below, `|f|` is the
    size of the best fitness.

    Example:
        >>> import gymnasium as gym, ccgym
        >>> observation, info = gym.make("CC-CEC2010-f12", overlap_columns=True).reset(seed=0)
        >>> print(observation[:2, ccgym.OverlapColumn.VARIABLE_SHARE])
        [0.05 0.05]

    Attributes:
        VARIABLE_SHARE: the share of all variables that the arm's group has.
        BOUNDARY_SHARE: the share of the group's variables that interact with one outside it.
        LAST_OVERLAP: the share of its variables that the group of the last step has too.
        NEIGHBOR_GAIN: log10 of what its neighbours have gained since its last step, over `|f|`.
    """

    VARIABLE_SHARE = -4
    BOUNDARY_SHARE = -3
    LAST_OVERLAP = -2
    NEIGHBOR_GAIN = -1


IS_LOCAL_SEARCH = max(PortfolioColumn) + 1  # a further column, where `minimize` adds that member

Ranges = dict[int, tuple[float, float]]

PAPER_RANGES: Ranges = dict.fromkeys(Column, (0.0, 1.0)) | {
    Column.LOG_PULLS: (0.0, MAX_LOG_COUNT),
    Column.LOG_IDLE: (0.0, MAX_LOG_COUNT),
    Column.LOG_STALLS: (0.0, MAX_LOG_COUNT),
    Column.GAIN_OVER_FITNESS: (-FITNESS_DECADES, FITNESS_DECADES),
    Column.SPREAD_OVER_FITNESS: (-FITNESS_DECADES, FITNESS_DECADES),
    Column.GAIN_OVER_SPREAD: (-RELATIVE_DECADES, RELATIVE_DECADES),
    Column.LAST_GAIN: (-RELATIVE_DECADES, 0.0),
    Column.SMOOTHED_GAIN: (-RELATIVE_DECADES, 0.0),
    Column.SPREAD: (-RELATIVE_DECADES, 0.0),
}

OVERLAP_RANGES: Ranges = dict.fromkeys(OverlapColumn, (0.0, 1.0)) | {
    OverlapColumn.NEIGHBOR_GAIN: (-RATE_DECADES, RATE_DECADES)
}

PORTFOLIO_RANGES: Ranges = {
    **PAPER_RANGES,
    **dict.fromkeys(PortfolioColumn, (0.0, 1.0)),
    PortfolioColumn.GROUP: (0.0, _MAX_INDEX),
    PortfolioColumn.MEMBER: (0.0, _MAX_INDEX),
    PortfolioColumn.LOG_SIZE: (0.0, 5.0),
    PortfolioColumn.STEP_COST: (-BUDGET_DECADES, 0.0),
    PortfolioColumn.STREAK: (-BUDGET_DECADES, 0.0),
    PortfolioColumn.LOG_BUDGET: (0.0, BUDGET_DECADES),
    PortfolioColumn.NOISE: (-RATE_DECADES, RATE_DECADES),
    PortfolioColumn.PACE: (-RATE_DECADES, RATE_DECADES),
    PortfolioColumn.RATE: (-RATE_DECADES, RATE_DECADES),
    PortfolioColumn.LAG: (-RATE_DECADES, RATE_DECADES),
    PortfolioColumn.WASTE: (-BUDGET_DECADES, 0.0),
    PortfolioColumn.GROUP_RATE: (-RATE_DECADES, 0.0),
    PortfolioColumn.GROUP_FALL: (0.0, RATE_DECADES),
    PortfolioColumn.GROUP_GAIN: (-RATE_DECADES, RATE_DECADES),
}
