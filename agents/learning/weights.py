"""The networks that a `policy.npz` may hold, on NumPy alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ccgym.agents.learning.summary import Summary
from ccgym.observation import Column, PortfolioColumn
from ccgym.support.types import Floats, Indices, Observation

COLUMNS: tuple[Column | PortfolioColumn, ...] = (*Column, *PortfolioColumn)
POOLS = 3  # the arms of a group, those of a member, and all


def require_portfolio(width: int) -> None:
    if width <= max(PortfolioColumn):
        raise ValueError(
            "This policy plays only the portfolio game, and this is the paper's game. "
            'Give it optimizer="portfolio" (--env optimizer=portfolio), or play "learned".'
        )


class Pool:
    """Arms that have the same key."""

    def __init__(self, keys: Observation) -> None:
        _, self.of_arm, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        self._order, self._starts = keys.argsort(kind="stable"), sizes.cumsum() - sizes

    def highest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values.take(self._order, axis=0), self._starts)


@dataclass(frozen=True, eq=False)
class Weights:
    """A network that maps one arm's row to its logit, with tanh between the layers."""

    known_columns: ClassVar[Sequence[IntEnum]] = tuple(Column)
    columns: Sequence[IntEnum]
    layers: list[tuple[Floats, Floats]]  # a matrix of shape (inputs, outputs), and a bias
    training: Mapping[str, Any]

    def logits(self, table: Observation | Floats, *pools: Pool) -> Floats:
        *hidden, (last_matrix, last_bias) = self.layers
        values = table[:, self._indices].astype(np.float64)
        for matrix, bias in hidden:
            values = np.tanh(values @ matrix + bias)
        return values @ last_matrix + last_bias

    @cached_property
    def _indices(self) -> Indices:
        return np.array(self.columns)


class PooledWeights(Weights):
    """A first layer, rounds of pooling, and the logit; `PooledNetwork` is its twin in torch.

    A round's matrix has a block of rows for an arm's own values, and one for each pool's maxima.
    """

    known_columns: ClassVar[Sequence[IntEnum]] = COLUMNS

    def logits(self, table: Observation | Floats, *pools: Pool) -> Floats:
        groups, members = pools
        (first, first_bias), *rounds, (last, last_bias) = self.layers
        values = np.maximum(table.take(self._indices, axis=1) @ first + first_bias, 0)
        for matrix, bias in rounds:
            own, of_group, of_member, of_all = matrix.reshape(1 + POOLS, len(bias), len(bias))
            highest = members.highest(values)
            shared = highest @ of_member + (highest.max(axis=0) @ of_all + bias)
            news = values @ own + shared.take(members.of_arm, axis=0)
            news += (groups.highest(values) @ of_group).take(groups.of_arm, axis=0)
            values += np.maximum(news, 0)
        return values @ last + last_bias


class TacticWeights(Weights):
    """A network that maps a summary of all arms to a value for each of the tactics."""

    known_columns: ClassVar[Sequence[IntEnum]] = tuple(Summary)


def find_pools(table: Observation) -> tuple[Pool, Pool]:
    """The groups and the members, which stay the same throughout an episode."""
    require_portfolio(table.shape[1])
    return Pool(table[:, PortfolioColumn.GROUP]), Pool(table[:, PortfolioColumn.MEMBER])
