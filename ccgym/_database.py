"""Opening the SQLite files that we write, each with its own id and format version."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from ccgym._checks import newer_format


@dataclass(frozen=True)
class Format:
    name: str
    application_id: bytes
    version: int
    schema: str


@contextmanager
def open_database(
    path: Path, kind: Format, *, create: bool, patience: float = 60.0
) -> Iterator[sqlite3.Connection]:
    """Turn SQLite's errors, for as long as the file is open, into ones that name the cause."""
    address = f"{path.resolve().as_uri()}?mode={'rwc' if create else 'rw'}"
    application_id = int.from_bytes(kind.application_id)
    try:
        with closing(sqlite3.connect(address, uri=True, timeout=patience)) as connection:
            if create and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
                connection.executescript(
                    f"BEGIN; {kind.schema} PRAGMA application_id = {application_id}; "
                    f"PRAGMA user_version = {kind.version}; COMMIT;"
                )
            if connection.execute("PRAGMA application_id").fetchone()[0] != application_id:
                raise ValueError(f"{path} is not a ccgym {kind.name}")
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > kind.version:
                raise newer_format(path, version)
            yield connection
    except sqlite3.OperationalError as error:
        raise OSError(f"Cannot use {path}: {error}. What it holds so far is kept.") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is damaged, or not a ccgym {kind.name}: {error}") from error
