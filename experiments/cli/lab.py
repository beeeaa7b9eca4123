"""The commands for longer work: study, report, train and bench."""

from pathlib import Path
from typing import Annotated

import typer

from ccgym._checks import import_extra
from ccgym.experiments.cli import options
from ccgym.experiments.running.references import expand_problems
from ccgym.experiments.running.runner import run_study
from ccgym.experiments.storage.published import with_published
from ccgym.experiments.storage.results_files import CSV_NAME, load_results
from ccgym.experiments.training.settings import Training


def study(
    file: Annotated[Path, typer.Argument(help="A TOML file, or the name of a shipped study.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    jobs: options.Jobs = None,
    problems: Annotated[
        list[str] | None, typer.Option(help="Run only these problems, separated by commas.")
    ] = None,
    seeds: Annotated[str | None, typer.Option(help="Run only these seeds, as in 0-4,9.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Run problems × agents × seeds. The same command resumes."""
    runs = run_study(
        file,
        out,
        jobs=jobs,
        scheduler=scheduler,
        problems=",".join(problems).split(",") if problems else None,
        seeds=None if seeds is None else options.parse_seeds(seeds),
        progress=True,
    )
    typer.echo(f"{sum(not run.error for run in runs):,} runs are in {out / CSV_NAME}")
    options.exit_if_failed(runs)


def report(
    sources: Annotated[list[Path], typer.Argument(help="Study folders and results CSVs.")],
    out: Annotated[
        Path | None, typer.Option(help="Also write Markdown, LaTeX, HTML and figures here.")
    ] = None,
    reference: options.References = None,
    published: options.Published = False,
    figures: Annotated[bool, typer.Option(help="Draw the figures, with --out.")] = True,
    encoding: Annotated[
        str | None, typer.Option(help="Of CSVs that are not Unicode.  [default: cp1252]")
    ] = None,
) -> None:
    """Merge results into tables, tests and figures."""
    from ccgym.experiments.reporting.report import print_report

    runs = load_results(*sources, history=figures and out is not None, encoding=encoding)
    references = reference or [run.agent for run in runs[:1] if published]
    printed = print_report(with_published(runs) if published else runs, references)
    if out:
        printed.write(out, with_figures=figures)
        typer.echo(f"Saved {out / 'report.html'}, with report.md and report.tex beside it")


def train(
    problems: Annotated[list[str], typer.Argument(help="One problem, or several to mix.")],
    out: Annotated[Path, typer.Option(help="The folder for the model and its learning curve.")],
    steps: Annotated[int, typer.Option(help="Train until the model has seen this many.")] = 50_000,
    algorithm: Annotated[str, typer.Option(help="ppo, maskable-ppo, a2c or dqn.")] = "ppo",
    policy: Annotated[
        str | None, typer.Option(help="per-arm or mlp.  [default: per-arm for PPO, else mlp]")
    ] = None,
    reward: Annotated[str, typer.Option(help="log or ref.")] = "log",
    seed: int = 0,
    budget: Annotated[float, typer.Option(help="Evaluations an episode.")] = 3e6,
    envs: Annotated[int, typer.Option(help="Environments played side by side.")] = 8,
    parallel: Annotated[
        bool, typer.Option("--parallel", help="Give each environment a process of its own.")
    ] = False,
    checkpoint_every: Annotated[int, typer.Option(help="Steps between checkpoints.")] = 10_000,
    tensorboard: Annotated[bool, typer.Option("--tensorboard", help="Log to TensorBoard.")] = False,
) -> None:
    """Train a Stable-Baselines3 policy. The same command resumes, and unpickles model.zip."""
    training = Training.checked(problems, algorithm, policy, reward, seed, envs, budget)
    import_extra("ccgym.experiments.training.trainer", "rl").train(
        training,
        out,
        steps,
        checkpoint_every=checkpoint_every,
        parallel=parallel,
        tensorboard=tensorboard,
        progress=True,
    )
    agent = out / ("policy.npz" if training.policy == "per-arm" else "model.zip")
    typer.echo(f"Saved {out / 'learning-curve.png'}. Play the policy with --agent {agent}")


def bench(
    problems: Annotated[
        list[str] | None, typer.Argument(help="CEC functions.  [default: the study's 28]")
    ] = None,
    profile: Annotated[
        bool, typer.Option("--profile", help="Show instead where a step's time goes.")
    ] = False,
    seconds: Annotated[float, typer.Option(help="The least time for each measurement.")] = 0.3,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown.")] = False,
) -> None:
    """Time the environment against plain NumPy and other packages, on one thread."""
    from threadpoolctl import threadpool_limits

    from ccgym.experiments.reporting.formats import print_tables, to_markdown
    from ccgym.experiments.speed.profile import PROFILED, profile_table
    from ccgym.experiments.speed.throughput import throughput_tables

    names = expand_problems(problems or (PROFILED if profile else ["paper"]))
    with threadpool_limits(1):
        tables = [profile_table(names)] if profile else throughput_tables(names, seconds)
    if markdown:
        typer.echo(to_markdown(tables))
    else:
        print_tables(tables)
