"""Every value that the objective has returned, and the best point.

A run is a function of its seed and these values. So resuming replays it from the start without
calling the objective, whatever the agent or optimiser, and nothing has to be pickled. Where other
software asks for other points, the stored progress becomes the origin of a new run.
"""

import json
import math
import platform
import sqlite3
import time
import zlib
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from ccgym.decomposition.protocol import Decomposition
from ccgym.evaluation.outputs import Outputs
from ccgym.minimizing.results import Best, Progress
from ccgym.support.files import Format, explained_errors
from ccgym.support.types import Floats
from ccgym.support.version import __version__

Statement = tuple[str, list[Any]]

FORMAT = Format(
    "checkpoint",
    application_id=b"ccgj",
    version=4,
    schema="""
    CREATE TABLE run (settings TEXT NOT NULL, software TEXT NOT NULL);
    CREATE TABLE calls (
        number INTEGER PRIMARY KEY, points_crc32 INTEGER, fitness BLOB, width INTEGER
    );
    CREATE TABLE progress (
        role TEXT PRIMARY KEY, evaluations INTEGER, fitness REAL, x BLOB,
        violation REAL, errors INTEGER, traceback TEXT
    );
    CREATE TABLE groups (role TEXT PRIMARY KEY, decomposition TEXT);
    """,
)
_OPTIONAL = "constraints", "integrality", "jac"  # settings that a file may lack
_SLOW_SECONDS = 0.02  # beside so much work, waiting for the disk costs little
_CHEAP_SAVES = 16  # in a row, before saves stop waiting: a slow sum may have cheap terms


class ReplayMismatchError(ValueError):
    pass


