"""The checkpoint of `minimize`, in each of its formats."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from ccgym.minimizing.checkpoint.journal import FORMAT, Journal
from ccgym.minimizing.checkpoint.old_formats import OLD_JOURNALS
from ccgym.support.files import connect, explained_errors

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_BUSY_TIMEOUT_MS = 60_000  # how long a save waits for a reader


@contextmanager
def open_journal(path: Path, *, write: bool) -> Iterator[Journal]:
    """Errors of the caller's own pass through unchanged, even those of `sqlite3`."""
    with closing(connect(path, FORMAT, create=write, patience=0 if write else 60)) as connection:
        with explained_errors(path, FORMAT):
            if write:  # this also folds in the second file that a killed run of version 1 leaves
                connection.executescript(
                    "PRAGMA journal_mode = DELETE; BEGIN IMMEDIATE; "
                    f"PRAGMA busy_timeout = {_BUSY_TIMEOUT_MS};"
                )
            version = connection.execute("PRAGMA user_version").fetchone()[0]
        yield OLD_JOURNALS.get(version, Journal)(path, connection)


def read_checkpoint(path: str | PathLike[str]) -> "OptimizeResult":
    """Read the best point from a checkpoint of `minimize`, even while its run goes on.

    Args:
        path: the file that was given as `checkpoint`.

    Returns:
        A result like that of `minimize`, with the fields `x`, `fun`, `maxcv`, `nfev`, `errors`,
        `traceback`, `groups`, `separable`, `noise` and `seed`.
    """
    with open_journal(Path(path), write=False) as journal:
        return journal.latest().summarise(None, seed=journal.settings["seed"])
