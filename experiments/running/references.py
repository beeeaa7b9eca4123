"""What the names in a study stand for: sets of problems, the user's objects, and their files."""

import hashlib
import inspect
from collections.abc import Sequence
from pathlib import Path

from ccgym._plugins import load_module, load_object
from ccgym.agents.registry import is_reference, is_weights
from ccgym.experiments.paper import STUDY_PROBLEMS
from ccgym.problems.catalog import problem_name
from ccgym.problems.problem import Problem

_PROBLEM_SETS = {
    "paper": STUDY_PROBLEMS,
    "cec2010": [name for name in STUDY_PROBLEMS if "2010" in name],
    "cec2013": [name for name in STUDY_PROBLEMS if "2013" in name],
}


def expand_problems(names: Sequence[str]) -> list[str]:
    """Canonical names without repeats; "paper", "cec2010" and "cec2013" stand for many."""
    expanded: list[str] = []
    for name in (str(each).strip() for each in names):
        expanded += _PROBLEM_SETS.get(name.lower()) or [name if ":" in name else problem_name(name)]
    return list(dict.fromkeys(expanded))


def resolve_problem(name: str, folder: Path = Path()) -> Problem | str:
    if ":" not in name:
        return problem_name(name)
    found = load_object(locate(name, folder))
    if callable(found) and not isinstance(found, Problem):
        parameters = inspect.signature(found).parameters.values()
        if all(parameter.default is not parameter.empty for parameter in parameters):
            found = found()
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


def fingerprint(location: str) -> str:
    """A hash of the user's file, so that runs from before and after an edit are never mixed."""
    if not is_reference(location):
        return ""
    file = location if is_weights(location) else getattr(load_module(location), "__file__", None)
    return hashlib.sha256(Path(file).read_bytes()).hexdigest()[:16] if file else ""
