"""Advantages for steps that differ in cost, and problems that differ in scale."""

import numpy as np
import torch
from stable_baselines3.common.buffers import RolloutBuffer

from ccgym.observation import Column, PortfolioColumn

# An episode with few steps in a rollout is shrunk towards a mean of 0 and a part of the variance.
_PRIOR_STEPS, _PRIOR_VARIANCE = 8, 0.1


class BudgetBuffer(RolloutBuffer):
    """Counts time in budgets, not steps: `gamma` and `gae_lambda` hold for a whole budget.

    A discount for each step would favour costly steps, and its reach would depend on their number.
    """

    def compute_returns_and_advantage(self, last_values: torch.Tensor, dones: np.ndarray) -> None:
        goes_on = 1 - np.vstack([self.episode_starts[1:], dones])
        next_values = np.vstack([self.values[1:], last_values.numpy(force=True).ravel()])
        costs = self._costs()
        discounts = goes_on * self.gamma**costs
        errors = self.rewards + discounts * next_values - self.values
        traces, advantage = discounts * self.gae_lambda**costs, 0.0
        for step in reversed(range(self.buffer_size)):
            self.advantages[step] = advantage = errors[step] + traces[step] * advantage
        self.returns = self.advantages + self.values

    def _costs(self) -> np.ndarray:
        """The last step's outcome is not stored, so it costs what its arm was expected to."""
        used = self.observations[:, :, 0, Column.BUDGET_USED].astype(np.float64)
        arms = self.actions[-1, :, 0].astype(int)
        expected = self.observations[-1, np.arange(self.n_envs), arms, PortfolioColumn.STEP_COST]
        return np.vstack([np.diff(used, axis=0).clip(min=0), 10.0**expected])


def standardise_by_episode(advantages: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Both have a row a step and a column an environment.

    The problems that fall fastest would otherwise make all of the gradient, and they are solved
    whatever the policy does.
    """
    is_first = starts.astype(bool)
    is_first[0] = True
    episodes, values = is_first.T.cumsum() - 1, advantages.T.ravel()
    steps = np.bincount(episodes) + _PRIOR_STEPS
    centred = values - (np.bincount(episodes, values) / steps)[episodes]
    prior = _PRIOR_STEPS * _PRIOR_VARIANCE * np.mean(centred**2)
    deviations = np.sqrt((np.bincount(episodes, centred**2) + prior) / steps)
    scaled = centred / (deviations[episodes] + 1e-12)
    return scaled.reshape(advantages.T.shape).T.astype(advantages.dtype)
