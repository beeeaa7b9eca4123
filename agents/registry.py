"""Agents by name: the built-in ones, the user's, and trained weights."""

import ast
from collections.abc import Callable
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path
from types import FunctionType
from typing import Any

from ccgym.agents.learning.learned import (
    LearnedPortfolio,
    policy_agent,
    read_weights,
    shipped_policy,
)
from ccgym.agents.playing.protocol import Agent, require_methods
from ccgym.agents.selectors import bandits, baselines, contribution
from ccgym.agents.selectors.gain import Gain
from ccgym.agents.selectors.rate import Rate
from ccgym.support.checks import import_extra, match_name, shown
from ccgym.support.plugins import construct, load_object, missing_arguments
from ccgym.support.sources import syntax_nodes

Factory = Callable[..., Agent]

PAPER_AGENTS: dict[str, Factory] = {
    "ns-ucb1-tuned": partial(bandits.UCB1Tuned, alpha=0.3),
    "ns-ucb1": partial(bandits.UCB1, alpha=0.5),
    "ucb1": bandits.UCB1,
    "ucb1-tuned": bandits.UCB1Tuned,
    "round-robin": baselines.RoundRobin,
    "random": baselines.Random,
    "epsilon-greedy": baselines.EpsilonGreedy,
    "cbcc1": contribution.CBCC1,
    "cbcc2": contribution.CBCC2,
}
BUILT_IN_AGENTS: dict[str, Factory] = {
    **PAPER_AGENTS,
    "learned": shipped_policy,
    "gain": Gain,
    "rate": Rate,
    "learned-portfolio": LearnedPortfolio,
    "cbcc3": contribution.CBCC3,
    "ccfr": contribution.CCFR,
    "ccfr3": contribution.CCFR3,
    "ccos": contribution.CCOS,
    "sliding-window-ucb": bandits.SlidingWindowUCB,
    "discounted-ucb": bandits.DiscountedUCB,
    "thompson": bandits.ThompsonSampling,
    "exp3": bandits.EXP3,
}
PAPER_NAMES = {
    "ns-ucb1-tuned": ("NSUT", "NSUTSP", "NSUTSPCC"),
    "ns-ucb1": ("NSU", "NSUSP", "NSUSPCC"),
    "ucb1": ("UCB", "UCBSP", "UCBSPCC"),
    "ucb1-tuned": ("UCBT", "UCBTSP", "UCBTSPCC"),
    "round-robin": ("BasicCC",),
    "random": ("RandomCC",),
    "epsilon-greedy": ("BBCC",),
}

_ALIASES = {alias: name for name, aliases in PAPER_NAMES.items() for alias in aliases}
_SPELLINGS = {each.casefold(): _ALIASES.get(each, each) for each in (*BUILT_IN_AGENTS, *_ALIASES)}
_SB3 = "ccgym.agents.sb3"

_registered: dict[str, Factory] = {}


def make_agent(name: str, /, **parameters: Any) -> Agent:
    """Build an `Agent` from its name.

    Example:
        >>> from ccgym.agents import make_agent
        >>> agent = make_agent("ns-ucb1-tuned", alpha=0.3)

    Args:
        name: one from `ccgym list` or from the paper, in any letter case; "module:Class";
            "file.py:Class"; or the path of a trained policy (".npz", or Stable-Baselines3's ".zip",
            which is unpickled, so name only those that you trust).
        **parameters: passed to the agent's constructor; `docs/agents.md` has those of ours.
    """
    return build_agent(name, find_factory(name), parameters)


def register_agent(name: str, factory: Factory) -> None:
    """Give your agent a name that `make_agent`, `compare` and studies know, in this process.

    Example:
        >>> from ccgym.agents import make_agent, register_agent
        >>> register_agent("forgetful", lambda: make_agent("ns-ucb1", alpha=0.1))
        >>> make_agent("forgetful").alpha
        0.1

    Args:
        name: any text that is no built-in agent's name, file or import path.
        factory: a class, or any function that returns an `Agent`.
    """
    if not isinstance(name, str) or not name.strip() or is_reference(name):
        raise ValueError(
            f"An agent's name must be text that is no file or import path: {shown(name)}"
        )
    if not callable(factory):
        raise TypeError(f"Register a class or a function that returns an agent, not {factory!r}")
    if built_in_name(name):
        raise ValueError(f"{name!r} is a built-in agent; choose another name")
    _registered[name.strip().casefold()] = factory


