"""Checks of user input, with errors that name the value and what was expected."""

import difflib
import importlib
import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from types import ModuleType
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def shown(value: Any) -> str:
    """A value for a message, as the user would write it: no PosixPath(…) or np.int64(…)."""
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    return repr(value.item() if isinstance(value, np.generic) else value)


def check_integer(name: str, value: Any, minimum: int) -> int:
    """Accept integers of any kind, and whole floats such as 3e6."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if isinstance(value, bool) or not whole or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}, got {shown(value)}")
    return int(value)


def check_number(
    name: str, value: Any, low: float, high: float = math.inf, ends: str = "()"
) -> float:
    """Accept a number in an interval whose `ends` are written as in "(]"."""
    inside = isinstance(value, Real) and not isinstance(value, bool) and low <= float(value) <= high
    if not inside or (value == low and ends[0] == "(") or (value == high and ends[1] == ")"):
        interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
        raise ValueError(f"{name} must be a number in {interval}, got {shown(value)}")
    return float(value)


def newer_format(file: object, version: object) -> ValueError:
    return ValueError(f"{file} has format {version}, newer than this ccgym reads: upgrade ccgym")


def match_name(kind: str, name: Any, known: Iterable[str]) -> str:
    """Return the known spelling of `name`, whatever its letter case."""
    spellings = {each.casefold(): each for each in known}
    key = str(name).strip().casefold()
    if key in spellings:
        return spellings[key]
    nearest = difflib.get_close_matches(key, spellings, n=1, cutoff=0.5)
    hint = f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
    if len(spellings) <= 20 or not nearest:
        hint += f" Choose from: {', '.join(spellings.values()) or 'none'}."
    raise ValueError(f"Unknown {kind} {shown(name)}.{hint}")


def construct(name: str, factory: Callable[..., T], options: Mapping[str, Any]) -> T:
    """Call `factory`, matching each option to one of its parameters."""
    parameters = inspect.signature(factory).parameters
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return factory(**options)
    kind = f"parameter of {name}:"
    return factory(**{match_name(kind, key, parameters): value for key, value in options.items()})


def construct_named(kind: str, choice: Any, factories: Mapping[str, Callable[..., T]]) -> T:
    """Build from a name or "file.py:name", or from a mapping of that "name" and the parameters."""
    options = dict(choice) if isinstance(choice, Mapping) else {}
    name = next((options.pop(key) for key in list(options) if str(key).lower() == "name"), choice)
    if isinstance(name, str) and ":" in name:
        from ccgym._plugins import build_plugin, load_object  # which import this module

        return build_plugin(name, load_object(name), options)
    if isinstance(name, str) and name.strip().endswith(".py"):
        raise ValueError(f"Name the {kind} in the file too, as in {name}:My{kind.title()}")
    name = match_name(kind, name, factories)
    return construct(name, factories[name], {str(k).lower(): v for k, v in options.items()})


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs the package {error.name!r}. Install the {extra!r} extra: "
            f'run pip install ".[{extra}]" in a clone of ccgym.'
        ) from error
