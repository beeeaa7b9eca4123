"""The record of one run."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

Key = tuple[str, str, int]


@dataclass(frozen=True, slots=True)
class Run:
    """One episode's result. A list of these goes straight into `pandas.DataFrame`.

    Attributes:
        agent: its label, which names any swept values.
        best_fitness: None if the run failed.
        agent_settings: JSON of the agent's name and parameters; empty if unknown.
        env_settings: JSON of the arguments that differ from the paper's; empty if unknown.
        error: why the run failed, or empty.
        versions: JSON of the package versions; only a study's folder has it.
        history: "arm", "evaluations" and "best_fitness" of each step, if asked for.
    """

    problem: str
    agent: str
    seed: int
    best_fitness: float | None
    evaluations: int | None = None
    agent_settings: str = ""
    env_settings: str = ""
    error: str = ""
    versions: str = field(default="", compare=False, repr=False)
    history: dict[str, NDArray[Any]] | None = field(default=None, compare=False, repr=False)

    @property
    def key(self) -> Key:
        return self.problem, self.agent, self.seed


def to_json(settings: Mapping[str, Any]) -> str:
    """A canonical form, so that equal settings are equal text."""
    return json.dumps(settings, sort_keys=True, ensure_ascii=False, default=str)
