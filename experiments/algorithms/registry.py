"""Algorithms by name, and with their parameters."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ccgym.agents.registry import built_in_name
from ccgym.experiments.algorithms import built_in, classics
from ccgym.experiments.algorithms.trial import Algorithm
from ccgym.support.checks import import_extra, match_name
from ccgym.support.plugins import construct, load_object

BUILT_IN_ALGORITHMS: dict[str, Callable[..., None]] = {
    "minimize": built_in.minimize,
    "L-BFGS-B": built_in.lbfgsb,
    "sep-CMA-ES": built_in.separable_cma,
    "MMES": built_in.mmes,
    "DECC-G": classics.decc_g,
    "DECC-DG2": classics.decc_dg2,
    "CSO": classics.cso,
}
_EXTRAS = {"sep-CMA-ES": "cma", "MMES": "pypop7"}


def algorithm_name(name: str) -> str:
    """The canonical spelling of a built-in name, "module:name" or "file.py:name"."""
    name = str(name).strip()
    if ":" in name:
        return name
    if name.lower().endswith(".py"):
        raise ValueError(f"Name the function in the file too, as in {name}:my_search")
    if built_in_name(name):
        raise ValueError(f"{name!r} is an agent, not an algorithm: name it among the agents")
    return match_name("algorithm", name, BUILT_IN_ALGORITHMS)


def find_algorithm(name: str) -> Any:
    name = algorithm_name(name)
    if extra := _EXTRAS.get(name):  # to fail before the first run
        import_extra(extra, extra)
    return BUILT_IN_ALGORITHMS.get(name) or require_callable(name, load_object(name))


def require_callable(name: str, found: Any) -> Any:
    if not callable(found):
        kind = "an agent: name it among the agents" if hasattr(found, "act") else "not callable"
        raise TypeError(f"An algorithm is called as f(problem, rng), but {name} is {kind}")
    return found


def build_algorithm(name: str, found: Any, parameters: Mapping[str, Any]) -> Algorithm:
    """A function takes the parameters after `problem` and `rng`; a class, in its constructor."""
    if isinstance(found, type):
        found, parameters = require_callable(name, construct(name, found, parameters)), {}
    signature = inspect.signature(found)
    if not any(each.kind is each.VAR_KEYWORD for each in signature.parameters.values()):
        kind, known = f"parameter of {name}:", list(signature.parameters)[2:]
        parameters = {match_name(kind, key, known): value for key, value in parameters.items()}
    try:
        signature.bind("problem", "rng", **parameters)
    except TypeError as error:
        raise TypeError(
            f"An algorithm is called as f(problem, rng, **parameters), but {name} takes "
            f"{signature}: {error}"
        ) from None
    return partial(found, **parameters)
