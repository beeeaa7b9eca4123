"""The torch networks of the per-arm and the pooled policy, for any number of arms."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import torch
from torch import nn

from ccgym.agents.learning.weights import COLUMNS, POOLS, PooledWeights, Weights
from ccgym.observation import Column
from ccgym.observation import PortfolioColumn as C

MASKED_LOGIT = -1e8
_OWN_ACTIVATION = "own_activation"  # marks weights that were not trained with tanh
# Each input is (column − centre) / width, which brings its usual values near [−1, 1].
# PULL_SHARE is left out, because its meaning changes with the number of arms.
INPUTS: dict[int, tuple[float, float]] = {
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

_LOGIT_GAIN = 4.0  # one arm in a hundred must stand out, and small weights could not make it
# Centres and widths, as for the per-arm policy. GROUP and MEMBER only say which arms to pool.
_INPUTS: dict[int, tuple[float, float]] = {
    **INPUTS,
    **dict.fromkeys([C.IS_SANSDE, C.IS_CMAES, C.IS_LBFGS, C.IS_LINE_SEARCH], (0.25, 0.5)),
    **dict.fromkeys([C.IS_SEPARABLE, C.GROUP_SHARE, C.LEADS, C.GROUP_TRIED], (0.5, 0.5)),
    **dict.fromkeys([C.MEMBER_LEADS, C.MEMBER_YIELD], (0.25, 0.5)),
    C.LOG_SIZE: (1.5, 1.0),
    C.LOG_BUDGET: (3.0, 1.0),
    C.PACE: (0.0, 3.0),
    C.NOISE: (-24.0, 24.0),
    C.RECENT_WASTE: (0.2, 0.2),
    C.STEP_COST: (-3.0, 1.0),
    C.STREAK: (-9.0, 3.0),
    C.RATE: (-1.0, 2.0),
    C.LAG: (-12.0, 12.0),
    C.WASTE: (-4.0, 2.0),
    C.GROUP_RATE: (-1.0, 3.0),
    C.GROUP_FALL: (0.0, 3.0),
    C.GROUP_GAIN: (2.0, 5.0),
}


def _layers(widths: Sequence[int], activation: type[nn.Module]) -> nn.Sequential:
    pairs = pairwise(widths)
    return nn.Sequential(*(layer for pair in pairs for layer in (nn.Linear(*pair), activation())))


class TableNetwork(nn.Module):
    """Stands in for SB3's MlpExtractor. No weight depends on the number of arms."""

    columns: torch.Tensor
    centres: torch.Tensor
    widths: torch.Tensor

    def __init__(self, inputs: Mapping[int, tuple[float, float]], n_arms: int, latent: int) -> None:
        super().__init__()
        centres, widths = torch.tensor(list(inputs.values())).T
        self.register_buffer("columns", torch.tensor(list(inputs)))
        self.register_buffer("centres", centres.clone())
        self.register_buffer("widths", widths.clone())
        self.latent_dim_pi, self.latent_dim_vf = n_arms, latent

    def _tables(self, features: torch.Tensor) -> torch.Tensor:
        """From shape (batch, any number of arms, columns), or from SB3's flattened batch."""
        is_flat = features.ndim == 2
        return features.reshape(len(features), self.latent_dim_pi, -1) if is_flat else features

    def _weights(self, kind: type[Weights], linear: Sequence[Any], training: Any) -> Weights:
        """With the scaling of the inputs folded into the first layer."""
        layers = [(layer.weight.double().T, layer.bias.double()) for layer in linear]
        matrix = layers[0][0] / self.widths.double()[:, None]
        layers[0] = matrix, layers[0][1] - self.centres.double() @ matrix
        arrays = [(m.numpy(force=True).copy(), b.numpy(force=True).copy()) for m, b in layers]
        return kind([COLUMNS[index] for index in self.columns.tolist()], arrays, training)


