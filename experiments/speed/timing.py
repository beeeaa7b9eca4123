"""Timing, and the description of the machine that goes with it."""

import platform
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from llvmlite.binding import get_host_cpu_name


def seconds_per_call(function: Callable[[], object], at_least: float) -> float:
    """The mean over as many calls as fill `at_least` seconds, after one to warm up."""
    function()
    calls, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < at_least or not calls:
        function()
        calls += 1
    return elapsed / calls


def describe_machine() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return (
        f"One thread of {next(models, platform.processor())} ({get_host_cpu_name()}), "
        f"Python {platform.python_version()}, NumPy {version('numpy')}, Numba {version('numba')}."
    )
