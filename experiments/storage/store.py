"""A study's SQLite store. Each run is committed on its own, so a crash loses none that finished."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ccgym._database import Format, open_database
from ccgym.experiments.storage.records import Run

STORE_NAME = "study.sqlite"
_FIELDS = (
    "problem", "agent", "seed", "best_fitness", "evaluations",
    "agent_settings", "env_settings", "error", "versions",
)  # fmt: skip
_HISTORY_TYPES = {"arm": "<i4", "evaluations": "<i8", "best_fitness": "<f8"}
_SCHEMA = """
CREATE TABLE study (env_settings TEXT NOT NULL);
CREATE TABLE problems (name TEXT PRIMARY KEY, fingerprint TEXT NOT NULL);
CREATE TABLE runs (
    problem TEXT NOT NULL, agent TEXT NOT NULL, seed INTEGER NOT NULL,
    best_fitness REAL, evaluations INTEGER,
    agent_settings TEXT NOT NULL, env_settings TEXT NOT NULL,
    error TEXT NOT NULL, versions TEXT NOT NULL,
    arm_history BLOB, evaluations_history BLOB, best_fitness_history BLOB,
    PRIMARY KEY (problem, agent, seed)
);
"""
_FORMAT = Format("study store", application_id=b"ccgy", version=1, schema=_SCHEMA)


class Store:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    @property
    def shared_settings(self) -> str | None:
        """The environment's arguments that no sweep varies."""
        row = self._connection.execute("SELECT env_settings FROM study").fetchone()
        return row[0] if row else None

    def fingerprint(self, problem: str) -> str:
        query = "SELECT fingerprint FROM problems WHERE name = ?"
        return self._connection.execute(query, [problem]).fetchone()[0]

    def describe(self, settings: str, fingerprints: dict[str, str]) -> None:
        with self._connection:
            self._connection.executemany(
                "REPLACE INTO problems VALUES (?, ?)", fingerprints.items()
            )
            self._connection.execute("DELETE FROM study")
            self._connection.execute("INSERT INTO study VALUES (?)", [settings])

    def add(self, run: Run) -> None:
        """Record a run, in place of any failed attempt at it."""
        values = [getattr(run, name) for name in _FIELDS]
        for name, dtype in _HISTORY_TYPES.items():
            values.append(run.history[name].astype(dtype).tobytes() if run.history else None)
        with self._connection:
            self._connection.execute(f"REPLACE INTO runs VALUES ({', '.join('?' * 12)})", values)

    def runs(self, *, history: bool = False) -> Iterator[Run]:
        columns = [*_FIELDS, *(f"{name}_history" for name in _HISTORY_TYPES if history)]
        for row in self._connection.execute(f"SELECT {', '.join(columns)} FROM runs"):
            fields: dict[str, Any] = dict(zip(_FIELDS, row, strict=False))
            if history and row[-1] is not None:
                blobs = zip(_HISTORY_TYPES.items(), row[len(_FIELDS) :], strict=True)
                fields["history"] = {key: np.frombuffer(blob, kind) for (key, kind), blob in blobs}
            yield Run(**fields)


@contextmanager
def open_store(path: Path, *, create: bool = False) -> Iterator[Store]:
    with open_database(path, _FORMAT, create=create) as connection:
        yield Store(connection)