def agent_names() -> list[str]:
    installed = entry_points(group="ccgym.agents").names
    return list(dict.fromkeys([*BUILT_IN_AGENTS, *_registered, *sorted(installed)]))


def is_weights(name: str) -> bool:
    return name.lower().endswith((".npz", ".zip"))


def is_reference(name: str) -> bool:
    return ":" in name or is_weights(name)


def built_in_name(name: str) -> str | None:
    """The canonical spelling of a built-in agent's name or alias."""
    return _SPELLINGS.get(name.strip().casefold())


def agent_name(name: str) -> str:
    """The canonical spelling of any name that `make_agent` takes."""
    name = str(name).strip()
    if is_reference(name):
        return name
    if built_in := built_in_name(name):
        return built_in
    known = [*agent_names(), *_ALIASES]
    if name.casefold() not in map(str.casefold, known):
        _explain_habit(name)
    return match_name("agent", name, known)


def providing_release(name: str) -> str | None:
    """The installed package and version that an agent's name comes from, if one does."""
    found = () if name in _registered else entry_points(group="ccgym.agents", name=name)
    return next((f"{each.dist.name} {each.dist.version}" for each in found if each.dist), None)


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
    if isinstance(factory, FunctionType) and (missing := missing_arguments(factory, parameters)):
        raise TypeError(
            f"{name} is a function that needs {', '.join(missing)}. An agent is a class with the "
            "methods reset, act and observe, or a function that makes one from the parameters that "
            "you give. A whole optimiser goes among the algorithms (--algorithm)."
        )
    agent = as_agent(construct(name, factory, parameters))
    require_methods(agent)
    return agent


def as_agent(given: Any) -> Any:
    """Wrap a Stable-Baselines3 model or policy. Anything else stays, and needs no torch."""
    packages = {kind.__module__.partition(".")[0] for kind in type(given).__mro__}
    is_model = "stable_baselines3" in packages and not hasattr(given, "act")
    return import_extra(_SB3, "rl").SB3Agent(given) if is_model else given


def _explain_habit(name: str) -> None:
    """Refuse what is no misspelling, with its own mend."""
    path = Path(name)
    if "," in name:
        parts = [part.strip() for part in name.split(",") if part.strip()]
        raise ValueError(
            f"{name!r} names several agents. Give each on its own: repeat the flag of ccgym "
            f"compare, as in --agent {' --agent '.join(parts)}, or write the list {parts}."
        )
    if (path / "policy.npz").is_file():
        raise ValueError(f"{name} is a training's folder. Name its policy: {path / 'policy.npz'}")
    if path.suffix.lower() == ".py":
        nodes = syntax_nodes(path) if path.is_file() else ()
        classes = [node.name for node in nodes if isinstance(node, ast.ClassDef)] or ["MyAgent"]
        choices = " or ".join(f"{name}:{each}" for each in classes)
        raise ValueError(f"Name the agent's class in the file too, as in {choices}")
    module, _, member = name.rpartition(".")
    if module and member[:1].isupper() and not path.is_file():
        raise ValueError(f"Put a colon before the agent's class, as in {module}:{member}")
    if path.suffix[1:].isalnum() and not path.suffix[1:].isdigit():
        raise ValueError(
            f"Cannot play {name}: only a policy's .npz and a Stable-Baselines3 .zip are agents by "
            "themselves. For other weights, write a class that loads them; name it as "
            "file.py:MyAgent, or as module:MyAgent, and give it the path as a parameter."
        )


def _load_weights(path: Path) -> Factory:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}")
    if path.suffix.lower() == ".npz":
        return partial(policy_agent, read_weights(path))
    try:
        return partial(import_extra(_SB3, "rl").agent_from_zip, path.read_bytes(), path.name)
    except ImportError as error:
        other = "Or name the policy.npz that ccgym train or export_policy wrote: it needs no extra."
        raise ImportError(f"{path} is a Stable-Baselines3 model. {error} {other}") from error
