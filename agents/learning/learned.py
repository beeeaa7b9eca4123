"""Trained policies, run on NumPy alone: their `.npz` file, and the two that we ship."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ccgym.agents.learning.tactics import Tactician
from ccgym.agents.learning.weights import (
    POOLS,
    Pool,
    PooledWeights,
    TacticWeights,
    Weights,
    find_pools,
)
from ccgym.agents.playing.protocol import Agent, Info
from ccgym.agents.selectors.rate import Rate, has_local_column
from ccgym.observation.columns import IS_LOCAL_SEARCH
from ccgym.support.checks import newer_format
from ccgym.support.types import Observation

FORMAT = "ccgym-policy"
# By format version: the kind of network, and its number of outputs.
_KINDS = {1: (Weights, 1), 2: (PooledWeights, 1), 3: (TacticWeights, 5), 4: (TacticWeights, 7)}

SHIPPED_WEIGHTS = Path(__file__).with_name("learned.npz")
PORTFOLIO_WEIGHTS = Path(__file__).with_name("learned-portfolio.npz")
# Evaluations a variable. Its training had no longer episodes.
_HORIZON = 500


class PolicyAgent:
    """Pulls the arm with the highest logit."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self.plays_portfolio = isinstance(weights, PooledWeights)

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._n_arms = n_arms
        self._pools: tuple[Pool, ...] = ()

    def act(self, observation: Observation) -> int:
        table = observation[: self._n_arms]
        if self.plays_portfolio and not self._pools:
            self._pools = find_pools(table)
        # Single precision hides BLAS's rounding, so equal rows tie and the lowest index wins.
        return int(self._weights.logits(table, *self._pools).astype(np.float32).argmax())

    def observe(self, arm: int, reward: float, info: Info) -> None:
        pass


def policy_agent(weights: Weights) -> Agent:
    return Tactician(weights) if isinstance(weights, TacticWeights) else PolicyAgent(weights)


def to_bytes(weights: Weights) -> bytes:
    versions = {kind: version for version, kind in _KINDS.items()}
    description = {
        "format": FORMAT,
        "format_version": versions[type(weights), len(weights.layers[-1][1])],
        "columns": [column.name for column in weights.columns],
        "layers": len(weights.layers),
        "training": weights.training,
    }
    arrays: dict[str, Any] = {"description": json.dumps(description)}
    for index, (matrix, bias) in enumerate(weights.layers):
        arrays[f"matrix{index}"], arrays[f"bias{index}"] = matrix, bias
    file = io.BytesIO()
    np.savez(file, **arrays)
    return file.getvalue()


def read_weights(path: Path) -> Weights:
    content = io.BytesIO(path.read_bytes())
    try:
        with np.lib.npyio.NpzFile(content, allow_pickle=False) as arrays:
            description = json.loads(str(arrays["description"]))
            if description["format"] != FORMAT:
                raise ValueError(f"its format is {description['format']!r}")
            if description["format_version"] <= max(_KINDS):
                return _parse(description, arrays)
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or not a ccgym policy: {error}") from error
    raise newer_format(path, description["format_version"])


def _parse(description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Weights:
    kind, outputs = _KINDS[description["format_version"]]
    is_pooled = kind is PooledWeights
    known = {each.name: each for each in kind.known_columns}
    columns = [known[name] for name in description["columns"]]
    layers, width = [], len(columns)
    for index in range(description["layers"]):
        matrix, bias = arrays[f"matrix{index}"], arrays[f"bias{index}"]
        is_round = is_pooled and 0 < index < description["layers"] - 1
        shape = ((1 + POOLS) * width, width) if is_round else (width, bias.size)
        if (matrix.shape, bias.shape) != (shape, shape[1:]) or not np.isfinite(matrix + bias).all():
            raise ValueError(f"layer {index} has a wrong shape or a value that is not finite")
        layers.append((matrix.astype(np.float64), bias.astype(np.float64)))
        width = len(bias)
    if len(layers) < 1 + is_pooled or width != outputs:
        raise ValueError(f"its last layer has {width} outputs, not {outputs}")
    return kind(columns, layers, description["training"])


def shipped_policy() -> PolicyAgent:
    """A per-arm network trained by PPO on further instances of CEC'2010."""
    return PolicyAgent(read_weights(SHIPPED_WEIGHTS))


class LearnedPortfolio:
    """A choice of tactics for `rate`, trained by look-ahead on generated problems.

    Without a portfolio it plays as `learned`, and beside the local search as `rate`.
    """

    plays_portfolio = reads_overlaps = True

    def __init__(self) -> None:
        self._per_arm, self._rule = shipped_policy(), Rate()
        self._tactician = Tactician(read_weights(PORTFOLIO_WEIGHTS), _HORIZON)

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        for agent in (self._per_arm, self._tactician, self._rule):
            agent.reset(n_arms, rng)

    def act(self, observation: Observation) -> int:
        width = observation.shape[1]
        if has_local_column(width):
            return self._rule.act(observation)
        policy = self._per_arm if width < IS_LOCAL_SEARCH else self._tactician
        return policy.act(observation)

    def observe(self, arm: int, reward: float, info: Info) -> None:
        pass
