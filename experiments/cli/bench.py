"""The command bench."""

from typing import Annotated

import typer

from ccgym.experiments.running.references import expand_problems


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
