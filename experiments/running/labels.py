"""The labels of contenders, which name their swept values."""

import ast
import re
from collections.abc import Mapping
from typing import Any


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
