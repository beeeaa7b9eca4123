"""What the problems of a study stand for: sets of problems, the user's objects, and their files."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccgym.agents.registry import is_weights
from ccgym.env.tasks import as_problem
from ccgym.experiments.running.identity import (
    Identity,
    identify_object,
    identify_reference,
    name_of,
)
from ccgym.experiments.running.sweeps import check_label
from ccgym.problems.benchmark import Benchmark
from ccgym.problems.catalog import PROBLEM_NAMES, PROBLEM_SETS, is_built_in, problem_name
from ccgym.problems.problem import Problem
from ccgym.support.plugins import load_object
from ccgym.workers import Deferred, pack


@dataclass(frozen=True)
class StudiedProblem:
    problem: Problem | str
    identity: Identity
    location: str = ""  # the reference that it was loaded from

    def packed(self) -> bytes:
        try:
            return pack(self.problem)
        except TypeError:
            if not self.location:
                raise
        return pack(Deferred(_build, load_object(self.location)))  # each run calls the factory


def expand_problems(names: Sequence[str]) -> list[str]:
    """Canonical names without repeats; those in `PROBLEM_SETS` stand for many."""
    expanded: list[str] = []
    for name in (str(each).strip() for each in names):
        expanded += PROBLEM_SETS.get(name.lower()) or [_canonical(name)]
    return list(dict.fromkeys(expanded))


def find_problems(problems: Any, folder: Path = Path()) -> dict[str, StudiedProblem]:
    """By label, from a name or a Problem, a list of them, or a mapping from labels to them."""
    entries: list[tuple[str, Any]] = []
    if isinstance(problems, Mapping):
        entries += [(_own_label(label, each), each) for label, each in problems.items()]
    else:
        is_one = isinstance(problems, str) or not isinstance(problems, Iterable)
        for each in [problems] if is_one else problems:
            if callable(each):
                entries.append((_label_of(each), each))
            else:
                entries += [(name, name) for name in expand_problems([each])]
    found: dict[str, StudiedProblem] = {}
    for label, each in entries:
        studied = _study(label, each, folder)
        if found.setdefault(label, studied).identity != studied.identity:
            raise ValueError(f"Two problems are called {label!r}: pass them as {{label: problem}}")
    return found


def at_dimensions(
    problems: Mapping[str, StudiedProblem], sizes: Sequence[Any]
) -> dict[str, StudiedProblem]:
    """Each size is a problem of its own, since no method is ranked across sizes."""
    found = {}
    for label, studied in problems.items():
        for size in sizes:
            problem = as_problem(studied.problem, size)
            if isinstance(problem, Benchmark) and problem.is_resized:
                identity = {"its function": problem.display_name()}
                found[f"{label} (D={problem.dimension})"] = StudiedProblem(problem, identity)
            else:
                found[label] = studied
    return found


def resolve_problem(name: str, folder: Path = Path()) -> Problem | str:
    if ":" not in name:
        return _canonical(name)
    found = _build(load_object(locate(name, folder)))
    if not isinstance(found, Problem):
        raise TypeError(
            f"{name} must be ccgym.Problem(objective, lower, upper), or a function without "
            f"arguments that returns one; got {found!r}"
        )
    return found


def locate(reference: str, folder: Path) -> str:
    """A file's path starts from the study's folder, unless it exists only from the current one."""
    file = reference if is_weights(reference) else reference.rpartition(":")[0]
    return str(folder / reference) if file and (folder / file).is_file() else reference


def _canonical(name: str) -> str:
    if name.endswith(".py"):
        raise ValueError(f"Name the problem in the file too, as in {name}:problem")
    return name if ":" in name else problem_name(name)


def _build(found: Any) -> Any:
    if callable(found) and not isinstance(found, Problem):
        parameters = inspect.signature(found).parameters.values()
        if all(parameter.default is not parameter.empty for parameter in parameters):
            return found()
    return found


def _study(label: str, entry: Any, folder: Path) -> StudiedProblem:
    if isinstance(entry, Problem):
        if not entry.is_built_in:
            return StudiedProblem(entry, identify_object(entry))
        if not is_built_in(name := entry.display_name()):  # a further instance has no id
            return StudiedProblem(entry, {"its function": name})
        entry = name
    if not isinstance(entry, str):
        raise TypeError(
            "A problem must be a name or ccgym.Problem(objective, lower, upper), "
            f"got {name_of(entry)}"
        )
    problem, location = resolve_problem(entry, folder), locate(entry, folder)
    if isinstance(problem, str):
        return StudiedProblem(problem, {} if problem == label else {"its function": problem})
    target = {} if entry == label else {"its function": entry}
    return StudiedProblem(problem, identify_reference(location) | target, location)


def _label_of(problem: Any) -> str:
    if not isinstance(problem, Problem):
        return name_of(problem)  # for `_study` to refuse
    name = problem.display_name()
    return name if problem.is_built_in else _own_label(name, problem)


def _own_label(label: Any, problem: Any) -> str:
    """Reports would take a built-in function's name for that function."""
    label = check_label(label)
    is_name = isinstance(problem, str) and problem.strip().lower() == label.lower()
    if label.lower() in map(str.lower, PROBLEM_NAMES) and not is_name:
        raise ValueError(f"{label} is a built-in problem: give yours another label")
    return problem_name(label) if is_name and ":" not in label else label