class Journal:
    starts_at_best = True  # whether the search starts at the decomposer's best point

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self._path, self._connection = path, connection
        self.is_replaying, self._saved, self._cheap_saves = True, time.monotonic(), 0
        self._batch, self._stored = 0, (0, math.inf)  # the evaluations and value last saved

    @property
    def settings(self) -> dict[str, Any]:
        row = self._read("SELECT settings FROM run")
        return json.loads(row[0]) if row else {}

    def begin(self, settings: dict[str, Any]) -> None:
        """Store the settings of a new run, or refuse those that differ from the stored ones.

        With a larger budget, the run goes on from where it stands.
        """
        if not (stored := self.settings):
            self._store_settings(settings)
            return
        grows = self.starts_at_best and settings["budget"] > stored["budget"]
        expected = (
            dict.fromkeys(_OPTIONAL) | stored | ({"budget": settings["budget"]} if grows else {})
        )
        for name in (name for name in expected if expected[name] != settings.get(name)):
            raise ValueError(
                f"{self._path} belongs to a run with {name} {expected[name]!r}, not "
                f"{settings.get(name)!r}. Repeat its settings, or name another checkpoint."
            )
        self._upgrade(settings)
        if grows:
            self.start_over(("UPDATE run SET settings = ?", [json.dumps(settings)]))

    def replay(self, points: Floats, gradients: bool) -> Outputs | None:
        """Begin the next batch, and return what is stored of its outputs."""
        self._batch, self._size = self._batch + 1, len(points)
        self._checksum = zlib.crc32(np.ascontiguousarray(points, "<f8").data)
        query = "SELECT * FROM calls WHERE number = ?"
        _, checksum, stored, *width = self._read(query, self._batch) or (0, self._checksum, b"")
        if checksum != self._checksum:
            raise self._mismatch(
                f"At batch {self._batch:,} this run asks for other points than the one in "
                f"{self._path}."
            )
        table = np.frombuffer(stored, "<f8").reshape(-1, *filter(None, width)).copy()
        self.is_replaying = len(table) == len(points)
        return _from_table(table, points.shape[1] * gradients) if len(table) else None

    def record(self, outputs: Outputs, progress: Progress) -> None:
        """Store all that this batch has returned so far."""
        table = _to_table(outputs)
        row = [self._batch, self._checksum, table.astype("<f8").tobytes(), sum(table.shape[1:])]
        self._commit(("REPLACE INTO calls VALUES (?, ?, ?, ?)", row), *self._updates(progress))

    def save(self, progress: Progress) -> None:
        if not self.is_replaying and (updates := self._updates(progress)):
            self._commit(*updates)

    def save_groups(self, found: Decomposition) -> None:
        parts = [found.groups, found.separable, found.noise, found.terms]
        text = json.dumps(parts, default=np.ndarray.tolist)
        self._commit(("REPLACE INTO groups VALUES ('latest', ?)", [text]))

    def origin(self) -> Progress | None:
        """Where the run started, if it went on from an earlier one."""
        return self._load("origin")

    def latest(self) -> Progress:
        if not (progress := self._load("latest")):
            raise ValueError(f"{self._path} holds no evaluation yet")
        return progress

    def errors(self) -> tuple[int, str | None]:
        """The failed calls so far, which a replay does not see."""
        progress = self._load("latest")
        return (progress.errors, progress.traceback) if progress else (0, None)

    def start_over(self, *also: Statement) -> None:
        """Make the latest progress the origin. Values that no run will ask for are dropped."""
        columns = "'origin', evaluations, fitness, x, violation, errors, traceback"
        latest = "WHERE role = 'latest'"
        self._commit(
            (f"REPLACE INTO progress SELECT {columns} FROM progress {latest}", []),
            (f"REPLACE INTO groups SELECT 'origin', decomposition FROM groups {latest}", []),
            ("DELETE FROM calls", []),
            ("UPDATE run SET software = ?", [json.dumps(_software())]),
            *also,
        )
        self._batch = 0

    def _load(self, role: str) -> Progress | None:
        if not (row := self._read("SELECT * FROM progress WHERE role = ?", role)):
            return None
        _, evaluations, fitness, x, *later = row
        best = Best(np.frombuffer(x, "<f8").copy(), fitness, *later[:1])
        progress = Progress(best, evaluations, *later[1:])
        if not (row := self._read("SELECT decomposition FROM groups WHERE role = ?", role)):
            return progress
        groups, separable, noise, terms = (*json.loads(row[0]), None)[:4]  # terms since format 4
        terms = terms and [*map(np.array, terms)]
        found = Decomposition(
            [*map(np.array, groups or ())], np.array(separable, np.int64), 0, noise, terms
        )
        return progress._replace(found=found)

    def _upgrade(self, settings: dict[str, Any]) -> None:
        """Bring an older file to the present format, now that it will be written to."""

    def _mismatch(self, fact: str) -> ValueError:
        then, now = json.loads(self._read("SELECT software FROM run")[0]), _software()
        changed = [key for key in now if then.get(key) != now[key]]
        changes = "; ".join(f"{key} was {then.get(key)} and is {now[key]}" for key in changed)
        unknown = "The code of an optimiser or of the agent has changed, or is not repeatable."
        cause = f"The software differs: {changes}." if changes else unknown
        return ReplayMismatchError(f"{fact} {cause}")

    def _store_settings(self, settings: dict[str, Any]) -> None:
        row = [json.dumps(settings), json.dumps(_software())]
        self._commit(("INSERT INTO run VALUES (?, ?)", row))

    def _updates(self, progress: Progress) -> list[Statement]:
        """No statement, if nothing has changed since the last."""
        (x, fun, violation), evaluations, errors, traceback, _ = progress
        stored, self._stored = self._stored, (evaluations, fun)
        row = [evaluations, fun, x.astype("<f8").tobytes(), violation, errors, traceback]
        update = "REPLACE INTO progress VALUES ('latest', ?, ?, ?, ?, ?, ?)"
        return [] if stored == self._stored else [(update, row)]

    def _read(self, query: str, *values: Any) -> Any:
        with explained_errors(self._path, FORMAT):
            return self._connection.execute(query, values).fetchone()

    def _commit(self, *statements: Statement) -> None:
        """Between commits the file is whole, and an empty transaction keeps other writers out."""
        execute, did_wait = self._connection.execute, self._cheap_saves < _CHEAP_SAVES
        is_slow = time.monotonic() - self._saved > _SLOW_SECONDS
        self._cheap_saves = 0 if is_slow else self._cheap_saves + 1
        with explained_errors(self._path, FORMAT):
            if did_wait != (self._cheap_saves < _CHEAP_SAVES):
                execute("COMMIT")  # the pragma holds from the next transaction
                execute(f"PRAGMA synchronous = {'OFF' if did_wait else 'FULL'}")
                execute("BEGIN IMMEDIATE")
            for statement in statements:
                execute(*statement)
            execute("COMMIT")
            execute("BEGIN IMMEDIATE")
        self._saved = time.monotonic()


def _to_table(outputs: Outputs) -> Floats:
    """A row is the objective, the count of equalities, the constraints, and any derivatives."""
    objective, derivatives = outputs.objective, (outputs.gradient, outputs.jacobian)
    flat = [each.reshape(len(objective), -1) for each in derivatives if each is not None]
    if not (outputs.constraints.size or flat):
        return objective
    equalities = np.full(len(objective), outputs.equalities)
    return np.column_stack([objective, equalities, outputs.constraints, *flat])


def _from_table(table: Floats, gradient_size: int) -> Outputs:
    if table.ndim == 1:
        return Outputs.of_objective(table)
    end = 1 + (table.shape[1] - 1) // (1 + gradient_size)
    equalities = np.fmin.reduce(table[:, 1], initial=end - 2)  # format 3 has NaN for a failed call
    outputs = Outputs(table[:, 0], table[:, 2:end], int(equalities))
    if not gradient_size:
        return outputs
    derivatives = table[:, end:].reshape(len(table), -1, gradient_size)
    return outputs._replace(gradient=derivatives[:, 0], jacobian=derivatives[:, 1:])


def _software() -> dict[str, str]:
    from llvmlite.binding import get_host_cpu_name

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    processor = f"{platform.machine()} {get_host_cpu_name()}"
    return {"ccgym": __version__, **libraries, "the processor": processor}
