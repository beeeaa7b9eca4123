"""Runs as a folder in IOHprofiler's format."""

import io
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np

from ccgym.experiments.storage.ioh import Function, as_functions
from ccgym.experiments.storage.records import Run, from_json, to_json
from ccgym.support.files import safe_file_name

FORMAT_VERSION = 2  # of what we add: the settings in a method's "info", and the runs' attributes
_IOH_VERSION = "0.3.22"  # whose layout this is
_COLUMNS = ["evaluations", "raw_y"]
_ARCHIVE = PurePosixPath("for-iohanalyzer.zip")
_NO_FIRST_VALUE = "1 None\n"  # as the logger of ioh writes it
Course = list[tuple[int, float]]


def ioh_files(runs: Iterable[Run]) -> Iterator[tuple[PurePosixPath, bytes]]:
    """The path and content of each file for `iohinspector`, and of a zip file for IOHanalyzer.

    The first tells runs apart by a line for evaluation 1. In the second, such a line without a
    finite value blanks the curve.
    """
    packed = io.BytesIO()
    with ZipFile(packed, "w") as archive:
        for path, text in _texts(runs):
            yield path, text.encode()
            finite = text.replace(f"\n{_NO_FIRST_VALUE}", "\n")
            archive.writestr(ZipInfo(str(path)), finite, ZIP_DEFLATED)  # with a fixed date
    if archive.namelist():
        yield _ARCHIVE, packed.getvalue()


def _texts(runs: Iterable[Run]) -> Iterator[tuple[PurePosixPath, str]]:
    """The path and text of each file. The format has no place for a mean or a failed run."""
    methods: dict[str, dict[str, list[Run]]] = defaultdict(lambda: defaultdict(list))
    for run in runs:
        if run.seed is not None and run.best_fitness is not None and run.evaluations:
            methods[run.agent][run.problem].append(run)
    functions = as_functions(dict.fromkeys(p for cells in methods.values() for p in cells))
    for place, (method, cells) in enumerate(methods.items(), 1):
        # The number keeps apart labels that differ in letter case, which some file systems ignore.
        folder = PurePosixPath(f"{place}-{safe_file_name(method)}")
        by_number: dict[int, dict[Function, list[Run]]] = defaultdict(dict)
        for problem, own in cells.items():
            by_number[functions[problem].number][functions[problem]] = own
        for dimensions in by_number.values():
            yield from ((folder / name, text) for name, text in _files_of_a_function(dimensions))


def _files_of_a_function(dimensions: dict[Function, list[Run]]) -> Iterator[tuple[str, str]]:
    (number, name, _), (first, *_) = next(iter(dimensions.items()))
    stem, scenarios = f"f{number}_{safe_file_name(name)}", []
    for function, runs in dimensions.items():
        path = f"data_{stem}/IOHprofiler_f{number}_DIM{function.dimension}.dat"
        courses = [_course(run) for run in runs]
        yield path, "".join(map(_block, courses))
        entries = list(map(_entry, runs, courses))
        scenarios.append({"dimension": function.dimension, "path": path, "runs": entries})
    info = {
        "format_version": FORMAT_VERSION,
        "agent_settings": first.agent_settings,
        "env_settings": first.env_settings,
    }
    index = {
        "version": _IOH_VERSION,
        "suite": "ccgym",
        "function_id": number,
        "function_name": name,
        "maximization": False,
        "algorithm": {"name": first.agent, "info": to_json(info)},
        "run_attributes": ["seed", "outside"] if first.is_of_algorithm else ["seed"],
        "attributes": _COLUMNS,
        "scenarios": scenarios,
    }
    yield f"IOHprofiler_{stem}.json", json.dumps(index, indent=1) + "\n"


def _course(run: Run) -> Course:
    """Each improvement, and the last evaluation."""
    points: dict[Any, Any] = {}
    if run.history:
        counts, values = run.history["evaluations"], run.history["best_fitness"]
        is_news = values < np.fmin.accumulate(np.r_[math.inf, values[:-1]])
        kept = is_news & (counts < run.evaluations)
        points |= zip(counts[kept].tolist(), values[kept].tolist(), strict=True)
    points[run.evaluations] = run.best_fitness
    return list(points.items())


def _block(course: Course) -> str:
    lines = (f"{int(count)} {float(value)!r}\n" for count, value in course)
    return " ".join(_COLUMNS) + "\n" + _NO_FIRST_VALUE * (course[0][0] > 1) + "".join(lines)


def _entry(run: Run, course: Course) -> dict[str, Any]:
    instance = (from_json(run.env_settings) or {}).get("instance")
    spent, best = course[-1]
    found = next(count for count, value in course if value == best)
    return {
        "instance": instance if isinstance(instance, int) else 0,
        "evals": int(spent),
        "best": {"evals": int(found), "y": float(best), "x": []},
        "seed": int(run.seed or 0),
        **({"outside": run.outside} if run.is_of_algorithm else {}),
    }
