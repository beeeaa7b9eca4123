"""Finding a user's object from "module:name" or "path/to/file.py:name"."""

import hashlib
import importlib
import inspect
import sys
from collections.abc import Mapping
from functools import partial
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType
from typing import Any

from ccgym._checks import construct, match_name
from ccgym._sources import imported_sources, own_sources

FILE_KEY = "_ccgym_plugin_"  # with a hash, the key in sys.modules of a file that was named by path
SOURCE = "__ccgym_source__"  # in a module: the text that it had when we last saw it
_HELPERS = "__ccgym_helpers__"  # in a file that was named by path: the text of what it imports


def load_object(reference: str) -> Any:
    source, _, name = reference.strip().rpartition(":")
    module = load_module(reference)
    public = [each for each in vars(module) if not each.startswith("_")]
    if not hasattr(module, name):
        name = match_name(f"name in {source}:", name, public)
    return getattr(module, name)


def load_module(reference: str) -> ModuleType:
    """The module as its files now stand: an edit to it, or to a helper, takes effect."""
    source = reference.strip().rpartition(":")[0]
    if not source.endswith(".py"):
        return _import_module(source)
    if not (path := Path(source)).is_file():
        raise FileNotFoundError(f"There is no file {path}")
    path = path.resolve()
    _make_importable(path.parent)
    helpers = imported_sources(path)
    _reload_if_edited(helpers)
    module = import_file(path, path.read_bytes(), b"".join(map(Path.read_bytes, helpers.values())))
    _note_sources(helpers)
    return module


def import_file(path: Path, source: bytes, helpers: bytes = b"") -> ModuleType:
    """Run `source` as the file `path`, unless that was done with the same text of its helpers."""
    # Two files may share a stem, with each other or with an installed module.
    key = FILE_KEY + hashlib.sha256(bytes(path) + source).hexdigest()[:16]
    if key in sys.modules and vars(sys.modules[key])[_HELPERS] == helpers:
        return sys.modules[key]
    _make_importable(path.parent)
    # Numba's cache records this name, and imports it when the user runs the file without us.
    module = ModuleType(path.stem)
    vars(module).update({"__file__": str(path), SOURCE: source, _HELPERS: helpers})
    holder = sys.modules.get(path.stem)
    is_free = holder is None or hasattr(holder, _HELPERS)
    keys = [key, path.stem] if is_free else [key]
    sys.modules.update(dict.fromkeys(keys, module))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except BaseException:
        for each in keys:
            del sys.modules[each]
        raise
    return module


def build_plugin(name: str, found: Any, options: Mapping[str, Any]) -> Any:
    """Call a class or a factory. A function that needs a further argument is itself the plug-in."""
    if isinstance(found, type):
        return construct(name, found, options)
    if inspect.isroutine(found) or isinstance(found, partial):
        given = {key.lower() for key in options}
        parameters = inspect.signature(found).parameters.values()
        required = (p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL)
        if all(each.name.lower() in given for each in required):
            return construct(name, found, options)
        return partial(found, **options) if options else found
    if options:
        raise ValueError(f"{name} is already built, so it takes no {', '.join(options)}")
    return found


def _make_importable(folder: Path) -> None:
    """Let the user's code import its neighbours, as it could if it ran as a script."""
    if str(folder) in sys.path:
        sys.path.remove(str(folder))
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()


def _import_module(name: str) -> ModuleType:
    _make_importable(Path.cwd())
    sources = dict(own_sources(name))
    if name in sources:
        sources = imported_sources(sources[name], name) | sources
    _reload_if_edited(sources)
    try:
        module = importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ImportError(f"Cannot import {name!r} from {Path.cwd()}: {error}") from error
    _note_sources(sources)
    return module


def _note_sources(sources: Mapping[str, Path]) -> None:
    for name in sources.keys() & sys.modules.keys():
        vars(sys.modules[name]).setdefault(SOURCE, sources[name].read_bytes())


def _reload_if_edited(sources: Mapping[str, Path]) -> None:
    """Of the modules that an earlier reference brought in, renew all if any is out of date."""
    noted = {n: sys.modules[n] for n in sources if hasattr(sys.modules.get(n), SOURCE)}
    if all(_is_current(module, sources[name]) for name, module in noted.items()):
        return
    for name, module in noted.items():
        # Python trusts its bytecode after an edit that keeps the size and the second.
        Path(cache_from_source(str(sources[name]))).unlink(missing_ok=True)
        if module.__spec__ and Path(str(module.__file__)).resolve() == sources[name]:
            delattr(importlib.reload(module), SOURCE)
        else:  # another folder's file of the same name
            del sys.modules[name]


def _is_current(module: ModuleType, path: Path) -> bool:
    same_file = Path(str(module.__file__)).resolve() == path
    return same_file and getattr(module, SOURCE) == path.read_bytes()
