"""Sweeps: a list of values stands for a run with each."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any


class Sweep(list[Any]):
    """Values to try in turn, as opposed to a list that is one value."""


def mark_sweeps(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key: Sweep(each) if isinstance(each, list) else each for key, each in table.items()}


def count_combinations(table: Mapping[str, Any]) -> int:
    sweeps = _sweeps(table)
    for key in (key for key, values in sweeps.items() if not values):
        raise ValueError(f"{key} is an empty list: a sweep needs at least one value")
    return math.prod(map(len, sweeps.values()))


def combinations(table: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    sweeps = _sweeps(table)
    for values in itertools.product(*sweeps.values()):
        yield {**table, **dict(zip(sweeps, values, strict=True))}


def swept_keys(table: Mapping[str, Any]) -> list[str]:
    return list(_sweeps(table))


def _sweeps(table: Mapping[str, Any]) -> dict[str, Sweep]:
    return {key: each for key, each in table.items() if isinstance(each, Sweep)}
