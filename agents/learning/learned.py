"""A trained per-arm policy, run on NumPy alone, and the `.npz` file that holds it."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ccgym._checks import newer_format
from ccgym._types import Floats, Observation
from ccgym.agents.playing.protocol import Info
from ccgym.observation import Column

FORMAT = "ccgym-policy"
FORMAT_VERSION = 1
SHIPPED_WEIGHTS = Path(__file__).with_name("learned.npz")


@dataclass(frozen=True, eq=False)
class Weights:
    """A network that maps one arm's row to its logit, with tanh between the layers."""

    columns: list[Column]
    layers: list[tuple[Floats, Floats]]  # a matrix of shape (inputs, outputs), and a bias
    training: Mapping[str, Any]

    def to_bytes(self) -> bytes:
        description = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "columns": [column.name for column in self.columns],
            "layers": len(self.layers),
            "training": self.training,
        }
        arrays: dict[str, Any] = {"description": json.dumps(description)}
        for index, (matrix, bias) in enumerate(self.layers):
            arrays[f"matrix{index}"], arrays[f"bias{index}"] = matrix, bias
        file = io.BytesIO()
        np.savez(file, **arrays)
        return file.getvalue()


class PolicyAgent:
    """Pulls the arm with the highest logit."""

    def __init__(self, weights: Weights) -> None:
        self._weights = weights
        self._columns = np.array(weights.columns)

    def reset(self, n_arms: int, rng: np.random.Generator) -> None:
        self._n_arms = n_arms

    def act(self, observation: Observation) -> int:
        *hidden, (last_matrix, last_bias) = self._weights.layers
        values = observation[: self._n_arms, self._columns].astype(np.float64)
        for matrix, bias in hidden:
            values = np.tanh(values @ matrix + bias)
        # Single precision hides BLAS's rounding, so equal rows tie and the lowest index wins.
        return int((values @ last_matrix + last_bias).astype(np.float32).argmax())

    def observe(self, arm: int, reward: float, info: Info) -> None:
        pass


def shipped_policy() -> PolicyAgent:
    """A per-arm network trained by PPO on further instances of CEC'2010."""
    return PolicyAgent(read_weights(SHIPPED_WEIGHTS))


def read_weights(path: Path) -> Weights:
    content = io.BytesIO(path.read_bytes())
    try:
        with np.lib.npyio.NpzFile(content, allow_pickle=False) as arrays:
            description = json.loads(str(arrays["description"]))
            if description["format"] != FORMAT:
                raise ValueError(f"its format is {description['format']!r}")
            if description["format_version"] <= FORMAT_VERSION:
                return _parse(description, arrays)
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or not a ccgym policy: {error}") from error
    raise newer_format(path, description["format_version"])


def _parse(description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Weights:
    columns = [Column[name] for name in description["columns"]]
    layers, width = [], len(columns)
    for index in range(description["layers"]):
        matrix, bias = arrays[f"matrix{index}"], arrays[f"bias{index}"]
        if matrix.shape != (width, *bias.shape) or not np.isfinite(matrix + bias).all():
            raise ValueError(f"layer {index} has a wrong shape or a value that is not finite")
        layers.append((matrix.astype(np.float64), bias.astype(np.float64)))
        width = len(bias)
    if not layers or width != 1:
        raise ValueError("its last layer must give one logit")
    return Weights(columns, layers, description["training"])
