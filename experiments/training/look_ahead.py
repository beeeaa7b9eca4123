"""Policy iteration by look-ahead: copies of an episode try each tactic, and a network learns which.

Returns differ far more between problems and seeds than between good choices. Copies share both, and
all that has happened so far, so their difference is the choice's. They spend evaluations that no
episode is charged, which is why this is a way to train and never a way to play.
"""

import copy
from collections.abc import Mapping
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from ccgym.agents.learning.summary import Summary
from ccgym.agents.learning.tactics import TACTICS, WITHOUT_OVERLAPS, best_tactic
from ccgym.agents.learning.tactics_wrapper import Tactics
from ccgym.agents.learning.weights import TacticWeights, Weights
from ccgym.observation.rewards import FLOOR
from ccgym.support.types import Floats

_FIRST_CHOICES = np.array([0.25, 0.25, 0.2, 0.15, 0.1, 0.05])  # the chances of where lessons begin
_LESSONS = 2  # in an episode. More problems teach more than more lessons on each
_WHIM = 0.3  # the chance of a random tactic before the lessons, so that it learns to recover
_PERSISTENCE = 0.25  # the chance that copies keep their tactic: CMA-ES pays only if it is kept
_HIDDEN, _INPUT_SCALE = 400, 0.25  # of the first layer, which is random and stays so
_RIDGE = 0.1
_LARGE_REGRET = 1.0  # beyond it a regret counts by its logarithm, since luck has a part in it


class Lessons(NamedTuple):
    """A row for each choice: the summary before it, and the return that followed each tactic."""

    summaries: Floats
    returns: Floats


class Play:
    """An episode of `Tactics` under way.

    Args:
        ends_when_solved: for problems whose minimum is 0, where later steps would teach nothing.
    """

    def __init__(
        self, env: gym.Env[Any, Any], weights: Weights, seed: int, ends_when_solved: bool
    ) -> None:
        self._counter = _Counter(env, ends_when_solved)
        self._env, self._weights = Tactics(self._counter), weights
        self.summary: Any = self._env.reset(seed=seed)[0]
        self.is_over = False
        self._known_returns: dict[bytes, float] = {}  # by the arms so far; the copies share it

    @property
    def steps(self) -> int:
        """Of the environment underneath, with those of the copies."""
        return self._counter.steps

    def hold(self, tactic: int | None = None) -> float:
        """Play a tactic, or the policy's own, until the next choice. Return its reward."""
        chosen = best_tactic(self._weights, self.summary) if tactic is None else tactic
        self.summary, reward, self.is_over, _, _ = self._env.step(chosen)
        return reward

    def look_ahead(self, persists: bool = False) -> Floats:
        """For each tactic, the return of a copy that holds it once; if `persists`, to the end."""
        returns, steps, is_distinct = np.zeros(len(TACTICS)), 0, self._env.action_masks()
        for tactic in np.flatnonzero(is_distinct).tolist():
            trial = copy.deepcopy(self, {id(self._known_returns): self._known_returns})
            returns[tactic] = trial.hold(tactic)
            while persists and not trial.is_over:
                returns[tactic] += trial.hold(tactic)
            returns[tactic] += trial._finish()
            steps += trial.steps - self.steps
        self._counter.steps += steps
        return np.where(is_distinct, returns, returns[WITHOUT_OVERLAPS])

    def _finish(self) -> float:
        """The policy's return from here. Tactics often pull the same arms, and so end alike."""
        arms = self._counter.get_wrapper_attr("history")["arm"].tobytes()
        if arms not in self._known_returns:
            self._known_returns[arms] = 0.0 if self.is_over else self.hold() + self._finish()
        return self._known_returns[arms]


class _Counter(gym.Wrapper[Any, Any, Any, Any]):
    def __init__(self, env: gym.Env[Any, Any], ends_when_solved: bool) -> None:
        super().__init__(env)
        self.steps, self._floor = 0, FLOOR if ends_when_solved else -np.inf

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.steps += 1
        return (
            observation,
            reward,
            terminated or info["best_fitness"] < self._floor,
            truncated,
            info,
        )


def take_lessons(play: Play, rng: np.random.Generator) -> Lessons:
    for _ in range(rng.choice(len(_FIRST_CHOICES), p=_FIRST_CHOICES)):
        if not play.is_over:
            play.hold(int(rng.integers(len(TACTICS))) if rng.random() < _WHIM else None)
    summaries: list[Floats] = []
    returns: list[Floats] = []
    while not play.is_over:
        summaries.append(play.summary)
        returns.append(play.look_ahead(persists=rng.random() < _PERSISTENCE))
        if len(returns) == _LESSONS:
            break
        play.hold(int(returns[-1].argmax()))
    return Lessons(
        np.reshape(summaries, (-1, len(Summary))), np.reshape(returns, (-1, len(TACTICS)))
    )


def fit(lessons: Lessons, seed: int, training: Mapping[str, Any]) -> TacticWeights:
    """Ridge regression of each tactic's regret. Without lessons all tie, and `rate` is played.

    Later lessons weigh more, because a better policy finished their episodes.
    """
    rng = np.random.default_rng(seed)
    matrix = _INPUT_SCALE * rng.standard_normal((len(Summary), _HIDDEN))
    bias = rng.standard_normal(_HIDDEN)
    regrets = lessons.returns.max(axis=1, keepdims=True) - lessons.returns
    values = -np.arcsinh(regrets / _LARGE_REGRET)
    values -= values.mean(axis=1, keepdims=True)
    with threadpool_limits(1):  # sums then round alike on any number of cores
        hidden = np.tanh(lessons.summaries @ matrix + bias)
        weighted = hidden.T * np.linspace(0.5, 1.5, len(hidden))
        gram = weighted @ hidden + _RIDGE * _HIDDEN * np.eye(_HIDDEN)
        last = linalg.solve(gram, weighted @ values, assume_a="pos")
    return TacticWeights(list(Summary), [(matrix, bias), (last, np.zeros(len(TACTICS)))], training)
