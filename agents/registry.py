"""Agents by name."""

from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from ccgym._checks import construct, import_extra, match_name
from ccgym._plugins import load_object
from ccgym.agents.catalog import BUILT_IN_AGENTS, PAPER_NAMES, Factory
from ccgym.agents.learning.learned import PolicyAgent, read_weights
from ccgym.agents.playing.protocol import Agent, require_methods

_ALIASES = {alias: name for name, aliases in PAPER_NAMES.items() for alias in aliases}
_WEIGHT_SUFFIXES = (".npz", ".zip")

_registered: dict[str, Factory] = {}


def make_agent(name: str, /, **parameters: Any) -> Agent:
    """Build an agent.

    Example:
        >>> agent = make_agent("ns-ucb1-tuned", alpha=0.3)

    Args:
        name: one from `ccgym list` or from the paper, in any letter case; "module:Class";
            "file.py:Class"; or the path of a trained policy (".npz", or SB3's ".zip", which is
            unpickled, so name only those that you trust).
        **parameters: passed to the agent's constructor.
    """
    return build_agent(name, find_factory(name), parameters)


def register_agent(name: str, factory: Factory) -> None:
    """Make a class, or any function that returns an agent, known to `make_agent` and studies.

    Example:
        >>> register_agent("mine", MyAgent)
    """
    if not isinstance(name, str) or not name.strip() or is_reference(name):
        raise ValueError(f"An agent's name must be text that is no file or import path: {name!r}")
    if not callable(factory):
        raise TypeError(f"Register a class or a function that returns an agent, not {factory!r}")
    key = name.strip().casefold()
    if key in (each.casefold() for each in (*BUILT_IN_AGENTS, *_ALIASES)):
        raise ValueError(f"{name!r} is a built-in agent; choose another name")
    _registered[key] = factory


def agent_names() -> list[str]:
    installed = entry_points(group="ccgym.agents").names
    return list(dict.fromkeys([*BUILT_IN_AGENTS, *_registered, *sorted(installed)]))


def is_weights(name: str) -> bool:
    return name.lower().endswith(_WEIGHT_SUFFIXES)


def is_reference(name: str) -> bool:
    return ":" in name or is_weights(name)


def built_in_name(name: str) -> str | None:
    """The canonical spelling of a built-in agent's name or alias."""
    spellings = {each: each for each in BUILT_IN_AGENTS} | _ALIASES
    key = name.strip().casefold()
    return next((known for each, known in spellings.items() if each.casefold() == key), None)


def agent_name(name: str) -> str:
    """The canonical spelling of any name that `make_agent` takes."""
    name = str(name).strip()
    if is_reference(name):
        return name
    return built_in_name(name) or match_name("agent", name, [*agent_names(), *_ALIASES])


def find_factory(name: str) -> Factory:
    """Files are read here, so that the factory also works on a machine that lacks them."""
    name = agent_name(name)
    if is_weights(name):
        return _load_weights(Path(name))
    if is_reference(name):
        factory = load_object(name)
    else:
        factory = BUILT_IN_AGENTS.get(name) or _registered.get(name)
        factory = factory or entry_points(group="ccgym.agents")[name].load()
    if not callable(factory):
        raise TypeError(f"{name} must be a class or a function that returns an agent: {factory!r}")
    return factory


def build_agent(name: str, factory: Factory, parameters: dict[str, Any]) -> Agent:
    agent = construct(name, factory, parameters)
    require_methods(agent)
    return agent


def _load_weights(path: Path) -> Factory:
    if path.suffix.lower() == ".npz":
        return partial(PolicyAgent, read_weights(path))
    return partial(
        import_extra("ccgym.agents.sb3", "rl").agent_from_zip, path.read_bytes(), path.name
    )
