"""The checkpoint of `minimize`: every value that the objective has returned.

A run is a function of its seed and these values. So resuming replays it from the start without
calling the objective, whatever the agent or optimiser, and nothing has to be pickled.
"""

import json
import sqlite3
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ccgym._database import Format, open_database
from ccgym._types import Floats

Batched = Callable[[Floats], Floats]

_FORMAT = Format(
    "checkpoint",
    application_id=b"ccgj",
    version=1,
    schema="""
    CREATE TABLE run (settings TEXT NOT NULL);
    CREATE TABLE calls (number INTEGER PRIMARY KEY, points_crc32 INTEGER, fitness BLOB);
    """,
)


class Journal:
    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection, self._calls = path, connection, 0
        self.is_replaying = False

    def settle(self, given: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
        """Return the run's settings. One that was not given keeps its stored value."""
        row = self._connection.execute("SELECT settings FROM run").fetchone()
        settings = json.loads(row[0]) if row else defaults | given
        for name in (name for name in given if settings[name] != given[name]):
            raise ValueError(
                f"{self._path} belongs to a run with {name} {settings[name]!r}, not "
                f"{given[name]!r}. Repeat its settings, or name another checkpoint."
            )
        if not row:
            with self._connection:
                self._connection.execute("INSERT INTO run VALUES (?)", [json.dumps(settings)])
        return settings

    def record(self, function: Batched) -> Batched:
        return lambda points: self._call(function, points)

    def _call(self, function: Batched, points: Floats) -> Floats:
        self._calls += 1
        checksum = zlib.crc32(np.ascontiguousarray(points, "<f8").data)
        query = "SELECT points_crc32, fitness FROM calls WHERE number = ?"
        row = self._connection.execute(query, [self._calls]).fetchone()
        self.is_replaying = row is not None
        if row is None:
            values = function(points)
            with self._connection:
                entry = self._calls, checksum, values.astype("<f8").tobytes()
                self._connection.execute("INSERT INTO calls VALUES (?, ?, ?)", entry)
            return values
        if row[0] != checksum:
            raise ValueError(
                f"This run asks for other points than the one in {self._path}, at call "
                f"{self._calls}. Repeat its arguments, or name another checkpoint."
            )
        return np.frombuffer(row[1], "<f8").astype(np.float64)


@contextmanager
def open_journal(path: Path) -> Iterator[Journal]:
    with open_database(path, _FORMAT, create=True, patience=0) as connection:
        # One writer, and a log that makes a commit cheap and survives any crash.
        connection.executescript(
            "PRAGMA locking_mode=EXCLUSIVE; PRAGMA journal_mode=WAL; PRAGMA synchronous=NORMAL;"
        )
        yield Journal(path, connection)
