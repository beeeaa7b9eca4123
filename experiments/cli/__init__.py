"""The command line."""

import sys

import typer

from ccgym.experiments.cli import lab, play

app = typer.Typer(
    help="Study which subproblem to evolve next in cooperative coevolution.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("list")(play.list_names)
for _command in (play.run, play.compare, lab.study, lab.report, lab.train, lab.bench):
    app.command()(_command)


def main() -> None:
    """Run a command. Bad input ends in a message; a fault in other code keeps its traceback."""
    try:
        app()
    except (ValueError, TypeError, OSError, ImportError, SyntaxError) as error:
        sys.exit(f"Error: {error}")
