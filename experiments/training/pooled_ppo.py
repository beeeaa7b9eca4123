"""PPO for the pooled policy: advantages for steps that differ in cost, and a warm start."""

from collections import deque
from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.utils import update_learning_rate
from torch.nn.functional import cross_entropy, mse_loss
from torch.nn.utils.rnn import pad_sequence

from ccgym.agents.selectors.rate import Rate
from ccgym.observation import Column, PortfolioColumn
from ccgym.support.types import Observation

# An episode with few steps in a rollout is shrunk towards a mean of 0 and a part of the variance.
_PRIOR_STEPS, _PRIOR_VARIANCE = 8, 0.1

_LESSONS = 60_000  # the latest are kept, in about 0.5 GB
_LEARNING_RATES = 4e-3, 3e-4  # at the warm start's first step and at its last
_BATCH, _REPEATS = 128, 4  # lessons in an update; such updates for each one of the critic
_ANCHOR = 0.1  # the weight of imitation in PPO's updates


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


class WarmPPO(PPO):
    """Until step `warm_start`, `rate` says what it would have done in the policy's place.

    That is DAgger (Ross, Gordon and Bagnell, 2011): the policy also learns to leave the states that
    its own mistakes lead to. The critic learns alongside, so PPO starts with sound advantages.

    A little imitation then stays in each update, as in kickstarting (Schmitt et al., 2018). Where
    the advantages are mostly noise, as during restarts, PPO would otherwise unlearn the rule.
    """

    def __init__(self, *arguments: Any, warm_start: int = 0, **options: Any) -> None:
        options["rollout_buffer_class"] = BudgetBuffer
        super().__init__(*arguments, **options)
        self.warm_start = warm_start
        self._lessons: deque[tuple[torch.Tensor, int]] = deque(maxlen=_LESSONS)

    def train(self) -> None:
        buffer = self.rollout_buffer
        buffer.advantages = standardise_by_episode(buffer.advantages, buffer.episode_starts)
        if not self.warm_start:
            super().train()
            return
        tables = buffer.observations
        self._lessons.extend(map(_lesson, tables.reshape(-1, *tables.shape[2:])))
        if self.num_timesteps - self.n_steps * self.n_envs < self.warm_start:
            self._imitate()
        else:
            with self.policy.optimizer.register_step_pre_hook(self._add_anchor):
                super().train()

    def _add_anchor(self, *_: Any) -> None:
        (_ANCHOR * self._imitation_loss()).backward()

    def _imitate(self) -> None:
        policy: Any = self.policy
        rate = np.interp(self.num_timesteps, [0, self.warm_start], _LEARNING_RATES)
        update_learning_rate(policy.optimizer, float(rate))
        losses = []
        for _ in range(self.n_epochs):
            for batch in self.rollout_buffer.get(self.batch_size):
                values = policy.predict_values(batch.observations).flatten()
                self._descend(mse_loss(values, batch.returns))
                losses += [self._descend(self._imitation_loss()) for _ in range(_REPEATS)]
        self.logger.record("train/imitation_loss", np.mean(losses))

    def _imitation_loss(self) -> torch.Tensor:
        chosen = torch.randint(len(self._lessons), [_BATCH]).tolist()
        tables, arms = zip(*(self._lessons[index] for index in chosen), strict=True)
        padded = pad_sequence(list(tables), batch_first=True)
        return cross_entropy(self.policy.mlp_extractor.forward_actor(padded), torch.tensor(arms))

    def _descend(self, loss: torch.Tensor) -> float:
        self.policy.optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(self.policy.parameters(), self.max_grad_norm)
        self.policy.optimizer.step()
        return loss.item()

    def _excluded_save_params(self) -> list[str]:
        """The model then opens as a plain PPO, and names no class of the lab."""
        return [*super()._excluded_save_params(), "_lessons", "rollout_buffer_class"]


def _lesson(observation: Observation) -> tuple[torch.Tensor, int]:
    """The real arms' rows, and the choice of `rate`, which depends on nothing else."""
    table, teacher = observation[observation[:, Column.VALID] > 0], Rate()
    teacher.reset(len(table), np.random.default_rng(0))
    return torch.from_numpy(table), teacher.act(table)