class ArmNetwork(TableNetwork):
    """Reads only the columns that every game has, and skips any further ones."""

    def __init__(
        self, n_arms: int, actor: Sequence[int], critic: Sequence[int], activation: type[nn.Module]
    ) -> None:
        """The critic's first layer sees each arm, and its others see the pooled arms."""
        super().__init__(INPUTS, n_arms, critic[-1])
        self.logit = nn.Linear(actor[-1], 1)
        self.actor = _layers([len(INPUTS), *actor], activation)
        self.critic = _layers([len(INPUTS), critic[0]], activation)
        self.pooled_critic = _layers([2 * critic[0], *(critic[1:] or critic)], activation)
        if activation is not nn.Tanh:
            self.register_buffer(_OWN_ACTIVATION, torch.tensor(True))

    @property
    def is_tanh(self) -> bool:
        return not hasattr(self, _OWN_ACTIVATION)

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        inputs, padding = self._split(features)
        return self.logit(self.actor(inputs)).masked_fill(padding, MASKED_LOGIT).squeeze(-1)

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        inputs, padding = self._split(features)
        arms = self.critic(inputs)
        mean = arms.masked_fill(padding, 0.0).sum(dim=1) / (~padding).sum(dim=1).clamp(min=1)
        highest = arms.masked_fill(padding, MASKED_LOGIT).max(dim=1).values
        return self.pooled_critic(torch.cat([mean, highest], dim=1))

    def export(self, training: Mapping[str, Any]) -> Weights:
        if not self.is_tanh:
            raise ValueError("An .npz holds only the default activation_fn: use model.save()")
        linear = [layer for layer in (*self.actor, self.logit) if isinstance(layer, nn.Linear)]
        return self._weights(Weights, linear, training)

    def _load_from_state_dict(self, state: Any, prefix: str, *arguments: Any) -> None:
        """ccgym 0.1 stored an `activation_fn` with a model, but trained with tanh all the same."""
        if not self.is_tanh and prefix + _OWN_ACTIVATION not in state:
            delattr(self, _OWN_ACTIVATION)
            for layers in (self.actor, self.critic, self.pooled_critic):
                for index in range(1, len(layers), 2):
                    layers[index] = nn.Tanh()
        super()._load_from_state_dict(state, prefix, *arguments)

    def _split(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        rows = self._tables(features)
        inputs = (rows[..., self.columns] - self.centres) / self.widths
        return inputs, rows[..., [Column.VALID]] == 0


class _Pool:
    """Arms that have the same key."""

    def __init__(self, keys: torch.Tensor) -> None:
        _, self.of_arm, sizes = keys.unique(return_inverse=True, return_counts=True)
        self._order, self._starts = keys.argsort(stable=True), sizes.cumsum(0) - sizes

    def highest(self, values: torch.Tensor) -> torch.Tensor:
        return nn.functional.embedding_bag(self._order, values, self._starts, mode="max")


class _Trunk(nn.Module):
    def __init__(self, sizes: Sequence[int]) -> None:
        super().__init__()
        width, *rounds = sizes
        self.first = nn.Linear(len(_INPUTS), width)
        self.rounds = nn.ModuleList(nn.Linear((1 + POOLS) * width, width) for _ in rounds)

    def forward(self, inputs: torch.Tensor, pools: Sequence[_Pool]) -> torch.Tensor:
        values = self.first(inputs).relu()
        layer: Any
        for layer in self.rounds:
            own, *blocks = layer.weight.T.chunk(1 + POOLS)
            news = torch.addmm(layer.bias, values, own)
            for pool, block in zip(pools, blocks, strict=True):
                news = news + (pool.highest(values) @ block).index_select(0, pool.of_arm)
            values = values + news.relu()
        return values


class PooledNetwork(TableNetwork):
    """Computes nothing for padding, which is most rows."""

    def __init__(self, n_arms: int, actor: Sequence[int], critic: Sequence[int]) -> None:
        """Each list has an entry for the first layer, and one for each round of pooling."""
        super().__init__(_INPUTS, n_arms, critic[0])
        if len({*actor}) > 1 or len({*critic}) > 1:
            raise ValueError(
                f"The pooled policy's layers must be equally wide, got net_arch {actor}, {critic}"
            )
        self.actor, self.logit = _Trunk(actor), nn.Linear(actor[0], 1)
        self.critic, self.summary = _Trunk(critic), nn.Linear(critic[0], critic[0])

    def forward(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        is_real, inputs, pools = self._gather(features)
        return self._logits(is_real, inputs, pools), self._summarise(inputs, pools)

    def forward_actor(self, features: torch.Tensor) -> torch.Tensor:
        return self._logits(*self._gather(features))

    def forward_critic(self, features: torch.Tensor) -> torch.Tensor:
        return self._summarise(*self._gather(features)[1:])

    def export(self, training: Mapping[str, Any]) -> Weights:
        linear = [self.actor.first, *self.actor.rounds, self.logit]
        weights = self._weights(PooledWeights, linear, training)
        for array in weights.layers[-1]:
            array *= _LOGIT_GAIN
        return weights

    def _logits(
        self, is_real: torch.Tensor, inputs: torch.Tensor, pools: list[_Pool]
    ) -> torch.Tensor:
        logits = _LOGIT_GAIN * self.logit(self.actor(inputs, pools))
        return logits.new_full(is_real.shape, MASKED_LOGIT).masked_scatter(is_real, logits)

    def _summarise(self, inputs: torch.Tensor, pools: list[_Pool]) -> torch.Tensor:
        return self.summary(pools[-1].highest(self.critic(inputs, pools))).tanh()

    def _gather(self, features: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, list[_Pool]]:
        """The real arms of a whole batch."""
        tables = self._tables(features)
        is_real = tables[..., Column.VALID] != 0
        rows, table = tables[is_real], is_real.nonzero()[:, 0]
        keys = [table << 32 | rows[:, column].long() for column in (C.GROUP, C.MEMBER)]
        inputs = (rows.index_select(1, self.columns) - self.centres) / self.widths
        return is_real, inputs, [_Pool(each) for each in (*keys, table)]
