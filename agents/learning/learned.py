"""A trained policy, run on NumPy alone, and the `.npz` file that holds it."""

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
from ccgym.support.checks import newer_format
from ccgym.support.types import Observation

FORMAT = "ccgym-policy"
# By format version: the kind of network, and its number of outputs.
_KINDS = {1: (Weights, 1), 2: (PooledWeights, 1), 3: (TacticWeights, 5), 4: (TacticWeights, 7)}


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
