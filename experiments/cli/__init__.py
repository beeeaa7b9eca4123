"""The command line."""

import io
import os
import sys
import warnings
from typing import Any

import typer

from ccgym.experiments.cli import bench, lab, play, train

app = typer.Typer(
    help="Study which subproblem to evolve next in cooperative coevolution.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(play.list_names)
for _command in (play.run, play.compare, lab.study, lab.report, train.train, bench.bench):
    app.command()(_command)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def main() -> None:
    """Run a command. Bad input ends in a message, or with CCGYM_TRACEBACK=1 in a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may lack a label's letters
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            app()
    except (ValueError, TypeError, OSError, ImportError, SyntaxError) as error:
        if os.environ.get("CCGYM_TRACEBACK"):
            raise
        sys.exit(f"Error: {error}")
