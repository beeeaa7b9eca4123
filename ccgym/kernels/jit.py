"""The three ways in which kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]
_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def entry_point(function: F) -> F:
    """Compile a kernel that Python calls, with a disk cache where one can be written."""
    # Numba names a cache after the function and misses edits to callees in other files.
    function.__qualname__ += f"_{_DIGEST}"
    try:
        return cast(F, njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no writable cache folder
        return cast(F, njit(nogil=True, error_model="numpy")(function))


def allocating(function: F) -> F:
    """Compile a helper that may create arrays."""
    return cast(F, njit(**_INTERNAL)(function))


def inner(function: F) -> F:
    """Compile a helper of the hot loop: inlined, unable to allocate, free of reference counts."""
    return cast(F, njit(forceinline=True, _nrt=False, **_INTERNAL)(function))
