"""Sweeps, in which a list of values stands for a run with each, and the labels that name them."""

import ast
import itertools
import math
import re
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


def check_label(label: Any) -> str:
    if not isinstance(label, str) or not label.strip() or not label.isprintable():
        raise ValueError(f"A label must be one line of text, got {label!r}")
    return label.strip()


def make_label(stem: str, values: Mapping[str, Any]) -> str:
    """As in "gain (alpha=0.1, optimizer=de(scale=0.5))", from values that JSON can hold."""
    return f"{stem} ({_listing(values)})" if values else stem


def readable_label(label: str) -> str:
    """The label as we now write it. Those from ccgym 0.1 may hold a Python dict, or groups."""
    stem, _, rest = label.partition(" (")
    if not re.search(r"=\{|decomposer=\[", rest):
        return label
    values = {}
    for key, text in re.findall(r"(\w+)=(.*?)(?:, (?=\w+=)|\)$)", rest):
        try:
            values[key] = ast.literal_eval(text) if text.startswith(("{", "[")) else text
        except (ValueError, SyntaxError):
            return label
    return make_label(stem, values)


def _listing(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={show(value, key)}" for key, value in values.items())


def show(value: Any, key: str = "") -> str:
    if isinstance(value, Mapping):
        rest = {key: each for key, each in value.items() if key not in ("name", "sha256")}
        name = value.get("name", "")
        return f"{name}({_listing(rest)})" if rest else str(name)
    if not isinstance(value, list):
        return str(value)
    if key == "decomposer":
        return f"{len(value)} group{'s' * (len(value) != 1)}"
    if key == "members":
        return "+".join(map(show, value))
    has_tables = any(isinstance(each, Mapping) for each in value)
    return f"[{', '.join(map(show, value))}]" if has_tables else str(value)
