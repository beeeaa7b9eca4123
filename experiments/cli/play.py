"""The commands list and run."""

import inspect
from collections.abc import Mapping
from typing import Annotated, Any, cast

import typer

from ccgym.agents import registry
from ccgym.agents.playing.checker import blaming
from ccgym.agents.playing.episode import play_episode, wrap_for
from ccgym.agents.playing.protocol import Agent
from ccgym.decomposition.registry import DECOMPOSERS, stored_erdg
from ccgym.env import CoevolutionEnv
from ccgym.experiments.algorithms.registry import BUILT_IN_ALGORITHMS
from ccgym.experiments.cli import options
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.running.references import resolve_problem
from ccgym.experiments.running.settings import env_arguments
from ccgym.experiments.running.wrapping import describe_wrapper, make_env, wrapper_name
from ccgym.optimizers.registry import OPTIMIZER_NAMES
from ccgym.problems.catalog import PROBLEM_NAMES, PROBLEM_SETS, STUDY_PROBLEMS
from ccgym.support.plugins import missing_arguments


def list_names() -> None:
    """Show the problems, agents, algorithms, decomposers and optimizers."""
    typer.echo(f"{'Problem':<12} {'Arms':>5} {'Groups':>7} {'Separable':>10}  In the study")
    for name in PROBLEM_NAMES:
        found, studied = stored_erdg(name), "yes" if name in STUDY_PROBLEMS else "no"
        sizes = f"{len(found.arms()):>5} {len(found.groups):>7} {len(found.separable):>10}"
        typer.echo(f"{name:<12} {sizes}  {studied}")
    sets = ", ".join(f"{name} ({len(members)})" for name, members in PROBLEM_SETS.items())
    typer.echo("\nGenerated problems: Random and Overlapping, or Random-7 for one instance")
    typer.echo(f"Sets of problems: {sets}\n\n{'Agent':<20} In the paper")
    for name in registry.agent_names():
        paper_name = registry.PAPER_NAMES.get(name, [name.upper()])[-1]
        typer.echo(f"{name:<20} {paper_name}" if name in registry.PAPER_AGENTS else name)
    typer.echo(f"\nAlgorithms: {', '.join(BUILT_IN_ALGORITHMS)}")
    typer.echo(f"Decomposers: {', '.join(DECOMPOSERS)}\nOptimizers: {', '.join(OPTIMIZER_NAMES)}")


def run(
    problem: Annotated[
        str, typer.Argument(help="A name from `ccgym list`, module:name or file.py:name.")
    ],
    agent: Annotated[str, typer.Option(help=f"{options.AGENT_HELP}.")] = REFERENCE_AGENT,
    seed: Annotated[int, typer.Option(help="The same seed gives the same episode.")] = 0,
    budget: options.Budget = None,
    env: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="An argument of the environment; repeatable."),
    ] = None,
    wrapper: Annotated[
        str | None, typer.Option(metavar="NAME", help="A Gymnasium wrapper to play through.")
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A parameter of the agent; repeatable."),
    ] = None,
) -> None:
    """Play one episode."""
    given = options.parse_settings(env, budget, [wrapper] if wrapper else None)
    settings = env_arguments(options.as_single_values(given))
    parameters = options.as_single_values(options.parse_settings(param))
    resolved = resolve_problem(problem)
    with blaming(agent):
        wrapped = make_env(resolved, seed, render_mode="ansi", **settings)
        wrapped = wrap_for(player := _make_agent(agent, parameters), wrapped)
        result = play_episode(wrapped, player, seed)
    environment = cast(CoevolutionEnv, wrapped.unwrapped)
    if remark := describe_wrapper(agent, agent, wrapper_name(wrapped)):
        typer.echo(remark)
    options.note_missing_portfolio([agent], settings)
    if isinstance(settings.get("instance"), str):
        typer.echo(f"Instance {environment.instance}")
    typer.echo(f"{environment.render()}best_fitness {result.best_fitness!r}")


def _make_agent(name: str, parameters: Mapping[str, Any]) -> Agent:
    """As `make_agent`, with a hint for whoever names a whole algorithm."""
    factory = BUILT_IN_ALGORITHMS.get(name) or registry.find_factory(name)
    unmet = missing_arguments(factory, parameters) if inspect.isfunction(factory) else []
    if len(unmet) == 2:
        raise ValueError(
            f"{name} needs {' and '.join(unmet)}, like a whole algorithm, and ccgym run plays "
            f"only agents. Use ccgym compare PROBLEM --algorithm {name}, or give an agent its "
            "parameters with --param."
        )
    return registry.build_agent(name, cast("registry.Factory", factory), dict(parameters))
