"""The commands study and report."""

from pathlib import Path
from typing import Annotated

import typer

from ccgym.experiments.cli import options
from ccgym.experiments.running.runner import run_study
from ccgym.experiments.storage.published import with_published
from ccgym.experiments.storage.results_files import CSV_NAME, load_results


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
