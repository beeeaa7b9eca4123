"""A policy for the portfolio game that picks a tactic now and then, which `rate` carries out."""

import math
from typing import Literal, NamedTuple

import numpy as np

from ccgym.agents.learning.summary import find_pieces, per_variable, summarise
from ccgym.agents.learning.weights import Weights, require_portfolio
from ccgym.agents.playing.protocol import Info
from ccgym.agents.selectors.rate import Advice, Rate, kind_cells
from ccgym.support.types import Floats, Observation

_SKIPPED, _OUT, _IN, _FIRST = range(4)  # what a tactic makes of an arm
_FORECASTS, _WEIGHTS = np.array([[-120.0, -60, 0, 2], [-40, -20, 0, 1]])  # in decades
# A tactic is held this many evaluations a variable longer than all before it together, but for at
# most a share of the budget. Early choices come quickly, and later ones have time to pay.
_OPENING, _LONGEST_SHARE = 15.0, 0.2


class Tactic(NamedTuple):
    """The roles of L-BFGS, the line search, CMA-ES and SaNSDE. Any other optimiser stays in."""

    coupled: tuple[int, int, int, int]
    separable: tuple[int, int, int, int]
    explores: bool = True
    skips: Literal["pieces", "wholes"] | None = None  # among overlapping groups

    def advice(self, table: Observation) -> Advice:
        own = np.array([[*self.coupled, _IN], [*self.separable, _IN]])[kind_cells(table.T)]
        is_piece, is_whole = find_pieces(table)
        skipped = is_piece & (self.skips == "pieces") | is_whole & (self.skips == "wholes")
        own[skipped] = _SKIPPED
        return Advice(_FORECASTS[own], _WEIGHTS[own], self.explores, skipped)


# A stored policy has an output for each, in this order. One of version 3 has the first five.
TACTICS = {
    "rate": Tactic((_IN, _IN, _IN, _IN), (_IN, _IN, _IN, _IN)),
    "descend": Tactic((_IN, _IN, _OUT, _OUT), (_IN, _FIRST, _OUT, _OUT), explores=False),
    "explore": Tactic((_IN, _IN, _IN, _OUT), (_IN, _FIRST, _OUT, _OUT)),
    "sweep": Tactic((_IN, _FIRST, _OUT, _OUT), (_OUT, _IN, _OUT, _OUT)),
    "sample": Tactic((_OUT, _OUT, _IN, _OUT), (_OUT, _IN, _OUT, _OUT)),
}
TACTICS["whole"] = TACTICS["explore"]._replace(skips="pieces")
TACTICS["pieces"] = TACTICS["descend"]._replace(skips="wholes")
# The number of the tactic that each one equals where no groups overlap.
WITHOUT_OVERLAPS = [
    list(TACTICS.values()).index(tactic._replace(skips=None)) for tactic in TACTICS.values()
]


class Executor:
    """Carries out one tactic after another, and says when the next is due.

    Args:
        horizon: in evaluations a variable. It plays a longer run as if that ended here.
    """

    def __init__(self, horizon: float = math.inf) -> None:
        self._horizon, self._rule = horizon, Rate()

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._n_arms = n_arms
        self._rule.reset(n_arms, rng)
        self._earlier: Observation | None = None  # at the last choice
        self._first = self._due = 0.0  # in evaluations a variable

    def act(self, observation: Observation) -> int:
        return self._rule.choose(observation, self._advice)

    def is_due(self, observation: Observation) -> bool:
        """Whether it is time for the next choice."""
        return per_variable(observation)[0] >= self._due

    def summarise(self, observation: Observation) -> Floats:
        table = observation[: self._n_arms]
        return summarise(table, table if self._earlier is None else self._earlier, self._horizon)

    def adopt(self, observation: Observation, tactic: int) -> None:
        """Hold the tactic with this number until the next choice."""
        spent, budget = per_variable(observation, self._horizon)
        if self._earlier is None:
            self._first = spent
        self._due = spent + min(spent - self._first + _OPENING, _LONGEST_SHARE * budget)
        self._earlier = table = observation[: self._n_arms].copy()
        self._advice = list(TACTICS.values())[tactic].advice(table)


class Tactician(Executor):
    """Takes the tactic that its network values most. Beyond the horizon, `rate` plays."""

    plays_portfolio = True

    def __init__(self, weights: Weights, horizon: float = math.inf) -> None:
        self._weights = weights
        super().__init__(horizon)

    def act(self, observation: Observation) -> int:
        require_portfolio(observation.shape[1])
        if per_variable(observation)[0] >= self._horizon:
            return self._rule.act(observation)
        if self.is_due(observation):
            self.adopt(observation, best_tactic(self._weights, self.summarise(observation)))
        return super().act(observation)

    def observe(self, arm: int, reward: float, info: Info) -> None:
        pass


def best_tactic(weights: Weights, summary: Floats) -> int:
    return int(weights.logits(summary[None]).astype(np.float32).argmax())
