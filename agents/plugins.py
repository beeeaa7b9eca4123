"""Finding a user's object from "module:name" or "path/to/file.py:name"."""

import hashlib
import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from ccgym._checks import match_name


def load_object(reference: str) -> Any:
    source, _, name = reference.strip().rpartition(":")
    module = load_module(reference)
    public = [each for each in vars(module) if not each.startswith("_")]
    if not hasattr(module, name):
        name = match_name(f"name in {source}:", name, public)
    return getattr(module, name)


def load_module(reference: str) -> ModuleType:
    source = reference.strip().rpartition(":")[0]
    return _import_file(Path(source)) if source.endswith(".py") else _import_module(source)


def _make_importable(folder: Path) -> None:
    """Let the user's code import its neighbours, as it could if it ran as a script."""
    if str(folder) not in sys.path:
        sys.path.insert(0, str(folder))
    importlib.invalidate_caches()


def _import_module(name: str) -> ModuleType:
    _make_importable(Path.cwd())
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ImportError(f"Cannot import {name!r} from {Path.cwd()}: {error}") from error


def _import_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}")
    path = path.resolve()
    # Two files may share a stem, with each other or with an installed module.
    name = f"_ccgym_plugin_{hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest()[:16]}"
    if name not in sys.modules:
        _make_importable(path.parent)
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
