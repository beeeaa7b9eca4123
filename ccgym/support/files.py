"""Writing files so that neither a crash nor a second writer can damage them."""

import hashlib
import os
import re
import sqlite3
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePath
from urllib.parse import quote

import filelock

from ccgym.support.checks import newer_format


def write_atomically(path: Path, content: str | bytes) -> None:
    """Leave the old file or the new one, never a part."""
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def exclusive_folder(folder: Path) -> Iterator[None]:
    """Create and lock a folder. The system drops the lock if the process dies."""
    if folder.is_file():
        raise FileExistsError(f"{folder} is a file: name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(blocking=False)
    except filelock.Timeout:
        raise OSError(
            f"Another process is writing to {folder}: wait, or use another folder"
        ) from None
    with lock:
        yield


@dataclass(frozen=True)
class Format:
    name: str
    application_id: bytes
    version: int
    schema: str


@contextmanager
def open_database(path: Path, kind: Format, *, create: bool) -> Iterator[sqlite3.Connection]:
    """Explain SQLite's errors for as long as the file is open."""
    connection = connect(path, kind, create=create, patience=60)
    with closing(connection), explained_errors(path, kind):
        yield connection


def connect(path: Path, kind: Format, *, create: bool, patience: float) -> sqlite3.Connection:
    """Open a file of this kind, in its present version or an older one."""
    address = sqlite_address(path.resolve(), "rwc" if create else "rw")
    application_id = int.from_bytes(kind.application_id)
    with explained_errors(path, kind), ExitStack() as on_failure:
        connection = sqlite3.connect(address, uri=True, timeout=patience)
        on_failure.callback(connection.close)
        connection.execute("PRAGMA fullfsync = ON")  # or macOS leaves a save in the drive's cache
        if create and not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            connection.executescript(
                f"BEGIN; {kind.schema} PRAGMA application_id = {application_id}; "
                f"PRAGMA user_version = {kind.version}; COMMIT;"
            )
        if connection.execute("PRAGMA application_id").fetchone()[0] != application_id:
            raise ValueError(f"{path} is not a ccgym {kind.name}")
        if (version := connection.execute("PRAGMA user_version").fetchone()[0]) > kind.version:
            raise newer_format(path, version)
        on_failure.pop_all()
    return connection


@contextmanager
def explained_errors(path: Path, kind: Format) -> Iterator[None]:
    """Turn SQLite's errors into ones that name the file and the cause."""
    try:
        yield
    except sqlite3.OperationalError as error:
        mend = " Another run has it open: end that, or close() it." * ("locked" in str(error))
        raise OSError(f"Cannot use {path}: {error}.{mend} What it holds so far is kept.") from error
    except sqlite3.DatabaseError as error:
        raise ValueError(f"{path} is damaged, or not a ccgym {kind.name}: {error}") from error


def sqlite_address(path: PurePath, mode: str) -> str:
    """SQLite refuses a host in a URI, so the server of a network share goes into the path."""
    text = path.as_posix()
    return f"file://{quote(os.fsencode(text if text[0] == '/' else f'/{text}'), '/:')}?mode={mode}"


def export(path: Path, write: Callable[[Path], object]) -> None:
    """Windows locks a file while a program such as Excel shows it. That must cost no result."""
    try:
        write(path)
    except PermissionError:
        warnings.warn(
            f"{path} is out of date: it is open in another program, or read-only. No result is "
            "lost. Close it, and repeat the command to renew it.",
            stacklevel=1,
        )


def safe_file_name(text: str) -> str:
    """Letters, digits and hyphens; a hash keeps apart names that differ in anything else."""
    safe = re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:80]
    return safe if safe == text else f"{safe}-{hashlib.sha256(text.encode()).hexdigest()[:8]}"
