"""The network of the per-arm policy: one small actor shared by all arms, and a pooled critic."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import nn

from ccgym.agents.learning.learned import Weights
from ccgym.observation import Column

_MASKED_LOGIT = -1e8
# Each input is (column − centre) / width, which brings its usual values near [−1, 1].
# PULL_SHARE is left out, because its meaning changes with the number of arms.
_INPUTS = {
    Column.UNTRIED: (0.0, 0.5),
    Column.BUDGET_USED: (0.5, 0.5),
    Column.LOG_PULLS: (2.0, 2.0),
    Column.LOG_IDLE: (2.0, 2.0),
    Column.LAST_REF: (0.0, 1.0),
    Column.DECAYED_REF_MEAN: (0.0, 1.0),
    Column.SUCCESS_RATE: (0.2, 0.2),
    Column.LOG_STALLS: (0.0, 1.5),
    Column.GAIN_OVER_FITNESS: (-3.0, 4.0),
    Column.SPREAD_OVER_FITNESS: (-3.0, 3.0),
    Column.GAIN_OVER_SPREAD: (0.0, 4.0),
    Column.LAST_GAIN: (-1.0, 3.0),
    Column.SMOOTHED_GAIN: (-1.0, 3.0),
    Column.SPREAD: (-1.0, 2.0),
}


def _tanh_layers(widths: Sequence[int]) -> list[nn.Module]:
    return [layer for pair in pairwise(widths) for layer in (nn.Linear(*pair), nn.Tanh())]


class ArmNetwork(nn.Module):
    """Stands in for SB3's MlpExtractor. No weight depends on the number of arms."""

    columns: torch.Tensor
    centres: torch.Tensor
    widths: torch.Tensor

    def __init__(self, n_arms: int, hidden: Sequence[int]) -> None:
        super().__init__()
        centres, widths = torch.tensor(list(_INPUTS.values())).T
        self.register_buffer("columns", torch.tensor(list(_INPUTS)))
        self.register_buffer("centres", centres.clone())
        self.register_buffer("widths", widths.clone())
        sizes = [len(_INPUTS), *hidden]
        self.logit = nn.Linear(sizes[-1], 1)
        self.actor = nn.Sequential(*_tanh_layers(sizes))
        self.critic = nn.Sequential(*_tanh_layers(sizes[:2]))
        self.pooled_critic = nn.Sequential(*_tanh_layers([2 * sizes[1], sizes[-1]]))
        self.latent_dim_pi, self.latent_dim_vf = n_arms, sizes[-1]

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        inputs, padding = self._split(features)
        return self.logit(self.actor(inputs)).masked_fill(padding, _MASKED_LOGIT).squeeze(-1)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        inputs, padding = self._split(features)
        arms = self.critic(inputs)
        mean = arms.masked_fill(padding, 0.0).sum(dim=1) / (~padding).sum(dim=1).clamp(min=1)
        highest = arms.masked_fill(padding, -1.0).max(dim=1).values
        return self.pooled_critic(torch.cat([mean, highest], dim=1))

    @torch.no_grad()
    def best_arms(self, features: torch.Tensor) -> torch.Tensor:
        """The argmax, rounded as `PolicyAgent` rounds it, so that the two never disagree."""
        values, padding = self._split(features.to(self.centres.device, torch.float64))
        for layer in self._linear_layers():
            values = nn.functional.linear(values, layer.weight.double(), layer.bias.double())
            values = values if layer is self.logit else values.tanh()
        return values.float().masked_fill(padding, _MASKED_LOGIT).squeeze(-1).argmax(dim=1)

    def export(self, training: Mapping[str, Any]) -> Weights:
        """The actor, with the scaling of the inputs folded into its first layer."""
        layers = [(layer.weight.double().T, layer.bias.double()) for layer in self._linear_layers()]
        matrix = layers[0][0] / self.widths.double()[:, None]
        layers[0] = matrix, layers[0][1] - self.centres.double() @ matrix
        arrays = [(m.numpy(force=True).copy(), b.numpy(force=True).copy()) for m, b in layers]
        return Weights([Column(index) for index in self.columns.tolist()], arrays, training)

    def _linear_layers(self) -> list[nn.Linear]:
        return [*(layer for layer in self.actor if isinstance(layer, nn.Linear)), self.logit]

    def _split(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        rows = features.reshape(len(features), -1, len(Column))
        inputs = (rows[..., self.columns] - self.centres) / self.widths
        return inputs, rows[..., [Column.VALID]] == 0
