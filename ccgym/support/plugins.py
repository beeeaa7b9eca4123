"""Building what a user names: a built-in thing, "module:name" or "path/to/file.py:name"."""

import hashlib
import importlib
import inspect
import struct
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.util import cache_from_source
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from ccgym.support.checks import match_name
from ccgym.support.sources import imported_sources, own_sources

_SNAPSHOT = "__ccgym_snapshot__"  # in a module: the text of the files that it was loaded with

T = TypeVar("T")

FILE_KEY = "_ccgym_plugin_"  # with a hash, the key in sys.modules of a file that was named by path
SOURCE = "__ccgym_source__"  # in such a module: the text that was run


@contextmanager
def up_to_date(sources: Mapping[str, Path]) -> Iterator[None]:
    """Around an import of these modules, helpers first: renew all if any is out of date."""
    loaded = _loaded(sources)
    if not all(_is_current(module, sources[name]) for name, module in loaded.items()):
        for name, module in loaded.items():
            # Python trusts its bytecode after an edit that keeps the size and the second.
            _bytecode(sources[name]).unlink(missing_ok=True)
            if module.__spec__ and _file(module) == sources[name]:
                vars(importlib.reload(module)).pop(_SNAPSHOT, None)
            else:  # it was named by path, or is another folder's file of the same name
                del sys.modules[name]
    snapshot = {path: path.read_bytes() for path in sources.values()}
    yield
    for module in _loaded(sources).values():
        vars(module).setdefault(_SNAPSHOT, snapshot)


def _loaded(sources: Mapping[str, Path]) -> dict[str, ModuleType]:
    """But for a module that only shares a name, and that we did not bring in."""
    modules = {name: sys.modules[name] for name in sources if name in sys.modules}
    return {n: m for n, m in modules.items() if _SNAPSHOT in vars(m) or _file(m) == sources[n]}


def _is_current(module: ModuleType, path: Path) -> bool:
    if (snapshot := vars(module).get(_SNAPSHOT)) is None:
        return not _was_edited_since_import(path)
    unchanged = (file.is_file() and file.read_bytes() == text for file, text in snapshot.items())
    return _file(module) == path and all(unchanged)


def _was_edited_since_import(path: Path) -> bool:
    """The user's own import left the file's time and size in its bytecode's header (PEP 552)."""
    try:
        flags, time, size = struct.unpack_from("<3I", _bytecode(path).read_bytes(), 4)
    except (OSError, struct.error):
        return False
    status = path.stat()
    return not flags and (time, size) != (int(status.st_mtime) % 2**32, status.st_size)


def _file(module: ModuleType) -> Path:
    return Path(vars(module).get("__file__") or "").resolve()


def _bytecode(path: Path) -> Path:
    return Path(cache_from_source(str(path)))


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
    text = path.read_bytes()
    with up_to_date(imported_sources(path) | {_key(path, text): path}):
        return import_file(path, text)


def import_file(path: Path, source: bytes) -> ModuleType:
    """Run `source` as the file `path`, unless that has been done."""
    if (key := _key(path, source)) in sys.modules:
        return sys.modules[key]
    _make_importable(path.parent)
    # Numba's cache records this name, and imports it when the user runs the file without us.
    module = ModuleType(path.stem)
    vars(module).update({"__file__": str(path), SOURCE: source})
    holder = sys.modules.get(path.stem)
    is_free = holder is None or hasattr(holder, SOURCE)
    keys = [key, path.stem] if is_free else [key]
    sys.modules.update(dict.fromkeys(keys, module))
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    except BaseException as error:
        for each in keys:
            del sys.modules[each]
        if isinstance(error, SystemExit):
            raise ImportError(
                f"{path.name} exits when it is imported. Put its script, such as the parsing of "
                'arguments, under if __name__ == "__main__":'
            ) from error
        raise
    return module


def construct(name: str, factory: Callable[..., T], options: Mapping[str, Any]) -> T:
    """Call `factory`, matching each option to one of its parameters."""
    parameters = inspect.signature(factory).parameters
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return factory(**options)
    kind = f"parameter of {name}:"
    return factory(**{match_name(kind, key, parameters): value for key, value in options.items()})


def split_choice(choice: Any) -> tuple[Any, dict[str, Any]]:
    """The name and the parameters in a mapping of both. Anything else is its own name."""
    options = dict(choice) if isinstance(choice, Mapping) else {}
    name = next((options.pop(key) for key in list(options) if str(key).lower() == "name"), choice)
    return name, options


def construct_named(kind: str, choice: Any, factories: Mapping[str, Callable[..., T]]) -> T:
    """Build from a name or "file.py:name", or from a mapping of that "name" and the parameters."""
    name, options = split_choice(choice)
    if isinstance(name, str) and ":" in name:
        return build_plugin(name, load_object(name), options)
    if isinstance(name, str) and name.strip().endswith(".py"):
        raise ValueError(f"Name the {kind} in the file too, as in {name}:My{kind.title()}")
    name = match_name(kind, name, factories)
    return construct(name, factories[name], {str(k).lower(): v for k, v in options.items()})


def build_plugin(name: str, found: Any, options: Mapping[str, Any]) -> Any:
    """Call a class or a factory. A function that needs a further argument is itself the plug-in."""
    if isinstance(found, type):
        return construct(name, found, options)
    if inspect.isroutine(found) or isinstance(found, partial):
        if not missing_arguments(found, options):
            return construct(name, found, options)
        return partial(found, **options) if options else found
    if options:
        raise ValueError(f"{name} is already built, so it takes no {', '.join(options)}")
    return found


def missing_arguments(function: Callable[..., Any], options: Mapping[str, Any]) -> list[str]:
    given = {key.lower() for key in options}
    parameters = inspect.signature(function).parameters.values()
    required = (p for p in parameters if p.default is p.empty and p.kind < p.VAR_POSITIONAL)
    return [each.name for each in required if each.name.lower() not in given]


def _key(path: Path, source: bytes) -> str:
    """Two files may share a stem, with each other or with an installed module."""
    return FILE_KEY + hashlib.sha256(bytes(path) + source).hexdigest()[:16]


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
    try:
        with up_to_date(sources):
            return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ImportError(f"Cannot import {name!r} from {Path.cwd()}: {error}") from error
