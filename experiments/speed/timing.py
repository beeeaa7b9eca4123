"""Timing, the packages in which users call the CEC functions today, and the machine."""

import importlib
import platform
import sys
import time
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar

from llvmlite.binding import get_host_cpu_name

from ccgym.support.types import Floats

T = TypeVar("T")

PEERS = {"CEC2010": "opfunu", "CEC2013": "cec2013lsgo"}


def seconds_per_call(function: Callable[[], object], at_least: float) -> float:
    """The mean over as many calls as fill `at_least` seconds, after one to warm up."""
    function()
    calls, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < at_least or not calls:
        function()
        calls += 1
    return elapsed / calls


def if_installed(use: Callable[[], T]) -> T | None:
    """Use another package. None is a dependency, and some warn of their own old code."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return use()
    except ImportError:
        return None


def peak_megabytes() -> float | None:
    """The most memory that this process has held, where the system tells."""
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def describe_machine() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"One thread of {next(models, platform.processor())} ({get_host_cpu_name()}), "
        f"Python {platform.python_version()}, NumPy {version('numpy')}, Numba {version('numba')}."
    )


def by_suite(names: Sequence[str]) -> dict[str, list[str]]:
    suites: dict[str, list[str]] = {}
    for name in names:
        suites.setdefault(name.partition("-")[0], []).append(name)
    return suites


def machine_note(suite: str, *, has_peer: bool) -> str:
    is_missing = suite in PEERS and not has_peer
    return describe_machine() + (f" {PEERS[suite]} cannot be imported." if is_missing else "")


def peer_function(name: str) -> Callable[[Floats], float]:
    """It takes one point. `cec2013lsgo` holds one function at a time, the one last asked for."""
    suite, _, number = name.partition("-f")
    if suite == "CEC2010":
        module = importlib.import_module("opfunu.cec_based.cec2010")
        return getattr(module, f"F{number}2010")(ndim=1000).evaluate
    if suite == "CEC2013":
        module = importlib.import_module("cec2013lsgo.cec2013")
        return module.Benchmark().get_function(int(number))
    raise ImportError(f"No package offers {name}")
