"""What varies between methods, read from the settings that their runs record."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ccgym.experiments.algorithms.trial import SETTINGS
from ccgym.experiments.reporting.milestones import CUT_AT
from ccgym.experiments.running.settings import ENV_DEFAULTS
from ccgym.experiments.running.sweeps import readable_label, show
from ccgym.experiments.storage.records import Run, from_json, to_json

_IDENTITY = ("name", "sha256")
_SWEPT_LABEL = re.compile(r"(.+?) \([\w.]+=.*\)", re.DOTALL)


@dataclass(frozen=True)
class Sweep:
    """The methods along one numerical parameter: by series, each method with its value."""

    parameter: str
    series: dict[str, list[tuple[float, str]]]


class Parameters:
    def __init__(self, runs: Iterable[Run]) -> None:
        """`of` maps each method with known settings to its values of the parameters that vary."""
        self._family: dict[str, str] = {}
        settings = {}
        for label, run in {run.agent: run for run in runs}.items():
            own, env = from_json(run.agent_settings), from_json(run.env_settings)
            if own is not None and env is not None:
                env.pop(CUT_AT, None)  # a report's choice, and not the method's
                self._family[label] = to_json({key: own.get(key) for key in _IDENTITY})
                named = {f"agent.{k}" if k in ENV_DEFAULTS else k: v for k, v in own.items()}
                defaults = ENV_DEFAULTS | {"decomposer": "default"}
                if run.is_of_algorithm:
                    defaults = {key: defaults[key] for key in SETTINGS}
                settings[label] = _flatten(named) | _flatten(defaults | env)
        self.names = [
            name
            for name in dict.fromkeys(name for each in settings.values() for name in each)
            if len({repr(each.get(name)) for each in settings.values()}) > 1
        ]
        self.of = {
            label: {name: each[name] for name in self.names if name in each}
            for label, each in settings.items()
        }

    def family(self, label: str) -> str:
        """Equal for the variants of one agent."""
        return self._family.get(label, label)

    def numbers(self, label: str) -> list[float]:
        """What puts the variants of one agent in order."""
        return [value for value in self.of.get(label, {}).values() if _is_number(value)]

    def sweeps(self) -> list[Sweep]:
        found = (Sweep(name, self._series(name)) for name in self.names)
        return [sweep for sweep in found if sweep.series]

    def _series(self, name: str) -> dict[str, list[tuple[float, str]]]:
        groups = defaultdict(list)
        for label, values in self.of.items():
            if _is_number(values.get(name)):
                rest = ", ".join(f"{key}={value}" for key, value in values.items() if key != name)
                groups[self._family[label], rest].append((values[name], label))
        lines = {key: sorted(group) for key, group in groups.items() if len(dict(group)) > 1}
        is_rest_shared = len({rest for _, rest in lines}) == 1
        return {
            _stem(points) + ("" if is_rest_shared or not rest else f" ({rest})"): points
            for (_, rest), points in lines.items()
        }


def _stem(points: list[tuple[float, str]]) -> str:
    """The labels without their swept values."""
    labels = (readable_label(label) for _, label in points)
    stems = (match[1] if (match := _SWEPT_LABEL.fullmatch(label)) else label for label in labels)
    return ", ".join(dict.fromkeys(stems))


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _flatten(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"optimizer": {"name": "de", "f": 1}} gives "optimizer" and "optimizer.f"."""
    flat = {}
    for key, value in settings.items():
        if isinstance(value, Mapping):
            flat[prefix + key] = value.get("name")
            flat |= _flatten(value, f"{prefix}{key}.")
        elif key not in _IDENTITY:
            flat[prefix + key] = show(value, key) if isinstance(value, list) else value
    return flat
