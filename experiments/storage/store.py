"""A study's SQLite store. Each run is committed on its own, so a crash loses none that finished."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccgym.experiments.storage.records import Run, to_json
from ccgym.support.files import Format, open_database

STORE_NAME = "study.sqlite"
_FIELDS = (
    "problem", "agent", "seed", "best_fitness", "evaluations",
    "agent_settings", "env_settings", "error", "versions", "outside", "seconds", "details",
)  # fmt: skip
_V1_HISTORY = {"arm": "<i4", "evaluations": "<i8", "best_fitness": "<f8"}
_STEP = np.dtype([*_V1_HISTORY.items(), ("reward", "<f8")])
_V1_SCHEMA = """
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
# Later versions only add. Rows of version 1 stay as they are, with their three plain histories.
# An algorithm's curve takes the last two of those columns.
_V2_ADDITIONS = """
ALTER TABLE runs ADD COLUMN steps BLOB;
CREATE TABLE identities (
    kind TEXT NOT NULL, name TEXT NOT NULL, parts TEXT NOT NULL, PRIMARY KEY (kind, name)
);
"""
_V3_ADDITIONS = "ALTER TABLE runs ADD COLUMN outside INTEGER;"
_V4_ADDITIONS = """
ALTER TABLE runs ADD COLUMN seconds REAL;
ALTER TABLE runs ADD COLUMN details TEXT;
"""
_SCHEMA = (_V1_SCHEMA, _V2_ADDITIONS, _V3_ADDITIONS, _V4_ADDITIONS)
_FORMAT = Format("study store", b"ccgy", version=len(_SCHEMA), schema="".join(_SCHEMA))


class Store:
    """Reading changes nothing. `describe` brings an older store up to date."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    @property
    def shared_settings(self) -> str | None:
        """The environment's arguments that no sweep varies."""
        return self._value("SELECT env_settings FROM study")

    def file_digest(self, problem: str) -> str:
        """All that version 1 recorded of the user's problem."""
        return self._value("SELECT fingerprint FROM problems WHERE name = ?", problem) or ""

    def identity(self, kind: str, name: str) -> dict[str, str] | None:
        """The hashes of what the runs of an "agent" or a "problem" depend on, if recorded."""
        query = "SELECT parts FROM identities WHERE kind = ? AND name = ?"
        parts = self._value(query, kind, name) if self._version() >= 2 else None
        return json.loads(parts) if parts else None

    def describe(self, settings: str, identities: Mapping[tuple[str, str], dict[str, str]]) -> None:
        if additions := "".join(_SCHEMA[self._version() :]):
            self._connection.executescript(
                f"BEGIN; {additions} PRAGMA user_version = {_FORMAT.version}; COMMIT;"
            )
        rows = [(*key, to_json(parts)) for key, parts in identities.items()]
        with self._connection:
            self._connection.executemany("REPLACE INTO identities VALUES (?, ?, ?)", rows)
            self._connection.execute("DELETE FROM study")
            self._connection.execute("INSERT INTO study VALUES (?)", [settings])

    def labels(self) -> list[str]:
        """The methods in their order, which is that of their rows. Version 1 recorded none."""
        query = "SELECT name FROM identities WHERE kind = 'agent' ORDER BY rowid"
        return [name for (name,) in self._connection.execute(query)] if self._version() >= 2 else []

    def put_first(self, labels: list[str]) -> None:
        if self.labels()[: len(labels)] == labels:
            return
        with self._connection:
            self._connection.executemany(
                "UPDATE identities SET rowid = (SELECT min(rowid) - 1 FROM identities) "
                "WHERE kind = 'agent' AND name = ?",
                [(label,) for label in reversed(labels)],
            )

    def add(self, run: Run) -> None:
        """Record a run, in place of any failed attempt at it."""
        row = {name: getattr(run, name) for name in _FIELDS} | _blobs(run.history)
        row["details"] = to_json(run.details)
        columns, marks, values = ", ".join(row), ", ".join("?" * len(row)), list(row.values())
        with self._connection:
            self._connection.execute(f"REPLACE INTO runs ({columns}) VALUES ({marks})", values)

    def runs(self, *, history: bool = False) -> Iterator[Run]:
        blobs = [*(f"{name}_history" for name in _V1_HISTORY), "steps"] if history else []
        present = {column[1] for column in self._connection.execute("PRAGMA table_info(runs)")}
        columns = ", ".join(name if name in present else "NULL" for name in (*_FIELDS, *blobs))
        for row in self._connection.execute(f"SELECT {columns} FROM runs"):
            fields: dict[str, Any] = dict(zip(_FIELDS, row, strict=False))
            fields["details"] = json.loads(fields["details"] or "{}")
            if history:
                fields["history"] = _read_history(*row[len(_FIELDS) :])
            yield Run(**fields)

    def _version(self) -> int:
        return self._value("PRAGMA user_version")

    def _value(self, query: str, *arguments: str) -> Any:
        row = self._connection.execute(query, arguments).fetchone()
        return row[0] if row else None


def _blobs(history: Mapping[str, NDArray[Any]] | None) -> dict[str, bytes]:
    """By column."""
    if history and "arm" in history:
        return {"steps": _compress(history)}
    curve = (history or {}).items()
    return {f"{name}_history": each.astype(_V1_HISTORY[name]).tobytes() for name, each in curve}


def _compress(history: Mapping[str, NDArray[Any]]) -> bytes:
    """Losslessly. Like bytes of all steps are put side by side, where zlib finds their repeats."""
    steps = np.empty(len(history["arm"]), _STEP)
    for name in _STEP.names or ():
        steps[name] = history[name]
    steps["evaluations"] = np.diff(steps["evaluations"], prepend=0)
    return zlib.compress(steps.view(np.uint8).reshape(-1, _STEP.itemsize).T.tobytes())


def _read_history(*blobs: Any) -> dict[str, NDArray[Any]] | None:
    *plain, compressed = blobs
    if compressed is None:
        pairs = zip(_V1_HISTORY.items(), plain, strict=True)
        return {name: np.frombuffer(blob, kind) for (name, kind), blob in pairs if blob} or None
    try:
        planes = np.frombuffer(zlib.decompress(compressed), np.uint8).reshape(_STEP.itemsize, -1)
    except zlib.error as error:
        raise sqlite3.DatabaseError(f"a run's history cannot be read ({error})") from error
    steps = np.frombuffer(planes.T.tobytes(), _STEP)
    history = {name: steps[name].copy() for name in _STEP.names or ()}
    return history | {"evaluations": history["evaluations"].cumsum()}


@contextmanager
def open_store(path: Path, *, create: bool = False) -> Iterator[Store]:
    with open_database(path, _FORMAT, create=create) as connection:
        yield Store(connection)
