"""The commands that compare methods and report on them."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from ccgym.experiments import lab
from ccgym.experiments.cli import options
from ccgym.experiments.cli.options import read_methods, shared_settings
from ccgym.experiments.running.roles import AGENT, ALGORITHM, DECOMPOSER
from ccgym.experiments.running.runner import run_study
from ccgym.experiments.storage.results_files import load_results
from ccgym.support.checks import match_name
from ccgym.support.files import safe_file_name

_PublishedOnly = Annotated[
    list[str] | None,
    typer.Option(metavar="A,B", help="As --published, but only these; repeatable."),
]
_Parameters = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[NAME.]KEY=VALUE",
        help="A parameter of that method, or of all that have it. Repeat a key to sweep it.",
    ),
]
_Settings = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[NAME.]KEY=VALUE",
        help="A setting of the environment, for that method or for all. Repeat a key to sweep it.",
    ),
]
_Keep = Annotated[Path | None, typer.Option(help="Keep the runs in this study folder.")]
_FAILURES = r"\d+ of \d+ runs failed"  # a warning in Python; a command ends with it as an error


def compare(
    problems: Annotated[
        list[str], typer.Argument(help="Names from `ccgym list`, module:name or file.py:name.")
    ],
    agent: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help=f"{options.AGENT_HELP}; repeatable.  [default: the game's main agents]",
        ),
    ] = None,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A whole algorithm: a name from `ccgym list`, module:function or "
            "file.py:function; repeatable.",
        ),
    ] = None,
    param: _Parameters = None,
    runs: Annotated[int, typer.Option(help="Seeds for each, from 0.")] = 10,
    budget: options.Budget = None,
    env: _Settings = None,
    wrapper: options.Wrappers = None,
    at: options.At = None,
    published: options.Published = False,
    published_only: _PublishedOnly = None,
    literature: options.Literature = False,
    reference: options.References = None,
    plot: Annotated[
        Path | None, typer.Option(help="The convergence plot.  [default: convergence-PROBLEM.png]")
    ] = None,
    out: _Keep = None,
    jobs: options.Jobs = None,
) -> None:
    """Run and rank agents and algorithms, and plot their convergence."""
    from ccgym.experiments.reporting.figures import canvas
    from ccgym.experiments.reporting.formats import print_tables

    if plot:
        match_name("format of --plot", plot.suffix, [".png", ".pdf", ".svg"])
        plot.parent.mkdir(parents=True, exist_ok=True)
    given = options.as_sweeps(options.parse_settings(env, budget, wrapper))
    settings = shared_settings(given)
    warnings.filterwarnings("ignore", _FAILURES)
    names = agent or (() if algorithm else lab.default_agents(settings))
    methods = read_methods({AGENT: names, ALGORITHM: algorithm or ()}, param, given)
    result = lab.compare(
        options.split_commas(problems),
        methods[AGENT],
        algorithms=methods[ALGORITHM],
        runs=runs,
        at=at,
        reference=reference,
        published=options.split_commas(published_only or ()) or published,
        literature=literature,
        out=out,
        jobs=jobs,
        **settings,
    )
    print_tables(result.main_tables, result.remarks)
    options.note_missing_portfolio(agent or (), given)
    if "convergence" in result.figures:
        first, *others = {run.problem for run in result.given}
        name = "convergence" if others else safe_file_name(f"convergence-{first}")
        plot = plot or (out or Path()) / f"{name}.png"
        canvas.save(result.figures["convergence"], plot)
        typer.echo(f"Saved {plot}")
    options.exit_if_failed(result.given)


def compare_decomposers(
    problems: Annotated[
        list[str], typer.Argument(help="Names from `ccgym list`, module:name or file.py:name.")
    ],
    decomposer: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A name from `ccgym list` or file.py:name; repeatable."),
    ] = None,
    param: _Parameters = None,
    runs: Annotated[int, typer.Option(help="Seeds for each that takes rng, from 0.")] = 5,
    instance: Annotated[int, typer.Option(help="Of the built-in problems.")] = 0,
    dimension: Annotated[
        list[int] | None, typer.Option(help="Another number of variables; repeatable.")
    ] = None,
    published: options.Published = False,
    published_only: _PublishedOnly = None,
    out: Annotated[
        Path | None, typer.Option(help="Keep the runs, and save the report, in this folder.")
    ] = None,
    jobs: options.Jobs = None,
) -> None:
    """Measure the grouping accuracy and the cost of decomposers."""
    from ccgym.experiments.reporting.formats import print_tables

    warnings.filterwarnings("ignore", _FAILURES)
    result = lab.compare_decomposers(
        options.split_commas(problems),
        read_methods({DECOMPOSER: decomposer}, param, {})[DECOMPOSER] if decomposer else None,
        runs=runs,
        published=options.split_commas(published_only or ()) or published,
        instance=instance,
        dimension=dimension or None,
        out=out,
        jobs=jobs,
    )
    print_tables(result.main_tables)
    if out:
        result.save(out)
        typer.echo(f"Saved {out / 'report.html'}, with Markdown, LaTeX and data beside it")
    options.exit_if_failed(result.given)


def score(
    agents: Annotated[list[str], typer.Argument(help=f"{options.AGENT_HELP}.")],
    game: Annotated[str, typer.Option(help="portfolio or paper.")] = "portfolio",
    param: _Parameters = None,
    wrapper: options.Wrappers = None,
    validation: Annotated[
        bool,
        typer.Option(
            "--validation", help="Play the validation problems, to choose among your candidates."
        ),
    ] = False,
    out: _Keep = None,
    jobs: options.Jobs = None,
) -> None:
    """Put agents on a game's ladder, from random play to a ceiling.

    The portfolio game is played on 50 generated test problems, with 500 evaluations a variable and
    two seeds. The paper's game is played on its 28 functions, with five seeds.
    """
    from ccgym.experiments.reporting.formats import print_tables

    warnings.filterwarnings("ignore", _FAILURES)
    given = options.as_sweeps(options.parse_settings(None, None, wrapper))
    entries = read_methods({AGENT: agents}, param, given)[AGENT]
    settings = shared_settings(given)
    result = lab.score(entries, game=game, validation=validation, out=out, jobs=jobs, **settings)
    print_tables(result.main_tables, result.remarks)
    options.exit_if_failed(result.given)


def study(
    file: Annotated[Path, typer.Argument(help="A TOML file, or the name of a shipped study.")],
    out: Annotated[Path, typer.Option(help="The folder for the results.")],
    jobs: options.Jobs = None,
    problems: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Run only these problems.")
    ] = None,
    seeds: Annotated[str | None, typer.Option(help="Run only these seeds, as in 0-4,9.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
) -> None:
    """Run problems × methods × seeds. The same command resumes."""
    runs = run_study(
        file,
        out,
        jobs=jobs,
        scheduler=scheduler,
        problems=options.split_commas(problems) if problems else None,
        seeds=None if seeds is None else options.parse_seeds(seeds),
        progress=True,
    )
    stored = load_results(out)
    failed = sum(bool(run.error) for run in stored)
    remark = f", of which {failed:,} failed" if failed else ""
    typer.echo(f"{len(stored):,} runs are in {out}{remark}")
    options.exit_if_failed(runs)


def report(
    sources: Annotated[
        list[Path], typer.Argument(help="Study folders, IOHprofiler folders, CSV and Excel files.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="Also write Markdown, LaTeX, HTML and figures here.")
    ] = None,
    at: options.At = None,
    reference: options.References = None,
    published: options.Published = False,
    published_only: _PublishedOnly = None,
    literature: options.Literature = False,
    only_methods: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Keep only these, in this order.")
    ] = None,
    only_problems: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Keep only these, or these sets.")
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="OLD=NEW", help="Show a method so; repeatable.")
    ] = None,
    figures: Annotated[bool, typer.Option(help="Draw the figures, with --out.")] = True,
    suite: Annotated[
        str | None, typer.Option(help="cec2010 or cec2013, for files that only number functions.")
    ] = None,
    method: Annotated[str | None, typer.Option(help="For files that do not name it.")] = None,
    problem: Annotated[str | None, typer.Option(help="For files that do not name it.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Of CSVs that are not Unicode.  [default: cp1252]")
    ] = None,
) -> None:
    """Merge results into tables, tests and figures."""
    from ccgym.experiments.reporting.formats import print_tables

    result = lab.report(
        sources,
        at=at,
        reference=reference,
        published=options.split_commas(published_only or ()) or published,
        literature=literature,
        only_methods=only_methods or None,
        only_problems=only_problems or None,
        rename=dict(map(options.parse_renaming, rename or ())),
        suite=suite,
        method=method,
        problem=problem,
        encoding=encoding,
    )
    print_tables(result.main_tables, result.remarks)
    if out:
        result.save(out, figures=figures)
        typer.echo(f"Saved {out / 'report.html'}, with Markdown, LaTeX and data beside it")
