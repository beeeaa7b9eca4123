"""The commands for one problem: list, run and compare."""

from pathlib import Path
from typing import Annotated

import typer

from ccgym._checks import match_name
from ccgym.agents import catalog, make_agent, registry, run_episode
from ccgym.decomposition.registry import DECOMPOSERS
from ccgym.decomposition.stored import stored_erdg
from ccgym.env import CoevolutionEnv
from ccgym.experiments.cli import options
from ccgym.experiments.paper import REFERENCE_AGENT, STUDY_PROBLEMS
from ccgym.experiments.running.references import resolve_problem
from ccgym.experiments.running.runner import conduct
from ccgym.experiments.running.study import ENV_DEFAULTS, plan_study
from ccgym.experiments.storage.published import require_comparable, with_published
from ccgym.experiments.storage.records import Run
from ccgym.optimizers.registry import OPTIMIZERS
from ccgym.problems.catalog import PROBLEM_NAMES

_DEFAULT_AGENTS = (*catalog.PAPER_AGENTS, "learned", "gain")
_AGENT_HELP = "A name from `ccgym list`, module:Class, file.py:Class, or trained weights"


def list_names() -> None:
    """Show the problems, agents, decomposers and optimizers."""
    typer.echo(f"{'Problem':<12} {'Arms':>5} {'Groups':>7} {'Separable':>10}  In the study")
    for name in PROBLEM_NAMES:
        found, studied = stored_erdg(name), "yes" if name in STUDY_PROBLEMS else "no"
        sizes = f"{len(found.arms()):>5} {len(found.groups):>7} {len(found.separable):>10}"
        typer.echo(f"{name:<12} {sizes}  {studied}")
    typer.echo(f"\n{'Agent':<20} In the paper")
    for name in registry.agent_names():
        paper_name = catalog.PAPER_NAMES.get(name, [name.upper()])[-1]
        typer.echo(f"{name:<20} {paper_name}" if name in catalog.PAPER_AGENTS else name)
    typer.echo(f"\nDecomposers: {', '.join(DECOMPOSERS)}\nOptimizers: {', '.join(OPTIMIZERS)}")


def run(
    problem: options.Problem,
    agent: Annotated[str, typer.Option(help=f"{_AGENT_HELP}.")] = REFERENCE_AGENT,
    seed: int = 0,
    budget: options.Budget = None,
    env: options.EnvSettings = None,
    param: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="A parameter of the agent; repeatable."),
    ] = None,
) -> None:
    """Play one episode."""
    given = options.parse_settings(env, budget).items()
    settings = {match_name("setting", key, ENV_DEFAULTS): value for key, value in given}
    player = make_agent(agent, **options.parse_settings(param))
    environment = CoevolutionEnv(resolve_problem(problem), render_mode="ansi", **settings)
    result = run_episode(environment, player, seed)
    typer.echo(f"{environment.render()}best_fitness {result.best_fitness!r}")


def compare(
    problem: options.Problem,
    agent: Annotated[
        list[str] | None,
        typer.Option(help=f"{_AGENT_HELP}; repeatable.  [default: the paper's, learned, gain]"),
    ] = None,
    runs: Annotated[int, typer.Option(help="Seeds for each agent, from 0.")] = 10,
    budget: options.Budget = None,
    env: options.EnvSettings = None,
    published: options.Published = False,
    reference: options.References = None,
    plot: Annotated[
        Path | None, typer.Option(help="The convergence plot.  [default: convergence-PROBLEM.png]")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Keep the runs in this study folder.")] = None,
    jobs: options.Jobs = None,
) -> None:
    """Rank agents on one problem, and plot their convergence."""
    from ccgym.experiments.reporting import figures, report
    from ccgym.experiments.storage.results_files import load_results

    resolve_problem(problem)  # refuses the names of whole suites
    study = plan_study(
        [problem], agent or _DEFAULT_AGENTS, runs, options.parse_settings(env, budget)
    )
    (name,), labels = study.problems, [each.label for each in study.contenders]
    if published:
        require_comparable(
            Run(name, c.label, 0, None, env_settings=c.env_settings) for c in study.contenders
        )
    for each in reference or ():
        known = [*labels, *(catalog.BUILT_IN_AGENTS if published else ())]
        match_name("agent in this comparison", registry.built_in_name(each) or each, known)
    plot = plot or (out or Path()) / f"{report.safe_file_name(f'convergence-{name}')}.png"
    match_name("format of --plot", plot.suffix, [".png", ".pdf", ".svg"])
    plot.parent.mkdir(parents=True, exist_ok=True)

    results = conduct(study, out, jobs, progress=True)
    if out:
        keys = {each.key for each in results}
        results = [each for each in load_results(out, history=True) if each.key in keys]
    references = reference or (labels[:1] if published else [])
    printed = report.print_report(with_published(results) if published else results, references)
    if histories := figures.histories(printed.analysis, name):
        figures.convergence(name, histories).savefig(plot, dpi=150)
        typer.echo(f"Saved {plot}")
    options.exit_if_failed(results)
